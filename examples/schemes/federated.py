from collections import Counter

import attrs

from d2dsim import handles, hookimpl
from d2dsim.modules import Controller, ControlMessage, DeviceModule, NodeModule, Policy, Request


@attrs.frozen
class Counts(ControlMessage):
    counts: dict[int, int]

    def body_size(self, entry_size):
        return 2 * entry_size * len(self.counts)


class Learner(Controller, DeviceModule):
    model = Counter()  # Until the first broadcast. A policy may read it before `initialize`.

    def initialize(self):
        self.news = Counter()
        self.node.subscribe(Request, lambda request: self.news.update([request.content]))

    def act(self, network):
        if self.news:
            self.node.spend(0.002, "compute")
            self.node.transmit(Counts(self.node.address, self.news), to=self.node.stations[:1])
            self.news = Counter()

    @handles(Counts)
    def adopt(self, message):
        self.model = Counter(message.counts)


class Aggregator(Controller, NodeModule):
    def initialize(self):
        self.totals = Counter()

    @handles(Counts)
    def add_up(self, message):
        self.totals.update(message.counts)

    def act(self, network):
        self.node.transmit(Counts(self.node.address, dict(self.totals.most_common(30))))


class Learned(Policy):
    def eviction_order(self, cache):
        return sorted(cache, key=lambda unit: cache.node.modules["learner"].model[unit.content])


@hookimpl
def d2dsim_modules():
    return {"learner": Learner, "aggregator": Aggregator}


@hookimpl
def d2dsim_policies():
    return {"learned": Learned}
