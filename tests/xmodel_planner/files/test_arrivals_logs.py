"""A log is counted and never summed, reports of other shapes are read, and a log gives back known laws."""

import datetime

import numpy as np
import pandas as pd
import pytest
from conftest import DATA
from scipy import stats

from xmodel import Day, Erlang, Exponential, NoSharing, simulate
from xmodel_planner.files.arrivals import read_arrivals, read_staff
from xmodel_planner.files.laws import kaplan_meier, read_laws

BANK = DATA / "bank_call_log_1999.txt"
MORNING = pd.Timestamp("2024-03-14 09:00")
CALLS = [("09:02:11", "Sales"), ("09:29:59", "Help"), ("09:30:00", "Sales"), ("10:41:17", "Help")]
COUNTED = {"Sales": [1, 1, 0, 0], "Help": [1, 0, 0, 1]}


@pytest.fixture
def save(tmp_path):
    def save(content):
        path = tmp_path / "calls.csv"
        path.write_text(content if isinstance(content, str) else content.to_csv(index=False), "utf-8")
        return path

    return save


def log(header, row):
    times = [(pd.Timestamp(f"2024-03-14 {time}"), queue) for time, queue in CALLS]
    serial = pd.Timestamp("1899-12-30")
    rows = [row.format(t=t, q=q, s=(t - serial) / pd.Timedelta("1D"), n=n) for n, (t, q) in enumerate(times)]
    return "\n".join([header, *rows])


LOGS = {
    "to the second": log("Call Id,Queue,Date,Time,Talk seconds", "10{n},{q},{t:%F,%T},2{n}0"),
    "to the minute": log("Start,Queue,Duration", "{t:%F %R},{q},9{n}"),
    "no numbers": log("Calls in March\nReceived,Skill", "{t:%m/%d/%Y %I:%M:%S %p},{q}"),
    "helper columns": log("Date_Received,Call_Time,Week,Hours,Queue", "{t:%F,%R},11,{t.hour},{q}"),
    "a name twice": log("Type,Received,Site,Type", "10{n},{t},{q},Fire"),
    "entry and exit": log("type,date,vru_entry,vru_exit,q_time", "{q},{t:%Y%m%d,%T},11:00:0{n},5"),
    "several stamps": log("Queue,Ended,Answer,Call start", "{q},{t:%F} 11:00,{t:%F} 10:50,{t}"),
    "durations as times": log("Date,Wait time,Time,Queue", "{t:%F},0:0{n}:00,{t:%T},{q}"),
    "digits only": log("Date,Time,Queue", "{t:%Y%m%d}.0,{t:%H%M%S},{q}"),
    "fractions of a second": log("Start,Queue", "{t:%FT%T}.700Z,{q}"),
    "serials": log("Start,Queue", "{s:.6f},{q}"),
    "date in the title": log("Calls of 14 March 2024\nTime,Queue,Duration", "{t:%T},{q},60"),
}


@pytest.mark.parametrize("form", LOGS)
def test_each_log_is_counted_by_half_hour_with_a_note(save, form):
    frame = read_arrivals(save(LOGS[form]))
    assert frame.to_dict("list") == COUNTED
    assert list(frame.index) == list(pd.date_range(MORNING, periods=4, freq="30min"))
    assert (frame.attrs["rows"], frame.attrs["interval_minutes"]) == ("calls", 30)


def random_log(rng, count, span, grain):
    times = MORNING + pd.to_timedelta(rng.integers(0, span, count), unit="s")
    return pd.DataFrame({"Start": times.floor(grain), "Queue": rng.choice(["a", "b"], count)})


@pytest.mark.parametrize(
    ("count", "span", "grain", "name"),
    [
        (6, 200_000, "min", "Duration"),
        (300, 3600, "min", "Duration"),
        (300, 3600, "min", "Rating"),
        (300, 100, "s", "Rating"),
        (100, 9000, "s", "Calls waiting"),
        (100, 9000, "min", "Transfer count"),
        (100, 9000, "30min", "talk_time"),
    ],
)
def test_no_option_sums_a_log(save, count, span, grain, name):
    rng = np.random.default_rng(count)
    calls = random_log(rng, count, span, grain).assign(**{name: rng.integers(2, 400, count)})
    path = save(calls)
    asked = [{}, {"columns": [name]}, {"count_column": name, "series_column": "Queue", "interval_minutes": 1}]
    for options in asked:
        try:
            assert read_arrivals(path, duplicates="sum", blanks="zero", **options).sum().sum() == count
        except ValueError as error:
            assert "rows='calls'" in str(error)
    expected = pd.crosstab(calls["Start"].dt.floor("h"), calls["Queue"])
    frame = read_arrivals(path, rows="calls", interval_minutes=60)
    assert frame[frame.any(axis=1)].to_dict() == expected.to_dict()


