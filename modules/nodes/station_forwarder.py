"""The four steps in a base station, which fetches what it is asked for and lacks."""

import functools
from collections.abc import Sequence
from typing import Any

import attrs

from d2dsim import Decision, Module, handles
from d2dsim.modules.air.meter import Meter
from d2dsim.modules.air.wires import Fetched
from d2dsim.modules.caching.cache import Cache
from d2dsim.modules.content.requests import Delivery, Failure, UnitRequest
from d2dsim.modules.content.unit import Unit
from d2dsim.modules.nodes.actions import StationPresence
from d2dsim.modules.nodes.attempt import Attempt, Stop
from d2dsim.modules.nodes.base_station import BaseStation
from d2dsim.modules.nodes.forwarder import Forwarder
from d2dsim.modules.nodes.inquiry import Ask, Gone, Inquiry
from d2dsim.modules.nodes.mesh import Mesh
from d2dsim.modules.nodes.search import Seeker
from d2dsim.modules.nodes.source import Fetch


@attrs.frozen
class StationAway(Decision):
    """A base station has left the network, or is back."""

    away: bool


@attrs.define(eq=False)
class _Answer:
    """One transmission, while the station gathers its units."""

    attempts: Sequence[Attempt]
    bits: int | None
    lacking: dict[Unit, list[Attempt]] = attrs.Factory(dict)


