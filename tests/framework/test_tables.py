"""Tables as people save them give the clean file's rows, or an error that names the cause."""

import gzip
import sys
from datetime import UTC, datetime

import pytest
import zstandard

from d2dsim import D2DSimWarning, InputError
from d2dsim.tables import Column, TableFile, read_lines, read_table
from d2dsim.tables.text import read_text

pytestmark = pytest.mark.filterwarnings("error::d2dsim.D2DSimWarning")

COLUMNS = [
    Column("time", "time", aliases=("timestamp", "date"), required=False),
    Column("name", aliases=("item", "id")),
    Column("size", "number", unit="byte", required=False),
]
LAYOUTS = [("name",), ("time", "name", "size")]
CLEAN = "time,name,size\n0.5,café,1200\n2,b,30\n3.25,a c,4\n"
ROWS = [[0.5, "café", 1200], [2, "b", 30], [3.25, "a c", 4]]


@pytest.fixture
def read(tmp_path):
    def rows(data, **options):
        path = tmp_path / "données 1.csv"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return [row for _, row in read_table(TableFile(file=path, **options), COLUMNS, LAYOUTS)]

    return rows


@pytest.fixture
def column(read):
    def values(name, cells, **options):
        rows = read(f"{name}\tname\n" + "".join(f"{cell}\tx\n" for cell in cells), **options)
        return [row[0 if name.lower().startswith("time") else 2] for row in rows]

    return values