def test_only_a_doubtful_file_can_be_declared_counts(save):
    sparse = log("Start,Sales", "{t:%F %R},7")
    with pytest.raises(ValueError, match="rows='calls'.*rows='counts'"):
        read_arrivals(save(sparse), interval_minutes=1)
    assert read_arrivals(save(sparse), interval_minutes=1, rows="counts")["Sales"].sum() == 28
    assert read_arrivals(save(sparse.replace("Sales", "Calls")), interval_minutes=1)["Calls"].sum() == 28
    with pytest.raises(ValueError, match="looks like a log"):
        read_arrivals(save(LOGS["to the minute"]), rows="counts", count_column="Duration", interval_minutes=1)


def test_a_report_by_outcome_is_still_summed(save):
    rows = ["09:00,Answered,5,90", "09:00,Lost,1,0", "09:30,Answered,7,80", "09:00,Voicemail,2,0"]
    text = "\n2024-03-14 ".join(["Start,Outcome,Calls,Talk time", *rows])
    assert read_arrivals(save(text), columns=["Calls"], duplicates="sum")["Calls"].tolist() == [8, 7]


def test_series_of_a_log(save):
    path = save(log("Start,Line,Agent", "{t},{q},Ann").replace("Sales", "Cafe\u0301", 1))
    assert read_arrivals(path).sum().to_dict() == {"calls": 4}
    assert read_arrivals(path, columns=["help", "CAFÉ"]).sum().to_dict() == {"Help": 2, "Café": 1}
    assert read_arrivals(path, series_column="agent").sum().to_dict() == {"Ann": 4}
    with pytest.raises(ValueError, match="'Billing'.*'Help'"):
        read_arrivals(path, columns=["Billing"], series_column="Line")
    assert read_arrivals(save(log("Start", "{t}")), rows="calls")["calls"].tolist() == [2, 1, 0, 1]


def test_times_too_coarse_for_the_interval_are_refused(save):
    path = save("Date,Queue\n2024-03-14,a\n2024-03-14,a\n2024-03-16,a")
    with pytest.raises(ValueError, match="interval_minutes=1440"):
        read_arrivals(path, rows="calls")
    assert read_arrivals(path, rows="calls", interval_minutes=1440)["a"].tolist() == [2, 1]


@pytest.mark.parametrize("dates", [("990101", "990102"), ("240314", "240315"), ("311299", "010100")])
def test_dates_in_six_digits(save, dates):
    frame = read_arrivals(
        save("date,n\n{},1\n{},2".format(*dates)), date_order="dmy" if "311299" in dates else None
    )
    assert frame.index[1] - frame.index[0] == pd.Timedelta("1D")


def test_one_date_in_six_digits_needs_its_order(save):
    with pytest.raises(ValueError, match="24 March 2014.*14 March 2024"):
        read_arrivals(save(log("Date,Time", "{t:%y%m%d,%T}")))


@pytest.mark.parametrize(("name", "first", "chosen"), [("Period", 1, True), ("Interval No", 0, False)])
def test_numbered_periods_are_consecutive_intervals(save, name, first, chosen):
    path = save(f"Date,{name},n\n" + "".join(f"2024-03-14,{first + n},5\n" for n in range(3)))
    with pytest.raises(ValueError, match="number of a period.*interval_minutes"):
        read_arrivals(path)
    frame = read_arrivals(path, interval_minutes=30, time_columns=["Date", name] if chosen else None)
    assert list(frame.index.strftime("%R")) == ["00:00", "00:30", "01:00"]
    assert "00:00" in frame.attrs["notes"][0]


@pytest.mark.parametrize(("name", "chosen"), [("Time", False), ("Interval", True)])
def test_whole_hours_are_not_taken_for_periods(save, name, chosen):
    path = save(f"Date,{name},n\n2024-03-14,9,1\n2024-03-14,10,2")
    frame = read_arrivals(path, interval_minutes=60, time_columns=["Date", name] if chosen else None)
    assert list(frame.index.hour) == [9, 10]


