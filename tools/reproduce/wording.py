"""Metrics, swept paths and numbers in words."""

from collections.abc import Sequence

from d2dsim.analysis import Estimate
from d2dsim.quantities import parse_quantity, split_quantity

NOUNS = {
    "goodput": "goodput",
    "energy_per_bit": "energy per bit",
    "energy.total": "total energy",
    "energy.local": "local energy",
    "energy.d2d": "D2D energy",
    "energy.base_station": "base station energy",
    "energy.source": "source energy",
    "service_rate": "total service rate",
    "service_rate.local": "local service rate",
    "service_rate.d2d": "D2D service rate",
    "service_rate.base_station": "base station service rate",
    "service_rate.source": "source service rate",
    "latency.mean": "mean latency",
    "hit_ratio.edge": "edge hit ratio",
    "theory.hit_ratio.edge": "edge hit ratio",
    "placement.truncation": "chosen truncation",
    "placement.exponent": "chosen exponent",
    "catalog.enhancement_scale": "enhancement scale",
    "catalog.popularity.exponent": "Zipf exponent",
    "channel.range": "D2D range",
    "devices.cache.capacity": "device cache capacity",
    "topology.density": "device density",
}


def capitalized(text: str) -> str:
    """Raise the first letter, and leave the others."""
    return text[:1].upper() + text[1:]


def listed(words: Sequence[str]) -> str:
    """Write `a, b and c`."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def percent(estimate: Estimate) -> str:
    """Write a relative change with its interval."""
    if estimate.mean is None:
        return "no value"
    spread = f" ± {100 * estimate.half_width:.1f}" if estimate.half_width else ""
    return f"{100 * estimate.mean:+.1f}%{spread}"


def amount(estimate: Estimate, si_unit: str, like: str) -> str:
    """Write an amount with its interval, in the unit of the quantity `like`."""
    if estimate.mean is None:
        return "no value"
    number, unit = split_quantity(like)
    scale, decimals = parse_quantity(f"1 {unit}", si_unit), 2 if number < 10 else 1
    spread = f" ± {estimate.half_width / scale:.{decimals}f}" if estimate.half_width else ""
    return f"{estimate.mean / scale:.{decimals}f}{spread} {unit}"
