"""The cache of a device."""

from collections.abc import Iterable

import attrs

from d2dsim import Decision, handles
from d2dsim.modules.air.channel import Arrival
from d2dsim.modules.caching.cache import Cache, CacheSpec
from d2dsim.modules.caching.directory import Directory
from d2dsim.modules.caching.neighbours import Board
from d2dsim.modules.caching.signaling import Signaling, seat
from d2dsim.modules.caching.signals import CacheChanged
from d2dsim.modules.content.unit import Unit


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
        directory: Directory,
        board: Board,
    ) -> None:
        super().__init__(spec)
        self.signaling = signaling
        self._willing = willing
        self._directory = directory
        self._board = board

    @property
    def willing(self) -> bool:
        """Whether its device serves its neighbours."""
        return self._willing

    @willing.setter
    def willing(self, willing: bool) -> None:
        if willing != self._willing:
            self._willing, units = willing, tuple(self.view)
            self.emit(Willingness(willing))
            change = CacheChanged(self._device, *((units, ()) if willing else ((), units)))
            self.simulation.defer(self._directory.update, change)

    def declare(self, willing: bool) -> None:
        """Set `willing`, and let the signaling tell the neighbours."""
        self.willing = willing
        if self.signaling and self.signaling.willing != willing:
            self.signaling.willing = willing
            self.signaling.on_willingness()

    def build(self) -> None:
        """Add the signaling protocol, if there is one."""
        if self.signaling:
            self.expose("control", self.add("signaling", self.signaling), "control")

    @handles(Arrival)
    def _meet(self, arrival: Arrival) -> None:
        assert self.signaling
        self.signaling.on_arrival(list(arrival.devices))
        self.signaling._report_locks()

    def _prepare(self) -> None:
        heedless = self.policy.signaling == "none" and not self.policy.works_unheard
        self.store.deaf = heedless and not self.signaling
        if self.signaling:
            seat(self.signaling, self.store, self._board, self._willing)
            self._reviews = True

    def _review(self, order: list[Unit]) -> Iterable[Unit]:
        if self._explains:
            self._reviewed = (tuple(order), tuple(self.signaling.locks() if self.signaling else ()))
        return self.signaling.review(order) if self.signaling else order

    def _announce(self, change: CacheChanged) -> None:
        super()._announce(change)
        if self._willing:
            self.simulation.defer(self._directory.update, change)

    def _changed(self, change: CacheChanged) -> None:
        self._announce(change)
        if self.signaling:
            self.signaling.on_change(change)
            self.signaling._report_locks()
