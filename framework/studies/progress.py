"""The progress of a study, on standard error."""

import contextlib
import time
from collections.abc import Callable, Iterator

_LOG_SECONDS = 10


@contextlib.contextmanager
def progress_bar(name: str, total: int, shown: bool) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each run. In a log file, lines replace the bar."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True, markup=False, highlight=False)
    live = console.is_terminal or console.is_jupyter
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        console=console,
        transient=True,
        redirect_stdout=False,
        speed_estimate_period=3600,
        disable=not (shown and live and total),
    )
    task = bar.add_task(name, total=total)
    logged = time.monotonic()

    def advance() -> None:
        nonlocal logged
        bar.advance(task)
        if shown and not live and time.monotonic() - logged > _LOG_SECONDS:
            logged, state = time.monotonic(), bar.tasks[0]
            left = "" if state.time_remaining is None else f", {state.time_remaining:.0f} s left"
            console.print(f"{name}: {state.completed:.0f} of {total} runs{left}")

    with contextlib.nullcontext() if bar.disable else bar:
        yield advance
