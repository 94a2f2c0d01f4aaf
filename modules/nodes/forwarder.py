"""The four steps that every node runs, over any kind of link.

1. A request reaches the node, and its responder answers: now, later, or with a no.
2. The node lacks a unit, and its strategy names whom to ask.
3. An answer becomes a transfer on a link, which may have many receivers.
4. A unit arrives. Whatever waits for it goes on, and the policy is offered it.
"""

from collections.abc import Sequence

from d2dsim import handles
from d2dsim.modules.air.meter import Meter
from d2dsim.modules.caching.cache import Cache
from d2dsim.modules.content.requests import Delivery, UnitRequest
from d2dsim.modules.content.unit import Unit
from d2dsim.modules.nodes.attempt import Attempt
from d2dsim.modules.nodes.mesh import Mesh
from d2dsim.modules.nodes.responder import Desk
from d2dsim.modules.nodes.search import Client, Search, Seeker
from d2dsim.modules.nodes.strategy import Miss
from d2dsim.modules.nodes.tries import Relayed


class Forwarder(Seeker):
    """The part of a node that asks, answers and passes on. Each kind of node adds its `serve`."""

    def __init__(
        self, number: int, is_station: bool, cache: Cache, meter: Meter, mesh: Mesh
    ) -> None:
        super().__init__(number, is_station, meter, mesh.directory.graph)
        self.cache = cache
        self.mesh = mesh
        self.waiting = {}
        self.desk: Desk | None = None
        """None under the default responder, which thus costs nothing."""

    def initialize(self) -> None:
        """Get ready to hand requests to the node's responder."""
        if self.node.responder:
            self.desk = Desk(self.node.responder, self.serve)

    def finish(self) -> None:
        """Report the energy of the searches that will now have no outcome."""
        for searches in self.waiting.values():
            for search in searches:
                search.write_off()

    def on_request(self, attempt: Attempt) -> None:
        """Step 1: let the responder answer."""
        if self.desk is None:
            self.serve([attempt])
        elif self.desk.busy:  # A try that its answer ended is made again. It finishes first.
            self.simulation.defer(self.on_request, attempt)
        elif not attempt.over:
            before, self.answering = self.answering, attempt.request
            self.desk.put(attempt)
            self.answering = before

    def on_miss(self, request: UnitRequest, client: Client) -> None:
        """Step 2: search for a unit, once what is due at this instant has happened."""
        self.simulation.defer(Search.start, Search(request, self, client))

    def send_unit(self, attempts: Sequence[Attempt], bits: int | None = None) -> None:
        """Step 3: make one transmission to the devices, and one transfer to each station."""
        to_devices = []
        for attempt in attempts:
            attempt.moving = True
            if not self.reaches(attempt.receiver):
                attempt.fail("out_of_range")
            elif attempt.receiver.device is not None:
                to_devices.append(attempt)
            elif self.device is not None:
                self.mesh.channel.carry(self, [attempt], bits)
            else:
                attempt.mode = "peer" if attempt.mode == "base_station" else attempt.mode
                self.mesh.wires.carry(self, attempt, bits or attempt.request.unit.size)
        if to_devices:
            self.mesh.channel.carry(self, to_devices, bits)

    def on_unit(self, delivery: Delivery, offered: bool = True) -> None:
        """Step 4: end the searches that wait for a unit, and offer it to the policy."""
        if delivery.request.unit.id in self.waiting:
            self.share(delivery)
        if offered:
            self.cache.offer(delivery)

    def serve(
        self, attempts: Sequence[Attempt], bits: int | None = None, using: Unit | None = None
    ) -> None:
        """Load each attempt with its unit, or with one made from `using`, and go on to step 3."""
        raise NotImplementedError

    def load(self, attempt: Attempt, unit: Unit) -> None:
        """Give an attempt this node's copy of a unit."""
        attempt.unit, attempt.mode = unit, "base_station" if self.device is None else "d2d"
        if self.cache.store.copies:
            attempt.fetched = self.cache.fetched(unit)

    def on_served(self, unit: Unit, miss: Miss) -> None:
        """Tell the policy, and count a prefetched unit as used."""
        cache = self.cache
        if cache.store.on_serve:
            cache.store.on_serve(cache.store.view, unit, miss)
        if cache.unused and not miss.prefetch:
            cache.use(unit)

    @handles(Relayed)
    def _on_passing(self, passing: Relayed) -> None:
        self.on_unit(passing.hop, passing.keep)
