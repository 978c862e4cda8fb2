"""Every line of a file is counted or accounted for, and no absurd time or date passes in silence."""

import datetime
import tracemalloc

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.styles import Font
from pytest import approx

from xmodel import read_arrivals
from xmodel_planner.files.laws import read_laws

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def save(tmp_path):
    def write(*lines):
        (tmp_path / "calls.csv").write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / "calls.csv"

    return write


def times(count):
    gaps = np.random.default_rng(0).exponential(100, count).round() + 20
    return pd.Timestamp("2025-05-06 08:00") + pd.to_timedelta(gaps.cumsum(), unit="s")


@pytest.mark.parametrize("seed", range(20))
def test_two_stray_quotes_never_lose_a_call(save, seed):
    rng = np.random.default_rng(seed)
    rows = [[str(time), "Billing", "fine"] for time in times(300)]
    opens, closes = sorted(rng.choice(len(rows), 2, replace=False))
    rows[opens][2] = '"said it was urgent'
    rows[closes][2] = rng.choice(['a 15" laptop', '"quoted, and closed"'])
    order = rng.permutation(3)
    lines = [",".join(row[at] for at in order) for row in [["Start", "Queue", "Remark"], *rows]]
    with pytest.raises(ValueError, match=f"row {opens + 2}[ ,]"):
        read_arrivals(save(*lines), rows="calls")


@pytest.mark.parametrize("seed", range(40))
def test_stray_quotes_are_refused_in_any_cell_and_with_times_in_plain_digits(save, seed):
    rng = np.random.default_rng(seed)
    records = [[f"{time:%Y%m%d}", f"{time:%H%M%S}", "Billing", "fine"] for time in times(40)]
    rows = np.array([["Date", "Time", "Queue", "Remark"], *records], dtype=object)[:, rng.permutation(4)]
    opens = rng.choice([0, 1, 20])
    column = rng.integers(4)
    rows[opens, column] = '"' + rows[opens, column]
    rows[opens + rng.choice([1, 9]), rng.integers(4)] += '"'
    with pytest.raises(ValueError, match="quote" if opens else None):  # a broken header may fail sooner
        read_arrivals(save(*map(",".join, rows)), rows="calls")


@pytest.mark.parametrize(
    "top", ['"Date of\nthe calls",09:00,09:30', '"Report\n2025-05-08"\nDate,09:00,09:30']
)
def test_a_header_or_a_title_may_have_several_lines(save, top):
    assert read_arrivals(save(top, "2025-05-06,4,5", "2025-05-07,6,7"))["calls"].sum() == 22


@pytest.mark.parametrize("form", ['{},Billing,"{}"', '"{1}",{0},Billing'])
def test_a_remark_may_have_several_lines(save, form):
    remark = "rang before\n2025-05-05 10:00, no answer\nsorted out"
    header = form.format("Start", "Remark").replace("Billing", "Queue")
    found = read_arrivals(save(header, *(form.format(time, remark) for time in times(9))), rows="calls")
    assert found["Billing"].sum() == 9


def test_milliseconds_are_questioned_and_the_handle_time_is_not_the_whole_duration(save):
    rows = [f"{time},{200_000 + 1000 * k},{180_000 + 1000 * k}" for k, time in enumerate(times(5))]
    path = save("Start,Duration,Total Handle", *rows)
    with pytest.raises(ValueError, match=r"row \d.*duration_unit"):
        read_laws(path, patience=False)
    assert read_laws(path, patience=False, duration_unit="ms")["calls"].handle.mean == approx(182 / 60)


def test_minutes_without_a_unit_are_questioned(save):
    path = save("Start,Talk", *(f"{time},{3.5 + k % 2}" for k, time in enumerate(times(6))))
    with pytest.raises(ValueError, match=r"row 2,.*duration_unit"):
        read_laws(path, patience=False)
    for unit, minutes in ("min", 4), ("s", 4 / 60):
        assert read_laws(path, patience=False, duration_unit=unit)["calls"].handle.mean == approx(minutes)


@pytest.mark.parametrize("stuck", ["259200", "4294967295", "18000", "72:00:00"])
def test_a_stuck_call_is_named_and_left_out(save, stuck):
    rows = [f"{time},{stuck if k == 7 else 240}" for k, time in enumerate(times(50))]
    with pytest.raises(ValueError, match="row 9,.*blanks='skip'"):
        read_laws(save("Start,Talk", *rows), patience=False)
    assert read_laws(save("Start,Talk", *rows), patience=False, blanks="skip")["calls"].handle.mean == approx(
        4
    )


def test_long_jobs_are_believed_where_they_are_the_rule(save):
    rows = [f"{time},{30000 if k == 7 else 3000}" for k, time in enumerate(times(10))]
    assert read_laws(save("Start,Talk", *rows), patience=False)["calls"].handle.mean == approx(95)


@pytest.mark.parametrize("stray", ["1970-01-01 00:00:00", "1900-01-01 09:10:11"])
def test_a_stray_date_is_named_and_makes_no_day(save, stray):
    path = save("Start", stray, *map(str, times(40)))
    with pytest.raises(ValueError, match="row 2,.*blanks='skip'"):
        read_arrivals(path, rows="calls")
    found = read_arrivals(path, rows="calls", blanks="skip")
    assert found["calls"].sum() == 40
    assert set(found.index.year) == {2025}


def test_two_seasons_are_both_kept(save):
    both = [*times(40), *(times(10) + pd.Timedelta(days=400))]
    assert read_arrivals(save("Start", *map(str, both)), rows="calls")["calls"].sum() == 50


@pytest.mark.parametrize("form", ["%m/%d/%y %a", "%Y-%m-%d (%a)", "%d %b %Y %A", "%Y-%m-%d %a %H:%M"])
def test_a_weekday_may_follow_the_date(save, form):
    days = pd.date_range("2025-05-13", periods=3)
    found = read_arrivals(save("Date,Calls", *(f"{day:{form}},{day.day}" for day in days)))
    assert found["Calls"].to_dict() == {day: day.day for day in days}


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["Month,Day,Time,Calls", "May,6,09:00,4", "May,6,09:30,5"], "year"),
        (["Time,Calls,Dauer", "2025-05-06 09:00,4,31.5", "2025-05-06 09:30,0,"], "columns"),
        (["Date,Calls", "2025-05-01,400", "2025-06-01,500", "2025-07-01,450"], "interval_minutes"),
    ],
)
def test_a_refusal_names_what_would_settle_it(save, lines, cause):
    with pytest.raises(ValueError, match=cause):
        read_arrivals(save(*lines))


def workbook(path, rows):
    """Counts, with a formatted but empty cell at the far right of each row."""
    book = openpyxl.Workbook()
    book.active.append(["Start", "Calls"])
    for k in range(rows):
        book.active.append([datetime.datetime(2025, 5, 6) + datetime.timedelta(hours=k), 7])
        book.active[f"XFD{k + 2}"].font = Font(bold=True)
    book.save(path)
    return path


def test_a_workbooks_memory_follows_its_filled_cells(tmp_path):
    path = workbook(tmp_path / "wide.xlsx", 300)
    tracemalloc.start()
    found = read_arrivals(path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert found["Calls"].sum() == 2100
    assert peak < 8 * 300 * 16384 / 4  # a quarter of one pointer for each cell


def test_a_workbook_with_a_stray_cell_far_away_is_refused_at_once(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "far.xlsx", 3))
    book.active["XFD1048576"] = "x"
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(ValueError, match="limit"):
        read_arrivals(tmp_path / "far.xlsx")
