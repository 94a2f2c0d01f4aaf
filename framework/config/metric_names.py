"""Whether a study can report a metric of some name."""

import difflib
import fnmatch
import re
from collections.abc import Iterable

from d2dsim.config.plan import Plan
from d2dsim.config.recordings import SUMMARY
from d2dsim.errors import InputError, suggest, warn


def check_metric_names(plan: Plan, patterns: Iterable[str]) -> None:
    """Refuse, before any run, a name or pattern that no metric of the study can report."""
    # Not an inherited declaration, as a subclass may report more than its base.
    classes = {type(metric) for point in plan.points for metric in point.scenario.metrics}
    declared = {name for cls in classes for name in vars(cls).get("result_names", ["*"])}
    declared |= {
        f"{name}.{part}" for p in plan.points for name in p.scenario.record for part in SUMMARY
    }
    known = declared - {"*"}
    listed = [name for name in known if "*" not in name]
    for pattern in patterns:
        # A family such as `energy.*` admits any name, but not one that is all but a listed one.
        slip = pattern not in known and not re.search(r"[*?\[]", pattern)
        slip = slip and bool(difflib.get_close_matches(pattern, listed, cutoff=0.9))
        if not slip and any(_may_match(pattern, name) for name in known):
            continue
        problem, hint = f"no metric is called '{pattern}'", suggest(pattern, known)
        if "*" not in declared:
            raise InputError(problem, hint=hint)
        if hint.startswith("Did you mean"):
            warn(f"Unless it is one of your own, {problem}. {hint}")


def _may_match(pattern: str, declared: str) -> bool:
    if "*" not in declared:
        return fnmatch.fnmatch(declared, pattern)
    one, other = (re.split(r"[*?\[]", text)[0] for text in (pattern, declared))
    return one.startswith(other) or (one != pattern and other.startswith(one))
