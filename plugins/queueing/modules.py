from collections import deque

import attrs

from d2dsim import Message, Module, Network, Scenario, handles, hookimpl, param


@attrs.frozen
class Job(Message):
    """A customer on its way through the network."""

    created: float
    waited: float = 0.0


@attrs.frozen
class JobDone:
    """The signal that a job has left the network."""

    waited: float
    sojourn: float


@attrs.define
class JobSource(Module):
    """Sends jobs through its gate `out` as a Poisson process."""

    rate: float = param(1.0, unit="/s", above=0, help="Jobs a second.")

    def check(self, scenario: Scenario) -> None:
        scenario.limits.enforce("requests", self.rate * scenario.duration, "rate")

    def initialize(self) -> None:
        self.set_timer(self.random.exponential(1 / self.rate), self._create)

    def _create(self) -> None:
        self.send(Job(created=self.now))
        self.initialize()


@attrs.define
class Server(Module):
    """Serves jobs one at a time in order of arrival, each for an exponential time."""

    rate: float = param(1.0, unit="/s", above=0, help="Jobs a second while it is busy.")

    _line: deque[tuple[Job, float]] = attrs.field(init=False, factory=deque)

    @handles(Job)
    def on_job(self, job: Job) -> None:
        self._line.append((job, self.now))
        if len(self._line) == 1:
            self._serve()

    def _serve(self) -> None:
        job, arrived = self._line[0]
        served = attrs.evolve(job, waited=job.waited + self.now - arrived)
        self.set_timer(self.random.exponential(1 / self.rate), self._release, served)

    def _release(self, job: Job) -> None:
        self.send(job)
        self._line.popleft()
        if self._line:
            self._serve()


@attrs.define
class Sink(Module):
    """Takes jobs out of the network, and signals how long each spent in it."""

    gates = ()

    @handles(Job)
    def on_job(self, job: Job) -> None:
        self.emit(JobDone(job.waited, self.now - job.created))


@attrs.define
class Declared(Network):
    """No modules but those that the scenario declares under `modules` and `connections`."""


@hookimpl
def d2dsim_modules() -> dict[str, type[Module]]:
    return {"job_source": JobSource, "server": Server, "sink": Sink}


@hookimpl
def d2dsim_networks() -> dict[str, type[Network]]:
    return {"custom": Declared}
