"""The planner's settings, and the days that are built from them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from conftest import DATA, ROOT, agrees
from pytest import approx

from xmodel import Erlang, Exponential, NoSharing, erlang_a, simulate
from xmodel_paper.parameters import read_parameters
from xmodel_planner.advice import inputs
from xmodel_planner.advice.plan import make_plan
from xmodel_planner.advice.roster import level_under

TIMES = {
    "handle_time": "4 min",
    "other_handle_time": "5 min",
    "patience": "6 min",
    "service_level": "80% in 20 s",
}
A, B = TIMES | {"name": "A", "volume": "150 per half hour"}, TIMES | {"name": "B", "volume": "200/h"}


@pytest.fixture
def counts(tmp_path):
    """Four weeks of two hours a day, with a surge on the 11th."""
    stamps = [
        stamp for stamp in pd.date_range("2024-03-04", "2024-03-31 23:00", freq="h") if stamp.hour in (9, 10)
    ]
    table = pd.DataFrame({"North": 60, "South": 30, "Staff": 7}, index=pd.Index(stamps, name="time"))
    table.loc["2024-03-11 10:00", "North"] = 180
    table.to_csv(tmp_path / "calls.csv")
    return tmp_path / "calls.csv"


@pytest.mark.parametrize("text", ["4.5 min", "270 s", "4,5 Minutes", "4 min 30 s", "4m30s", "0.075 h"])
def test_durations(text):
    assert inputs.minutes("time", text) == approx(4.5)


@pytest.mark.parametrize("text", ["600 calls per half hour", "1200/h", "1 200 an hour", "100 per 5 min"])
def test_volumes(text):
    assert inputs.per_minute("volume", text) == approx(20)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"handle_time": 240}, "center_1.handle_time.*unit"),
        ({"handle_time": "0 s"}, "handle_time"),
        ({"patience": "-3 min"}, "patience"),
        ({"volume": "1,200 per hour"}, "ambiguous"),
        ({"volume": "600"}, "calls per period"),
        ({"volume": None}, "lacks volume"),
        ({"agents": "10.5"}, "agents"),
        ({"agents": [5, 6]}, "2 numbers of agents for 20 intervals"),
        ({"agents": {"09:00": 5}}, "from 08:00"),
        ({"service_level": "0.8"}, "80% in 20 s"),
        ({"handel_time": "4 min"}, "Did you mean 'handle_time'"),
        ({"handle_shape": "weibull"}, "shape"),
        ({"column": "North"}, "no file"),
        ({"name": "B"}, "different names"),
        ({"hours": "8 till late"}, "center_1.hours must read like"),
        ({"hours": "08:10-18:00"}, "whole number of intervals"),
        ({"hours": "13:00-18:00"}, "surge.start .* hours of A"),
        ({"agents": {"08:00": "usual"}}, "agents"),
        ({"bad_day_agents": {"12:10": 3}}, "inside an interval"),
        ({"bad_day_agents": {"day 2 12:00": 3}}, "after the replay"),
        ({"handle_time": "from log"}, "no file"),
        ({"other_handle_time": "from log"}, "1.25 times"),
    ],
)
def test_a_bad_setting_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        make_plan(A | change, B)


def test_the_example_file_gives_a_synthetic_day_staffed_by_erlang_a():
    given = read_parameters(ROOT / "examples" / "centers.yaml")
    plan = make_plan(given["center_1"], given["center_2"], hours=given["hours"], surge=given["surge"])
    assert "synthetic" in plan.notes[0]
    assert (plan.replayed.arrival - plan.usual.arrival).sum(axis=0) * 30 == approx([1200, 0])
    levels = [
        erlang_a(20, plan.usual.agents[0, 0] - less, 1 / 4, 1 / 6).service_level(1 / 3) for less in (1, 0)
    ]
    assert levels[0] < 0.8 <= levels[1]


def test_each_centers_other_handle_time_belongs_to_its_own_agents():
    day = make_plan(A | {"other_handle_time": "9 min"}, B).usual
    assert (day.service[1][0].mean, day.service[0][1].mean) == (9, 5)
    slow = B | {"handle_time": "8 min", "handle_shape": "erlang 3"}
    assert make_plan(A | {"other_handle_time": "1.5 times"}, slow).usual.service[1][0] == Erlang(12, 3)


def test_two_columns_and_the_worst_day(counts):
    one, two = TIMES | {"column": "north", "agents": {"9:00": 4, "10:00": 6}}, TIMES | {"column": "South"}
    plan = make_plan(one, two | {"agents_column": "Staff"}, file=counts)
    assert plan.replayed.arrival.tolist() == [[1, 0.5], [3, 0.5]]
    assert plan.usual.arrival.tolist() == [[1, 0.5]] * 2
    assert plan.usual.agents.tolist() == [[4, 7], [6, 7]]
    assert "2024-03-11" in " ".join(plan.notes)


def test_one_column_and_two_days(counts):
    one, two = (TIMES | {"column": "North", "day": day} for day in ("2024-03-12", "2024-03-11"))
    assert make_plan(one, two, file=counts).replayed.arrival.tolist() == [[1, 1], [1, 3]]
    for other, message in [(one, "two different"), (two | {"day": "2023-01-01"}, "not in the file")]:
        with pytest.raises(ValueError, match=message):
            make_plan(one, other, file=counts)


def test_a_night_shift_crosses_midnight():
    agents = {"18:00": 9, "02:00": 4}
    plan = make_plan(A | {"agents": agents}, B, hours="18:00-06:00", interval="2 h", surge={"start": "01:00"})
    assert (plan.starts / 60).tolist() == [18, 20, 22, 24, 26, 28]
    assert plan.usual.agents[:, 0].tolist() == [9, 9, 9, 9, 4, 4]
    assert plan.replayed.arrival[:, 0].tolist() == [5, 5, 5, 6.25, 6.25, 5]


@pytest.mark.parametrize(
    ("hours", "start", "length", "played"),
    [
        ("00:00-24:00", "23:00", "3 h", 180),
        ("08:00-18:00", "17:00", "3 h", 60),
        ("08:00-18:00", "17:00", "17 h", 180),
        ("22:00-06:00", "05:45", "10 min", 10),
    ],
)
def test_a_surge_is_played_for_as_long_as_the_note_says(hours, start, length, played):
    plan = make_plan(A, B, hours=hours, surge={"start": start, "duration": length})
    assert (plan.replayed.calls - plan.usual.calls).sum(axis=0) == approx([0.5 * 5 * played, 0])
    assert f"for {played} min" in plan.notes[0]


def test_each_center_has_its_own_hours_on_every_day():
    one, two = A | {"agents": [1, 2, 3, 4]}, B | {"hours": "6 am to 12 pm", "agents": 7}
    surge = {"start": "day 2 12:00"}
    plan = make_plan(one, two, hours="12:00-06:00", interval="6 h", days=2, surge=surge)
    assert plan.usual.agents.T.tolist() == [[0, 2, 3, 4] * 2, [7, 0, 0, 0] * 2]
    assert np.array_equal(plan.usual.arrival > 0, plan.usual.agents > 0)
    assert np.flatnonzero(plan.replayed.arrival[:, 0] > 5).tolist() == [5]


@pytest.mark.parametrize(
    ("hours", "days", "staffed"),
    [
        ("09:00-24:00", 2, "from 09:00 to 24:00 and from 09:00 on day 2 to 24:00 on day 2"),
        ("09:00-17:00", 1, "from 09:00 to 17:00"),
        ("18:00-06:00", 1, "from 00:00 to 06:00 and from 18:00 to 24:00"),
        ("00:00-24:00", 2, "at all hours"),
    ],
)
def test_opening_hours_are_told_as_they_were_given(hours, days, staffed):
    plan = make_plan(A, B | {"hours": hours}, hours="00:00-24:00", days=days)
    assert plan.timeline.describe(plan.usual.agents[:, 1] > 0) == staffed


def test_an_outage_may_name_its_day():
    outage = {"12:00": 5, "14:00": "usual", "day 2 15:00": 5, "day 2 16:00": "usual"}
    plan = make_plan(A | {"bad_day_agents": outage}, B, days=2, interval="1 h")
    assert (plan.starts[plan.replayed.agents[:, 0] == 5] / 60).tolist() == [12, 13, 39]


def test_an_outage_is_on_the_bad_day_only():
    outage = {"12:00": 5, "14:00": "usual"}
    plan = make_plan(A | {"agents": 23, "bad_day_agents": outage}, B, interval="2 h", surge={"factor": 1})
    assert plan.usual.agents[:, 0].tolist() == [23] * 5
    assert plan.replayed.agents[:, 0].tolist() == [23, 23, 5, 23, 23]
    mistaken = make_plan(A | {"agents": {"08:00": 23, "12:00": 5, "14:00": 23}}, B)
    assert "from 12:00 to 14:00, and that counts as usual" in " ".join(mistaken.notes)


def test_the_formula_for_any_patience_agrees_with_erlang_a():
    rng = np.random.default_rng(1)
    for _ in range(4):
        agents, handle, patience = int(10 ** rng.uniform(0, 3.3)), rng.uniform(1, 9), rng.uniform(0.5, 20)
        rate, within = agents / handle * rng.uniform(0.85, 1.05), rng.uniform(0.1, 1)
        exact = erlang_a(rate, agents, 1 / handle, 1 / patience).service_level(within)
        assert level_under(Exponential(patience), handle, within)(rate, agents) == approx(exact, abs=0.003)


@pytest.mark.parametrize("shape", ["erlang 2", "deterministic"])
def test_automatic_staffing_is_the_least_that_meets_the_target_under_the_stated_patience(shape):
    center = A | {"volume": "60 per half hour", "patience": "2 min", "patience_shape": shape}
    day = make_plan(center, center | {"name": "B"}).usual
    agents = day.agents[0, 0]
    long_day = replace(day, interval=300, agents=(agents, agents - 1))
    run = simulate(long_day, NoSharing(), within=1 / 3, warmup=300, replications=8)
    enough, fewer = (center.service_level for center in run.centers)
    assert fewer.mean - fewer.margin < 0.8 < enough.mean
    level = level_under(day.patience[0], 4, 1 / 3)
    assert level(2, agents - 1) < 0.8 <= level(2, agents)
    assert agrees(enough, level(2, agents))
    assert agrees(fewer, level(2, agents - 1))


def write_counts(path, index, **columns):
    pd.DataFrame(columns, index=pd.Index(index, name="time")).to_csv(path)
    return path


NORTH, SOUTH = (TIMES | {"name": name, "column": name, "day": "2024-03-11"} for name in ("North", "South"))


@pytest.mark.parametrize("agents", [{}, {"agents": 9}])
def test_a_center_that_is_always_silent_at_some_hours_has_no_agents_then(tmp_path, agents):
    index = pd.date_range("2024-03-09", "2024-03-11 23:00", freq="6h")
    file = write_counts(
        tmp_path / "calls.csv", index, North=300, South=[0, 200, 200, 0] * 2 + [0, 200, 200, 4]
    )
    plan = make_plan(NORTH, SOUTH | agents, file=file)
    assert (plan.usual.agents[:, 1] > 0).tolist() == [False, True, True, False]
    assert (plan.replayed.agents[:, 1] > 0).tolist() == [False, True, True, True]  # it took calls that night
    always = make_plan(NORTH, SOUTH | agents | {"hours": "00:00-24:00"}, file=file)
    assert always.usual.agents.all()


def test_a_files_replay_crosses_midnight_and_spans_days(tmp_path):
    index = pd.date_range("2024-03-04", "2024-04-07 23:00", freq="6h")
    north = pd.Series(360 * (1 + index.day_of_week), index)
    north["2024-03-11 18:00":"2024-03-12 00:00"] = 3600
    file = write_counts(tmp_path / "calls.csv", index, North=north, South=360)
    plan = make_plan(NORTH, SOUTH, file=file, days=2)
    assert plan.replayed.arrival[:, 0] == approx([1, 1, 1, 10, 10, 2, 2, 2])
    assert plan.usual.arrival[:, 0] == approx([1] * 4 + [2] * 4)
    night = {"hours": "18:00-06:00"}
    assert make_plan(NORTH | night, SOUTH | night, file=file).replayed.arrival[:, 0] == approx([10, 10])
    with pytest.raises(ValueError, match="past the file's last day"):
        make_plan(NORTH, SOUTH, file=file, days=30)


@pytest.mark.parametrize("other", [SOUTH, NORTH | {"name": "Next day", "day": "2024-03-12"}])
def test_nothing_of_the_replayed_day_reaches_the_days_that_a_search_sees(tmp_path, other):
    index, rng = pd.date_range("2024-03-04", "2024-03-17 23:00", freq="6h"), np.random.default_rng(0)
    table = pd.DataFrame(rng.poisson(400, (len(index), 3)), index, ["North", "South", "Staff"])
    plans = []
    for factor in (1, 3):
        table.loc["2024-03-11"] *= factor
        file = write_counts(tmp_path / "calls.csv", index, **table)
        plans.append(make_plan(NORTH | {"agents_column": "Staff"}, other, file=file))
    before, after = ([(d.calls, d.agents) for d in (p.usual, *p.ordinary, *p.left_out)] for p in plans)
    assert np.array_equal(before, after)
    assert len(plans[0].ordinary) > len(plans[0].left_out) > 2
    assert np.array_equal(plans[1].replayed.agents[:, 0], table.loc["2024-03-11", "Staff"])
    searched, left_out = (
        {tuple(column) for day in days for column in day.calls.T}
        for days in (plans[0].ordinary, plans[0].left_out)
    )
    assert searched.isdisjoint(left_out)
    assert all(day.counted for day in plans[0].ordinary)


def test_long_form_gives_each_site_its_own_staff_in_whole_agents(tmp_path):
    rows = ["09:00,North,40,8", "09:00,South,30,6.2", "09:30,North,44,8.75", "09:30,South,35,7"]
    (file := tmp_path / "long.csv").write_text("\n2024-03-11 ".join(["Start,Site,Offered,Staffed", *rows]))
    one, two = (center | {"volume": "60/h", "agents_column": "Staffed"} for center in (NORTH, SOUTH))
    plan = make_plan(one, two | {"agents": 10}, file=file, file_options={"count_column": "Offered"})
    assert plan.replayed.agents.T.tolist() == [[8, 9], [6, 7]]
    assert "rounded" in " ".join(plan.notes)
    assert plan.usual.agents.T.tolist() == [[8, 9], [10, 10]]


def test_a_log_gives_the_laws_of_its_other_days(tmp_path):
    rows = [
        f"2024-03-{day} 09:{minute}:17,{site},{talk * (9 if day == 11 else 1)},0,answered"
        for day in (11, 12, 13)
        for minute, site, talk in [
            (10, "North", 60),
            (23, "South", 240),
            (41, "North", 180),
            (52, "South", 360),
        ]
    ]
    (file := tmp_path / "log.csv").write_text(
        "\n".join(["Start,Queue,Talk seconds,Wait seconds,Outcome", *rows])
    )
    logged = {"handle_time": "from log", "patience": "from log", "other_handle_time": "2 times"}
    day = make_plan(NORTH | logged, SOUTH | logged, file=file, file_options={"rows": "calls"}).usual
    assert [[law.mean for law in row] for row in day.service] == [[2, 4], [10, 5]]
    assert day.patience == (None, None)
    assert day.calls.sum() == approx(4)


@pytest.mark.skipif(not DATA.is_dir(), reason="XMODEL_DATA does not name the public data sets")
def test_the_real_files_run_as_they_are():
    days = (TIMES | {"column": "Calls", "day": day} for day in ("2003-10-21", "2003-10-07"))
    bank = make_plan(*days, file=DATA / "bank_calls_2003.csv")
    assert bank.replayed.arrival[:, 0].sum() * 5 == approx(34_056)
    boroughs = (TIMES | {"column": name, "day": "2012-10-29"} for name in ("Brooklyn", "Bronx"))
    assert make_plan(*boroughs, file=DATA / "nyc_ems_hourly_2012.csv").replayed.arrival[21] * 60 == approx(
        [250, 16]
    )


@pytest.mark.long
@pytest.mark.skipif(not DATA.is_dir(), reason="XMODEL_DATA does not name the public data sets")
def test_the_real_log_runs_as_it_is():
    logged = TIMES | {"handle_time": "from log", "day": "1999-01-13"}
    log = make_plan(logged | {"column": "PS"}, TIMES | {"column": "NW"}, file=DATA / "bank_call_log_1999.txt")
    rows = pd.read_csv(DATA / "bank_call_log_1999.txt", sep="\t").query("date == 990113")
    queued = rows.query("outcome == 'AGENT' or (outcome == 'HANG' and q_time > 0)")["type"].value_counts()
    assert log.replayed.calls.sum(axis=0) == approx([queued["PS"], queued["NW"]])
    assert 3 < log.centers[0].handle.mean < 3.5
