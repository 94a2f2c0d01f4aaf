"""The four steps in a device, which adds a viewer and answers only from what it holds."""

from collections.abc import Sequence

import attrs

from d2dsim import Module, handles
from d2dsim.modules.air.meter import Meter
from d2dsim.modules.air.port import Port
from d2dsim.modules.content.requests import Delivery, Failure, UnitRequest
from d2dsim.modules.content.unit import Unit
from d2dsim.modules.nodes.attempt import Attempt, Stop
from d2dsim.modules.nodes.device_cache import DeviceCache
from d2dsim.modules.nodes.forwarder import Forwarder
from d2dsim.modules.nodes.inquiry import Ask, Gone, Inquiry
from d2dsim.modules.nodes.mesh import Mesh
from d2dsim.modules.nodes.search import Search
from d2dsim.modules.nodes.tries import Overheard


@attrs.frozen
class Reading:
    """What it takes to read a device's own cache."""

    rate: float
    power: float


class DeviceForwarder(Forwarder):
    """Looks its viewer's requests up, and serves its neighbours'."""

    cache: DeviceCache

    def __init__(
        self,
        number: int,
        cache: DeviceCache,
        meter: Meter,
        mesh: Mesh,
        viewer: Module,
        reading: Reading,
    ) -> None:
        super().__init__(number, False, cache, meter, mesh)
        self.holders, self.last_resort = mesh.holders, ()
        self._viewer = viewer
        self._reading = reading

    @property
    def willing(self) -> bool:
        """Whether it serves and relays for its neighbours."""
        return self.cache.willing

    def may_send_to(self, other: Stop) -> bool:
        """An access rules only on the links between two devices."""
        access = self.mesh.channel.access
        return other.device is None or access.may_link(self.graph, self.number, other.number)

    def ask(self, attempt: Attempt) -> None:
        """Under exact discovery a request is here at once, and for free."""
        if self.mesh.announced:
            Inquiry(attempt, self.mesh.control).ask()
        elif self.desk is None:
            self.serve([attempt])
        else:
            self._hear(attempt)

    def serve(
        self, attempts: Sequence[Attempt], bits: int | None = None, using: Unit | None = None
    ) -> None:
        """Send what it holds, and decline the rest."""
        loaded, listed = [], self.mesh.directory.can_serve
        for attempt in attempts:
            # The directory hears of a change an instant late, and its word is kept until then.
            if (not using and listed(self.number, attempt.request)) or self._has(
                using or attempt.unit
            ):
                self.load(attempt, using or attempt.unit)
                loaded.append(attempt)
            else:
                attempt.decline("unavailable" if attempt.began == self.now else "stale")
        if self.mesh.coded and len(loaded) > 1:
            # Those who have had equally many of its segments are due the same one.
            due = {attempt: attempt.request.senders.count(self.number) for attempt in loaded}
            for segment in sorted(set(due.values())):
                self.send_unit([attempt for attempt in loaded if due[attempt] == segment], bits)
        else:
            self.send_unit(loaded, bits)

    def would_overhear(self, unit: Unit) -> bool:
        """Listen to a unit that it lacks, if it has a use for it."""
        cache = self.cache
        return unit.id not in cache.ids and (unit.size <= cache.capacity or unit.id in self.waiting)

    def overhear(self, hop: Delivery, sender: Port) -> None:
        """Take the unit, unless it has come by another way meanwhile."""
        if hop.request.unit.id not in self.cache.ids:
            sender.send_to(self, Overheard(hop, keep=True))

    @handles(UnitRequest)
    def _look_up(self, request: UnitRequest) -> None:
        unit, cache = request.unit, self.cache
        if cache.store.lookup(unit):
            seconds, now = unit.size / self._reading.rate, self.simulation.now
            hit = Delivery(request, "local", self.number, self._reading.power * seconds, now)
            hit.fetched, hit.ended = cache.fetched(unit), now + seconds
            self.send_to(self._viewer, hit, seconds)
            self.meter.spend(hit.energy)
            if cache.unused:
                cache.use(unit)
        elif self.mesh.announced:  # The device chooses by its own table, here and now.
            Search(request, self, self._report).start()
        else:
            self.on_miss(request, self._report)

    def _report(self, outcome: Delivery | Failure, sender: Module) -> None:
        sender.send_to(self if type(outcome) is Delivery else self._viewer, outcome)

    @handles(Delivery)
    def _receive(self, delivery: Delivery) -> None:
        self.send(delivery, "up")
        if delivery.shared:
            self.cache.use(delivery.request.unit)
        self.on_unit(delivery)

    @handles(Ask)
    def _on_inquiry(self, ask: Ask) -> None:
        if isinstance(ask, Gone):
            ask.inquiry.on_answer(ask)
        elif ask.inquiry.on_arrival(ask):
            self._hear(ask.inquiry.attempt)

    def _hear(self, attempt: Attempt) -> None:
        """Take a request in. A responder is not troubled with one that it could never serve."""
        if self.desk and not self.cache.willing:
            attempt.decline("unavailable")
        elif self.desk and not self.reaches(attempt.receiver):
            attempt.fail("out_of_range")
        else:
            self.on_request(attempt)

    def _has(self, unit: Unit) -> bool:
        return self.cache.willing and unit.id in self.cache.ids and not self.mesh.coded
