"""A file that is wrong, or can be read in two ways, gets a message, and the option it names settles it."""

import pandas as pd
import pytest

from xmodel_planner.files import sheets
from xmodel_planner.files.arrivals import read_arrivals

TWO = "start,n\n2024-03-14 09:00,1\n2024-03-14 10:00,2\n"
LONG = "start,queue,n\n2024-03-14 09:00,a,1\n2024-03-14 09:00,b,2\n2024-03-14 10:00,a,3\n"
DATES = "start,n\n01/02/2024 09:00,1\n01/02/2024 10:00,2"


@pytest.fixture
def save(tmp_path):
    def save(content):
        path = tmp_path / "calls.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


# The file, its message, the option that settles it, and then the last interval's start and counts.
AMBIGUOUS = [
    (DATES, "row 2.*01/02/2024", {"date_order": "dmy"}, "2024-02-01 10:00", [2]),
    (DATES, "row 2.*01/02/2024", {"date_order": "mdy"}, "2024-01-02 10:00", [2]),
    ("date,n\n24/03/14,1\n24/03/15,2", "row 2", {"date_order": "ymd"}, "2024-03-15", [2]),
    *(
        (
            TWO + "2024-03-14 10:00,6",
            "row 4.*duplicate of row 3",
            {"duplicates": how},
            "2024-03-14 10:00",
            [n],
        )
        for how, n in {"sum": 8, "mean": 4, "first": 2, "last": 6}.items()
    ),
    (TWO + "2024-03-14 11:00,", "row 4, column 'n'", {"blanks": "zero"}, "2024-03-14 11:00", [0]),
    (TWO + "2024-03-14 11:00,N/A", "row 4.*N/A", {"blanks": "skip"}, "2024-03-14 10:00", [2]),
    (LONG, "row 4.*no row for 'b'", {"blanks": "zero"}, "2024-03-14 10:00", [3, 0]),
    (TWO + "2024-03-14 11:00,1.234", "row 4.*1.234", {"decimal": ","}, "2024-03-14 11:00", [1234]),
    (TWO + "2024-03-14 11:00,1.234", "row 4.*1.234", {"decimal": "."}, "2024-03-14 11:00", [1.234]),
    (
        TWO + "2024-03-14 11:00,3\n2024-03-14 11:30,4\n2024-03-14 12:30,5",
        "row 5.*30 minutes after row 4",
        {"interval_minutes": 30},
        "2024-03-14 12:30",
        [5],
    ),
    (
        "date,hour,n\n2024-03-14,23,1\n2024-03-14,24,2",
        "row 3",
        {"time_marks": "end"},
        "2024-03-14 23:00",
        [2],
    ),
    (
        "a,b,n\n2024-03-14,2024-04-14,1\n2024-03-15,2024-04-15,2",
        "'a', 'b'",
        {"time_columns": ["B"]},
        "2024-04-15",
        [2],
    ),
    (
        "date,queue,x,y\n2024-03-14,a,1,2\n2024-03-14,b,3,4\n2024-03-15,a,5,6\n2024-03-15,b,7,8",
        "'x', 'y'",
        {"count_column": "y"},
        "2024-03-15",
        [6, 8],
    ),
    (
        "date,line,n\n2024-03-14,1,2\n2024-03-14,2,4\n2024-03-15,1,6\n2024-03-15,2,8",
        "row 3",
        {"series_column": "line"},
        "2024-03-15",
        [6, 8],
    ),
    (TWO.encode("utf-16-be"), "not a CSV", {"encoding": "utf-16-be"}, "2024-03-14 10:00", [2]),
    (TWO.replace("start,n", "x,101"), "row 1", {"header_row": 1}, "2024-03-14 10:00", [2]),
]


@pytest.mark.parametrize(("content", "message", "option", "start", "counts"), AMBIGUOUS)
def test_the_named_option_settles_an_ambiguity(save, content, message, option, start, counts):
    path = save(content)
    with pytest.raises(ValueError, match=f"calls.csv: .*{message}.*{next(iter(option))}"):
        read_arrivals(path)
    last = read_arrivals(path, **option).iloc[-1]
    assert (last.name, last.tolist()) == (pd.Timestamp(start), counts)


def test_a_column_named_for_the_end_is_moved_to_the_start(save):
    assert list(read_arrivals(save(TWO.replace("start", "Interval End"))).index.hour) == [8, 9]


