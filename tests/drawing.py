"""Small scenarios, drawn at random from every plugin in the registry.

A new plugin joins by itself, with each of its flags and choices. Its numbers keep their defaults
unless `VALUES` lists others, and it is left out only if it needs a value that is not listed.
"""

import copy
import functools
import random
import typing
import warnings

import attrs

from d2dsim import InputError, Plugin
from d2dsim.config.plan import make_plan
from d2dsim.modules import (
    Access,
    CatalogType,
    ChannelType,
    Mobility,
    Placement,
    Policy,
    RequestGenerator,
    Responder,
    Signaling,
    Strategy,
    Topology,
    Viewer,
)
from d2dsim.plugin import parameters
from d2dsim.plugins.placements.subfiles import Subfiles
from d2dsim.registry.registry import Registry

REGISTRY = Registry()
KINDS = (
    Access,
    CatalogType,
    ChannelType,
    Mobility,
    Placement,
    Policy,
    RequestGenerator,
    Responder,
    Signaling,
    Strategy,
    Topology,
    Viewer,
)
VALUES = {
    "allowance": ["2 Mbit"],
    "base_station_rate": ["4 Mbit/s", "20 Mbit/s"],
    "per": ["network"],
    "distinct": [False],
    "devices": [8],
    "length": ["2 s"],
    "per_side": [1, 3],
    "slot": ["4 s"],
    "birth_rate": ["0.2 /s"],
    "absent": ["4 s"],
    "bandwidth": ["0.5 MHz", "2 MHz"],
    "buffer": ["3 s"],
    "chunk_length": ["1 s"],
    "chunks": [1, 2, 3],
    "cluster_size": [4],
    "columns": [3, 4],
    "contents": [6, 15],
    "count": [1, 2, 9, 16],
    "density": ["5e-4 /m^2"],
    "expiry": [None, None, "8 s"],
    "frequencies": [1, 2, 4],
    "high_quality": [1, 0.5],
    "hold_off": ["0 s", "0 s", "1 s"],
    "layers": [["2 Mbit"], ["2 Mbit", "1 Mbit"]],
    "lifetime": ["20 s"],
    "low": ["0.5 s"],
    "min_sinr": [None, None, "5 dB"],
    "noise": ["1.6e-19 W/Hz"],
    "pause": ["0.5 s"],
    "period": [None, None, "6 s"],
    "present": ["10 s"],
    "q": [0.5],
    "radius": ["90 m"],
    "range": ["50 m", "120 m"],
    "rounds": [1, 3],
    "rows": [1, 3],
    "segment_size": ["1 Mbit"],
    "shadowing": ["0 dB", "0 dB", "6 dB"],
    "speed": ["8 m/s"],
    "window": ["0.5 s"],
    (CatalogType, "size"): ["1 Mbit", "2 Mbit"],
    (ChannelType, "rate"): ["2 Mbit/s", "10 Mbit/s"],
    (Mobility, "rate"): ["0.1 /s"],
    (RequestGenerator, "rate"): ["1 /s", "3 /s"],
}

RECORD = {
    "wait": {"signal": "ViewingEnded", "value": "latency", "keep": "histogram"},
    "hits": {"signal": "ViewingEnded", "value": "local_hit_ratio", "weight": "wanted"},
}


@functools.cache
def _hints(cls):
    return typing.get_type_hints(cls)


@functools.cache
def _kind_of(hint):
    """Return the kind of plugin that a parameter takes, if it takes one."""
    bases = {kind.base for kind in REGISTRY.kinds.values()}
    return next((each for each in (hint, *typing.get_args(hint)) if each in bases), None)


def _options(base, cls, key):
    hint = _hints(cls)[parameters(cls)[key].name]
    if hint is bool and key not in VALUES:
        return [False, True]
    if typing.get_origin(hint) is typing.Literal and key not in VALUES:
        return typing.get_args(hint)
    return VALUES.get((base, key)) or VALUES.get(key)