class StationForwarder(Forwarder):
    """Serves devices and linked stations."""

    node: BaseStation

    def __init__(
        self, number: int, cache: Cache, meter: Meter, mesh: Mesh, source: Stop | None
    ) -> None:
        super().__init__(number, True, cache, meter, mesh)
        self.holders = self._holding
        self.last_resort = [source] if source else []
        self._gathering: dict[_Answer, None] = {}
        self._reasons: set[str] = set()

    def finish(self) -> None:
        """Report what is left on the wires too."""
        self.mesh.wires.finish()
        super().finish()

    def ask(self, attempt: Attempt) -> None:
        """A request is here at once and for free, as the uplink for requests is not modelled."""
        asker = attempt.path[-1]
        if asker.device is not None and self.mesh.announced:
            asker.send_to(self, Ask(asker.address, Inquiry(attempt, self.mesh.control)))
        else:
            self._admit(attempt)

    def on_request(self, attempt: Attempt) -> None:
        """Tell the policy of the request too, but only once for each miss."""
        if not attempt.over:
            if not attempt.again:
                self.cache.store.lookup(attempt.unit)
            super().on_request(attempt)

    def serve(
        self, attempts: Sequence[Attempt], bits: int | None = None, using: Unit | None = None
    ) -> None:
        """Search for the units that it lacks, and send when it has them all."""
        answer = _Answer(attempts, bits)
        if using and any(attempt.unit is not using for attempt in attempts):
            self.cache.store.lookup(using)
        for attempt in attempts:
            unit = using or attempt.unit
            if unit.id in self.cache.ids:
                self.load(attempt, unit)
                # A copy that came while the request was waiting is no hit.
                attempt.mode = self.cache.mode_since(unit, attempt.request.time) or attempt.mode
            elif self._waits_for(attempt.path[-1], unit):
                attempt.fail("unavailable")
            else:
                answer.lacking.setdefault(unit, []).append(attempt)
        self._gathering[answer] = None
        self._send_if_whole(answer)
        for unit, (first, *_) in answer.lacking.items():
            request = attrs.evolve(first.request, unit=unit) if using else first.request
            if request.measured:  # It goes on even if those who wait are served in another way.
                self.simulation.hold(work="")
            self.on_miss(request, functools.partial(self._report, answer))

    def _holding(self, number: int, request: UnitRequest) -> list[BaseStation]:
        return [peer for peer in self.node.peers if request.unit.id in peer.cache.ids]

    def _admit(self, attempt: Attempt) -> None:
        receiver, asker = attempt.receiver, attempt.path[-1]
        if not self.reaches(receiver):
            attempt.fail("out_of_range")
        elif asker.device is None:
            asker.send_to(self, Fetch(attempt))
        else:
            attempt.handover = self._nearest_to(receiver) is self
            self.simulation.defer(self.on_request, attempt)

    def _nearest_to(self, receiver: Stop) -> Stop | None:
        covering = [] if receiver.device is None else self.graph.covering(receiver.number)
        return self.mesh.stops.stations[covering[0]] if covering else None

    def _waits_for(self, asker: Stop, unit: Unit) -> bool:
        """Return whether its own search for a unit hangs on the asker, so neither would end."""
        stop: Stop | None = self
        for _ in self.mesh.stops.stations if asker.device is None else ():
            searches = stop.waiting.get(unit.id, ()) if isinstance(stop, Seeker) else ()
            stop = next((each.attempt.path[0] for each in searches if each.attempt), None)
            if stop is None or stop is asker:
                return stop is asker
        return False

    def _report(self, answer: _Answer, outcome: Delivery | Failure, sender: Module) -> None:
        self.simulation.defer(functools.partial(self._gather, answer), outcome)

    def _gather(self, answer: _Answer, outcome: Delivery | Failure) -> None:
        unit = outcome.request.unit
        attempts = answer.lacking.pop(unit)
        for attempt in attempts:
            attempt.unit, attempt.mode = unit, outcome.mode or _last_mode(outcome)
        attempts[0].charge(outcome.energy)  # A fetch is charged to the request that caused it.
        for attempt in attempts:
            if isinstance(outcome, Failure):
                attempt.fail(outcome.reason)
            else:
                attempt.fetched = outcome.fetched
        self._send_if_whole(answer)
        if isinstance(outcome, Delivery):
            self.on_unit(outcome)
        if outcome.request.measured:
            self.simulation.release(work="")

    def _send_if_whole(self, answer: _Answer) -> None:
        if not answer.lacking:
            del self._gathering[answer]
            self.simulation.defer(self._send, answer)

    def _send(self, answer: _Answer) -> None:
        """A device that has moved to another cell during a fetch is handed over to that."""
        by_sender: dict[Stop, list[Attempt]] = {}
        for attempt in answer.attempts:
            if not attempt.over:
                follows = attempt.handover and attempt.mode != "base_station" and self.present
                nearest = follows and self._nearest_to(attempt.receiver)
                by_sender.setdefault(nearest or self, []).append(attempt)
        for sender, attempts in by_sender.items():
            sender.send_unit(attempts, answer.bits)

    @handles(Ask)
    def _on_inquiry(self, ask: Ask) -> None:
        if isinstance(ask, Gone):
            ask.inquiry.on_answer(ask)
        else:
            self._admit(ask.inquiry.attempt)

    @handles(Fetch)
    def _on_fetch(self, fetch: Fetch) -> None:
        self.on_request(fetch.attempt)

    @handles(Fetched)
    def _on_fetched(self, fetched: Fetched) -> None:
        self.mesh.wires.land(fetched)

    @handles(StationPresence)
    def _on_presence(self, presence: StationPresence) -> None:
        (self._reasons.discard if presence.present else self._reasons.add)(presence.reason)
        if (away := bool(self._reasons)) != self.present:
            return
        self.emit(StationAway(away))
        self.graph.set_present(self.number, not away)
        self.mesh.channel.break_off()
        if away:
            self.mesh.wires.break_off(self)
            held = [attempt for answer in self._gathering for attempt in answer.attempts]
            for attempt in held + (self.desk.clear() if self.desk else []):
                attempt.fail("out_of_range")


def _last_mode(outcome: Delivery | Failure) -> Any:
    """Return the mode of the last earlier try that had one, so that its energy has a name."""
    return next((each.mode for each in reversed(outcome.earlier) if each.mode), None)