SAVED = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16-le": CLEAN.encode("utf-16-le"),
    "utf-16-be": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "separate accents": CLEAN.replace("é", "e\u0301"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line feed": CLEAN.rstrip(),
    "gzip": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
    "zstandard": zstandard.compress(CLEAN.encode()),
    "two frames": zstandard.compress(CLEAN[:18].encode()) + zstandard.compress(CLEAN[18:].encode()),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", " | "),
    "colons": CLEAN.replace(",", "::"),
    "aligned": CLEAN.replace(",", "   ").replace("a c", '"a c"'),
    "aligned comment": 'time name size\n.5 café 1200\n# a note\n2 b 30\n3.25 "a c" 4',
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "thousands": CLEAN.replace("1200", '"1,200"'),
    "headings": CLEAN.replace("time,name,size", " TimeStamp , ITEM,Size (bytes)"),
    "blank rows": "\n\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
    "padded": CLEAN.replace("\n", ",,\n"),
    "title": "Size and time of each item, May 2024\n\n" + CLEAN,
    "padded title": "Item,,\nExported,2024-05-01,\n" + CLEAN,
    "sep": "sep=;\n" + CLEAN.replace(",", ";"),
    "comments": '# time, name\n#a "quote\n' + CLEAN.replace("2,b", "# note\n#1,x,1\n2,b"),
    "header in a comment": "# made by numpy\n# " + CLEAN,
    "no header": CLEAN.partition("\n")[2],
    "title and no header": "My log\n" + CLEAN.partition("\n")[2],
    "comment and no header": "# item, May, office\n" + CLEAN.partition("\n")[2],
    "quoted": '"' + CLEAN.replace(",", '" , "').replace("\n", '"\n"')[:-1],
    "joined files": CLEAN.replace("2,b", "\ufefftime,name,size\n2,b"),
    "other columns": ',size,note,name,time\n0,1200,"a\n""b"",",café,.5\n1,30,,b,2\n2,4,|,a c,3.25',
    "units": "time_ms,name,size\n500,café,1.2 kB\n2 s,b,30\n3.25e3,a c,32 bit\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_clean_rows(read, form):
    assert read(SAVED[form]) == ROWS


def test_a_legacy_code_page_is_read_with_a_notice(read):
    with pytest.warns(D2DSimWarning, match="Windows-1252"):
        assert read(CLEAN.encode("cp1252")) == ROWS
    assert read("name\nфильм\n".encode("cp1251"), encoding="cp1251") == [[None, "фильм", None]]


def test_a_legacy_letter_may_come_late_but_not_after_utf_8(read):
    filler = ("x" * 999 + "\n") * 70
    with pytest.warns(D2DSimWarning):
        assert read(f"name\n{filler}é".encode("cp1252"))[-1][1] == "é"
    with pytest.raises(InputError, match=":73: is not valid utf-8"):
        read(f"name\né\n{filler}".encode() + b"\xe9\n")


def test_a_scenario_in_a_legacy_code_page_loads(tmp_path):
    (path := tmp_path / "a.yaml").write_bytes("# café\r\nseed: 1\r\n".encode("cp1252"))
    with pytest.warns(D2DSimWarning):
        assert read_text(path, 100) == "# café\nseed: 1\n"


def test_lines_are_numbered_across_blocks(tmp_path):
    (path := tmp_path / "a").write_bytes("".join(f"é{n}\r\n" for n in range(1, 40001)).encode())
    assert list(read_lines(path)) == [(n, f"é{n}") for n in range(1, 40001)]


@pytest.mark.parametrize(
    "names",
    [
        ["007", "7", "7.0", "NA", "nan"],
        ["a", "b", "item", "c"],
        ["t", "time", "size"],
        ["#one", "#two", "three"],
        ["The Third Man", "Up", "Paris, Texas", "Rear Window", "M"],
        ["/a?b=1;c=2", "/b", "/c"],
    ],
)
@pytest.mark.parametrize("top", ["", "id\n", "# a comment\n"])
def test_one_name_on_each_line_may_be_any_text(read, top, names):
    assert [row[1] for row in read(top + "\n".join(names))] == names


def test_columns_are_mapped_by_name_or_position(read):
    text = "Größe;Film;size\n5;a;9\n"
    assert read(text, columns={"name": "film", "size": "1"}) == [[None, "a", 5]]
    assert read(text, columns={"id": "2", "size": None}) == [[None, "a", None]]
    assert read("5,a\n6,b\n", columns={"name": "2"}) == [[None, "a", None], [None, "b", None]]


def test_the_choice_between_two_usual_names_is_announced(read):
    with pytest.warns(D2DSimWarning, match="from 'item', not from 'id'"):
        assert read("id,item\n1,a\n") == [[None, "a", None]]


@pytest.mark.parametrize(
    ("cells", "options", "numbers"),
    [
        (["1,234", "2,5"], {}, [1.234, 2.5]),
        (["1,234", "2.5"], {}, [1234, 2.5]),
        (["1.234", "1.234.567"], {}, [1234, 1234567]),
        (["1.234"], {}, [1.234]),
        (["0,125"], {}, [0.125]),
        (["1,234"], {"decimal": "comma"}, [1.234]),
        (["1,234"], {"decimal": "point"}, [1234]),
        (["1 234,5", "1\u202f234", "1'234", "1,5E+03"], {}, [1234.5, 1234, 1234, 1500]),
        (["12,34,567", "+1", "\u22122", "5."], {}, [1234567, 1, -2, 5]),
        (["2", "3 B"], {"units": {"size": "KiB"}}, [2048, 3]),
    ],
)
def test_numbers(column, cells, options, numbers):
    assert column("size", cells, **options) == numbers


def test_a_time_with_thousands_is_no_date(column):
    assert column("time", ["1,012.25"]) == [1012.25]


def test_a_heading_may_give_the_unit(column):
    assert column("TIME (MS)", ["1500"]) == [1.5]
    assert column("sizeKB", ["2"]) == column("size_kbytes", ["2"]) == [2000]


@pytest.mark.parametrize(
    "cell",
    [
        "2024-02-13T15:04:05Z",
        "2024-02-13 16:04:05+01:00",
        "2024-02-13 15:04:05 UTC",
        "2024/2/13 15:04:05.000",
        "13/02/2024 15:04:05",
        "2/13/24 3:04:05\u202fPM",
        "13.02.2024, 15:04:05",
        "13-Feb-24 15:04:05",
        "February 13th, 2024 at 3:04:05 p.m.",
        "Tue, 13 Feb 2024 15:04:05 GMT",
        "Tue Feb 13 15:04:05 2024",
        "[13/Feb/2024:08:04:05 -0700]",
        "20240213T150405",
        "20240213150405",
        "1707836645",
    ],
)
def test_dates(column, cell):
    assert column("time", [cell]) == [datetime(2024, 2, 13, 15, 4, 5, tzinfo=UTC).timestamp()]


def test_a_later_date_or_the_format_tells_the_day_from_the_month(column):
    day = 86400
    assert column("time", ["01/02/1970"] * 600 + ["13/01/1970"])[0] == 31 * day
    assert column("time", ["01/02/1970", "01/13/1970"]) == [day, 12 * day]
    assert column("time", ["01/02/1970"], date_format="%m/%d/%Y") == [day]


def test_a_date_and_a_time_of_day_in_two_columns_are_one_time(read, column):
    assert read("Date,Time,name\n1970-01-02,12:00:01 AM,a\n") == [[86401, "a", None]]
    assert read("1970-01-02 00:00:01 a", columns={"time": "1", "name": "3"}) == [[86401, "a", None]]
    assert column("time", ["0:01:30.5", "100:00:00"]) == [90.5, 360000]


REFUSED = [
    ('name,size\na,1\nb,"1,234"\n', r":3: size: the comma in '1,234' .*\n.*`decimal`"),
    ("name;size\na;1.234\n", r":2: size: the point in '1.234' .*\n.*`decimal`"),
    ("name;size\na;1,5\nb;2.5\n", ":3: size: '2.5' is not a number if"),
    ("name,size\na,1,5\n", ":2: 'a,1,5' has 3 cell"),
    ("name,size\na,NaN\n", ":2: size: 'NaN' is not a finite number"),
    ("name,size\na,-inf\n", "not a finite number"),
    ("name,size\na,1e999\n", "too large"),
    ("name,size\na,5 m\n", "cannot be converted"),
    ("name,size_mb\na,5\n", r"'size_mb' is not clear\n.*`units`"),
    ("name,time\na,01/02/2024\n", r":2: .* day first or month first\n.*`date_format`"),
    ("name,time\na,13/02/2024\nb,02/13/2024\n", ":3: .* is not day first"),
    ("name,time\na,2024-02-30\n", "is not a date"),
    ("name,time\na,2024-02-13 10:00:00 CST\n", "is not a date"),
    ("name,time\na,2024-02-13\nb,17\n", ":3: time: '17' is not a date"),
    ("name,time\na,2024-02-13T10:00:00Z\nb,2024-02-13T10:00:00\n", "no time zone, but"),
    ("name,time\na,20240213\n", "could be a date or a number"),
    ("name,time\na,10:30\n", "could be hours and minutes"),
    ("name,time\n,1\n", ":2: name: the cell is empty"),
    ("1,a,5\n2,b,6\n3\n", ":3: '3' has 1 cell"),
    ('name,time\n"a,1\nb,2\n', ":2: a quote is never closed"),
    ("name,Name\na,b\n", "two columns are called"),
    ("film,when\na,1\n", r":1: no column is called 'name' among 'film', 'when'\n.*`columns`"),
    ("1,2\n3,4\n", "2 column.* no header"),
    ("film\n1\n2\n3\n", r"could be a header or the first row\n.*`header`"),
    ("item\na\nitem\n", ":1: 'item' could be a header"),
    ("ann up\nbob up\nann heat\n", r"one cell or 2\n.*`delimiter`"),
    ("clip 1 hd\nclip 2 hd\n", "columns were guessed"),
    ("time,name\n1,a\n#N/A,b\n", ":3: time: '#N/A' is not"),
    ("#DIV/0!,a,1\n2,b,1\n", ":1: time: '#DIV/0!' is not"),
    ("date,name\n45293.5,a\n", "a spreadsheet's days"),
    ("name\né\n".encode() + b"\xe9\n", ":3: is not valid utf-8"),
    ("name" + ",x" * 3000, "limit of 2,000 columns"),
    ("<!DOCTYPE html>\n<html>\n", "HTML, XML or JSON"),
    ('{"id": "a"}\n', "HTML, XML or JSON"),
    ("", "holds no rows"),
    (b"PK\x03\x04\x14\x00", "a zip archive or a workbook"),
    (bytes(range(256)), "is not text"),
    (gzip.compress(CLEAN.encode(), mtime=0)[:-5], "cut short"),
    (zstandard.compress(CLEAN.encode())[:-5], "cut short"),
    (zstandard.compress(b"name\n" + b"x" * 5_000_000), ":2: the line is longer"),
]


@pytest.mark.parametrize(("data", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_what_is_wrong_or_ambiguous_is_named(read, data, message):
    with pytest.raises(InputError, match=message) as caught:
        read(data)
    assert "données 1.csv" in str(caught.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"nmae": "1"}}, "Did you mean 'name'"),
        ({"columns": {"name": "nome"}}, "Did you mean 'name'"),
        ({"columns": {"name": "0"}}, "count from 1"),
        ({"units": {"time": "kB"}}, "units.time"),
        ({"delimiter": "coma"}, "Did you mean 'comma'"),
        ({"decimal": "dot"}, "point or comma"),
        ({"encoding": "base64"}, "unknown encoding"),
        ({"date_format": "%Q"}, "not a date in the format"),
    ],
)
def test_a_wrong_option_is_named(read, options, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, **options)


def test_zstandard_names_its_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "zstandard", None)
    with pytest.raises(InputError, match=r"\[zstd\]"):
        read(SAVED["zstandard"])


def test_a_spreadsheets_total_is_not_taken_for_data(read):
    with pytest.raises(InputError, match="looks like a spreadsheet's summary") as caught:
        read("name,size\na,1\nb,2\nTotal,3\n")
    assert caught.value.line == 4
    assert len(read("name,size\ntotal,1\nb,2\n")) == 2


def test_times_that_may_be_a_spreadsheets_days_get_a_notice(column):
    with pytest.warns(D2DSimWarning, match="spreadsheet's days, and is read as seconds"):
        assert column("time", ["45293.5", "45294"]) == [45293.5, 45294]
    assert column("time", ["45293.5"], units={"time": "day"}) == [45293.5 * 86400]
