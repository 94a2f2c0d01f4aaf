"""A file spreads from device to device, and the station sends it to the rest at the deadline."""

import attrs

from d2dsim import handles, hookimpl, param
from d2dsim.modules import Contact, ControlMessage, Device, NodeModule


class Have(ControlMessage):
    """The sender holds the file."""


class Want(ControlMessage):
    """The sender would like it."""


@attrs.define
class Epidemic(NodeModule):
    seeds: int = param(2, minimum=0, help="How many devices the station starts with.")
    deadline: float = param(60.0, unit="s", minimum=0, help="When all must have the file.")

    def initialize(self):
        self.file, self.wanting, self.quiet_until = self.simulation.network.catalog.unit(0), [], 0
        if isinstance(self.node, Device):
            self.node.subscribe(Contact, lambda contact: self.offer(contact.met))
        else:
            self.node.push(self.file, to=self.node.neighbours[: self.seeds])
            self.set_timer(self.deadline, self.offer, None)

    def offer(self, to):
        if self.file in self.node.units and (to is None or to):
            self.node.transmit(Have(self.node.address), to)

    @handles(Have)
    def answer(self, have):
        from_station = not isinstance(have.sender, int)
        lacks = isinstance(self.node, Device) and self.file not in self.node.units
        if lacks and (from_station or self.now >= self.quiet_until):
            self.quiet_until = self.now + 1  # One copy is enough, so it waits for this one.
            self.node.transmit(Want(self.node.address), to=have.sender)

    @handles(Want)
    def gather(self, want):
        if not self.wanting:
            self.set_timer(0.1, self.send_file)
        self.wanting.append(want.sender)

    def send_file(self):
        self.node.push(self.file, to=self.wanting)
        self.wanting = []


@hookimpl
def d2dsim_modules():
    return {"epidemic": Epidemic}