def test_percentages_and_durations_are_left_out_unless_named(save):
    header = "Date,Interval,Offered,Lost,% lost calls,SL,AHT,Avg wait,Services\n"
    path = save(header + "2024-03-14,08:00,20,1,5,80.0%,04:18,9,2\n2024-03-14,08:15,25,2,8,75%,74:02,7,3")
    frame = read_arrivals(path)
    assert list(frame) == ["Offered", "Lost", "Services"]
    assert frame.attrs["notes"][0].endswith("% lost calls, SL, AHT, Avg wait.")
    assert read_arrivals(path, columns=["Avg wait"])["Avg wait"].tolist() == [9, 7]


def test_a_report_takes_its_date_from_the_title(save):
    body = "\nTime,,,Calls\nTotals,,,79\n11:30,-,12:00PM,30\n12:30,-,1:00PM,38\n1:00,-,1:30PM,11"
    for title in "Date:,3/14/2024,Skill:,12", '"Thursday, March 14, 2024"\nPrinted:,3/15/2024':
        frame = read_arrivals(save(title + body))
        assert list(frame.index.strftime("%F %R")) == [f"2024-03-14 {t}" for t in ("11:30", "12:30", "13:00")]
    with pytest.raises(ValueError, match="title has several"):
        read_arrivals(save("From 3/14/2024 to 3/15/2024" + body))


def test_staff_is_each_sites_own_and_whole(save):
    rows = ["09:00,North,40,8", "09:00,South,30,6.5", "09:30,North,44,8.25", "09:30,South,35,7"]
    path = save("\n2024-03-14 ".join(["Start,Site,Offered,Staffed", *rows]))
    calls, staff = read_arrivals(path), read_staff(path, "staffed", "south", count_column="Offered")
    assert calls.to_dict("list") == {"North": [40, 44], "South": [30, 35]}
    assert (staff.tolist(), list(staff.index)) == ([7, 7], list(calls.index))
    assert "rounded" in staff.attrs["notes"][0]
    with pytest.raises(ValueError, match="staff column names 'Agents'"):
        read_staff(path, "Agents", "North")
    with pytest.raises(ValueError, match="a log of calls has no staff"):
        read_staff(save(LOGS["to the minute"]), "Duration", "Sales")


def test_the_doubled_hour_does_not_double_the_staff(save):
    starts = pd.date_range("2024-11-03", periods=4, freq="h", tz="America/Chicago")
    staff = read_staff(save(pd.DataFrame({"Start": starts, "North": 5, "On duty": 9})), "On duty", "North")
    assert (staff.tolist(), staff.attrs["notes"]) == ([9, 9, 9], [])


def survival(law, times):
    return (np.array(law.values)[:, None] > times).mean(axis=0)


def test_kaplan_meier_by_hand():
    """Four at risk at 1 and two at 3 leave 3/4 and 3/8. Past 1, one hangs up in 6 minutes of waiting."""
    law, beyond = kaplan_meier(np.array([1.0, 2, 3, 4]), np.array([True, False, True, False]))
    assert beyond == pytest.approx(3 / 8)
    assert survival(law, [0.5, 1, 2.5, 3, 4, 10]) == pytest.approx(
        [1, 0.75, 0.75, 0.375, 0.375, 0.375 / np.e], abs=1e-4
    )


@pytest.mark.parametrize(
    "truth", [stats.expon(scale=3), stats.gamma(2, scale=1.5), stats.lognorm(1, scale=2)]
)
def test_a_known_patience_is_recovered_where_waits_reach(truth):
    rng = np.random.default_rng(1)
    patience, offered = truth.rvs(20_000, rng), rng.uniform(0, 3, 20_000)
    law, beyond = kaplan_meier(np.minimum(patience, offered), patience < offered)
    times = np.array([0.25, 0.5, 1, 2])
    assert survival(law, times) == pytest.approx(truth.sf(times), abs=0.02)  # four standard errors at 2
    assert beyond > 0.25
    if truth.dist.name == "expon":  # the tail's assumption is true, so the mean is right as well
        assert law.mean == pytest.approx(3, rel=0.1)


def test_the_simulators_own_calls_give_back_its_laws(save):
    def day(handle, patience):
        return Day(600, [[10, 1]], (18, 9), ((handle, handle), (handle, handle)), (patience, None))

    stated = day(Exponential(2), Erlang(1.5, 2))
    run = simulate(stated, NoSharing(), replications=2, seed=1, keep_calls=True, workers=1)
    calls = run.calls[(run.calls["center"] == 1) & run.calls["wait"].notna()]
    talk = np.random.default_rng(1).exponential(120, len(calls)) * (calls["outcome"] == "own pool")
    times = MORNING + pd.to_timedelta(calls["arrival"].round(), unit="min")
    table = pd.DataFrame(
        {"Start": times, "Outcome": calls["outcome"], "Wait": 60 * calls["wait"], "Talk": talk}
    )
    laws = read_laws(save(table), answered="own pool")["calls"]
    times = np.array([0.25, 0.5, 0.75])
    assert survival(laws.patience, times) == pytest.approx(stats.gamma(2, scale=0.75).sf(times), abs=0.03)
    assert laws.handle.mean == pytest.approx(talk[talk > 0].mean() / 60)
    again = simulate(day(laws.handle, laws.patience), NoSharing(), replications=8, seed=2, workers=1)
    assert again.centers[0].abandonment.mean == pytest.approx(run.centers[0].abandonment.mean, abs=0.02)


