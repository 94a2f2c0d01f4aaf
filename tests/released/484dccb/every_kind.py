"""A plugin of each kind that this release has, on its public names alone."""

import attrs
import numpy as np

from d2dsim import Message, Metric, Module, Network, handles, hookimpl, param, ratio
from d2dsim.modules import (
    CacheState,
    Catalog,
    CatalogType,
    ChannelType,
    ControlMessage,
    Delivery,
    Disc,
    Eviction,
    Layout,
    Medium,
    Mobility,
    Placement,
    PlacementPlan,
    Policy,
    Popularity,
    Request,
    RequestGenerator,
    Signaled,
    Signaling,
    Snapshot,
    Topology,
)


@attrs.define
class Crowded(Policy):
    """Evict what many neighbours hold, and refuse a unit that a very near one has."""

    signaling = "broadcast"

    near: float = param(20.0, unit="m", minimum=0)
    hits: dict = attrs.field(init=False, factory=dict)

    def admit(self, cache, unit):
        return cache.neighbours.nearest(unit) > self.near

    def eviction_order(self, cache):
        holders = cache.neighbours.holders
        return sorted(cache, key=lambda u: (-len(holders(u)), self.hits[u], u.popularity, u.id))

    def on_insert(self, cache, unit):
        self.hits[unit] = cache.random.random()

    def on_hit(self, cache, unit):
        self.hits[unit] += 1

    def on_evict(self, cache, unit):
        del self.hits[unit]


@attrs.frozen
class Nudge(ControlMessage):
    """Say what you hold."""


class Gossip(Signaling):
    """Announce each change, and nudge the nearest of those who come into range."""

    def initialize(self):
        self.count = 0
        self.announce()

    def announce(self, to=None):
        self.count += 1
        self.transmit(CacheState(self.device, self.count, self.now, self.eviction_order()), to=to)

    def on_change(self, change):
        self.announce()

    def on_arrival(self, devices):
        self.transmit(Nudge(self.device), to=[min(devices, key=self.table.distance)])

    @handles(Nudge)
    def on_nudge(self, nudge):
        self.announce(to=[nudge.sender])


@attrs.define
class Regular(RequestGenerator):
    """The devices ask in turn, until a set time."""

    gap: float = param(0.7, unit="s", above=0)
    until: float = param(50.0, unit="s")

    def requests(self, demand):
        for turn, time in enumerate(np.arange(0.1, self.until, self.gap)):
            (content,) = demand.catalog.draw_contents(demand.random, 1)
            yield Request(time, demand.devices[turn % len(demand.devices)], content)


class OneAtRandom(Placement):
    """Each cache starts with the first unit of any content."""

    def plan(self, site):
        catalog = site.catalog
        return PlacementPlan(lambda random: [catalog.unit(int(random.integers(len(catalog))))])


@attrs.define
class Scatter(Topology):
    """Devices anywhere in a disc."""

    count: int = param(12, minimum=1)

    def region(self):
        return Disc(90)

    def expected_devices(self):
        return self.count

    def layout(self, random):
        return Layout(self.region().sample(random, self.count))


class Hop(Mobility):
    """Every 7 s, one device is somewhere else."""

    def snapshots(self, positions, region, random):
        for turn in range(1, 8):
            positions = positions.copy()
            positions[turn] = region.sample(random, 1)[0]
            yield Snapshot(7.05 * turn, positions)


class Halving(Popularity):
    """Each content is wanted half as much as the one three places before it."""

    def weights(self, contents):
        return 0.5 ** (np.arange(contents) / 3)


@attrs.define
class Clips(CatalogType):
    """Nine clips of two chunks in two layers."""

    popularity: Popularity = param(plugin="zipf")

    def build(self, random, library):
        return Catalog(self.popularity.weights(9), [2e6, 1e6], chunks=2, reach=[1, 0.5])


class OneAtATime(ChannelType):
    """A single transfer has the air, at a rate that falls with its length."""

    def medium(self, graph, settings):
        return Turns(self, graph, settings)

    def lone_rate(self, distance, settings, base_station=False):
        return 1e7 if base_station else 1e9 / (20 + distance)


@attrs.define
class Turns(Medium):
    channel: OneAtATime
    graph: object
    settings: object
    busy: bool = False

    def open(self, transfer):
        if self.busy:
            return False
        self.busy, station = True, transfer.sender is None
        distance = 0 if station else self.graph.near(transfer.receiver)[transfer.sender]
        transfer.set_rate(self.channel.lone_rate(distance, self.settings, station))
        return True

    def close(self, transfer):
        self.busy = False


@attrs.define
class Habit(Module):
    """Has a device view one content, once."""

    at: float = param(10.0, unit="s")

    def initialize(self):
        self.set_timer(self.at, lambda: self.send(Request(self.now, device=3, content=8)))


class Tally(Metric):
    """Sums over the signals, and a look at the graph."""

    units = {"tally.reach": "m"}

    def start(self):
        self.metres = self.links = self.victims = self.heard = 0

    @handles(Delivery)
    def on_delivery(self, delivery):
        if delivery.mode == "d2d":
            self.metres += self.run.network.proximity.near(delivery.request.device)[delivery.sender]
            self.links += 1

    @handles(Eviction)
    def on_eviction(self, eviction):
        self.victims += sum(unit.id for unit in eviction.victims)

    @handles(Signaled)
    def on_signaled(self, signaled):
        self.heard += signaled.received

    def results(self):
        return {
            "tally.reach": ratio(self.metres, self.links),
            "tally.victims": self.victims,
            "tally.heard": self.heard,
            "tally.edges": self.run.network.proximity.graph.number_of_edges(),
        }


@attrs.frozen
class Ball(Message):
    hits: int


class Player(Module):
    @handles(Ball)
    def on_ball(self, ball):
        self.emit(ball)
        self.send(Ball(ball.hits + 1), delay=self.random.exponential())


class Tennis(Network):
    """Two modules return a message to each other."""

    def build(self, simulation, scenario):
        left, right = simulation.add("left", Player()), simulation.add("right", Player())
        left.connect("out", right)
        right.connect("out", left)
        simulation.set_timer(1.0, lambda: left.send(Ball(0)))


class Rally(Metric):
    """How often the ball was hit."""

    @handles(Ball)
    def on_ball(self, ball):
        self.hits = ball.hits

    def results(self):
        return {"rally": self.hits}


@hookimpl
def d2dsim_policies():
    return {"crowded": Crowded}


@hookimpl
def d2dsim_signaling():
    return {"gossip": Gossip}


@hookimpl
def d2dsim_generators():
    return {"regular": Regular}


@hookimpl
def d2dsim_placements():
    return {"one_at_random": OneAtRandom}


@hookimpl
def d2dsim_topologies():
    return {"scatter": Scatter}


@hookimpl
def d2dsim_mobility():
    return {"hop": Hop}


@hookimpl
def d2dsim_popularities():
    return {"halving": Halving}


@hookimpl
def d2dsim_catalogs():
    return {"clips": Clips}


@hookimpl
def d2dsim_channels():
    return {"one_at_a_time": OneAtATime}


@hookimpl
def d2dsim_modules():
    return {"habit": Habit}


@hookimpl
def d2dsim_networks():
    return {"tennis": Tennis}


@hookimpl
def d2dsim_metrics():
    return {"tally": Tally, "rally": Rally}
