"""A modular discrete-event simulator for caching in device-to-device edge networks.

The names here, and those of the packages that docs/architecture.md lists, are public. Every other
module is internal and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from d2dsim.config.scenario import Scenario
    from d2dsim.errors import D2DSimError, D2DSimWarning, InputError, PluginError, RunError
    from d2dsim.kernel.messages import Decision, Message, Outcome, handles
    from d2dsim.kernel.module import CompoundModule, Module
    from d2dsim.kernel.signals import Scripted
    from d2dsim.kernel.simulation import Simulation, Timer
    from d2dsim.metric import Metric, Run, ratio
    from d2dsim.network import Network
    from d2dsim.plugin import Plugin, param
    from d2dsim.registry.markers import hookimpl, plugin_kind
    from d2dsim.studies.database import load
    from d2dsim.studies.live import LiveRun, start
    from d2dsim.studies.results import Results
    from d2dsim.studies.samples import RunResult
    from d2dsim.studies.study import run
    from d2dsim.tracing.selection import read_trace

__version__ = "1.0.0"

__all__ = [
    "CompoundModule",
    "D2DSimError",
    "D2DSimWarning",
    "Decision",
    "InputError",
    "LiveRun",
    "Message",
    "Metric",
    "Module",
    "Network",
    "Outcome",
    "Plugin",
    "PluginError",
    "Results",
    "Run",
    "RunError",
    "RunResult",
    "Scenario",
    "Scripted",
    "Simulation",
    "Timer",
    "handles",
    "hookimpl",
    "load",
    "param",
    "plugin_kind",
    "ratio",
    "read_trace",
    "run",
    "start",
]

# Lightest first. Importing on demand lets `d2dsim --help` answer without loading numpy.
_HOMES = (
    "errors",
    "registry.markers",
    "plugin",
    "network",
    "metric",
    "kernel.messages",
    "kernel.module",
    "kernel.signals",
    "config.scenario",
    "studies.live",
    "studies.results",
    "studies.database",
    "studies.study",
    "tracing.selection",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home in _HOMES if name in __all__ else ():
            if name in (members := vars(importlib.import_module(f"d2dsim.{home}"))):
                globals()[name] = members[name]
                return members[name]
        raise AttributeError(f"module 'd2dsim' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return __all__
