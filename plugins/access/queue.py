from d2dsim import hookimpl
from d2dsim.modules import Access, Air, Block


class Queue(Access):
    """Transfers wait their turn, first come first served.

    On the ideal channel a sender makes one at a time, and on a contact a pair does. On the radio
    each waits until it finds a frequency, and one that can go passes those that cannot.
    """

    def schedule(self, air: Air) -> None:
        for transfer in air.waiting:
            if air.is_free(transfer):
                air.start(transfer)


class Share(Access):
    """A sender's transfers share its airtime equally, as in processor sharing.

    On the radio a transfer takes a free frequency if there is one, and else shares one that its
    sender is on. It waits if it can do neither, or if `limit` others are sharing already.
    """

    def schedule(self, air: Air) -> None:
        for transfer in air.waiting:
            if air.is_free(transfer) and air.start(transfer):
                continue
            rivals = air.rivals(transfer)
            roomiest = sorted(rivals, key=lambda rival: -rival.share)
            for rival in roomiest if len(rivals) <= self.limit else ():
                if air.start(transfer, beside=rival):
                    break


@hookimpl
def d2dsim_access() -> dict[str, type[Access]]:
    return {"block": Block, "queue": Queue, "share": Share}
