"""The progress of a study, on standard error."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

_LOG_SECONDS = 10
_NOTEBOOK_SECONDS = 0.2


@contextlib.contextmanager
def progress_bar(name: str, total: int, shown: bool) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each run. In a log file, lines replace the bar.

    In a notebook, where the bar would need ipywidgets, one line is written over and over.
    """
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True, markup=False, highlight=False)
    notebook = console.is_jupyter
    live = console.is_terminal and not notebook
    pause = _NOTEBOOK_SECONDS if notebook else _LOG_SECONDS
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
        due = time.monotonic() - logged > pause or (notebook and bar.finished)
        if shown and not live and due:
            logged, state = time.monotonic(), bar.tasks[0]
            left = f", {state.time_remaining:.0f} s left" if state.time_remaining else ""
            line = f"{name}: {state.completed:.0f} of {total} runs{left}"
            if notebook:
                line = "\r" + line.ljust(len(name) + 50) + "\n" * bar.finished
                print(line, end="", file=sys.stderr, flush=True)
            else:
                console.print(line)

    with contextlib.nullcontext() if bar.disable else bar:
        yield advance
