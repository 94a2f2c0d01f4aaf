import warnings
from collections.abc import Iterator

import attrs
import numpy as np

from d2dsim import D2DSimWarning, InputError, Scenario, hookimpl, param
from d2dsim.modules import Demand, Library, Request, RequestGenerator
from d2dsim.plugins.generators.indexed_log import NO_USER
from d2dsim.plugins.generators.request_log import Reading, RequestLog


@attrs.define
class Trace(RequestLog, RequestGenerator):
    """Viewings from a request log, which also gives the catalog its contents and popularity.

    The log's columns are `content` and, if it has them, `time`, `size` (bytes) and `user`. Users
    are dealt to the devices in turn, and a request with no user comes from a random device. The
    first request is at time 0. A log that is longer than the run is sped up to fit it.

    Popularity over the whole log is knowledge of the future: see `known_popularity`.
    """

    speedup: float | None = param(
        None, above=0, help="Play the log this many times faster; 1 is as it was recorded."
    )
    fit: bool = param(False, help="Stretch or squeeze the log so that it fills the run.")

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
        self._check_coverage(reading, scenario)

    def library(self, duration: float, random: np.random.Generator) -> Library:
        log = self.read().log
        return Library(log.counts / log.requests, self.sizes(log))

    def requests(self, demand: Demand) -> Iterator[Request]:
        reading, random = self.read(), demand.random
        speedup = self._speedup(reading, demand.duration)
        devices = random.permutation(demand.devices)
        for times, contents, users in reading.log.batches():
            anyone = (random.random(len(users)) * len(devices)).astype(int)
            askers = devices[np.where(users == NO_USER, anyone, users % len(devices))]
            yield from map(Request, (times / speedup).tolist(), askers.tolist(), contents.tolist())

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

    def _warn(self, message: str) -> None:
        warnings.warn(f"{self.file} {message}", D2DSimWarning, stacklevel=2)


@hookimpl
def d2dsim_generators() -> dict[str, type[RequestGenerator]]:
    return {"trace": Trace}
