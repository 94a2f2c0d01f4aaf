"""Doing a job, from its scenario to its numbers. Every kind of worker calls this."""

import contextlib
import gc
import importlib
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator

import attrs

from d2dsim.errors import D2DSimError, D2DSimWarning
from d2dsim.plugin import classes_in
from d2dsim.registry.slips import watching_shared_state
from d2dsim.studies.jobs import Job
from d2dsim.studies.live import LiveRun, measure
from d2dsim.studies.measuring import Measured
from d2dsim.studies.provenance import versions

_MANY_OBJECTS = 200_000
_YOUNG_OBJECTS = 20_000
_OWN_FRAMES = ("d2dsim.", "contextlib")


@attrs.frozen
class Failed:
    """Why a run did not finish."""

    reason: str


def attempt(job: Job) -> Measured | Failed:
    """Do a job. Whatever a plugin raises becomes a `Failed`, so that the study goes on."""
    try:
        # What a plugin prints must not land among the results.
        with warnings.catch_warnings(record=True) as caught, contextlib.redirect_stdout(sys.stderr):
            warnings.simplefilter("always", D2DSimWarning)
            measured = execute(job)
    except D2DSimError as error:
        return Failed(str(error))
    except (Exception, SystemExit) as error:
        return Failed(plugin_traceback(error))
    measured.notices = list(dict.fromkeys(str(warning.message) for warning in caught))
    measured.versions = versions()
    return measured


def execute(job: Job) -> Measured:
    """Build the network, run it, and collect the metrics."""
    started = time.perf_counter()
    if job.trace:
        # Importing it draws a global random number, for which a plugin would get the blame.
        importlib.import_module("d2dsim.tracing.tracer")
    with (
        job.importing(),
        watching_shared_state(classes_in(job.scenario)),
        _sparing_the_collector() as built,
    ):
        measured = _simulate(job, built)
    measured.seconds = time.perf_counter() - started
    return measured


def _simulate(job: Job, built: Callable[[], None]) -> Measured:
    live = LiveRun(job)
    built()
    return measure(live)


@contextlib.contextmanager
def _sparing_the_collector() -> Iterator[Callable[[], None]]:
    """Pause the cycle collector until the yielded function says that the network is built.

    A network is thousands to millions of objects that live as long as the run, and the collector
    would scan them again and again, along with all that was imported. Both are therefore hidden
    from it, and the network is freed in one pass after the run. A run makes few cycles, so the
    collector also looks less often.
    """
    enabled, large, thresholds = gc.isenabled(), False, gc.get_threshold()

    def built() -> None:
        nonlocal large
        if large := (count := gc.get_count()[0]) > _MANY_OBJECTS:
            gc.freeze()
        gc.set_threshold(_YOUNG_OBJECTS + count * (not large), *thresholds[1:])
        if enabled:
            gc.enable()

    gc.disable()
    gc.collect(1)  # What is hidden now is only looked at again in a full collection.
    gc.freeze()
    try:
        yield built
    finally:
        if large:
            gc.unfreeze()
        gc.collect()
        gc.unfreeze()
        gc.set_threshold(*thresholds)
        if enabled:
            gc.enable()


def plugin_traceback(error: BaseException) -> str:
    """Format a traceback from where it first leaves d2dsim's own code, if it does."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith(_OWN_FRAMES):
        frames = frames.tb_next
    lines = traceback.format_exception(type(error), error, frames or error.__traceback__)
    return "".join(lines).rstrip()