@functools.cache
def usable(base):
    """Return the plugins of a kind that need no file, and no other value that is not listed."""

    def can_be_made(cls):
        return not (getattr(cls, "clairvoyant", False) or cls is Subfiles) and all(
            field.default is not attrs.NOTHING
            or _options(base, cls, key)
            or attrs.has(hint := _hints(cls)[field.name])
            or (isinstance(hint, type) and issubclass(hint, Plugin))
            for key, field in parameters(cls).items()
        )

    return {name: cls for name, cls in REGISTRY.classes(base).items() if can_be_made(cls)}


def plugin(draws, base, depth=0):
    """Return the section of a random plugin of a kind."""
    plugins = sorted(usable(base).items())
    # Coded segments go with few of the others, so most draws of them would be wasted.
    weights = [0.25 if getattr(cls, "coded", False) is True else 1 for _, cls in plugins]
    ((name, cls),) = draws.choices(plugins, weights)
    section = {"type": name}
    for key, field in parameters(cls).items():
        if options := _options(base, cls, key):
            section[key] = draws.choice(options)
        elif (kind := _kind_of(_hints(cls)[field.name])) and not depth and draws.random() < 0.3:
            section[key] = plugin(draws, kind, depth + 1)
    return section


def _cache(draws, capacities):
    return draws.choice([{}, {}, {}, {"ttl": "9 s"}, {"ttl": "12 s", "ttl_from": "source"}]) | {
        "capacity": draws.choice(capacities),
        "policy": plugin(draws, Policy) if draws.random() < 0.7 else {"type": "static"},
        "placement": plugin(draws, Placement),
    }


def _stations(draws):
    places = [[["0 m", "0 m"]], [["-40 m", "5 m"], ["45 m", "0 m"]]]
    stations = {
        "positions": draws.choice(places),
        "range": draws.choice([None, "70 m", "40 m"]),
        "responder": plugin(draws, Responder),
        "strategy": plugin(draws, Strategy),
        "cache": _cache(draws, ["0 Mbit", "6 Mbit", "200 Mbit"]),
    }
    if draws.random() < 0.2:
        stations["frequencies"] = 1
    if draws.random() < 0.3:
        stations["tiers"] = {"macro": {"cache": _cache(draws, ["8 Mbit"])}}
    if draws.random() < 0.4:
        queue = draws.random() < 0.5
        stations["links"] = {
            "rate": "5 Mbit/s",
            "delay": "10 ms",
            "energy": "9 nJ/bit",
            "queue": queue,
        }
    return stations


def _any_scenario(draws):
    def maybe(chance, make):
        return make() if draws.random() < chance else None

    lossy = {"loss": 0.2, "delay": "20 ms", "jitter": "0.2 s", "receive_energy": "1 uJ/bit"}
    stations = maybe(0.7, lambda: _stations(draws))
    source = {"rate": draws.choice(["3 Mbit/s", "50 Mbit/s"]), "queue": draws.random() < 0.5}
    battery = {"battery": {"type": "battery", "capacity": "0.2 J"}}
    planner = {
        "type": "replan",
        "interval": "6 s",
        "placement": plugin(draws, Placement),
        "nodes": draws.choice(["devices", "stations"]),
    }
    return {
        "seed": draws.randrange(1000),
        "duration": "20 s",
        "warmup": draws.choice(["0 s", "5 s"]),
        "horizon": "finite",
        "topology": plugin(draws, Topology),
        "mobility": maybe(0.4, lambda: plugin(draws, Mobility)),
        "catalog": plugin(draws, CatalogType),
        "requests": plugin(draws, RequestGenerator),
        "known_popularity": draws.choice(["exact", "exact", "past"]),
        "channel": plugin(draws, ChannelType)
        | {"control": draws.choice([{}, lossy]), "access": plugin(draws, Access)},
        "devices": {
            "cache": _cache(draws, ["0 bit", "4100000 bit", "6100000 bit", "6100000 bit"]),
            "signaling": maybe(0.4, lambda: plugin(draws, Signaling)) or "auto",
            "strategy": plugin(draws, Strategy),
            "responder": plugin(draws, Responder),
            "groups": maybe(
                0.25, lambda: {"own": {"share": 0.4, "cache": _cache(draws, ["8 Mbit"])}}
            )
            or {},
            "viewer": plugin(draws, Viewer),
            "discovery": draws.choice(["exact", "exact", "announced"]),
            "on_failure": draws.choice(["keep_base", "abort"]),
            "willingness": draws.choice([1, 1, 0.7]),
            "failure_energy": draws.choice(["0 J", "0.01 J"]),
            "deadline": draws.choice([None, "0.5 s", "6 s"]),
            "power": draws.choice([{}, {"idle": "3 mW", "cellular": "20 mW"}]),
            "local_rate": "500 Mbit/s",
            "modules": maybe(0.15, lambda: battery) or {},
        },
        "base_station": stations,
        "source": stations and maybe(0.85, lambda: source),
        "modules": maybe(0.25, lambda: {"planner": planner}) or {},
    }


