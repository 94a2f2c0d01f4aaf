"""A plugin of each kind, and a use of each ability, that this release added. Public names alone.

Time is cut into rounds of 4 s. Two viewings of different contents begin at 1 s, devices prefetch at
3 s, and the controller acts at 3.5 s. So no unit is ever on two ways to one node.
"""

import math
from collections import Counter

import attrs

from d2dsim import Metric, Outcome, handles, hookimpl, param, ratio
from d2dsim.learning import EvictionAgent, PlacementAgent
from d2dsim.modules import (
    ChannelType,
    Contact,
    Controller,
    ControlMessage,
    Delivery,
    DeviceModule,
    Medium,
    Missed,
    Mobility,
    PathLoss,
    Placement,
    PlacementPlan,
    Policy,
    PrefetchEnded,
    PrefetchUsed,
    Request,
    RequestGenerator,
    Signaling,
    Snapshot,
    Strategy,
    Viewer,
    ViewingEnded,
    Wait,
    energy_by_mode,
)

ROUND, ROUNDS = 4.0, 14


class Pairs(RequestGenerator):
    """In each round, two devices ask for two contents."""

    def requests(self, demand):
        for turn in range(ROUNDS):
            devices = demand.random.permutation(demand.devices)[:2]
            contents = demand.random.permutation(len(demand.catalog))[:2]
            for lag, device, content in zip((1.0, 1.01), devices, contents, strict=True):
                yield Request(ROUND * turn + lag, int(device), int(content))


class Swaps(Mobility):
    """Between the rounds, two devices change places."""

    def snapshots(self, positions, region, random):
        for turn in range(1, ROUNDS):
            positions, pair = positions.copy(), random.permutation(len(positions))[:2]
            positions[pair] = positions[pair[::-1]]
            yield Snapshot(ROUND * turn + 0.5, positions)


@attrs.define
class Roundabout(Strategy):
    """A neighbour, then a relay, and after a pause a station, directly or over a neighbour."""

    pause: float = param(0.05, unit="s", minimum=0)

    def sources(self, miss):
        notes, devices = miss.network.shared, miss.network.devices
        notes["prefetch_misses"] = notes.get("prefetch_misses", 0) + miss.prefetch
        if miss.nearest is not None:
            yield miss.nearest
            yield from miss.holders[1:2]
        miss.leave_copies = miss.random.random() < 0.5
        relays = [each for each in devices[miss.device].neighbours if devices[each].willing]
        paths = [(holder, relay) for relay in relays for holder in miss.holders_near(relay)]
        yield from paths[:1]
        notes["outages"] = notes.get("outages", 0) + (miss.failed == "outage")
        yield Wait(self.pause)
        notes["waited"] = notes.get("waited", 0) + miss.now - miss.request.time
        if miss.stations:
            yield miss.stations[0]
        else:
            covering = miss.network.proximity.covering
            ways = [(miss.network.stations[s], relay) for relay in relays for s in covering(relay)]
            yield from ways[:1]


@attrs.define
class Skimmed(Outcome):
    measured: bool
    seconds: float


class Skimmer(Viewer):
    """All base units at once, a pause, and one enhancement unit if they all came."""

    def play(self, viewing):
        yield [unit for unit in viewing.units if not unit.layer]
        yield Wait(0.02)
        if all(isinstance(outcome, Delivery) for outcome in viewing.outcomes):
            yield from [unit for unit in viewing.units if unit.layer][:1]
        self.emit(Skimmed(viewing.measured, self.now - viewing.began))


class Sequel(DeviceModule):
    """After a viewing, prefetch the start of the next content. It also counts whom it meets."""

    def initialize(self):
        self.met, self.thirsty = 0, None
        self.node.subscribe(ViewingEnded, self.on_viewing)
        self.node.subscribe(Contact, self.on_contact)
        self.node.when_spent(0.02, self.on_spent)

    def on_viewing(self, viewing):
        catalog = self.simulation.network.catalog
        unit = catalog.unit((viewing.request.content + 1) % len(catalog), 0, 0)
        self.set_timer(3 - self.now % ROUND, self.node.prefetch, unit)

    def on_contact(self, contact):
        self.met += len(contact.met) + 100 * len(contact.lost)

    def on_spent(self):
        self.thirsty = self.now


