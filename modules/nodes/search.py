"""A miss at work: trying the sources that a node's strategy names, until the unit is there.

A miss ends as soon as its unit arrives by any way. If a neighbour pushes the unit while the request
waits at a responder or in a queue, the request counts as served over D2D, and is left out of what
is sent later. Only a miss whose own copy is already being sent carries on with that, and
falls back on the copy that came meanwhile if its own breaks off.

A viewing that asks for a unit that is being prefetched or pushed waits for that transfer and counts
in its mode, while the energy stays in `energy.prefetch`. If the viewing was first, a prefetch
waits, and counts for nothing. Either goes on by itself when the other's try fails. A push is always
sent, as its sender does not know what the receiver has. Two viewings of one device each fetch their
own copy, and keep their places in a queue. But one that still waits, as at a responder, takes the
other's.

A relayed unit counts once in `served.d2d`, or under its station's mode. `requests.retries` counts
the failed tries of devices, and not those of stations, whose energy counts in the mode that then
serves. A station's request that would come back to its sender fails as `unavailable`.

At `devices.deadline` a strategy's `Wait` ends, and the unit is asked of the nearest base station or
fails. The viewing's later units may still come from a holder in range, but wait for none. A
transfer from a device that is still queued then fails as `blocked`, and a viewing waits no longer
for a prefetch that is. The deadline does not cut off a transfer that is on the air, the queue of a
base station, or a responder that holds a request.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import attrs

from d2dsim import Module, PluginError, Timer
from d2dsim.modules.air.port import Port
from d2dsim.modules.content.requests import Delivery, Failure, UnitRequest
from d2dsim.modules.nodes.attempt import Attempt, Stop, write_off
from d2dsim.modules.nodes.mesh import Mesh
from d2dsim.modules.nodes.node import Node
from d2dsim.modules.nodes.strategy import Miss, Wait
from d2dsim.modules.nodes.tries import Retry

Client = Callable[[Delivery | Failure, Module], None]
"""Gets the outcome of a search, and the module that a trace is to show it coming from."""

_NONE_LEFT: Iterator[Any] = iter(())
"""Takes the place of a strategy's generator, which is thus closed at once, not by the collector."""
_MOST_TRIES = 10_000
"""In one instant. A strategy that names more is going round in circles."""


class Seeker(Stop):
    """A node as its own searches know it."""

    node: Node
    mesh: Mesh
    waiting: dict[int, list["Search"]]
    """Its searches, by the `id` of their unit."""
    holders: Callable[[int, UnitRequest], Iterable[Any]]
    """Returns the holders that a node of its kind knows of, nearest first."""
    last_resort: Sequence[Stop]
    """What it tries when its strategy has no more sources."""

    def share(self, delivery: Delivery) -> None:
        """End each search here for a unit that has come, unless its own copy is on a link."""
        if not (self.mesh.coded and self.device is not None):
            for search in list(self.waiting.get(delivery.request.unit.id, ())):
                search.accept(delivery)


