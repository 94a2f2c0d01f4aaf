"""Doing a job in a process of its own, so that its crash, hang or warnings touch no other."""

import os
import signal
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import loky

from d2dsim.studies.execution import Failed
from d2dsim.studies.measuring import Measured
from d2dsim.studies.shipping import attempt_packed

_ATTEMPTS = 2
# Runs are the unit of parallelism; threads within numpy would only compete with them.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Processes:
    """Keeps a process for each thread that calls `attempt` at once."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[Any] = []
        self._pools: list[Any] = []
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Kill every process."""
        with self._lock:
            self._closed = True
        for pool in self._pools:
            pool.shutdown(kill_workers=True)

    def attempt(
        self, data: bytes, files: Mapping[str, Path], limit: float | None
    ) -> Measured | Failed:
        """Do a packed job within `limit` seconds, and once more if its process dies."""
        for _ in range(_ATTEMPTS):
            try:
                if (pool := self._take()) is None:
                    break
                outcome: Measured | Failed = pool.submit(attempt_packed, data, files).result(limit)
            except loky.BrokenProcessPool:
                continue
            except TimeoutError:
                pool.shutdown(kill_workers=True)
                return Failed(f"it was stopped after {limit:g} s, by limits.wall_time")
            self._idle.append(pool)
            return outcome
        return Failed("its worker died twice: out of memory, or a plugin crashed")

    def _take(self) -> Any:
        with self._lock:
            if self._closed or self._idle:
                return None if self._closed else self._idle.pop()
            # A pool of one, because a death breaks a whole pool and hides which job caused it.
            # loky starts fresh interpreters but, unlike spawn, never runs the user's script again.
            unset = not os.environ.get("PYTHONSAFEPATH")
            os.environ["PYTHONSAFEPATH"] = "1"  # Or a user's queue.py would pass for Python's.
            try:
                pool = loky.ProcessPoolExecutor(
                    1, initializer=_obey, initargs=(os.getpid(),), env=_ONE_THREAD
                )
                self._pools.append(pool)
                started = pool.submit(os.getpid)
            finally:
                if unset:
                    del os.environ["PYTHONSAFEPATH"]
        started.result()  # So that starting does not count towards a time limit.
        return pool


def _obey(parent: int) -> None:
    """Leave Ctrl-C to the parent, and exit if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
