"""The cache of a device."""

from collections.abc import Iterable

import attrs

from d2dsim import Decision, handles
from d2dsim.modules.air.channel import Arrival
from d2dsim.modules.air.meter import Meter
from d2dsim.modules.caching.cache import Cache, CacheSpec
from d2dsim.modules.caching.signaling import Signaling
from d2dsim.modules.caching.signals import CacheChanged
from d2dsim.modules.content.requests import Delivery, UnitRequest
from d2dsim.modules.content.unit import Unit
from d2dsim.modules.nodes.dispatcher import Dispatcher
from d2dsim.modules.nodes.tries import Ask, Gone, Relayed


@attrs.frozen
class Reading:
    """What it takes to read a device's own cache."""

    rate: float
    power: float


@attrs.frozen
class Willingness(Decision):
    """A device begins or ceases to serve its neighbours."""

    willing: bool


class DeviceCache(Cache):
    """A cache that reports to discovery and, through its signaling, to its neighbours."""

    def __init__(
        self,
        spec: CacheSpec,
        signaling: Signaling | None,
        willing: bool,
        reading: Reading,
        meter: Meter,
        dispatcher: Dispatcher,
    ) -> None:
        super().__init__(spec)
        self.signaling = signaling
        self.willing = willing
        self._reading = reading
        self._meter = meter
        self._dispatcher = dispatcher

    def build(self) -> None:
        """Add the signaling protocol, if there is one."""
        if self.signaling:
            self.expose("control", self.add("signaling", self.signaling), "control")

    @handles(Gone)
    def _try_another(self, gone: Ask) -> None:
        assert gone.holder is not None
        self._store.neighbours.retract(gone.holder, gone.miss.unit)
        self._dispatcher.misled(gone.miss)

    @handles(Relayed)
    def _relay(self, relayed: Relayed) -> None:
        if relayed.keep:
            self._offer(relayed.hop.request.unit)

    @handles(Arrival)
    def _meet(self, arrival: Arrival) -> None:
        assert self.signaling
        self.signaling.on_arrival(list(arrival.devices))
        self.signaling._report_locks()

    def _be_willing(self, willing: bool) -> None:
        if willing != self.willing:
            self.willing, units = willing, tuple(self.view)
            self.emit(Willingness(willing))
            self.send(
                CacheChanged(self._device, *((units, ()) if willing else ((), units))), "miss"
            )

    def _prepare(self) -> None:
        self._store.view._deaf = not self.signaling and self._spec.policy.signaling == "none"
        if self.signaling:
            board = self._dispatcher.control.board
            self.signaling._serve(self._store, board, int(self.address), self.willing)
            self._reviews = True

    def _hit(self, request: UnitRequest) -> None:
        seconds = request.unit.size / self._reading.rate
        energy, now = self._reading.power * seconds, self.simulation.now
        self.send(Delivery(request, "local", self._device, energy, now), "hit", seconds)
        self._meter.spend(energy)
        if self._unused:
            self._use(request.unit)

    def _miss(self, request: UnitRequest) -> None:
        if self._dispatcher.announced:  # The device chooses by its own table, here and now.
            self._dispatcher.fetch(request)
        else:
            self.send(request, "miss")

    def _review(self, order: list[Unit]) -> Iterable[Unit]:
        if self._explains:
            self._reviewed = (tuple(order), tuple(self.signaling.locks() if self.signaling else ()))
        return self.signaling.review(order) if self.signaling else order

    def _announce(self, change: CacheChanged) -> None:
        super()._announce(change)
        if self.willing:
            self.send(change, "miss")

    def _changed(self, change: CacheChanged) -> None:
        self._announce(change)
        if self.signaling:
            self.signaling.on_change(change)
            self.signaling._report_locks()
