"""The `cooperative` scenario under LRU, as the plain SimPy script that one would write for it.

It shares no code with d2dsim but the seeding. It draws the same devices, placement and viewings,
so its goodput and energy must equal d2dsim's to rounding, which the tests check.
"""

import math
from collections import OrderedDict

import numpy as np
import simpy

from d2dsim.kernel.streams import random_stream

RADIUS, DENSITY, RANGE = 330.0, 1.46e-3, 120.0
CONTENTS, CHUNKS, SIZES, CAPACITY = 250, 20, (16_000_000, 7_560_000), 47_200_000
RATE, FREQUENCIES, BANDWIDTH = 8.0, 4, 2e6
LOCAL_POWER, TRANSMIT_POWER, RECEIVE_POWER, LOCAL_RATE = 0.04, 0.08, 0.016, 5e8
NOISE = 10 ** (-158 / 10) / 1000 * BANDWIDTH
AT_ONE_METRE = TRANSMIT_POWER * (299_792_458 / (4 * math.pi * 700e6)) ** 2


class Link:
    def __init__(self, sender, receiver, process):
        self.sender, self.receiver, self.process = sender, receiver, process


class Network:
    def __init__(self, duration, replication):
        self.duration, self.measured = duration, []
        self.stream = lambda name: random_stream(1, replication, name)
        self.environment = simpy.Environment()
        self.zipf = np.cumsum(1 / np.arange(1, CONTENTS + 1))
        self.reach = np.exp(-(np.arange(CHUNKS) ** 0.6))
        self.place_devices()
        placing = self.stream("placement")
        self.caches = [self.fill_cache(placing) for _ in self.neighbours]
        self.frequencies = [[] for _ in range(FREQUENCIES)]

    def place_devices(self):
        random = self.stream("topology")
        share, turn = random.random((random.poisson(DENSITY * math.pi * RADIUS**2), 2)).T
        points = RADIUS * np.sqrt(share) * np.exp(2j * np.pi * turn)
        distances = np.abs(points[:, None] - points)
        self.distance = distances.tolist()
        self.neighbours = [np.argsort(row)[1 : (row <= RANGE).sum()].tolist() for row in distances]

    def fill_cache(self, random):
        u, v, w = random.random((3, 50))
        contents = self.zipf.searchsorted(u * self.zipf[-1]).tolist()
        chunks = self.reach.cumsum().searchsorted(v * self.reach.sum()).tolist()
        cache, free = OrderedDict(), CAPACITY
        for unit in zip(contents, chunks, (w >= 0.5).astype(int).tolist(), strict=True):
            if unit not in cache and SIZES[unit[2]] <= free:
                cache[unit] = SIZES[unit[2]]
                free -= cache[unit]
        return cache

    def arrivals(self):
        requests, viewings = self.stream("requests"), self.stream("viewings")
        stopped = 1 - self.reach
        while True:
            gaps = (requests.standard_exponential(1024) / RATE).tolist()
            devices = (requests.random(1024) * len(self.caches)).astype(int).tolist()
            contents = self.zipf.searchsorted(requests.random(1024) * self.zipf[-1]).tolist()
            watched = stopped.searchsorted(viewings.random(2048)[::2], "right").tolist()
            for gap, *viewing in zip(gaps, devices, contents, watched, strict=True):
                yield self.environment.timeout(gap)
                process = self.environment.process(self.view(*viewing))
                if self.environment.now <= self.duration:
                    self.measured.append(process)

    def view(self, device, content, chunks):
        """Return the bits that count as goodput, and the energy."""
        bits, energy = 0, 0.0
        for chunk in range(chunks):
            for layer, size in enumerate(SIZES):
                joules = yield from self.fetch(device, (content, chunk, layer), size)
                if joules is not None:
                    bits, energy = bits + size, energy + joules
                elif layer == 0:
                    return 0, energy
        return bits, energy

    def fetch(self, device, unit, size):
        """Return the energy, or None if the unit fails."""
        cache = self.caches[device]
        if unit in cache:
            cache.move_to_end(unit)
            yield self.environment.timeout(size / LOCAL_RATE)
            return LOCAL_POWER * size / LOCAL_RATE
        holder = next((n for n in self.neighbours[device] if unit in self.caches[n]), None)
        links = None if holder is None else self.free_frequency(holder, device)
        if links is None:
            return None
        started = self.environment.now
        yield from self.transfer(Link(holder, device, self.environment.active_process), links, size)
        if unit not in cache:
            while sum(cache.values()) + size > CAPACITY:
                cache.popitem(last=False)
            cache[unit] = size
        return (TRANSMIT_POWER + RECEIVE_POWER) * (self.environment.now - started)

    def free_frequency(self, sender, receiver):
        to_sender, to_receiver = self.distance[sender], self.distance[receiver]
        for links in self.frequencies:
            if all(to_receiver[x.sender] >= RANGE and to_sender[x.receiver] > RANGE for x in links):
                return links
        return None

    def transfer(self, link, links, left):
        for other in links:
            other.process.interrupt()
        links.append(link)
        distance = self.distance[link.receiver]
        while left > 0:
            power = [AT_ONE_METRE / max(1.0, distance[other.sender]) ** 3 for other in links]
            signal = power.pop(links.index(link))
            rate = BANDWIDTH * math.log2(1 + signal / (NOISE + sum(power)))
            since = self.environment.now
            try:
                yield self.environment.timeout(left / rate)
                left = 0
            except simpy.Interrupt:
                left -= rate * (self.environment.now - since)
        links.remove(link)
        for other in links:
            other.process.interrupt()


def simulate(duration=1800.0, replication=0):
    """Return the goodput and the total energy."""
    network = Network(duration, replication)
    network.environment.process(network.arrivals())
    network.environment.run(duration)
    network.environment.run(network.environment.all_of(network.measured))
    bits, energy = map(sum, zip(*(viewing.value for viewing in network.measured), strict=True))
    return {"goodput": bits / duration, "energy.total": energy}