class Stripes(Placement):
    """Each node holds the base layer of one content, by its number and the popularity."""

    def plan(self, site):
        ranked = (-site.catalog.known_probabilities()).argsort(kind="stable")

        def draw_for(node, random):
            place = node.number + site.network.proximity.graph.number_of_nodes()
            return [u for u in site.catalog.units(int(ranked[place % len(ranked)])) if not u.layer]

        return PlacementPlan(draw_for=draw_for)


@attrs.define
class Errands(Controller):
    """Every action of a node, one in each round."""

    def initialize(self):
        self.todo = [
            *(self.stock, self.seed, self.share, self.discard, self.rearrange, self.retire),
            *(self.refuse, self.recall, self.fly, self.share, self.touch, self.recharge),
        ]

    def act(self, network):
        if self.todo:
            self.todo.pop(0)(network)

    def stock(self, network):
        network.stations[0].prefetch(network.catalog.unit(5, 1, 1))

    def seed(self, network):
        station = network.stations[0]
        for unit in station.units[-1:]:
            lacking = [n for n in station.neighbours if unit not in network.devices[n].units]
            for number in lacking[:1]:
                station.push(unit, number)

    def share(self, network):
        giver = network.devices[int(self.random.integers(len(network.devices)))]
        for unit, number in zip(giver.units, giver.neighbours[:2], strict=False):
            if unit not in network.devices[number].units:
                giver.push(unit, to=network.devices[number])

    def discard(self, network):
        for device in network.devices[:3]:
            for unit in device.units[:1]:
                device.drop(unit)

    def rearrange(self, network):
        weights = range(1, len(network.catalog) + 1)
        for node, units in network.plan(Stripes(), network.devices[:2], weights).items():
            node.place(units)

    def retire(self, network):
        for device in network.devices[2:6]:
            device.leave("asleep")

    def refuse(self, network):
        network.devices[7].willing = False

    def recall(self, network):
        for device in network.devices[2:6]:
            device.join("asleep")

    def fly(self, network):
        x, y = network.stations[0].position
        network.devices[0].move_to(x + 7, y - 11)

    def touch(self, network):
        for device in network.devices:
            for unit in device.units[:1]:
                device.refresh(unit)

    def recharge(self, network):
        network.devices[1].modules["battery"].charge(0.01)


class Generous(Policy):
    """Keep what has been served or hit, by counts that all caches share and that fade."""

    def start(self, cache):
        if "served" not in cache.shared:
            cache.shared["served"] = Counter()
            cache.set_timer(20.25, self.fade, cache)

    def fade(self, cache):
        for content in cache.shared["served"]:
            cache.shared["served"][content] /= 2

    def on_hit(self, cache, unit):
        cache.shared["served"][unit.content] += 0.25

    def on_serve(self, cache, unit, miss):
        if not miss.prefetch:
            cache.shared["served"][unit.content] += 1
            cache.shared[miss.mode] = cache.shared.get(miss.mode, 0) + miss.device + 1

    def eviction_order(self, cache):
        return sorted(cache, key=lambda unit: (cache.shared["served"][unit.content], unit.id))

    def on_finish(self, cache):
        cache.shared["held"] = cache.shared.get("held", 0) + len(cache.node.units)


@attrs.define
class Hedge(PathLoss):
    """A power law with steady draws, and more loss across the y axis."""

    across: float = param(12.0, unit="dB")

    def loss(self, link):
        crosses = link.origin.real * link.destination.real < 0
        law = 30 * math.log10(link.distance) + 20 * math.log10(link.carrier) - 147.55
        return law + self.across * crosses + 3 * link.normal + 5 * (link.uniform > 0.7)


@attrs.define
class Gusty(ChannelType):
    """Transfers speed up after a moment, and some between devices break off."""

    rate: float = param(4e7, unit="bit/s", above=0)

    def medium(self, graph, settings):
        return Gusts(self.rate)

    def lone_rate(self, distance, settings, base_station=False):
        return self.rate


