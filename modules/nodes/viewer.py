"""The part of a device that plays contents, one unit after another."""

from collections.abc import Sequence

import attrs

from d2dsim import Module, handles
from d2dsim.kernel.messages import Outcome
from d2dsim.modules.content.catalog import Catalog
from d2dsim.modules.content.requests import Delivery, Failure, Request, UnitRequest
from d2dsim.modules.content.unit import Unit


@attrs.frozen
class ViewingEnded(Outcome):
    """A viewing is over, or the run's overtime ended first.

    Metrics hear of the viewings that began in the measured time, however late they end.
    """

    request: Request
    outcomes: Sequence[Delivery | Failure]
    """What became of each unit that was asked for."""
    complete: bool
    """Whether it got every base unit that it wanted."""
    waiting: UnitRequest | None
    """A unit that was still on its way when the overtime ended."""
    latency: float | None
    """From request to last unit, for a complete viewing that ran to its end."""
    wanted: Sequence[Unit] = ()
    """Every unit that it set out to get, even those that it gave up before asking for."""
    measured: bool = True
    """Whether it began in the measured time."""

    @property
    def began(self) -> float:
        """When it asked for its first unit."""
        first = self.outcomes[0].request if self.outcomes else self.waiting
        return (first or self.request).time


class _Viewing:
    __slots__ = ("measured", "number", "outcomes", "request", "senders", "units", "waiting")

    waiting: UnitRequest

    def __init__(
        self, number: int, request: Request, units: Sequence[Unit], measured: bool
    ) -> None:
        self.measured = measured
        self.number = number
        self.request = request
        self.units = units
        self.outcomes: list[Delivery | Failure] = []
        self.senders: tuple[int | None, ...] = ()


class Viewer(Module):
    """Turns each request into unit requests, and decides what a failure does to the viewing.

    Several viewings can be under way at once.
    """

    def __init__(self, catalog: Catalog, keep_base: bool) -> None:
        self._catalog = catalog
        self._keep_base = keep_base
        self._viewings: dict[int, _Viewing] = {}
        self._count = 0

    def finish(self) -> None:
        """Report the viewings that the end of the run cut short."""
        for viewing in list(self._viewings.values()):
            self._end(viewing, len(viewing.outcomes), viewing.waiting)

    @handles(Request)
    def _begin(self, request: Request) -> None:
        # One stream for all devices, drawn in order of arrival, so every policy meets the same.
        units = self._catalog._view(request.content, self.simulation.stream("viewings"))
        self._count += 1
        viewing = _Viewing(self._count, request, units, self.simulation.measuring)
        self._viewings[self._count] = viewing
        if viewing.measured:
            self.simulation.hold()
        self.emit(request)
        self._continue(viewing)

    @handles(Delivery)
    def _receive(self, delivery: Delivery) -> None:
        self.emit(delivery)
        viewing = self._viewings[delivery.request.viewing]
        viewing.outcomes.append(delivery)
        if self._catalog.coded:
            viewing.senders += (delivery.sender,)
        self._continue(viewing)

    @handles(Failure)
    def _give_up(self, failure: Failure) -> None:
        self.emit(failure)
        viewing = self._viewings[failure.request.viewing]
        viewing.outcomes.append(failure)
        if self._keep_base and failure.request.unit.layer:
            self._continue(viewing)
        else:
            self._end(viewing, len(viewing.outcomes) - 1)

    def _continue(self, viewing: _Viewing) -> None:
        position = len(viewing.outcomes)
        if position == len(viewing.units):
            self._end(viewing, position)
            return
        now, device, unit = self.simulation.now, viewing.request.device, viewing.units[position]
        viewing.waiting = request = UnitRequest(now, device, viewing.number, unit, viewing.senders)
        self.emit(request)
        self.send(request)

    def _end(self, viewing: _Viewing, reached: int, waiting: UnitRequest | None = None) -> None:
        """Close a viewing that will never get its units from position `reached` on."""
        del self._viewings[viewing.number]
        request, outcomes, units = viewing.request, viewing.outcomes, viewing.units
        missed = units[reached:]
        complete = not missed or (missed[0].layer > 0 and all(unit.layer for unit in missed))
        began = outcomes[0].request.time if outcomes else viewing.waiting.time
        latency = self.simulation.now - began if complete and waiting is None else None
        measured = viewing.measured
        self.emit(ViewingEnded(request, outcomes, complete, waiting, latency, units, measured))
        if measured:
            self.simulation.release()