def refusal(scenario):
    """Return the keys on the way to what is wrong with a scenario, or None if nothing is."""
    try:
        with warnings.catch_warnings(action="ignore"):
            make_plan(scenario)
    except InputError as error:
        return (error.key or "").split(".")
    return None


def _redraw(drawn, other, keys):
    """Take the innermost section on the way to a fault, down to a plugin, from another scenario."""
    key, *rest = keys
    own, others = drawn.get(key), other.get(key)
    sections = isinstance(own, dict) and isinstance(others, dict)
    if sections and "type" not in own and rest and rest[0] in own:
        _redraw(own, others, rest)
    elif key in other:
        drawn[key] = others
    else:
        drawn.pop(key, None)


def scenario(seed):
    """Return the scenario of a seed. What is refused in it is drawn again."""
    draws = random.Random(seed)
    for _ in range(100):
        drawn = _any_scenario(draws)
        for _ in range(10):
            if (keys := refusal(drawn)) is None:
                return drawn
            _redraw(drawn, _any_scenario(draws), keys)
    raise AssertionError("every scenario is refused")


def scripted(scenario, seed):
    """Return a scenario with random events, distributions and recordings on top."""
    draws, stations = random.Random(seed), scenario["base_station"]
    settings = {
        "requests.rate": ["0 /s", "5 /s"],
        "catalog.popularity": [{"type": "zipf", "exponent": 2}],
        "catalog.shift": [3],
        "devices.cache.capacity": ["0 bit", "1 contents", {"uniform": ["0%", "60%"]}],
        "devices.willingness": [0, 0.5, 1],
        "channel.control": [
            {"loss": 0.5, "delay": "0.3 s", "ask_loss": 0},
            {"loss": 0, "rate": "5 kbit/s"},
        ],
        "base_station.cache.capacity": ["0 bit", "30%"],
        "source.rate": ["60 Mbit/s"],
    }
    movers = ["default", "device[0]", "device[*]", *["base_station[0]"] * 2 * bool(stations)]
    events = []
    for _ in range(8):
        key, time = draws.choice(list(settings)), draws.uniform(0, 15)
        events.append({"at": f"{time} s", "set": {key: draws.choice(settings[key])}})
    for mover in draws.sample(movers, 2):
        time = draws.uniform(0, 15)
        events += [{"at": f"{time} s", "leave": mover}, {"at": f"{time + 3} s", "join": mover}]
    scenario = copy.deepcopy(scenario) | {"events": events, "record": RECORD}
    scenario["devices"]["power"] |= {"transmit": {"uniform": ["50 mW", "200 mW"]}}
    while keys := refusal(scenario):
        del events[int(keys[1])]
    return scenario
