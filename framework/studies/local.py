"""Doing jobs on this machine."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import loky

from d2dsim.studies.execution import Failed, attempt
from d2dsim.studies.jobs import Job
from d2dsim.studies.measuring import Measured
from d2dsim.studies.processes import Processes
from d2dsim.studies.provenance import Inventory
from d2dsim.studies.shipping import pack

Finished = Generator[tuple[int, Measured | Failed], None, None]
"""Each job's position and outcome, in the order in which they finish."""


def run_locally(
    jobs: Sequence[Job], inventory: Inventory, workers: int | None, began: Callable[[int], None]
) -> Finished:
    """Do the jobs on `workers` processes, by default one for each core.

    With one worker and no time limit they run in this process, where a debugger can reach them.
    """
    workers = min(workers or loky.cpu_count(), len(jobs))
    if workers <= 1 and not any(job.scenario.limits.wall_time for job in jobs):
        for index, job in enumerate(jobs):
            began(index)
            yield index, attempt(job)
        return
    files = {contents: path for path, contents in inventory.files.items()}
    running: dict[Future[Measured | Failed], int] = {}
    waiting = list(enumerate(jobs))[::-1]
    with ThreadPoolExecutor(workers) as threads, Processes() as processes:
        while waiting or running:
            while waiting and len(running) < workers:
                index, job = waiting.pop()
                data = pack(job, inventory.files, inventory.own_modules)
                limit = job.scenario.limits.wall_time
                running[threads.submit(processes.attempt, data, files, limit)] = index
                began(index)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
