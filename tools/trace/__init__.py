"""Questions about a trace, and its viewer: `d2dsim trace`, and `Recording` in Python."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from d2dsim.tools.trace.recording import Recording

__all__ = ["Recording"]


def __getattr__(name: str) -> Any:
    # Late, so that `d2dsim --help` need not load pandas.
    if name != "Recording":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from d2dsim.tools.trace.recording import Recording

    return Recording
