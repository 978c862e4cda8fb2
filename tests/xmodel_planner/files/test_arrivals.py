"""Every way of saving a table gives the same counts."""

import csv
import io
import random
from datetime import datetime, time

import numpy as np
import pandas as pd
import pytest
from conftest import DATA
from openpyxl import Workbook

from xmodel_planner.files.arrivals import read_arrivals

STARTS = pd.to_datetime(["2024-03-14 11:30", "2024-03-14 12:00", "2024-03-14 13:00", "2024-03-15 11:30"])
CLEAN = pd.DataFrame(
    {"Sales": [1200, 15, 12, 11], "Café": [7, 8, 0, 9]}, STARTS.rename("start").as_unit("us")
)


def lines(header, row, frame=CLEAN):
    """A file with one formatted row for each interval: t is its start, a and b its counts, n its number."""
    rows = [row.format(t=t, a=a, b=b, n=n, sum=a + b) for n, (t, a, b) in enumerate(frame.itertuples())]
    return "\n".join([header, *rows, ""])


PLAIN = lines("start,Sales,Café", "{t},{a},{b}")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "calls.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_arrivals(path, **options)

    return read


def workbook(**sheets):
    book, saved = Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


FORMS = {
    "plain": PLAIN,
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    "windows line ends": PLAIN.replace("\n", "\r\n"),
    "mac line ends": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "sep line": "sep=|\n" + PLAIN.replace(",", "|"),
    "decimal commas": lines("start;Sales;Café", "{t:%d.%m.%Y %H:%M};{a},0;{b},00"),
    "thousands commas": lines("start,Sales,Café", '{t},"{a:,}",{b}'),
    "thousands points": PLAIN.replace(",", ";").replace("1200", "1.200"),
    "thousands spaces": PLAIN.replace("1200", "1\u202f200"),
    "spaces and quotes": lines(' start , "Sales", Café ,', ' {t} , "{a}", {b} ,'),
    "title": 'Calls, March\n"On two\nlines"\nExported,2024-04-01\nAgents,12\n\n' + PLAIN,
    "group names": ",Calls,\n" + PLAIN,
    "units": lines("start,Sales,Café\n,calls,calls", "{t},{a},{b}"),
    "totals": PLAIN + "GRAND TOTAL,1238,24\n,,\nPrinted by Ann\n",
    "totals first": lines("start,Sales,Café\nTotal,1238,24", "{t},{a},{b}"),
    "totals without a label": PLAIN + ",1238,24\n",
    "total column": lines("start,Total calls,Sales,Café", "{t},{sum},{a},{b}"),
    "empty rows": PLAIN.replace("\n", "\n\n,,\n  \n"),
    "repeated header": PLAIN.replace("2024-03-15", "start,Sales,Café\n2024-03-15"),
    "index columns": lines(",Unnamed: 0,start,Sales,Café", "{n},4500{n},{t},{a},{b}"),
    "unnamed time": lines(",Sales,Café", "{t},{a},{b}"),
    "other columns": lines("Day,When,Sales,AHT,Café,Notes", "{t:%a},{t},{a},00:03:2{n},{b},"),
    "remarks on two lines": lines("start,Notes,Sales,Café", '{t},"one\ntwo",{a},{b}'),
    "end column": lines("End,Start,Sales,Café", "{t:%F} 23:00,{t},{a},{b}"),
    "date and time": lines("DATE,TIME,Sales,Café", "{t:%m/%d/%Y},{t:%I:%M %p},{a},{b}"),
    "five columns": lines("Year,Month,Day,Hour,Minute,Sales,Café", "{t:%Y,%b,%d,%H},{t.minute},{a},{b}"),
    "am or pm column": lines("Date,Time,AM/PM,Sales,Café", "{t:%F,%I:%M,%p},{a},{b}"),
    "digits only": lines("date,interval,interval_minutes,Sales,Café", "{t:%Y%m%d,%H%M},30,{a},{b}"),
    "month names": lines("start,Sales,Café", '"{t:%A, %B %dth, %Y %I:%M%p}",{a},{b}'),
    "short year": lines("start,Sales,Café", "{t:%d/%m/%y %H:%M},{a},{b}"),
    "offsets": lines("start,Sales,Café", "{t:%FT%T}-05:00,{a},{b}"),
    "serials": "start,Sales,Café\n45365.479167,1200,7\n45365.5,15,8\n45365.541667,12,0\n45366.479167,11,9",
    "ranges, dates once": "Date,Interval,Sales,Café\n14-Mar-2024,11:30-12:00 PM,1200,7\n,12:00 - 12:30,15,8\n"
    ",1:00-1:30 PM,12,0\n15-Mar-2024,11:30 AM to 12:00 PM,11,9",
    "closed": PLAIN + "2024-03-15 12:00,Closed,Closed\n",
    "unsorted": lines("start,Sales,Café", "{t},{a},{b}", CLEAN[::-1]),
    "long": lines("start,line,calls", "{t},Sales,{a}\n{t},Café,{b}\n{t},Total,{sum}").replace("s,15", "S,15"),
    "transposed": CLEAN.T.to_csv(),
    "xlsx": workbook(
        Calls=[["Report"], [], [None, "start", *CLEAN], *([None, *row] for row in CLEAN.itertuples())]
    ),
    "xlsx, date and time": workbook(
        Calls=[["Date", "Time", *CLEAN], *([t.date(), t.time(), a, b] for t, a, b in CLEAN.itertuples())]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_table(read, form):
    frame = read(FORMS[form])
    pd.testing.assert_frame_equal(frame, CLEAN)
    assert frame.attrs["interval_minutes"] == 30


def test_notes_say_what_was_left_out(read):
    assert read(PLAIN).attrs["notes"] == []
    assert read(PLAIN + "Total,1238,24").attrs["notes"] == ["Left out as totals: 1 row, from row 6."]
    assert "column 1, Unnamed: 0" in read(FORMS["index columns"]).attrs["notes"][0]


@pytest.mark.parametrize(
    "text",
    [
        "Date,09:00,10:00,Total\n2024-03-14,1,2,3\n2024-03-15,3,4,7\nTotal,4,6,10",
        "Time,2024-03-14,2024-03-15\n9 am,1,3\n10 am,2,4",
    ],
)
def test_a_grid_of_days_by_times_is_one_series(read, text):
    starts = [datetime(2024, 3, day, hour) for day in (14, 15) for hour in (9, 10)]
    assert read(text)["calls"].to_dict() == dict(zip(starts, [1, 2, 3, 4], strict=True))


def test_midnight_may_be_a_bare_date_or_twelve_am(read):
    frame = read("start,n\n2024-03-14 11:00 PM,1\n2024-03-15,2\n2024-03-15 12:30 AM,3")
    assert list(frame.index.time) == [time(23), time(0), time(0, 30)]


def test_fractions_in_a_workbook_stay_fractions(read):
    rows = [["start", "n"], [STARTS[0], 1.125], [STARTS[1], 3]]
    assert read(workbook(Calls=rows))["n"].tolist() == [1.125, 3]


def test_counts_that_resemble_dates_or_indexes_are_counts(read):
    frame = read("date,a,b\n2024-03-14,45365,1\n2024-03-15,45366,2\n2024-03-16,45367,3")
    assert frame.to_dict("list") == {"a": [45365, 45366, 45367], "b": [1, 2, 3]}
    assert frame.attrs["interval_minutes"] == 1440


def test_series_may_have_names_that_other_columns_use(read):
    frame = read("date,Center,Local,ID,AHT\n2024-03-14,1,2,4,00:03:21\n2024-03-15,5,6,4,00:02:59")
    assert frame.to_dict("list") == {"Center": [1, 5], "Local": [2, 6], "ID": [4, 4]}
    assert frame.index[0] == datetime(2024, 3, 14)


@pytest.mark.parametrize("times", [("9.00", "9.30"), ("9.00", "9.50"), ("0.375", "0.39583"), ("900", "930")])
def test_times_written_as_numbers(read, times):
    frame = read("date,time,n\n2024-03-14,{},1\n2024-03-14,{},2".format(*times))
    assert list(frame.index.time) == [time(9), time(9, 30)]


@pytest.mark.parametrize("form", ["plain", "long"])
def test_only_the_chosen_series_are_checked(read, form):
    frame = read(FORMS[form].replace(",15", ",oops"), columns=["CAFÉ"])
    pd.testing.assert_frame_equal(frame, CLEAN[["Café"]])


@pytest.mark.parametrize(("zone", "day"), [("America/Chicago", "2024-11-03"), ("Europe/Paris", "2024-10-27")])
def test_the_doubled_hour_is_summed(read, zone, day):
    starts = pd.date_range(day, periods=10, freq="30min", tz=zone)
    for written in starts, starts.tz_localize(None):
        frame = read(pd.DataFrame({"n": 5}, written).to_csv())
        assert sorted(frame["n"]) == [5] * 6 + [10] * 2


def test_the_skipped_hour_stays_absent(read):
    starts = pd.date_range("2024-03-10", periods=4, freq="h", tz="America/Chicago")
    assert list(read(pd.DataFrame({"n": 5}, starts).to_csv()).index.hour) == [0, 1, 3, 4]


def random_file(rng, frame):
    """The frame in a random combination of forms."""
    separator = rng.choice(",;\t")
    day = rng.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y"])
    clock = rng.choice(["%H:%M", "%H:%M:%S", "%I:%M %p"])
    layouts = [{"start": f"{day} {clock}"}, {"date": day, "time": clock}]
    layout = rng.choice([*layouts, {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H", "minute": "%M"}])
    style = rng.choice(["{}", "{:,}", "{:,.1f}"])
    marks = str.maketrans(",.", ".," if separator == ";" else ",.")
    header = [rng.choice([str.upper, str.title, str])(name) for name in layout]
    rows = [
        (
            [start.strftime(form) for form in layout.values()],
            [style.format(n).translate(marks) for n in values],
        )
        for start, *values in frame.itertuples()
    ]
    if rng.random() < 0.5:
        header, rows = [*header, *frame], [when + values for when, values in rows]
    else:
        header += ["Queue", "Calls"]
        rows = [[*when, *pair] for when, values in rows for pair in zip(frame, values, strict=True)]
    rng.shuffle(rows)
    rows += rng.choice([[], [["Total", *[""] * (len(header) - 2), "99"]]])
    if rng.random() < 0.5:
        header, rows = ["", *header], [[n, *row] for n, row in enumerate(rows)]
    rows.insert(rng.randrange(len(rows)), [])
    rows = [*rng.choice([[], [["Calls by interval"], []]]), header, *rows]
    if separator != ";" and rng.random() < 0.2:
        return workbook(Calls=rows)
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])).writerows(
        rows
    )
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


SEEDS = [*range(25), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(25, 100))]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_table_in_random_forms_reads_back(read, seed):
    rng = random.Random(seed)
    minutes = rng.choice([5, 15, 30, 60])
    first = datetime(2024, rng.randint(1, 12), rng.randint(13, 28), rng.randrange(24))
    starts = pd.date_range(first, periods=rng.randint(6, 40), freq=f"{minutes}min", name="start").delete(3)
    starts = starts.as_unit("us")
    names = rng.sample(["Sales", "Café", "North, East"], rng.randint(1, 3))
    clean = pd.DataFrame({name: [7] + [rng.randrange(3000) for _ in starts[1:]] for name in names}, starts)
    frame = read(random_file(rng, clean))
    pd.testing.assert_frame_equal(frame, clean, check_like=True, check_freq=False)
    assert frame.index.is_monotonic_increasing
    assert frame.attrs["interval_minutes"] == minutes


@pytest.mark.skipif(not DATA.is_dir(), reason="XMODEL_DATA does not name the public data sets")
def test_real_files_need_no_option():
    bank = read_arrivals(DATA / "bank_calls_2003.csv")
    assert (len(bank), bank.sum().to_dict()) == (27_716, {"Calls": 5_323_661})
    assert (bank.index[0], bank.attrs["interval_minutes"]) == (datetime(2003, 3, 3, 7), 5)
    city = read_arrivals(DATA / "nyc_ems_hourly_2012.csv")
    assert (city.shape, city.attrs["interval_minutes"]) == ((8783, 6), 60)
    assert city.loc["2012-10-29 21:00", ["BROOKLYN", "BRONX"]].tolist() == [250, 16]
    assert city.index.is_monotonic_increasing


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("minutes", [15, 30, 60])
def test_a_report_may_leave_out_its_empty_intervals(read, seed, minutes):
    rng = np.random.default_rng(seed)
    starts = pd.date_range("2024-12-01", "2024-12-31", freq=f"{minutes}min", inclusive="left")
    is_quiet_day = starts.day_of_week >= 5
    counts = pd.Series(rng.poisson(np.where(is_quiet_day, 0.2, 30)), starts, name="Offered")
    frame = read(counts[counts > 0].to_csv())
    assert frame["Offered"].to_dict() == counts[counts > 0].to_dict()
    assert frame.attrs["interval_minutes"] == minutes


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("Answer Rate", "0.9{n}"),
        ("Abandonment rate", "1{n}"),
        ("Annahmequote", "0,8{n}"),
        ("Calls taken", ".7"),
    ],
)
def test_a_rate_is_no_series(read, name, row):
    frame = read(lines(f"start;Sales;{name};Café", "{t};{a};" + row + ";{b}"))
    pd.testing.assert_frame_equal(frame, CLEAN)
    assert name in frame.attrs["notes"][-1]


def test_larger_fractions_beside_whole_counts_are_questioned(read):
    text = lines("start,Sales,Taxa", "{t},{a},9{n}.5")
    with pytest.raises(ValueError, match="'Taxa' has fractions.*columns"):
        read(text)
    assert list(read(text, columns=["Sales", "Taxa"])) == ["Sales", "Taxa"]


@pytest.mark.filterwarnings("error")
def test_a_forecast_in_fractions_keeps_its_small_series(read):
    assert list(read(lines("start,Sales,Night", "{t},{a}.5,0.{n}"))) == ["Sales", "Night"]
