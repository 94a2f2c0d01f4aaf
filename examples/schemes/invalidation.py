"""The station tells its cell which content has changed, and every cache gives that up."""

import attrs

from d2dsim import handles, hookimpl
from d2dsim.modules import Controller, ControlMessage, NodeModule


@attrs.frozen
class Invalidate(ControlMessage):
    content: int

    entries = 1


class Forgetter(NodeModule):
    @handles(Invalidate)
    def forget(self, message):
        for unit in self.node.units if self.node.present else ():
            if unit.content == message.content:
                self.node.drop(unit)


class Publisher(Controller, Forgetter):
    """The contents change in turn, one in each interval."""

    def act(self, network):
        message = Invalidate(
            self.node.address, round(self.now / self.interval) % len(network.catalog)
        )
        self.forget(message)
        self.node.transmit(message)


@hookimpl
def d2dsim_modules():
    return {"forgetter": Forgetter, "publisher": Publisher}
