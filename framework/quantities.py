"""Quantities as people write them, to and from plain numbers in SI units.

A quantity needs its unit, unless it is zero. These are all accepted:

- Sizes: `47.1 Mbit`, `47.1 Mbits` and `47.1 Mb`, while `6 MB` and `4 KiB` are bytes. A size that is
  not a whole number of bits is rounded.
- Rates: `10 Mbit/s`, `10 Mbps`, `8 /s` and `36 km/h`.
- Times: `1e-3 s`, `5 ms`, `30 min` and `2 days`.
- Power and energy: `80 mW`, `19 dBm`, `-158 dBm/Hz` and `50 nJ/bit`.
- Densities: `1.46e-3 / m^2` and `1460 per km^2`.
- Plain numbers: `0.1`, `1e-3` and `10%`.

In Python, `set` also takes back what `to_dataframe()` and the exports give: a bare number in SI
units, or a label such as `coopa(rings=2)`.
"""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Container
from typing import TYPE_CHECKING, Any

from d2dsim.errors import InputError

if TYPE_CHECKING:
    import pint

MAX_LENGTH = 100

# Only these units exist, so `Mb` is never a megabarn and `MB` is always bytes.
_DEFINITIONS = """
pico- = 1e-12 = p-
nano- = 1e-9 = n-
micro- = 1e-6 = u- = µ- = μ-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
kilo- = 1e3 = k- = K-
mega- = 1e6 = M-
giga- = 1e9 = G-
tera- = 1e12 = T-
kibi- = 2 ** 10 = Ki-
mebi- = 2 ** 20 = Mi-
gibi- = 2 ** 30 = Gi-
tebi- = 2 ** 40 = Ti-
second = [time] = s = sec
meter = [length] = m = metre
joule = [energy] = J
bit = [information] = b
decibel = [ratio] = dB
content = [contents]
minute = 60 * second = min
hour = 60 * minute = h = hr
day = 24 * hour = d
week = 7 * day
year = 365.25 * day
hertz = 1 / second = Hz
watt = joule / second = W
byte = 8 * bit = B
bps = bit / second
Bps = byte / second
"""
UNSIGNED = r"(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"([-+]?{UNSIGNED})\s*(.*)", re.ASCII | re.DOTALL)
_FACTOR = re.compile(r"\s*(/|per\s|\*)?\s*([A-Za-zµμ]+)(?:(?:\^|\*\*)?(-?[1-3]))?")
_TYPOGRAPHY = str.maketrans("\u2212\u00b9\u00b2\u00b3\u207b\u00a0\u202f\u2009", "-123-   ")
_DECIBELS = {"dBm": "mW", "dBW": "W"}
_BASES = {
    "[information]": "bit",
    "[energy]": "J",
    "[length]": "m",
    "[time]": "s",
    "[ratio]": "dB",
    "[contents]": "contents",
}
_PREFIXES = {-12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
_EXAMPLES = {
    "bit": "47.2 Mbit",
    "bit/s": "10 Mbit/s",
    "J/bit": "10 nJ/bit",
    "W": "80 mW",
    "W/Hz": "-158 dBm/Hz",
}


def split_quantity(text: str) -> tuple[float, str]:
    """Return the number in a quantity, and its unit as written."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"a quantity has at most {MAX_LENGTH} characters, not {len(text):,}")
    match = _QUANTITY.fullmatch(text.translate(_TYPOGRAPHY).strip())
    if not match:
        raise InputError(f"'{text}' does not start with a number")
    if re.match(r",\d", match[2]):
        raise InputError(
            f"the comma in '{text}' could mark decimals or thousands",
            hint="Use a point for decimals, and nothing between thousands.",
        )
    return float(match[1]), match[2]


def parse_quantity(value: object, unit: str) -> float:
    """Return a quantity such as `47.1 Mbit` as a number of `unit`."""
    example = f"Write it like '{_EXAMPLES.get(unit, f'10 {unit}')}'."
    try:
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise InputError(f"expected a quantity in {unit}")
        number, written = split_quantity(str(value))
        # Zero needs no unit, except that 0 dBm is not 0 W.
        if not written and (number or unit.startswith("W")):
            written = f"{100 * number:g}%" if unit == "bit" and number < 1 else f"{value} {unit}"
            raise InputError(f"{value} has no unit", hint=f"Add one, as in '{written}'.")
        result = _convert(number, written or unit, unit)
    except InputError as error:
        error.hint = error.hint or example
        raise
    if not math.isfinite(result):
        raise InputError(f"'{value}' is too large", hint=example)
    return result


def as_quantity(text: str) -> Any:
    """Return a number or a percentage as a float, and a quantity as pint's, in SI units."""
    number, written = split_quantity(text)
    if written in ("", "%"):
        return number / 100 if written else number
    if (level := written[:3]) in _DECIBELS:
        number, written = _from_decibels(number), _DECIBELS[level] + written[3:]
    return (number * _parse_unit(written)).to_base_units()


def is_level(text: str) -> bool:
    """Return whether a quantity is a power in decibels, as `19 dBm` is."""
    return split_quantity(text)[1][:3] in _DECIBELS


def in_si(value: Any) -> tuple[float, str]:
    """Return the number and the SI unit of what `as_quantity` and arithmetic on it give."""
    if isinstance(value, float):
        return value, ""
    powers = {unit: value.dimensionality.get(base, 0) for base, unit in _BASES.items()}
    if any(power != int(power) or abs(power) > 3 for power in powers.values()):
        raise InputError(f"the result is in {value.units:~}, which no key takes")
    if powers["J"] == 1 and powers["s"] == -1:
        powers = {"W": 1} | powers | {"J": 0, "s": 0}
    parts = [
        ("/" if power < 0 else " ") + unit + (f"^{abs(power):g}" if abs(power) > 1 else "")
        for unit, power in sorted(powers.items(), key=lambda item: item[1] < 0)
        if power
    ]
    return float(value.to_base_units().magnitude), "".join(parts).strip()


def unit_length(text: str, names: Container[str]) -> int:
    """Return how many characters at the start of a text are a unit. No unit is among `names`."""
    position = 0
    while (match := _FACTOR.match(text, position)) and not re.match(r"[\w.(]", text[match.end() :]):
        operator, name, _ = match.groups()
        known = name in _DECIBELS or _units().parse_unit_name(name)
        if operator == "*" or not known or (operator and name in names):
            break
        position = match.end()
    return position


def format_quantity(number: float, unit: str, digits: int = 15) -> str:
    """Write a number of `unit` the way a scenario would."""
    if unit == "W/Hz" and number > 0:
        return f"{10 * math.log10(number) + 30:.{min(digits, 13)}g} dBm/Hz"
    scale, prefixed = prefix_for(number, unit)
    return f"{number / scale:.{digits}g} {prefixed}"


def prefix_for(number: float, unit: str) -> tuple[float, str]:
    """Return the scale and the prefixed unit that put `number` between 1 and 1000."""
    if not number or not re.match(r"(bit|J|W|Hz|s)\b", unit):
        return 1.0, unit
    power = 3 * math.floor(math.log10(abs(number)) / 3)
    power = min(max(power, 0 if unit.startswith("bit") else -12), 0 if unit == "s" else 12)
    return 10.0**power, _PREFIXES[power] + unit


def _convert(number: float, written: str, unit: str) -> float:
    if unit == "dB":  # A ratio, which is kept as it is written.
        if written != unit:
            raise InputError(f"expected a ratio in dB, not '{written}'")
        return number
    if (level := written[:3]) in _DECIBELS:
        return _convert(_from_decibels(number), _DECIBELS[level] + written[3:], unit)
    # Rounding undoes the error of the product, so that 0.1 km and 100 m are one number.
    return float(f"{number * _factor(written, unit):.15g}")


def _from_decibels(level: float) -> float:
    return 10 ** (level / 10) if level < 3000 else math.inf


@functools.lru_cache(maxsize=1024)
def _factor(written: str, unit: str) -> float:
    given, wanted = _parse_unit(written), _parse_unit(unit)
    if given.dimensionality != wanted.dimensionality:
        raise InputError(f"'{written}' cannot be converted to {unit}")
    return float((given / wanted).to("").magnitude)


@functools.lru_cache(maxsize=1024)
def _parse_unit(text: str) -> Any:
    """Multiply out a product of units. Pint's own parser would evaluate any arithmetic."""
    import pint

    product, position = _units().Quantity(1.0), 1 if text.startswith("1/") else 0
    while position < len(text):
        match = _FACTOR.match(text, position)
        if not match:
            raise InputError(f"cannot read the unit '{text}'")
        operator, name, power = match.groups()
        try:
            prefix, base, _ = _units().parse_unit_name(name)[0]
            factor = _units().Quantity(1.0, prefix + base)
        except (IndexError, pint.PintError):
            raise InputError(f"unknown unit '{name}'") from None
        if base in ("bit", "byte", "bps", "Bps") and factor < _units().Quantity(1.0, base):
            hint = "Mega is a capital M, and bytes are a capital B: write MB, or Mbit for bits."
            raise InputError(f"'{name}' would be a fraction of a {base}", hint=hint)
        product *= factor ** (int(power or 1) * (1 if operator in (None, "*") else -1))
        position = match.end()
    return product


@functools.cache
def _units() -> pint.UnitRegistry[Any]:
    import pint

    registry: pint.UnitRegistry[Any] = pint.UnitRegistry(None)
    registry.load_definitions(_DEFINITIONS.splitlines())
    return registry
