import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from d2dsim import InputError
from d2dsim.quantities import format_quantity, parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("47.1 Mbit", "bit", 47.1e6),
        ("47.1 Mbits", "bit", 47.1e6),
        ("47.1 Mb", "bit", 47.1e6),
        ("47.1MB", "bit", 8 * 47.1e6),
        ("1 KiB", "bit", 8192),
        ("2 gigabytes", "bit", 16e9),
        ("10 Mbps", "bit/s", 1e7),
        ("10 Mb/s", "bit/s", 1e7),
        ("10 MBps", "bit/s", 8e7),
        ("1e-3 s", "s", 1e-3),
        ("5 ms", "s", 5e-3),
        ("30 min", "s", 1800),
        ("30 mins", "s", 1800),
        ("2 days", "s", 172800),
        ("7\u00a0µs", "s", 7e-6),
        ("20 dBm", "W", 0.1),
        ("\u221295 dBm", "W", 10**-12.5),
        ("-158 dBm/Hz", "W/Hz", 10**-18.8),
        ("1.46e-3 / m^2", "/m^2", 1.46e-3),
        ("1460 per km²", "/m^2", 1.46e-3),
        ("1460 km^-2", "/m^2", 1.46e-3),
        ("8 1/s", "/s", 8),
        ("8 Hz", "/s", 8),
        ("36 km/h", "m/s", 10),
        ("50 nJ/bit", "J/bit", 5e-8),
        (0, "s", 0),
    ],
)
def test_quantities_as_papers_print_them(text, unit, value):
    assert parse_quantity(text, unit) == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        (120, "m", "has no unit"),
        (0, "W", "has no unit"),
        ("120 s", "m", "cannot be converted to m"),
        ("-95 dBm", "W/Hz", "cannot be converted"),
        ("1,5 m", "m", "comma"),
        ("1 500 m", "m", "cannot read the unit"),
        ("30:00", "s", "cannot read the unit"),
        ("47 mb", "bit", "Mega is a capital M"),
        ("3 furlongs", "m", "unknown unit"),
        ("nan s", "s", "does not start with a number"),
        ("1e999 s", "s", "too large"),
        ("9**9**9 m", "m", "cannot read the unit"),
        ("1" * 200 + " m", "m", "at most 100 characters"),
        (True, "s", "expected a quantity"),
    ],
)
def test_what_could_be_misread_is_refused(text, unit, message):
    with pytest.raises(InputError, match=message):
        parse_quantity(text, unit)


@given(st.floats(1e-15, 1e15), st.sampled_from(["bit", "s", "W", "W/Hz", "bit/s", "/m^2", "J/bit"]))
def test_a_written_quantity_reads_back(number, unit):
    assert parse_quantity(format_quantity(number, unit), unit) == pytest.approx(number, rel=1e-9)


WORDS = ["1", "-", ".5", "e9", " ", "/", "^", "3", "*", "m", "T", "s", "dBm", "b", "per ", "(", "é"]


@given(st.lists(st.sampled_from(WORDS), max_size=30).map("".join))
def test_only_our_own_error_comes_out(text):
    with contextlib.suppress(InputError):
        assert isinstance(parse_quantity("1" + text, "m"), float)
