"""The lines that modules log. They go to a trace, and otherwise nowhere.

A line has a time, a source and a cause like any record, so `--chain` explains it, but it is the
cause of nothing. The levels are `debug`, `info`, `warning`, `error`, `critical` and `exception`,
and `bind` adds fields. Read `self.log` each time, as a logger that you keep from before a trace
began stays silent. A class that has a `log` of its own keeps that.
"""

from typing import Any, Self

from d2dsim.kernel.simulation import Simulation


class _Silent:
    """Stands in for a logger, so that a run with no trace need not even import structlog."""

    def bind(self, /, **_: Any) -> Self:
        return self

    def info(self, /, *_: Any, **__: Any) -> None:
        pass

    debug = warning = error = critical = exception = info


_SILENT = _Silent()


def logger(simulation: Simulation, address: int | str) -> Any:
    """Return the structlog logger of whatever a trace knows by this address."""
    observer = simulation._observer
    return _SILENT if observer is None else observer.logger(address)


class ModuleLog:
    """Gives a module its `log`. Unlike a property, it lets a subclass assign one of its own."""

    def __get__(self, module: Any, _: type | None = None) -> Any:
        return self if module is None else logger(module.simulation, module.address)
