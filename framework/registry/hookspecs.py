"""The hooks of the framework. Any plugin module may declare more, as the D2D network does."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from types import ModuleType

from d2dsim.kernel.module import Module
from d2dsim.metric import Metric
from d2dsim.network import Network
from d2dsim.registry.markers import hookspec, plugin_kind


@hookspec
def d2dsim_plugins() -> Iterable[ModuleType]:
    """Return further Python modules that implement hooks, so that one entry point brings many."""
    raise NotImplementedError


@hookspec
def d2dsim_scenarios() -> Mapping[str, Path]:
    """Return scenario files by the name under which they can be run and extended."""
    raise NotImplementedError


@plugin_kind("network", Network)
def d2dsim_networks() -> Mapping[str, type[Network]]:
    """Return networks by name, for the scenario key `network`."""
    raise NotImplementedError


@plugin_kind("module", Module)
def d2dsim_modules() -> Mapping[str, type[Module]]:
    """Return module types by name, for the scenario key `modules`."""
    raise NotImplementedError


@plugin_kind("metric", Metric)
def d2dsim_metrics() -> Mapping[str, type[Metric]]:
    """Return metrics by name, for the scenario key `metrics`."""
    raise NotImplementedError
