import attrs

from d2dsim import Metric, handles, hookimpl, ratio
from d2dsim.plugins.queueing.modules import JobDone


@attrs.define
class WaitingTime(Metric):
    """The mean time that jobs spent waiting for servers, and in the network as a whole."""

    units = {"*.mean": "s"}

    def start(self) -> None:
        self._jobs, self._waited, self._sojourn = 0, 0.0, 0.0

    @handles(JobDone)
    def on_done(self, job: JobDone) -> None:
        self._jobs += 1
        self._waited += job.waited
        self._sojourn += job.sojourn

    def results(self) -> dict[str, float | None]:
        return {
            "wait.mean": ratio(self._waited, self._jobs),
            "sojourn.mean": ratio(self._sojourn, self._jobs),
            "jobs": self._jobs,
        }


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"waiting_time": WaitingTime}
