"""Generated files: a valid one is read exactly, and no other raises anything but `InputError`."""

import contextlib
import csv
import gzip
import io
import math
from datetime import UTC, datetime

import pytest
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st

from d2dsim import InputError
from d2dsim.plugins.generators.request_log import RequestLog
from d2dsim.tables import Column, TableFile, read_table
from d2dsim.tables.text import read_text

pytestmark = pytest.mark.filterwarnings("ignore::d2dsim.D2DSimWarning")

COLUMNS = [Column("name"), Column("size", "number", unit="byte"), Column("time", "time")]
PIECES = [
    *("name", "size", "time", "date", "id", "sep=", "(ms)", "_kb", " MB", "Feb", " PM", "Z", "T"),
    *("0", "1", "12", "31", "234", "2024", "20240102", "e999", "nan", "²", "٣", "é", "\ufeff"),
    *(",", ";", "\t", "|", "::", " ", '"', "#", ".", ":", "-", "+", "/", "\n", "\n", "\r", "\0"),
]
scraps = st.lists(st.sampled_from(PIECES), max_size=12).map("".join)
options = st.fixed_dictionaries(
    {},
    optional={
        "columns": st.dictionaries(st.sampled_from(["time", "size"]), st.none() | scraps),
        "units": st.dictionaries(st.sampled_from(["time", "size"]), st.just("ms") | scraps),
        "header": st.booleans(),
        "delimiter": st.sampled_from(["space", "none", ",", "::", "\\", "]", "\t", "  "]),
        "decimal": st.sampled_from(["point", "comma"]),
        "date_format": st.sampled_from(["%d/%m/%Y", "%Y%Y", "%", "%H:%M%z", "%G"]),
        "encoding": st.sampled_from(["utf-16", "utf-32", "shift_jis", "ascii", "idna", "utf-7"]),
    },
)


@pytest.fixture
def survive(tmp_path):
    def read(data, **options):
        (path := tmp_path / "file").write_bytes(data)
        with contextlib.suppress(InputError):
            source = TableFile(file=path, **options)
            for _, (name, size, time) in read_table(source, COLUMNS, [("name", "size", "time")]):
                assert name and math.isfinite(size) and math.isfinite(time)
        with contextlib.suppress(InputError):
            assert RequestLog(file=path, **options).read().log.requests
        with contextlib.suppress(InputError):
            read_text(path, 1000)

    return read


@settings(max_examples=150)
@given(st.lists(scraps, max_size=5).map("\n".join), options)
def test_any_text(survive, text, options):
    survive(text.encode(), **options)


@settings(max_examples=150)
@given(st.lists(st.tuples(scraps | st.just("1"), scraps | st.just("1")), max_size=3))
def test_any_cells(survive, rows):
    cells = "".join(f'a;"{size}";"{time}"\n' for size, time in rows)
    survive(f"name;size;time\n{cells}".encode())


@given(st.binary(), st.sampled_from([bytes, gzip.compress, zstandard.compress]), st.data())
def test_any_bytes_with_any_damage(survive, data, pack, draws):
    packed = pack(data)
    cut = draws.draw(st.integers(0, len(packed)))
    survive(packed)
    survive(packed[:cut] + draws.draw(st.binary(max_size=4)))


@settings(max_examples=100)
@given(
    rows=st.lists(
        st.tuples(
            st.text("ab1é ,;|:\"'\t\n.", min_size=1).map(str.strip).filter(bool),
            st.integers(0, 10**9).map(lambda n: n / 8),
            st.integers(0, 2 * 10**9),
        ),
        min_size=1,
        max_size=6,
    ),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([",.", ".,", " ,", "'."]),
    grouped=st.booleans(),
    dates=st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%c"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    title=st.sampled_from(["", "# a, b\n", "Sizes by name and time\n\n"]),
)
def test_what_the_csv_module_writes_is_read_exactly_or_called_ambiguous(
    tmp_path, rows, delimiter, marks, grouped, dates, encoding, title
):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerow(["Name", "Size", "Time"])
    for name, size, time in rows:
        number = f"{size:{',' if grouped else ''}}".removesuffix(".0")
        number = number.translate(str.maketrans(",.", marks))
        writer.writerow([name, number, datetime.fromtimestamp(time, UTC).strftime(dates)])
    (path := tmp_path / "file").write_bytes((title + text.getvalue()).encode(encoding))
    # Without semicolons or any other sign of a decimal comma, 1.234 is a little more than 1.
    decimal = "comma" if grouped and marks == ".," and delimiter != ";" else None
    try:
        found = [
            tuple(row) for _, row in read_table(TableFile(file=path, decimal=decimal), COLUMNS)
        ]
    except InputError as error:
        assert " could " in error.problem
    else:
        assert found == rows
