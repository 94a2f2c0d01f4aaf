"""The viewings that are under way, and what that means at the edges of the measured time.

Work counts, whole, if it began in the measured time, which runs from `warmup` up to `duration`
without that last instant. What is done for a viewing began with that viewing:

- A prefetch or a push is for the receiving device's own viewing of that content. If it has none, it
  is for the oldest viewing in the node's reach that still needs the unit.
- An `Ask`, and what a responder spends in `on_request`, are for the request that they concern.
- Anything else began when it was ordered: a `place` with all its fetches, any other prefetch, a
  broadcast, or a call of `spend`. Once it has begun, a controller thus pays for N rounds in N
  intervals.

In the overtime, requests keep arriving but are not counted, though a request log that has ended
adds no load. Overtime ends with the last counted work, or after `overtime`. A viewing that is still
waiting then is unfinished, and its unit is `in_flight`. Its transfers count as far as they got.
A run warns if such viewings or prefetches are over 1% of all. It also warns if the number
of viewings that wait for a unit grows by over 2% of all, and by more than chance.
"""

import math
from collections.abc import Iterator
from typing import Protocol

from d2dsim import Simulation
from d2dsim.errors import warn
from d2dsim.modules.air.port import Port, Ports
from d2dsim.modules.content.requests import Request
from d2dsim.modules.content.unit import Unit

_TOLERATED = 0.02
"""The share of the measured viewings by which the backlog may grow without a warning."""


class Watching(Protocol):
    """A viewing that is under way."""

    request: Request
    measured: bool

    @property
    def waiting(self) -> bool:
        """Whether it has asked for a unit that has yet to come."""

    def needs(self, unit: Unit) -> bool:
        """Return whether it wants a unit that it has not had."""


class Audience:
    """Each viewing from its beginning to its end."""

    def __init__(self, ports: Ports[Port]) -> None:
        self._ports = ports
        self._by_content: dict[int, dict[Watching, None]] = {}
        self._measured = self._first_backlog = 0

    def enter(self, viewing: Watching) -> None:
        """Note that a viewing begins."""
        self._by_content.setdefault(viewing.request.content, {})[viewing] = None
        self._measured += viewing.measured

    def leave(self, viewing: Watching) -> None:
        """Note that it has ended."""
        viewings = self._by_content[viewing.request.content]
        del viewings[viewing]
        if not viewings:
            del self._by_content[viewing.request.content]

    def counts(self, unit: Unit, port: Port, by_itself: bool) -> bool:
        """Return whether it is measured that a node gets a unit ahead of demand.

        That is done for the node's own viewing of the content, or else for the oldest one in its
        reach that still needs the unit. With neither, it counts as it would `by_itself`.
        """
        viewings = self._by_content.get(unit.content, {})
        if all(viewing.measured == by_itself for viewing in viewings):
            return by_itself
        devices = self._ports.devices
        own = [viewing for viewing in viewings if viewing.request.device == port.device]
        near = (v for v in viewings if port.reaches(devices[v.request.device]) and v.needs(unit))
        served = own[0] if own else next(near, None)
        return by_itself if served is None else served.measured

    def watch_backlog(self, clock: Simulation, start: float, end: float) -> None:
        """Warn if much more work crosses the end of the measured time than its start."""
        clock.set_timer(start, self._note_backlog)
        clock.set_timer(end, self._judge_backlog)

    def _viewings(self) -> Iterator[Watching]:
        return (viewing for viewings in self._by_content.values() for viewing in viewings)

    def _note_backlog(self) -> None:
        self._first_backlog = sum(viewing.waiting for viewing in self._viewings())

    def _judge_backlog(self) -> None:
        first, last = self._first_backlog, sum(viewing.waiting for viewing in self._viewings())
        # The root is the deviation that chance alone would give two Poisson counts.
        if last - first > max(_TOLERATED * self._measured, 4 * math.sqrt(first + last)):
            warn(
                f"The viewings that wait for a unit grew by over {_TOLERATED:.0%} of all in the "
                "measured time of a run. What they get later still counts, so goodput can exceed "
                "what the links carry. Lighten the load if the network is overloaded, or else "
                "lengthen `duration` or `warmup`."
            )
