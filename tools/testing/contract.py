"""Holding a plugin of any kind to its contract."""

import contextlib
import itertools
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from d2dsim import D2DSimError, D2DSimWarning, InputError, Metric, PluginError, Scenario
from d2dsim.config import Node, Place, Structurer, make_plan
from d2dsim.errors import PluginWarning
from d2dsim.modules import (
    MODES,
    ChannelType,
    Controller,
    DeviceModule,
    NodeModule,
    Policy,
    Responder,
    Settings,
)
from d2dsim.modules.caching import NoNodeError
from d2dsim.names import describe_run
from d2dsim.plugin import fresh
from d2dsim.registry import (
    Registry,
    global_random_state,
    warn_of_deaf_handlers,
    warn_of_unused_members,
)
from d2dsim.studies import Job, execute, plugin_traceback, single_job
from d2dsim.testing.policy_contract import check_policy, not_repeatable

_KEYS = {
    "policy": "devices.cache.policy",
    "signaling": "devices.signaling",
    "strategy": "devices.strategy",
    "responder": "devices.responder",
    "viewer": "devices.viewer",
    "module": "modules.tested",
    "generator": "requests",
    "placement": "devices.cache.placement",
    "topology": "topology",
    "mobility": "mobility",
    "catalog": "catalog",
    "popularity": "catalog.popularity",
    "channel": "channel",
    "access": "channel.access",
    "path_loss": "channel.path_loss",
    "metric": "metrics",
}
_BASE = {
    "duration": "30 s",
    "topology": {"type": "fixed", "count": 20, "radius": "100 m"},
    "catalog": {"contents": 20},
    "requests": {"type": "poisson", "rate": "2 /s"},
    "devices": {"cache": {"policy": "coopd"}},
}
_STATIC = {
    "devices.cache.policy": "static",
    "base_station": {"cache": {"capacity": 0}},
    "source": {},
}
_PATIENCE = 600.0
# A plugin is tried in each of these that it accepts.
_NETWORKS: dict[str, dict[str, Any]] = {
    "in a small network": {},
    "with a base station, a warm-up and late, lossy signaling": {
        "warmup": "5 s",
        "base_station": {},
        "source": {},
        "channel.control": {"jitter": "2 s", "loss": 0.2},
        "devices.willingness": 0.8,
        "devices.groups": {"others": {"share": 0.5}},
    },
    "with announced discovery, two base stations, and devices that move and leave": {
        "base_station": {"positions": [["-50 m", "0 m"], ["50 m", "0 m"]]},
        "source": {},
        "devices.discovery": "announced",
        "channel.range": "60 m",
        "mobility": {
            "type": "churn",
            "present": "20 s",
            "absent": "5 s",
            "movement": "random_waypoint",
        },
    },
    "with one device and no requests": {"topology.count": 1, "requests.rate": "0 /s"},
    "with caches too small for any unit": {"devices.cache.capacity": "1 bit"},
    "with whole files on a wrapped square": {
        **_STATIC,
        "catalog": {"type": "flat_files", "size": "15 Mbit"},
        "topology": {"type": "ppp", "side": "1 km", "density": "200 /km^2"},
        "channel": "ideal",
    },
    "under LRU on the ideal channel": {
        **_STATIC,
        "devices.cache.policy": "lru",
        "channel": "ideal",
    },
    "with coded segments": _STATIC | {"catalog": "coded_segments"},
}


def check_plugin(cls: type, **parameters: Any) -> None:
    """Try a plugin class on generated cases, as `d2dsim test-plugin` does.

    Parameters are written as in a scenario, so a quantity is text with its unit.

    Raises:
        PluginError: It broke the rule that the message names.
        InputError: It cannot be tried, as when a parameter that it requires is not given.
    """
    check_among(cls, parameters, {})


