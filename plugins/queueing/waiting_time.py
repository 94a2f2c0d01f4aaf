import attrs

from d2dsim import Metric, handles, hookimpl, ratio
from d2dsim.plugins.queueing.modules import JobDone


@attrs.define
class WaitingTime(Metric):
    """The mean time that jobs spent waiting for servers, and in the network as a whole."""

    result_names = ("wait.mean", "sojourn.mean", "jobs")
    units = {"*.mean": "s"}

    def start(self) -> None:
        self._jobs, self._waited, self._sojourn = ([0.0] * self.run.batches for _ in range(3))

    @handles(JobDone)
    def on_done(self, job: JobDone) -> None:
        batch = self.run.batch(self.run.now)
        self._jobs[batch] += 1
        self._waited[batch] += job.waited
        self._sojourn[batch] += job.sojourn

    def results(self) -> dict[str, float | None]:
        jobs = int(sum(self._jobs))
        return {
            "wait.mean": ratio(sum(self._waited), jobs),
            "sojourn.mean": ratio(sum(self._sojourn), jobs),
            "jobs": jobs,
        }

    def drift_batches(self) -> dict[str, list[tuple[float, float]]]:
        return {
            "wait.mean": list(zip(self._waited, self._jobs, strict=True)),
            "sojourn.mean": list(zip(self._sojourn, self._jobs, strict=True)),
        }


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"waiting_time": WaitingTime}