class Search(Miss):
    """Runs a strategy, one `Attempt` at a time.

    It does not try while another search of its node is already trying for the same unit, but
    waits to see how that goes. Only two viewings of one device each fetch their own copy.
    """

    __slots__ = (
        "_client",
        "_failures",
        "_followers",
        "_home",
        "_pause",
        "_reached",
        "_sources",
        "_spare",
        "_stepping",
        "_together",
        "_tried",
        "attempt",
    )

    def __init__(self, request: UnitRequest, home: Seeker, client: Client) -> None:
        Miss.__init__(self, request, home.node, home.holders)
        self.attempt: Attempt | None = None
        self._home = home
        self._client = client
        self._sources = _NONE_LEFT
        self._spare: Delivery | None = None
        """A copy that came while its own was on a link."""
        self._stepping = False
        self._pause: Timer | None = None
        self._failures: tuple[Failure, ...] = ()
        self._followers: tuple[Search, ...] = ()
        self._reached: tuple[Stop, ...] = ()
        self._tried: Stop | None = None
        """Where the last try began, until a trace has been told that it failed."""
        self._together = together = home.waiting.setdefault(request.unit.id, [])
        together.append(self)

    def start(self) -> None:
        """Follow the node's strategy."""
        if self.done:
            return
        sources, last_resort = self.node.strategy.sources(self), self._home.last_resort
        try:
            self._sources = iter(sources)
        except TypeError:
            raise self._breach(f"returned {sources!r}: yield the sources") from None
        if last_resort:
            self._sources = itertools.chain(self._sources, last_resort)
        self._go_on()

    def resume(self) -> None:
        """End its `Wait` at this instant, if it is in one."""
        if self._pause:
            self._pause.restart(0.0)

    def expect(self, sender: Stop) -> Attempt:
        """Return the one try of a unit that another node sends unasked."""
        self.attempt = Attempt(self, (sender, self._home), self._on_attempt, sender.now)
        return self.attempt

    def accept(self, delivery: Delivery) -> None:
        """End with a unit that has come by another way, unless its own copy is on a link."""
        if self.attempt:
            if self.attempt.moving and not self._withdraws(self.attempt, delivery.request):
                self._spare = self._spare or delivery
                return
            self.attempt.abandon()
        self._end(attrs.evolve(delivery, request=self.request, energy=0.0, shared=True), self._home)

    def write_off(self) -> None:
        """Report what it has cost so far, as the run ends without its outcome."""
        for failure in self._failures:
            write_off(self._home, failure)
        if self.attempt:
            self.attempt.abandon()

    def _withdraws(self, attempt: Attempt, served: UnitRequest) -> bool:
        """Leave a link's queue, unless the unit was the copy of another viewing of this device."""
        apart = self.request.viewing and served.viewing and served.device == self._home.device
        return not apart and self._home.mesh.withdraw(attempt)

    def _wake(self) -> None:
        self._pause = None
        if self._overdue() and not self.done:
            self._sources = self._last_sources()
        self._go_on()

    def _last_sources(self) -> Iterator[Any]:
        """Return what is left to try at the deadline, whatever the strategy would go on with."""
        return iter([*self.stations[:1], *self._home.last_resort])

    def _go_on(self) -> None:
        home = self._home
        if self._spare and not self.done:
            self.accept(attrs.evolve(self._spare, ended=self.now))
        if self.done or (len(self._together) > 1 and self._follow()):
            return
        self._stepping, tries = True, 0
        for source in self._sources:
            if self._tried is not None and self.failed != "stale" and home.wanted(Retry):
                home.emit(Retry(self._failures[-1], self._tried.address))
            self._tried = None
            if type(source) is Wait:
                self._stepping, self._passed_over = False, ()
                left = max(0.0, self.request.deadline - self.now)
                self._pause = home.set_timer(min(source.seconds, left), self._wake)
                return
            path = self._path(source)
            self.attempt = attempt = Attempt(self, path, self._on_attempt, home.simulation.now)
            attempt.again = path[0] in self._reached
            attempt.start()
            if self.attempt:
                self._stepping = False
                return
            if (tries := tries + 1) > _MOST_TRIES:
                raise self._breach(f"named {tries:,} sources at once: yield a Wait, or stop")
        if home.mesh.announced and home.device is not None and self.failed in (None, "stale"):
            home.simulation.defer(Search._give_up, self)  # As late as an `Ask` would be.
        else:
            self._give_up()

    def _follow(self) -> bool:
        """Wait for the try of another search, if there is one that would do for both."""
        home = self._home
        for other in self._together:
            serves_both = home.device is None or self.prefetch or other.prefetch
            if serves_both and other.attempt and not self._too_late_for(other.attempt):
                other._followers += (self,)
                if not self._overdue():
                    home.at_deadline(self.request, functools.partial(self._stop_following, other))
                return True
        return False

    def _overdue(self) -> bool:
        return self.now >= self.request.deadline * (1 - 1e-15)

    def _too_late_for(self, attempt: Attempt) -> bool:
        """Return whether the deadline has passed, and a try is still in the queue of a device."""
        queued = self._overdue() and self._home.mesh.channel.waiting_with(attempt)
        return bool(queued and queued.sender is not None)

    def _stop_following(self, other: "Search") -> None:
        if self in other._followers and other.attempt and self._too_late_for(other.attempt):
            other._followers = tuple(each for each in other._followers if each is not self)
            self._wake()

    def _path(self, source: Any) -> tuple[Stop, ...]:
        home = self._home
        stops = home.mesh.stops
        if type(source) is int and 0 <= source < len(stops.devices) and source != home.device:
            return stops.devices[source], home
        if isinstance(source, Stop):
            return source, home
        path = [stops.find(step) for step in (source if isinstance(source, tuple) else [source])]
        if not path or None in path:
            kinds = f"a device from 0 to {len(stops.devices) - 1}, a station, a path of those"
            raise self._breach(f"yielded {source!r}, which is not {kinds}, or a Wait")
        if len({*path, home}) <= len(path):
            raise self._breach(f"yielded {source!r}, which visits a node twice")
        return (*filter(None, path), home)

    def _on_attempt(self, outcome: Delivery | Failure, sender: Port) -> None:
        attempt, self.attempt = self.attempt, None
        if type(outcome) is Delivery:
            self._end(outcome, sender)
            if self._together:
                self._home.share(outcome)
            return
        assert attempt and isinstance(outcome, Failure)
        self._failures += (outcome,)
        self._tried = asked = attempt.path[0]
        self.failed = outcome.reason
        if attempt.shunned or outcome.reason == "refused":
            self._passed_over += (asked.node if asked.device is None else asked.device,)
        if outcome.mode or outcome.reason == "refused":
            self._reached += (asked,)
        if not self._stepping:
            followers, self._followers = self._followers, ()
            for search in (self, *followers):
                search._go_on()

    def _give_up(self) -> None:
        if self.done:
            return
        if self.failed in (None, "stale") and not self._home.present:
            failure = Failure(self.request, "out_of_range")
        elif self._failures:
            failure, self._failures = self._failures[-1], self._failures[:-1]
        else:
            failure = Failure(self.request, "unavailable")
        self._end(failure, self._home.mesh.channel)

    def _end(self, outcome: Delivery | Failure, sender: Module) -> None:
        self.done, self.attempt, self._sources = True, None, _NONE_LEFT
        self._together.remove(self)
        if not self._together:
            del self._home.waiting[self.unit.id]
        if earlier := self._failures:
            energy = outcome.energy + sum(failure.energy for failure in earlier)
            outcome = attrs.evolve(outcome, energy=energy, earlier=earlier)
        if type(outcome) is Delivery:
            self.mode = outcome.mode
        self._client(outcome, sender)

    def _breach(self, fault: str) -> PluginError:
        name = type(self.node.strategy).__name__
        return PluginError(f"the strategy {name} {fault} (in {self.node.name} at {self.now:g} s)")
