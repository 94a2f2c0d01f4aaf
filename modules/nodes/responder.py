"""What a responder is: how a node answers the requests that reach it."""

import numbers
from collections.abc import Callable, Iterable, Sequence

from d2dsim import PluginError
from d2dsim.modules.content.unit import Unit
from d2dsim.modules.nodes.attempt import Attempt
from d2dsim.modules.nodes.node import NodeModule
from d2dsim.modules.nodes.strategy import Miss
from d2dsim.modules.nodes.tries import Asked, Refused

Serve = Callable[[Sequence[Attempt], int | None, Unit | None], None]


class Responder(NodeModule):
    """Serve each request at once, in a transmission of its own.

    A responder is a module in each of its nodes. Only `on_request` is required.
    """

    _desk: "Desk"

    def on_request(self, miss: Miss) -> None:
        """Hear that `miss.node` asks for a unit, whether or not this node holds it.

        Call `serve` or `refuse` for it once, now or later. Until then the asker waits.

        A device that is unwilling or out of range is never asked.
        """
        self.serve([miss])

    def serve(
        self, misses: Iterable[Miss], bits: int | None = None, using: Unit | None = None
    ) -> None:
        """Answer some misses with one transmission, for which this node pays once.

        A station first gets what it lacks, by its strategy. At a device, a miss for a unit that it
        lacks is a try that fails. A miss that is `done` by now is left out.

        A packet is taken for an XOR if it is smaller than its units together, and each asker holds
        the others' units. An asker that has lost one of those by the time that the packet goes on
        the air could not decode it, and is sent its own unit instead.

        Args:
            misses: Those to serve. They are for one unit, unless `bits` is given.
            bits: The size of the transmission, as of a coded packet; by default the unit's.
            using: The cached unit that the answer is made from, as by transcoding.
        """
        self._desk.serve(misses, bits, using)

    def refuse(self, miss: Miss) -> None:
        """Have a try fail as `refused`. The asker's strategy goes on."""
        self._desk.refuse(miss)


class Desk:
    """The requests that a responder has yet to answer. It holds the responder to its contract."""

    def __init__(self, responder: Responder, serve: Serve) -> None:
        responder._desk = self
        self._responder = responder
        self._serve = serve
        self._open: dict[Miss, Attempt | None] = {}
        """None stands for a try that ended while the responder had it."""
        self.busy = False
        """Whether the responder is within a call of `serve` or `refuse`."""

    def put(self, attempt: Attempt) -> None:
        """Hand a request to the responder."""
        responder, miss = self._responder, attempt.miss
        self._open[miss] = attempt
        responder.emit(Asked(miss.request, miss.node.address))
        responder.on_request(miss)

    def clear(self) -> list[Attempt]:
        """Return the open requests, whose answers will from now on be ignored."""
        attempts = [attempt for attempt in self._open.values() if attempt]
        self._open = dict.fromkeys(self._open)
        return attempts

    def serve(self, misses: Iterable[Miss], bits: int | None, using: Unit | None) -> None:
        """Carry out `Responder.serve`."""
        if not isinstance(misses, Iterable):
            raise self._breach(f"served {misses!r}: give a list, as in self.serve([miss])")
        listed = self._checked(misses, "served")
        if bits is not None and not (isinstance(bits, numbers.Real) and 1 <= bits < 2**62):
            raise self._breach(f"served with bits={bits!r}, not a size of at least 1 bit")
        if using is not None and using not in self._responder.simulation.network.catalog:
            raise self._breach(f"served using {using!r}, which is no unit of this run")
        if bits is None and len(units := sorted({miss.unit for miss in listed})) > 1:
            raise self._breach(f"served the units {units} at once: give the packet's `bits`")
        if attempts := self._take(listed):
            if bits is not None and using is None:
                _mark_if_xor(attempts, bits)
            self.busy = True
            self._serve(attempts, None if bits is None else round(bits), using)
            self.busy = False

    def refuse(self, miss: Miss) -> None:
        """Carry out `Responder.refuse`."""
        for attempt in self._take(self._checked([miss], "refused")):
            self._responder.emit(Refused(miss.request, miss.node.address))
            self.busy = True
            attempt.decline("refused")
            self.busy = False

    def _checked(self, misses: Iterable[Miss], verb: str) -> list[Miss]:
        listed = list(misses)
        for miss in listed:
            if not isinstance(miss, Miss):
                raise self._breach(f"{verb} {miss!r}, which is not a miss")
            if miss not in self._open and not miss.done:
                raise self._breach(f"{verb} {miss!r}, which it has answered or was never asked")
        return listed

    def _take(self, misses: Iterable[Miss]) -> list[Attempt]:
        attempts = [self._open.pop(miss, None) for miss in misses]
        return [attempt for attempt in attempts if attempt and not attempt.over]

    def _breach(self, fault: str) -> PluginError:
        responder = self._responder
        where = f"in {responder.node.name} at {responder.now:g} s"
        return PluginError(f"the responder {type(responder).__name__} {fault} ({where})")


def _mark_if_xor(attempts: Sequence[Attempt], bits: int) -> None:
    units = {attempt.request.unit for attempt in attempts}
    if bits < sum(unit.size for unit in units) and all(a.holds_rest(units) for a in attempts):
        for attempt in attempts:
            attempt.in_xor = True