class Gusts(Medium):
    def __init__(self, rate):
        self.rate, self.timers = rate, {}

    def open(self, transfer):
        transfer.set_rate(self.rate * (1 + transfer.power / 10 + transfer.receiver / 97))
        self.timers[transfer] = self.clock.set_timer(0.004, self.gust, transfer)
        return True

    def gust(self, transfer):
        luck = 1 if transfer.sender is None else self.random.random()
        if luck < 0.3:
            transfer.fail(at_end=luck < 0.15)
        else:
            transfer.set_rate(self.rate * (2 + transfer.request.unit.id / 89))

    def close(self, transfer):
        self.timers.pop(transfer).cancel()


@attrs.frozen
class Digest(ControlMessage):
    """A message with a size of its own."""

    def body_size(self, entry_size):
        return 3 * entry_size + 5


class Digests(Signaling):
    """Send a digest with each change."""

    def on_change(self, change):
        self.transmit(Digest(self.device))

    @handles(Digest)
    def on_digest(self, digest):
        shared = self.simulation.network.shared
        shared["digests"] = shared.get("digests", 0) + digest.sender


class Newest(EvictionAgent):
    """Evict the unit that has been idle for the shortest time."""

    def observe(self, sight):
        return sight["used"][:-1]

    def decide(self, observation):
        return int(observation.sum()) - 1


class Recent(PlacementAgent):
    """Score each content by its recent demand."""

    def decide(self, observation):
        return observation[:, 2]


class Books(Metric):
    """Sums over the new signals, and a look at the nodes."""

    result_names = ("books.*",)

    def start(self):
        self.sums = Counter()
        self.batches = [[0, 0] for _ in range(self.run.batches)]

    @handles(ViewingEnded)
    def on_viewing(self, viewing):
        self.sums["wanted"] += len(viewing.wanted)
        batch = self.batches[self.run.batch(viewing.began)]
        batch[:] = batch[0] + viewing.complete, batch[1] + 1
        for outcome in viewing.outcomes:
            self.sums["earlier"] += len(outcome.earlier)
            if isinstance(outcome, Delivery):
                self.sums["hops"] += len(outcome.path)
                self.sums["station_relays"] += outcome.path[:1] == (None,)
            for mode, joules in energy_by_mode(outcome):
                self.sums[f"joules.{mode}"] += joules

    @handles(PrefetchEnded)
    def on_prefetch(self, ended):
        self.sums["prefetched"] += ended.request.unit.id * isinstance(ended.outcome, Delivery)

    @handles(PrefetchUsed)
    def on_used(self, used):
        self.sums["used"] += used.unit.id

    @handles(Missed)
    def on_missed(self, missed):
        self.sums["missed"] += missed.request.device

    @handles(Skimmed)
    def on_skimmed(self, skimmed):
        self.sums["skimmed"] += skimmed.seconds

    def end_measuring(self):
        network = self.run.network
        self.sums["station_joules"] = sum(station.energy for station in network.stations)
        for device in network.devices:
            self.sums["device_joules"] += device.energy
            self.sums["east"] += device.position[0] * device.number
            if sequel := device.modules.get("sequel"):
                self.sums["met"] += sequel.met
                self.sums["thirsty"] += sequel.thirsty or 0

    def results(self):
        sums = {f"books.{name}": value for name, value in self.sums.items()}
        return sums | {"books.pace": ratio(self.sums["wanted"], self.run.elapsed)}

    def drift_batches(self):
        return {"books.complete": [tuple(batch) for batch in self.batches]}


@hookimpl
def d2dsim_generators():
    return {"pairs": Pairs}


@hookimpl
def d2dsim_mobility():
    return {"swaps": Swaps}


@hookimpl
def d2dsim_strategies():
    return {"roundabout": Roundabout}


@hookimpl
def d2dsim_viewers():
    return {"skimmer": Skimmer}


@hookimpl
def d2dsim_modules():
    return {"sequel": Sequel, "errands": Errands, "recent": Recent}


@hookimpl
def d2dsim_placements():
    return {"stripes": Stripes}


@hookimpl
def d2dsim_policies():
    return {"generous": Generous, "newest": Newest}


@hookimpl
def d2dsim_path_losses():
    return {"hedge": Hedge}


@hookimpl
def d2dsim_channels():
    return {"gusty": Gusty}


@hookimpl
def d2dsim_signaling():
    return {"digests": Digests}


@hookimpl
def d2dsim_metrics():
    return {"books": Books}
