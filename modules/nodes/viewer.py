"""What a viewer is: the part of a device that decides when a viewing asks for which unit."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import attrs

from d2dsim import Module, Outcome, PluginError, handles
from d2dsim.modules.air.meter import Meter
from d2dsim.modules.content.catalog import Catalog
from d2dsim.modules.content.requests import Delivery, Failure, Request, UnitRequest
from d2dsim.modules.content.unit import Unit
from d2dsim.modules.nodes.audience import Audience
from d2dsim.modules.nodes.strategy import Wait
from d2dsim.modules.nodes.workload import Missed

Step = Unit | Iterable[Unit] | Wait


@attrs.define(unsafe_hash=True)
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
    """The first of `pending`."""
    latency: float | None
    """From request to last unit, for a complete viewing that ran to its end."""
    wanted: Sequence[Unit] = ()
    """Every unit that it set out to get, even those that it never asked for."""
    measured: bool = True
    """Whether it began in the measured time."""
    began: float = 0.0
    """When that was."""
    pending: Sequence[UnitRequest] | None = None
    """If the overtime ended first: the units that were still on their way. Otherwise None."""

    @property
    def local_hit_ratio(self) -> float | None:
        """The share of the units that it wanted that came from its own cache."""
        return self._share("local")

    @property
    def edge_hit_ratio(self) -> float | None:
        """The share that came from its own cache or from another device."""
        return self._share("local", "d2d")

    def _share(self, *modes: str) -> float | None:
        hits = sum(type(each) is Delivery and each.mode in modes for each in self.outcomes)
        return hits / len(self.wanted) if self.wanted else None


class Viewing:
    """One device watching one content."""

    __slots__ = (
        "_in_order",
        "_last",
        "_lost_base",
        "_number",
        "_pending",
        "_senders",
        "_steps",
        "_stopped",
        "began",
        "measured",
        "outcomes",
        "request",
        "units",
    )

    _steps: Iterator[Step]

    def __init__(
        self, number: int, request: Request, units: Sequence[Unit], now: float, measured: bool
    ) -> None:
        self.request = request
        """The request that began it."""
        self.units = units
        """What it wants, by chunk and then by layer."""
        self.outcomes: list[Delivery | Failure] = []
        """What has become of the units asked for so far, in the order in which they ended."""
        self.began = self._last = now
        """When it began."""
        self.measured = measured
        """Whether that was in the measured time."""
        self._number = number
        self._pending: list[UnitRequest] = []
        self._senders: tuple[int | None, ...] = ()
        self._in_order, self._stopped, self._lost_base = True, False, False

    @property
    def waiting(self) -> bool:
        """Whether it has asked for a unit that has yet to arrive or fail."""
        return bool(self._pending)

    def needs(self, unit: Unit) -> bool:
        """Return whether it wants a unit, and has not had it or lost it."""
        return unit in self.units and all(each.request.unit is not unit for each in self.outcomes)

    def _is_complete(self) -> bool:
        if len(self.outcomes) == len(self.units) and not self._stopped:
            return True
        if self._lost_base:
            return False
        missing = len([unit for unit in self.units if not unit.layer])
        for outcome in self.outcomes:
            if type(outcome) is Delivery and not outcome.request.unit.layer:
                missing -= 1
        return not missing


@attrs.frozen
class Stage:
    """What all the viewers of a run share."""

    catalog: Catalog
    draws: Iterator[float]
    """One stream for all devices, drawn in order of arrival, so every policy meets the same."""
    keep_base: bool
    failure_cost: Callable[[int], float]
    audience: Audience
    patience: float
    """How long after it began a viewing may wait."""

    def seat(self, viewer: "Viewer", meter: Meter) -> None:
        """Get a viewer ready for a run."""
        viewer._stage, viewer._meter, viewer._viewings, viewer._count = self, meter, {}, 0


class Viewer(Module):
    """Turns each request into unit requests. Each device has an instance of its own.

    Only `play` is required. Several viewings can be under way at once.
    """

    node: Any
    """The device that it is in."""

    _stage: Stage
    _meter: Meter
    _viewings: dict[int, Viewing]
    _count: int

    def play(self, viewing: Viewing) -> Iterable[Step]:
        """Yield a unit to fetch, a list of units to fetch at once, or a `Wait`.

        The next step is asked for when all of this one have arrived or failed. A unit that is never
        yielded is skipped. A failure that ends the viewing, by `devices.on_failure`, closes this.
        """
        raise PluginError(f"the viewer {type(self).__name__} defines no play(self, viewing)")

    def _wind_up(self) -> None:
        for viewing in list(self._viewings.values()):
            self._end(viewing, tuple(viewing._pending))
        super()._wind_up()

    @handles(Request)
    def _begin(self, request: Request) -> None:
        if request.device != self.address:
            raise PluginError(f"{self.node.name} was sent a Request of device {request.device}")
        if not self.node.present:
            self.emit(Missed(request))
            return
        simulation, stage = self.simulation, self._stage
        units = stage.catalog._view(request.content, stage.draws)
        self._count = number = self._count + 1
        viewing = Viewing(number, request, units, simulation.now, simulation.measuring)
        self._viewings[number] = viewing
        stage.audience.enter(viewing)
        if viewing.measured:
            simulation.hold()
        self.emit(request)
        steps = self.play(viewing)
        try:
            viewing._steps = iter(steps)
        except TypeError:
            raise self._breach(f"returned {steps!r} from play: yield the units") from None
        self._continue(viewing)

    @handles(Delivery)
    def _receive(self, delivery: Delivery) -> None:
        viewing = self._note(delivery)
        if self._stage.catalog.coded:
            viewing._senders += (delivery.path[0] if delivery.path else delivery.sender,)
        if not viewing._pending:
            self._continue(viewing)

    @handles(Failure)
    def _give_up(self, failure: Failure) -> None:
        viewing = self._note(failure)
        if joules := self._stage.failure_cost(failure.request.unit.size):
            self._meter.spend(joules)
        if not failure.request.unit.layer:
            viewing._stopped = viewing._lost_base = True
        elif not self._stage.keep_base:
            viewing._stopped = True
        if not viewing._pending:
            self._continue(viewing)

    def _note(self, outcome: Delivery | Failure) -> Viewing:
        request = outcome.request
        try:
            viewing = self._viewings[request.viewing]
            viewing._pending.remove(request)
        except (KeyError, ValueError):
            raise PluginError(
                f"{self.node.name} was sent a message about unit {request.unit}, which none of its "
                "viewings asked for. A plugin may send a device a Request, but no UnitRequest, "
                "Delivery or Failure. To move a unit, call a node's prefetch or push."
            ) from None
        self.emit(outcome)
        viewing.outcomes.append(outcome)
        viewing._last = self.simulation.now
        return viewing

    def _continue(self, viewing: Viewing) -> None:
        for step in () if viewing._stopped else viewing._steps:
            if type(step) is Unit:
                self._ask(viewing, step)
                return
            if type(step) is Wait:
                self.set_timer(step.seconds, self._continue, viewing)
                return
            if not isinstance(step, Iterable):
                raise self._breach(f"yielded {step!r}, not a unit, a list of units or a Wait")
            for unit in step:
                self._ask(viewing, unit)
            if viewing._pending:
                return
        self._end(viewing, None)

    def _ask(self, viewing: Viewing, unit: Unit) -> None:
        units, pending = viewing.units, viewing._pending
        asked = len(viewing.outcomes) + len(pending)
        if not (viewing._in_order and asked < len(units) and units[asked] is unit):
            viewing._in_order = False
            earlier = [*(outcome.request for outcome in viewing.outcomes), *pending]
            if unit not in units or any(request.unit is unit for request in earlier):
                raise self._breach(f"asked for {unit!r} twice, or not from viewing.units")
        if pending and self._stage.catalog.coded:
            raise self._breach("asked for coded segments at once, which could get one twice")
        now, device = self.simulation.now, viewing.request.device
        request = UnitRequest(now, device, viewing._number, unit, viewing._senders)
        request.measured, request.deadline = viewing.measured, viewing.began + self._stage.patience
        pending.append(request)
        self.emit(request)
        self.send(request)

    def _end(self, viewing: Viewing, pending: Sequence[UnitRequest] | None) -> None:
        del self._viewings[viewing._number]
        self._stage.audience.leave(viewing)
        if close := getattr(viewing._steps, "close", None):
            close()
        complete, began, measured = viewing._is_complete(), viewing.began, viewing.measured
        latency = viewing._last - began if complete and pending is None else None
        request, outcomes, units = viewing.request, viewing.outcomes, viewing.units
        first = pending[0] if pending else None
        self.emit(
            ViewingEnded(
                request, outcomes, complete, first, latency, units, measured, began, pending
            )
        )
        if measured:
            self.simulation.release()

    def _breach(self, fault: str) -> PluginError:
        return PluginError(f"the viewer {type(self).__name__} {fault} (in {self.node.name})")
