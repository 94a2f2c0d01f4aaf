from collections.abc import Iterator
from typing import Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import Demand, Library, Request, RequestGenerator
from d2dsim.plugins.generators.indexed_log import NO_USER
from d2dsim.plugins.generators.request_log import Reading, RequestLog
from d2dsim.plugins.mobility.tracks import Recorded
from d2dsim.plugins.notices import warn

_DATED = 6.3e8
"""The year 1990, in seconds since 1970."""


@attrs.define
class Trace(RequestLog, RequestGenerator):
    """Viewings from a request log, which also gives the catalog its contents and popularity.

    The log's columns are `content` and, if it has them, `time`, `size` (bytes) and `user`. A user
    gets the device of that name or else one in turn, and a request with no user a random one. The
    first request is at time 0. A log that is longer than the run is sped up to fit it.

    Popularity over the whole log is knowledge of the future: see `known_popularity`.

    Unless users are devices by name, the devices that ask are shuffled, and users are dealt to them
    in order of first appearance. A user keeps one device, which is the same under every policy.
    With more users than devices they share, and with fewer some devices only serve. A log with no
    times fills the run. You are warned if the run ends before the log does, or if the log ends
    before half of the measured time has passed.

    Even with `known_popularity: past`, the set of contents is that of the whole log.
    """

    speedup: float | None = param(
        None, above=0, help="Play the log this many times faster; 1 is as it was recorded."
    )
    fit: bool = param(False, help="Stretch or squeeze the log so that it fills the run.")
    users: Literal["auto", "named", "shuffled"] = param(
        "auto", help="Whether each user is the device of the same name; `auto` if all have one."
    )

    def check(self, scenario: Scenario) -> None:
        if self.fit and self.speedup:
            raise InputError("cannot be given with `fit`", key="speedup", hint="Keep one.")
        reading = self.read()
        log = reading.log
        for name, count in {"contents": len(log.counts), "requests": log.requests}.items():
            if count > (limit := getattr(scenario.limits, name)):
                problem = f"the log has {count:,} {name}, and the limit is {limit:,}"
                raise InputError(problem, key="file", hint=f"Raise limits.{name}.")
        self.sizes(log)
        if not log.users and reading.unused and None not in self.columns.values():
            self._warn(
                "has no column known as a user, so each request comes from a random device. "
                f"If it is among {', '.join(reading.unused)}, say so in `columns`."
            )
        if len(log.users) == 1 < log.requests and "user" not in self.columns:
            self._warn(
                f"names only the user {str(log.users[0])[:60]!r}, who gets one device. If that is "
                "a server or a proxy, give the user's place in `columns`, or {user: null}."
            )
        self._check_coverage(reading, scenario)
        self._check_clocks(reading, scenario)

    def library(self, duration: float, random: np.random.Generator) -> Library:
        log = self.read().log
        return Library(log.counts / log.requests, self.sizes(log))

    def requests(self, demand: Demand) -> Iterator[Request]:
        reading, random = self.read(), demand.random
        speedup = self._speedup(reading, demand.duration)
        devices = random.permutation(demand.devices)
        homes = self._homes(reading, demand, devices)
        for times, contents, users in reading.log.batches():
            anyone = (random.random(len(users)) * len(devices)).astype(int)
            askers = np.where(users == NO_USER, devices[anyone], homes[users])
            yield from map(Request, (times / speedup).tolist(), askers.tolist(), contents.tolist())

    def _homes(
        self, reading: Reading, demand: Demand, shuffled: NDArray[np.int64]
    ) -> NDArray[np.int64]:
        """Return each user's device."""
        users = [str(user) for user in reading.log.users]
        strangers = [user for user in users if user not in demand.names]
        if self.users == "named" and (strangers or not users):
            problem = (
                f"no device that makes requests is called {strangers[0][:60]!r}"
                if users
                else "the log names no user"
            )
            raise InputError(problem, key="requests.users", hint="Use the same names, or shuffled.")
        if users and not strangers and self.users != "shuffled":
            if self.users == "auto":
                self._warn(
                    "names users who all have a device of their name, so each asks from that one. "
                    "Set `users` to named to confirm this, or to shuffled."
                )
            return np.array([demand.names[user] for user in users])
        if self.users == "auto" and len(strangers) < len(users):
            self._warn(
                f"has {len(strangers):,} of {len(users):,} users with no device of their name, "
                f"such as {strangers[0][:60]!r}, so all are dealt to devices at random."
            )
        return np.resize(shuffled, max(1, len(users)))

    def _speedup(self, reading: Reading, duration: float) -> float:
        log = reading.log
        if self.speedup or not log.span:
            return self.speedup or 1.0
        if reading.timed and log.span < duration and not self.fit:
            return 1.0
        # The last request is followed by the mean gap, so that it falls within the run.
        return log.span / duration * log.requests / (log.requests - 1)

    def _check_coverage(self, reading: Reading, scenario: Scenario) -> None:
        log, duration = reading.log, scenario.duration
        speedup = self._speedup(reading, duration)
        end = log.span / speedup
        if end > duration:
            played = sum(int((times / speedup <= duration).sum()) for times, *_ in log.batches())
            self._warn(
                f"takes {end:,.6g} s to play, so a run of {duration:,g} s covers only {played:,} "
                f"of its {log.requests:,} requests. Lengthen `duration`, or raise `speedup`."
            )
        elif end < (scenario.warmup + duration) / 2:
            self._warn(
                f"ends after {end:,.6g} s of a {duration:,g} s run, and rates such as goodput "
                "count the idle time too. Shorten `duration`, or set `fit: true`."
            )
        elif reading.timed and speedup > 1 and not (self.speedup or self.fit):
            self._warn(
                f"spans {log.span:,.0f} s, so it is played {speedup:,.7g} times faster to fit the "
                f"run: {log.requests / duration:,.4g} viewings a second. Set `fit: true` to "
                "accept this, or set `speedup`."
            )

    def _check_clocks(self, reading: Reading, scenario: Scenario) -> None:
        """Warn if dates show that the log and the movement were recorded together."""
        mobility = getattr(scenario.network, "mobility", None)
        if not isinstance(mobility := mobility and mobility.moving_model(), Recorded):
            return
        late = reading.log.start - mobility.began()
        if mobility.began() > _DATED and 1 <= abs(late) < max(reading.log.span, scenario.duration):
            skip = f"add {late:g} s to `mobility.skip`"
            self._warn(
                f"begins {abs(late):g} s {'after' if late > 0 else 'before'} the mobility's trace, "
                "but the run plays both from time 0. To keep them in step, "
                f"{skip if late > 0 else 'remove the earlier requests'}."
            )

    def _warn(self, message: str) -> None:
        warn(f"{self.file} {message}")


@hookimpl
def d2dsim_generators() -> dict[str, type[RequestGenerator]]:
    return {"trace": Trace}
