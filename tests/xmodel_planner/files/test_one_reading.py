"""A file has one reading, or the reader asks, and the option that it names then gives the right result."""

import io
import zipfile
from datetime import date, datetime, time

import openpyxl
import pandas as pd
import pytest
from conftest import ROOT
from pytest import approx

from xmodel import read_arrivals
from xmodel_planner.files.laws import read_laws

pytestmark = pytest.mark.filterwarnings("error")
TIMES = [datetime(2025, 5, day, 9, minute, 7 + minute) for day in (13, 14, 15) for minute in (3, 16, 41)]
BY_DAY = {13: 3, 14: 3, 15: 3}


@pytest.fixture
def save(tmp_path):
    def write(*lines):
        (tmp_path / "calls.csv").write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / "calls.csv"

    return write


@pytest.fixture
def book(tmp_path):
    def write(rows, merged=()):
        workbook = openpyxl.Workbook()
        for row in rows:
            workbook.active.append(row)
        for cells in merged:
            workbook.active.merge_cells(cells)
        workbook.save(tmp_path / "calls.xlsx")
        return tmp_path / "calls.xlsx"

    return write


def answered(read, path, question, **option):
    with pytest.raises(ValueError, match=rf"row \d.*{question}"):
        read(path)
    return read(path, **option)


def by_day(frame):
    return frame.sum(axis=1).groupby(frame.index.day).sum().to_dict()


@pytest.mark.parametrize("dummy", ["1900-01-01 ", "1899-12-30T", "12/31/1899 ", "1970-01-01 ", "01.01.1904 "])
def test_a_time_on_a_dummy_date_takes_the_date_beside_it(save, dummy):
    assert by_day(read_arrivals(save("Date,Time", *(f"{t:%F},{dummy}{t:%T}" for t in TIMES)))) == BY_DAY


def test_a_time_on_the_day_of_the_export_is_questioned(save):
    path = save("Date,Time", *(f"{t:%F},2025-06-30 {t:%T}" for t in TIMES))
    assert by_day(answered(read_arrivals, path, "time_columns", time_columns=["Date", "Time"])) == BY_DAY


def test_a_day_far_from_the_rest_is_counted(save):
    days = [date(2024, 3, 14), *pd.date_range("2025-03-01", periods=28)]
    assert (
        read_arrivals(
            save("Time,Sales", *(f"{day:%F} {h}:00,5" for day in days for h in (10, 11)))
        ).Sales.sum()
        == 290
    )


@pytest.mark.parametrize(
    ("header", "wait", "talk", "unit", "minutes"),
    [
        ("Wait,Talk", "3", "48", "min", (3, 48)),
        ("Wait,Talk", "3", "48", "s", (3 / 60, 48 / 60)),
        ("Wait,Talk", "0:03", "0:48", "h", (3, 48)),
        ("Wait,Talk", "3", "0:04:00", "min", (3, 4)),
        ("Wait,Talk (sec)", "3", "240", "min", (3, 4)),
        ("Wait,Talk", "9000", "240000", "ms", (0.15, 4)),
    ],
)
def test_a_duration_with_two_likely_units_is_questioned(save, header, wait, talk, unit, minutes):
    rows = f"{TIMES[0]},Answered,0,{talk}", f"{TIMES[1]},Abandoned,{wait},0"
    (laws,) = answered(
        read_laws, save(f"Start,Outcome,{header}", *rows), "duration_unit", duration_unit=unit
    ).values()
    assert (laws.patience.mean, laws.handle.mean) == approx(minutes)


@pytest.mark.parametrize("form", ["{:%F %T}", "{0:%F},{0:%T}"])
def test_legs_with_no_time_belong_to_the_call_above(save, form):
    header, blank = ("Date,Time", ",") if "," in form else ("Call Time", "")
    rows = [
        f"{form.format(t)},{'Menu' if k % 3 else 'Direct'}" + f"\n{blank},Desk" * (k % 3)
        for k, t in enumerate([TIMES[0], *TIMES])
    ]
    name = header.replace(",", " and ")
    found = answered(read_arrivals, save(f"{header},To", *rows), f"call_id='{name}'", call_id=name)
    assert by_day(found) == BY_DAY | {13: 4}


@pytest.mark.parametrize("last", [",Sales", "#REF!,Other"])
def test_a_last_row_with_no_time_is_no_footer(save, last):
    with pytest.raises(ValueError, match="row 11"):
        read_arrivals(save("Start,Queue", *(f"{t},Sales" for t in TIMES), last))


def test_a_row_with_no_time_and_no_count_can_be_skipped(save):
    path = save("Date,Time,Calls", "2025-05-13,09:00,4", "2025-05-13,,", "2025-05-13,09:30,5")
    assert answered(read_arrivals, path, "blanks='skip'", blanks="skip").Calls.tolist() == [4, 5]