def outcomes(header="Outcome,Wait,Talk", words=("AGENT", "HANG"), write=str):
    calls = [(0, 0, 60), (0, 120, 180), (1, 60, 0), (1, 180, 0), (0, 240, 0), (1, 0, 0)]
    rows = [f"2024-03-14 09:0{n},{words[lost]},{write(w)},{write(t)}" for n, (lost, w, t) in enumerate(calls)]
    return "\n".join([f"Start,{header}", *rows])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (outcomes() + "\n2024-03-14 09:07,PHANTOM,5,400", {}),
        (outcomes() + "\n2024-03-15 09:07,HANG,5,0", {"skip_days": [datetime.date(2024, 3, 15)]}),
        (outcomes(write=lambda s: f"0:{s // 60:02}:00"), {}),
        (outcomes("Answered (Y/N),Queue time,Duration", "YN", lambda s: f"{s // 60}:00" if s else ""), {}),
        (outcomes("Abandoned,Wait (min),Talk (min)", "01", lambda s: s / 60), {}),
        (outcomes("Status,Wait time (h:mm),Talk time (h:mm)", write=lambda s: f"0:{s // 60:02}"), {}),
        (outcomes(write=lambda s: s / 86400), {"duration_unit": "day"}),
        (
            outcomes("x,y,z", ("ok", "weg")),
            {
                "outcome_column": "x",
                "wait_column": "y",
                "talk_column": "z",
                "answered": "OK",
                "abandoned": ["weg"],
            },
        ),
    ],
)
def test_each_way_of_writing_a_log_gives_the_same_laws(save, text, options):
    laws = read_laws(save(text), **options)["calls"]
    assert laws.handle.values == pytest.approx((1, 3))
    assert survival(laws.patience, [0.5, 1.5, 3.5]) == pytest.approx([1, 0.75, 0.375], abs=1e-4)
    notes = " ".join(laws.notes)
    for said in "2 calls", "1 call abandoned with no time", "37.5% of":
        assert said in notes


def test_handle_times_alone_and_added_up(save):
    laws = read_laws(save(outcomes("Outcome,Wrap,Talk")), patience=False, talk_column=["Talk", "Wrap"])[
        "calls"
    ]
    assert (laws.handle.values, laws.patience) == ((1, 4, 5), None)
    assert read_laws(save(outcomes(words=("AGENT", "Voicemail"))))["calls"].patience is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (outcomes(words=("AGENT", "weg")), "row 4.*'weg'.*abandoned="),
        (outcomes("Outcome,Other,Talk"), "give wait_column"),
        (outcomes().replace(",120,", ",-120,"), "row 3.*not a duration"),
        (outcomes(write=lambda s: s / 86400), "duration_unit"),
        (outcomes().replace("HANG,60", "HANG,").replace("HANG,180", "HANG,"), "no abandoned call has a wait"),
        (outcomes(words=("HANG", "HANG")), "no call of 'calls' was answered"),
    ],
)
def test_a_log_that_gives_no_laws_says_why(save, text, message):
    with pytest.raises(ValueError, match=f"calls.csv: .*{message}"):
        read_laws(save(text))


@pytest.mark.skipif(not BANK.exists(), reason="XMODEL_DATA does not name the public data sets")
def test_the_banks_log_needs_no_option():
    frame = read_arrivals(BANK, columns=["PS", "NW"])
    assert frame.sum().tolist() == [22_998, 5_582]
    assert frame.loc["1999-01-13"].sum().tolist() == [1_303, 268]
    raw = pd.read_csv(BANK, sep="\t").query("type == 'PS' and outcome == 'AGENT' and ser_time > 0")
    laws = read_laws(BANK, columns=["PS", "NW"])
    assert laws["PS"].handle.mean == pytest.approx(raw["ser_time"].mean() / 60)
    assert survival(laws["PS"].patience, [2]) > survival(laws["NW"].patience, [2])