def test_two_sheets_with_tables_need_a_choice(tmp_path):
    path = tmp_path / "calls.xlsx"
    with pd.ExcelWriter(path) as book:
        for name, count in ("May", 1), ("June", 2):
            pd.DataFrame({"n": count}, pd.date_range("2024-03-14", periods=2)).to_excel(book, sheet_name=name)
    with pytest.raises(ValueError, match="'May', 'June'.*sheet"):
        read_arrivals(path)
    with pytest.raises(ValueError, match="sheet names 'July'"):
        read_arrivals(path, sheet="July")
    assert read_arrivals(path, sheet="june")["n"].tolist() == [2, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("start,n\n", "no rows"),
        (bytes(range(256)), "not a CSV"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "not a readable workbook"),
        ("<html><table><tr><td>2024-03-14</td></tr></table></html>", r"save it as \.xlsx"),
        ('<?xml version="1.0"?>\n<Workbook></Workbook>', r"save it as \.xlsx"),
        ("7,2024-03-14,09:00\n8,2024-03-14,10:00", r"no header.*time_columns=\[2, 3\]"),
        (b"PK\x03\x04 cut short", "not a readable workbook"),
        ("1748858470|a|IN\n1748859164|b|IN", "0 for no header"),
        ("a,b\n1,2\n3,4", "time_columns"),
        ("time,n\n09:00,1\n10:00,2", "no date"),
        (TWO.removeprefix("start,n\n"), "row 1.*no header"),
        ("start,n,N\n2024-03-14,1,2", "two columns are named"),
        ("start,n\n2024-03-14 09:00,1", "row 2.*interval_minutes"),
        (TWO + "2024-03-14 11:00,-3", "row 4.*'-3'"),
        (TWO + "2024-03-14 11:00,inf", "row 4.*'inf'"),
        (TWO + "2024-03-14 11:00,1,200", "row 4.*no name"),
        (TWO + "2024-03-14 11:00,1\n" * 300 + "2024-03-14 12:00,1,2,3", "row 304.*no name"),
        (TWO + '2024-03-14 11:00,"1', "row 4 has a quote"),
        (TWO + "2024-02-30 11:00,1", "row 4.*2024-02-30"),
        (TWO + "2024-03-14 25:00,1", "row 4.*25:00"),
        (TWO + "2024-03-15,1", "row 4.*not a date and time"),
        (TWO + ",5", "row 4.*not a date and time"),
        (TWO.replace("2024-03-14 09:00", "soon"), "row 2.*soon"),
        (TWO.replace("09:00,1", "09:00,"), "row 2.*blank"),
        (TWO.replace("09:00", "09:00+01:00").replace("10:00", "10:00+08:00"), "row 3.*time zone"),
        (TWO.replace("09:00", "12:00").replace("10:00", "1:00"), "row 3.*AM or PM"),
        (
            TWO
            + "".join(f"2024-03-15 {h}:00,1\n2024-03-15 {h}:30,1\n" for h in range(9, 12))
            + "2024-03-14 11:00,1\n2024-03-14 12:00,1",
            "row 3.*60 minutes",
        ),
        ("date,n\n13/02/2024,1\n14/02/2024,1\n02/15/2024,1", "row 4.*date_order"),
        ("date;n\n2024-03-14;1,5\n2024-03-15;2.5", "row 2.*decimal"),
        ('Title\n\ndate,n,note\n2024-03-14,1,"two\nlines"\n\n2024-03-15,many,', "row 7.*'many'"),
        ("start,n\n2024-11-10 01:00,1\n2024-11-10 01:00,2\n2024-11-10 02:00,3", "row 3.*duplicate"),
        ("start,n\n2024-11-03 01:00,1\n2024-11-03 01:00,2\n2024-11-03 01:30,3", "row 3.*duplicate"),
        (LONG + "2024-03-14 10:00,b,4\n2024-03-14 09:00,B,5", "row 6.*duplicate of row 3"),
    ],
    ids=lambda value: repr(value[-24:]),
)
def test_a_bad_file_is_refused_and_left_as_it_was(save, content, message):
    path = save(content)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"calls.csv: .*{message}"):
        read_arrivals(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "option",
    [
        "rows",
        "columns",
        "date_order",
        "decimal",
        "blanks",
        "duplicates",
        "time_columns",
        "time_marks",
        "interval_minutes",
        "series_column",
        "count_column",
        "header_row",
        "sheet",
        "encoding",
    ],
)
@pytest.mark.parametrize("value", ["nonsense", -1, []])
def test_a_bad_option_is_named(save, option, value):
    with pytest.raises(ValueError, match=f"calls.csv: {option}"):
        read_arrivals(save(TWO), **{option: value})


def test_a_path_that_is_no_file(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent.csv"):
        read_arrivals(tmp_path / "absent.csv")
    with pytest.raises(ValueError, match="folder"):
        read_arrivals(tmp_path)


def test_too_many_rows_are_refused_before_any_is_parsed(save):
    with pytest.raises(ValueError, match="5,000,000 rows"):
        read_arrivals(save(b"\0\n" * (sheets.MAX_ROWS + 1000)))
