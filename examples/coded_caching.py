"""Centralised coded caching (Maddah-Ali and Niesen), for four users who cache half of each file."""

import itertools

from d2dsim import hookimpl
from d2dsim.modules import Placement, PlacementPlan, Request, RequestGenerator, Responder

USERS = 4
OWNERS = list(itertools.combinations(range(USERS), 2))
"""Chunk j of every file is cached by the users OWNERS[j]."""


class Subfiles(Placement):
    def plan(self, site):
        units = [unit for file in range(len(site.catalog)) for unit in site.catalog.units(file)]
        return PlacementPlan(
            draw_for=lambda node, random: [u for u in units if node.number in OWNERS[u.chunk]]
        )


class Rounds(RequestGenerator):
    """Every ten seconds, each user asks for a different file."""

    def requests(self, demand):
        for time in itertools.count(0, 10):
            files = demand.random.permutation(len(demand.catalog))
            yield from (Request(time, user, files[user]) for user in demand.devices)


class Coded(Responder):
    """Send the XOR of the chunks that three users lack, as each of them holds the other two."""

    def initialize(self):
        self.packets = {}

    def on_request(self, miss):
        users = frozenset([miss.device, *OWNERS[miss.unit.chunk]])
        if users not in self.packets:
            self.set_timer(0.1, lambda: self.serve(self.packets.pop(users), bits=miss.unit.size))
        self.packets.setdefault(users, []).append(miss)


@hookimpl
def d2dsim_placements():
    return {"subfiles": Subfiles}


@hookimpl
def d2dsim_generators():
    return {"rounds": Rounds}


@hookimpl
def d2dsim_responders():
    return {"coded": Coded}
