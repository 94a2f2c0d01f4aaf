"""Doing jobs on this machine."""

import contextlib
import os
import signal
import threading
import time
from collections import Counter, deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

import loky

from d2dsim.studies.execution import Failed, attempt
from d2dsim.studies.live import Job
from d2dsim.studies.measuring import Measured
from d2dsim.studies.provenance import Inventory
from d2dsim.studies.shipping import attempt_packed, pack

Finished = Generator[tuple[int, Measured | Failed], None, None]
"""Each job's position and outcome, in the order in which they finish."""

_ATTEMPTS = 2
# Runs are the unit of parallelism; threads within numpy would only compete with them.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_locally(jobs: Sequence[Job], inventory: Inventory, workers: int | None) -> Finished:
    """Do the jobs on `workers` processes, by default one for each core.

    With one worker they run in this process, where a debugger can reach them.
    """
    workers = min(workers or loky.cpu_count(), len(jobs))
    if workers > 1:
        with _safe_path():
            yield from _on_workers(jobs, inventory, workers)
    else:
        yield from enumerate(map(attempt, jobs))


@contextlib.contextmanager
def _safe_path() -> Iterator[None]:
    """Keep the workers and loky's own helpers from importing a user's queue.py as Python's."""
    unset = not os.environ.get("PYTHONSAFEPATH")
    if unset:
        os.environ["PYTHONSAFEPATH"] = "1"
    try:
        yield
    finally:
        if unset:
            os.environ.pop("PYTHONSAFEPATH", None)


def _on_workers(jobs: Sequence[Job], inventory: Inventory, workers: int) -> Finished:
    # A pool for each worker, because a death breaks a whole pool and hides which job caused it.
    pools = [_new_pool() for _ in range(workers)]
    files = {contents: path for path, contents in inventory.files.items()}
    waiting, idle = deque(range(len(jobs))), list(range(workers))
    running: dict[Future[Any], tuple[int, int]] = {}
    deaths: Counter[int] = Counter()
    try:
        while waiting or running:
            while waiting and idle:
                index, slot = waiting.popleft(), idle.pop()
                running[_submit(pools[slot], pack(jobs[index], inventory), files)] = index, slot
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index, slot = running.pop(future)
                idle.append(slot)
                if not isinstance(future.exception(), loky.BrokenProcessPool):
                    yield index, future.result()
                    continue
                pools[slot] = _new_pool()
                deaths[index] += 1
                if deaths[index] < _ATTEMPTS:
                    waiting.appendleft(index)
                else:
                    yield index, Failed("its worker died twice: out of memory, or a plugin crashed")
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _submit(pool: Any, *arguments: Any) -> Future[Any]:
    future: Future[Any] = Future()
    try:
        future = pool.submit(attempt_packed, *arguments)
    except loky.BrokenProcessPool as error:  # The worker died between two jobs.
        future.set_exception(error)
    return future


def _new_pool() -> Any:
    # loky starts fresh interpreters but, unlike spawn, never runs the user's script again.
    return loky.ProcessPoolExecutor(1, initializer=_obey, initargs=(os.getpid(),), env=_ONE_THREAD)


def _obey(parent: int) -> None:
    """Leave Ctrl-C to the parent, and exit if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
