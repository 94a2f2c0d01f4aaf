"""Search by flooding: ask the neighbours, and fetch from the first that replies."""

import attrs

from d2dsim import handles, hookimpl
from d2dsim.modules import ControlMessage, DeviceModule, Strategy, Unit, Wait

TIMEOUT = 0.1


@attrs.frozen
class Query(ControlMessage):
    unit: Unit
    entries = 1


class Reply(Query):
    pass


class Finder(DeviceModule):
    def initialize(self):
        self.open = {}

    @handles(Query)
    def on_query(self, query):
        if self.node.willing and query.unit in self.node.units:
            self.node.transmit(Reply(self.node.address, query.unit), to=query.sender)

    @handles(Reply)
    def on_reply(self, reply):
        for miss, holders in self.open.get(reply.unit, {}).items():
            holders.append(reply.sender)
            miss.resume()


class Flooding(Strategy):
    def sources(self, miss):
        waiting = miss.node.modules["finder"].open.setdefault(miss.unit, {})
        waiting[miss] = []
        miss.node.transmit(Query(miss.node.address, miss.unit))
        yield Wait(TIMEOUT)
        yield from waiting.pop(miss)[:1] + miss.stations[:1]


@hookimpl
def d2dsim_strategies():
    return {"flooding": Flooding}


@hookimpl
def d2dsim_modules():
    return {"finder": Finder}
