import functools
from collections.abc import Callable

import attrs

from d2dsim import hookimpl, param
from d2dsim.modules import Miss, Responder, Unit


def after_window(responder: Responder, seconds: float, send: Callable[[], None]) -> None:
    """Call back when a window closes. One of 0 s still gathers the requests of its instant."""
    if seconds:
        responder.set_timer(seconds, send)
    else:
        responder.simulation.defer_to_last(send)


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
            after_window(self, self.window, functools.partial(self._send, miss.unit))
        self._waiting.setdefault(miss.unit, []).append(miss)

    def _send(self, unit: Unit) -> None:
        self.serve(self._waiting.pop(unit))


@hookimpl
def d2dsim_responders() -> dict[str, type[Responder]]:
    return {"batch": Batch}
