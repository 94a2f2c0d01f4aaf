from collections import Counter

import attrs

from d2dsim import hookimpl, param
from d2dsim.modules import Delivery, Device, Miss, PrefetchEnded, Responder

_LEDGER = "_credit"


@attrs.define
class Credit(Responder):
    """Refuse a device that takes far more over D2D than it gives.

    A device is in debt by the bits that it has got from other devices, less those
    that they have got from it. All holders read one ledger, for free. They never refuse a station.
    """

    allowance: int = param(
        100_000_000, unit="bit", minimum=0, help="A device whose debt is above this is refused."
    )

    _debts: Counter[int | None] = attrs.field(init=False, factory=Counter)

    def initialize(self) -> None:
        shared = self.simulation.network.shared
        if _LEDGER not in shared:  # The first holder to start keeps the books.
            shared[_LEDGER] = self._debts
            self.simulation.subscribe(Delivery, self._book)
            self.simulation.subscribe(PrefetchEnded, self._book_prefetch)
        self._debts = shared[_LEDGER]

    def on_request(self, miss: Miss) -> None:
        if isinstance(miss.node, Device) and self._debts[miss.device] > self.allowance:
            self.refuse(miss)
        else:
            self.serve([miss])

    def _book(self, delivery: Delivery) -> None:
        if delivery.mode == "d2d" and not delivery.shared:
            size = delivery.request.unit.size
            self._debts[delivery.request.device] += size
            self._debts[delivery.path[0] if delivery.path else delivery.sender] -= size

    def _book_prefetch(self, ended: PrefetchEnded) -> None:
        if isinstance(ended.outcome, Delivery):
            self._book(ended.outcome)


@hookimpl
def d2dsim_responders() -> dict[str, type[Responder]]:
    return {"credit": Credit}
