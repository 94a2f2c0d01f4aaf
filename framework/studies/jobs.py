"""A run that is still to be done."""

import contextlib
import numbers
from pathlib import Path
from typing import Any

import attrs

from d2dsim.config.plan import Plan
from d2dsim.config.points import Point
from d2dsim.config.scenario import Scenario
from d2dsim.errors import InputError
from d2dsim.plugin import classes_in
from d2dsim.registry.loading import Imports
from d2dsim.registry.registry import Registry
from d2dsim.registry.user_code import UserCode


@attrs.frozen
class TraceOrder:
    """Where to write a run's trace, and what to say at its head."""

    path: Path
    header: dict[str, Any]


@attrs.frozen
class Job:
    """A run that is still to be done."""

    scenario: Scenario
    replication: int
    trace: TraceOrder | None = None
    imports: Imports | None = None
    point: Point | None = None
    """For a run that may be traced from some later moment."""
    registry: Registry | None = None
    """For a run whose parameters a program may set."""

    def importing(self) -> contextlib.AbstractContextManager[None]:
        """Let a block import the user's files."""
        return self.imports.available() if self.imports else contextlib.nullcontext()


def checked_replication(replication: object) -> int:
    """Return the number of a replication, or refuse what is none."""
    if isinstance(replication, bool) or not isinstance(replication, numbers.Integral):
        raise InputError(f"expected a whole number, not {replication!r}", key="replication")
    if int(replication) < 0:
        raise InputError(f"{replication} is out of range", key="replication", hint="Count from 0.")
    return int(replication)


def single_job(plan: Plan, replication: int = 0) -> Job:
    """Return the run of a plan that has one point."""
    point, *others = plan.points
    if others:
        swept = [p for p in point.values if any(o.values[p] != point.values[p] for o in others)]
        pins = {path: point.values[path] for path in swept}
        raise InputError(
            f"a live run is one run, and this scenario sweeps {', '.join(swept)}",
            hint=f"Pin {'it' if len(swept) == 1 else 'them'}, as with set={pins!r}.",
        )
    if point.auto_warmup:
        hint = "Set the warm-up that a study of this scenario reports."
        raise InputError("only a study can find one", key="warmup", hint=hint)
    with Imports(plan.folders).available():
        code = UserCode(classes_in(point.scenario))
    imports = Imports(plan.folders, code.imported) if code.imported or code.doubts else None
    return Job(point.scenario, replication, imports=imports, point=point, registry=plan.registry)