@pytest.mark.parametrize(("column", "option"), [("Queue", {}), ("Call ID", {"call_id": "Call ID"})])
def test_a_call_with_no_series_or_id_is_questioned(save, column, option):
    path = save(f"Start,{column}", *(f"{t},{f'x{k}' if k else ''}" for k, t in enumerate(TIMES)))
    found = answered(
        lambda path, **more: read_arrivals(path, **option, **more), path, "blanks", blanks="skip"
    )
    assert by_day(found) == BY_DAY | {13: 2}


def test_offsets_that_no_zone_explains_are_questioned(save):
    path = save("Time,Sales", "2025-05-13T09:00Z,1", "2025-05-13T09:30Z,2", "2025-05-13T11:00+01:00,3")
    found = answered(read_arrivals, path, "time_zone", time_zone="UTC")
    assert found.index.strftime("%R").tolist() == ["09:00", "09:30", "10:00"]


@pytest.mark.parametrize("day", ["2025-03-09", "2025-11-02"])
@pytest.mark.parametrize(
    ("written_in", "zone"),
    [("America/Denver", None), *((z, "America/Denver") for z in ("America/Denver", "UTC"))],
)
@pytest.mark.parametrize("minutes", [30, 60])
def test_ends_of_intervals_give_the_same_starts_as_the_clocks_change(save, day, written_in, zone, minutes):
    starts = pd.date_range(day, periods=10, freq=f"{minutes}min", tz="America/Denver")
    counts = pd.Series([2**k for k in range(10)], starts)
    ends = (starts + pd.Timedelta(minutes=minutes)).tz_convert(written_in)
    path = save(
        "Interval end,Sales", *(f"{end.isoformat()},{n}" for end, n in zip(ends, counts, strict=True))
    )
    assert (
        read_arrivals(path, time_zone=zone).Sales.to_dict()
        == counts.groupby(starts.tz_localize(None)).sum().to_dict()
    )


def test_a_merged_cell_names_every_row_that_it_covers_but_is_counted_once(book):
    rows = [["Queue", "Start"], *([{0: "Sales", 4: "Help"}.get(k), t] for k, t in enumerate(TIMES))]
    assert read_arrivals(book(rows, ["A2:A5", "A6:A10"])).sum().to_dict() == {"Sales": 4, "Help": 5}
    counts = [["Start", "Calls"], [datetime(2025, 5, 13, 9), 8], [datetime(2025, 5, 13, 10), None]]
    assert answered(read_arrivals, book(counts, ["B2:B3"]), "blanks", blanks="zero").Calls.tolist() == [8, 0]


def test_a_spreadsheets_error_is_no_blank(book):
    rows = [
        ["Date", "Time", "Calls"],
        *([date(2025, 5, 13), time(9 + k), n] for k, n in enumerate([4, "#DIV/0!"])),
    ]
    with pytest.raises(ValueError, match="row 3.*#DIV/0!"):
        read_arrivals(book(rows), blanks="zero")


def rewritten(path, *replacements):
    saved = zipfile.ZipFile(io.BytesIO(path.read_bytes()))
    with zipfile.ZipFile(path, "w") as archive:
        for name in saved.namelist():
            xml = saved.read(name)
            for old, new in replacements:
                xml = xml.replace(old, new)
            archive.writestr(name, xml)
    return path


def test_a_formula_counts_only_once_a_spreadsheet_has_saved_its_value(book):
    rows = [["Date", "Calls"], [date(2025, 5, 13), 4], [date(2025, 5, 14), "=B2+1"]]
    calculated = b'fullCalcOnLoad="1"', b""
    for replacements in [], [calculated], [(b"<v />", b"<v>0</v>")]:
        with pytest.raises(ValueError, match="open it in a spreadsheet"):
            read_arrivals(rewritten(book(rows), *replacements), blanks="zero")
    assert read_arrivals(rewritten(book(rows), calculated, (b"<v />", b"<v>5</v>"))).Calls.tolist() == [4, 5]


def test_strict_open_xml_and_an_old_xls_are_read(book):
    rows = [["Date", "Calls"], [date(2025, 5, 13), 4], [date(2025, 5, 14), 5]]
    namespaces = [
        (b"schemas.openxmlformats.org/spreadsheetml/2006/main", b"purl.oclc.org/ooxml/spreadsheetml/main"),
        (b"schemas.openxmlformats.org/officeDocument/2006/", b"purl.oclc.org/ooxml/officeDocument/"),
    ]
    for path in rewritten(book(rows), *namespaces), ROOT / "tests/data/counts.xls":
        assert read_arrivals(path).Calls.to_dict() == {datetime(2025, 5, 13): 4, datetime(2025, 5, 14): 5}


def test_another_code_page_is_read_by_its_name(tmp_path):
    (tmp_path / "calls.csv").write_bytes("Date,Звонки\n2025-05-13,4\n2025-05-14,5".encode("cp1251"))
    assert read_arrivals(tmp_path / "calls.csv", encoding="cp1251")["Звонки"].tolist() == [4, 5]