def check_among(cls: type, parameters: Mapping[str, Any], others: Mapping[str, type]) -> None:
    """Check a plugin that may need other plugins that are not installed."""
    kind = Registry().kind_of(cls)
    acts = issubclass(cls, Controller | NodeModule)
    if kind is None or kind.name not in _KEYS or (kind.name == "module" and not acts):
        kinds = ", ".join(name for name in _KEYS if name != "module")
        raise InputError(f"there are only contracts for: {kinds}, Controller and NodeModule")
    plugins = {name: other for name, other in others.items() if other is not cls}
    plugins[next((name for name in others if others[name] is cls), "under test")] = cls
    choice = {"type": next(reversed(plugins)), **parameters}
    if issubclass(cls, Controller):  # It must get to act within a short run.
        choice = {"interval": "4 s"} | choice
    value = [choice] if kind.name == "metric" else choice
    keys, scenarios, refusals = _keys(cls, kind.name), {}, []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", D2DSimWarning)
        warnings.simplefilter("error", PluginWarning)
        with _watched("in its source"):
            warn_of_unused_members(cls)
            warn_of_deaf_handlers(cls)
        if issubclass(cls, Policy):
            _check_alone(value, plugins)
            if cls.clairvoyant:
                return
        for (where, changes), (at, *also) in itertools.product(_NETWORKS.items(), keys):
            if acts and changes.get("catalog") == "coded_segments":
                continue  # No action can copy those.
            if "base_station" not in changes and "base_station" in at:
                continue
            # The parameters of the plugin that it replaces do not apply to this one.
            kept = {path: item for path, item in changes.items() if not path.startswith(f"{at}.")}
            try:
                plan = make_plan(_BASE, kept | dict.fromkeys([at, *also], value), plugins=plugins)
                scenarios[f"{where}, as {at}" if len(keys) > 1 else where] = plan.points[0].scenario
            except InputError as error:
                refusals.append(error)
            except PluginWarning as warning:
                raise PluginError(str(warning)) from None
        if not scenarios:
            raise InputError(refusals[0].problem, key=refusals[0].key, hint=refusals[0].hint)
        for where, scenario in scenarios.items():
            with _watched(where):
                _check_in_network(cls, scenario)


def check_scenario(source: str, changes: Mapping[str, Any]) -> None:
    """Check plugins that need one another, in the first replication of each point of a scenario."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", D2DSimWarning)
        warnings.simplefilter("error", PluginWarning)
        try:
            plan = make_plan(source, changes)
        except PluginWarning as warning:
            raise PluginError(str(warning)) from None
        for point in plan.points:
            job = single_job(attrs.evolve(plan, points=[point.with_warmup(point.scenario.warmup)]))
            with _watched(f"at {describe_run(point.values, 0)}"):
                if execute(job).metrics != execute(job).metrics:
                    raise not_repeatable()


def _keys(cls: type, kind: str) -> list[list[str]]:
    """Return each set of keys at which a plugin is tried together."""
    if issubclass(cls, Responder):
        return [["devices.responder"], ["base_station.responder"]]
    if issubclass(cls, DeviceModule):
        return [["devices.modules.tested"]]
    if issubclass(cls, NodeModule):  # In every node, as it may talk to its like.
        return [["base_station.modules.tested", "devices.modules.tested"]]
    return [[_KEYS[kind]]]


def _check_alone(choice: Any, plugins: Mapping[str, type]) -> None:
    plan = make_plan(_BASE | {"base_station": {}, "source": {}}, plugins=plugins)
    settings = plan.points[0].scenario.network
    assert isinstance(settings, Settings)
    policy = Structurer(plan.registry).structure(Node.of(choice, Place("parameters")), Policy)
    # One that looks at its node can only be tried in the networks.
    with _watched("on one cache"), contextlib.suppress(NoNodeError):
        check_policy(lambda: fresh(policy), settings)


def _check_in_network(cls: type, scenario: Scenario) -> None:
    results = execute(Job(scenario, 0)).metrics
    again = execute(Job(scenario, 0)).metrics
    if (
        issubclass(cls, ChannelType)
        and results["in_flight"]
        and results["served.local"] == sum(results[f"served.{mode}"] or 0 for mode in MODES)
    ):
        raise PluginError("no transfer ever ended: `open` must call the transfer's set_rate")
    if issubclass(cls, Responder) and results["in_flight"]:
        patient = attrs.evolve(scenario, overtime=_PATIENCE)
        if execute(Job(patient, 0)).metrics["in_flight"]:
            raise PluginError(
                f"a request was still waiting after {_PATIENCE:g} s: call serve or refuse for each "
                "miss, if need be from a timer"
            )
    if issubclass(cls, Metric):
        others = tuple(metric for metric in scenario.metrics if not isinstance(metric, cls))
        without = execute(Job(attrs.evolve(scenario, metrics=others), 0)).metrics
        if not without.items() <= results.items():
            raise PluginError("it changed the run: a metric may only listen and read")
    if again != results and getattr(cls, "repeatable", True):
        raise not_repeatable()


@contextlib.contextmanager
def _watched(where: str) -> Iterator[None]:
    """Say where a fault showed. Use of a global generator comes first, as it causes others."""
    before, fault = global_random_state(), None
    try:
        yield
    except (D2DSimError, PluginWarning) as error:
        fault = f"{error}\n  This showed {where}."
    except Exception as error:
        fault = f"it raised an exception {where}:\n{plugin_traceback(error)}"
    if global_random_state() != before:
        fault = (
            "randomness from outside its stream: it drew from the global generator of `random` "
            "or `numpy.random`. Use the stream that it is given, such as cache.random."
        )
    if fault:
        raise PluginError(fault)
