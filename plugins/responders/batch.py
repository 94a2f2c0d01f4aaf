import attrs

from d2dsim import hookimpl, param
from d2dsim.modules import Miss, Responder, Unit


@attrs.define
class Batch(Responder):
    """Gather the requests for a unit for a while, and serve them all with one multicast.

    The first request opens the window. With Poisson requests at the rate r for one unit, a node
    makes r / (1 + r window) transmissions a second.
    """

    window: float = param(1.0, unit="s", minimum=0, help="How long the first request waits.")

    _waiting: dict[Unit, list[Miss]] = attrs.field(init=False, factory=dict)

    def on_request(self, miss: Miss) -> None:
        if miss.unit not in self._waiting:
            self.set_timer(self.window, self._send, miss.unit)
        self._waiting.setdefault(miss.unit, []).append(miss)

    def _send(self, unit: Unit) -> None:
        self.serve(self._waiting.pop(unit))


@hookimpl
def d2dsim_responders() -> dict[str, type[Responder]]:
    return {"batch": Batch}
