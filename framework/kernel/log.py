"""The lines that modules log. They go to a trace, and otherwise nowhere."""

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
