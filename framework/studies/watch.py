"""Breaking the silence of a study that gets nowhere."""

import sys
import threading
import time
from collections.abc import Callable
from typing import Self

PATIENCE = 60.0
"""The seconds after which silence is remarked on."""


class Watch:
    """Names, on standard error, each run that takes far longer than those that have ended."""

    def __init__(self, name: Callable[[int], str]) -> None:
        self._name = name
        self._began: dict[int, float] = {}
        self._ended: set[int] = set()
        self._longest = 0.0
        self._over = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._look, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()

    def began(self, run: int) -> None:
        """Hear that a run has begun."""
        if run not in self._ended:  # A cluster's news may come late.
            self._began[run] = time.monotonic()

    def ended(self, run: int) -> None:
        """Hear that it is over."""
        self._ended.add(run)
        now = time.monotonic()
        self._longest = max(self._longest, now - self._began.pop(run, now))

    def _look(self) -> None:
        told: dict[int, float] = {}
        while not self._over.wait(PATIENCE / 10):
            for run, began in self._began.copy().items():
                seconds = time.monotonic() - began
                if seconds > max(PATIENCE, 4 * self._longest, 4 * told.get(run, 0)):
                    told[run] = seconds
                    advice = "If a plugin may be looping, set limits.wall_time."
                    print(
                        f"Still running after {seconds:.0f} s: {self._name(run)}. {advice}",
                        file=sys.stderr,
                    )
