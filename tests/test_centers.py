"""The planner: settings, the two days, and the advice."""

import pandas as pd
import pytest
from conftest import ROOT, agrees
from pytest import approx

from xmodel import erlang_a, simulate
from xmodel.centers import advice, inputs
from xmodel.centers.plan import make_plan
from xmodel.paper.parameters import read_parameters

DATA = ROOT.parent / "shared" / "data"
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
    ],
)
def test_a_bad_setting_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        make_plan(A | change, B)


def test_the_example_file_gives_a_synthetic_day_staffed_by_erlang_a():
    given = read_parameters(ROOT / "examples" / "centers.yaml")
    plan = make_plan(given["center_1"], given["center_2"], hours=given["hours"], surge=given["surge"])
    assert "synthetic" in plan.notes[0] and "Erlang-A" in plan.notes[1]
    assert (plan.replayed.arrival - plan.usual.arrival).sum(axis=0) * 30 == approx([1200, 0])
    levels = [
        erlang_a(20, plan.usual.agents[0, 0] - less, 1 / 4, 1 / 6).service_level(1 / 3) for less in (1, 0)
    ]
    assert levels[0] < 0.8 <= levels[1]


def test_each_centers_other_handle_time_belongs_to_its_own_agents():
    day = make_plan(A | {"other_handle_time": "9 min"}, B).usual
    assert (day.service[1][0].mean, day.service[0][1].mean) == (9, 5)


def test_two_columns_and_the_worst_day(counts):
    one, two = TIMES | {"column": "north", "agents": {"9:00": 4, "10:00": 6}}, TIMES | {"column": "South"}
    plan = make_plan(one, two | {"agents_column": "Staff"}, file=counts)
    assert (
        plan.replayed.arrival.tolist() == [[1, 0.5], [3, 0.5]]
        and plan.usual.arrival.tolist() == [[1, 0.5]] * 2
    )
    assert plan.usual.agents.tolist() == [[4, 7], [6, 7]] and "2024-03-11" in " ".join(plan.notes)


def test_one_column_and_two_days(counts):
    one, two = (TIMES | {"column": "North", "day": day} for day in ("2024-03-12", "2024-03-11"))
    assert make_plan(one, two, file=counts).replayed.arrival.tolist() == [[1, 1], [1, 3]]
    for other, message in [(one, "two different"), (two | {"day": "2023-01-01"}, "not in the file")]:
        with pytest.raises(ValueError, match=message):
            make_plan(one, other, file=counts)


def test_the_advice_holds_its_limit_on_fresh_days_and_helps():
    plan = make_plan(A | {"queue_cost": 2}, B)
    best = advice.recommend(plan, "2%")
    assert best.control.ratios == approx((1.25 / 2, 0.8 / 2))  # Proposition 5
    for center in simulate(plan.usual, best.control, replications=256, seed=99).centers:
        assert 0.01 < center.shared.mean < 0.02 + center.shared.half_width
    runs = advice.replay(plan, best)
    assert all(agrees(run.centers[0].arrivals, 3300) for run in runs.values())
    text = " ".join(advice.conclusions(plan, runs))
    assert "Sharing helps" in text and "B does most of the helping" in text and "Condition (2)" not in text
    assert float(advice.detection_times(plan, best).iloc[0, 0]) < 30


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"agents": 200}, "does not help"),
        ({"other_handle_time": "3 min"}, "Condition (2) fails"),
        ({"patience": "never"}, "never give up"),
    ],
)
def test_it_says_when_the_paper_does_not_apply(change, message):
    plan = make_plan(A | change, B | change)
    assert message in " ".join(advice.conclusions(plan, advice.replay(plan, advice.recommend(plan))))


@pytest.mark.skipif(not DATA.is_dir(), reason="the public data sets are not beside the checkout")
def test_the_real_files_run_as_they_are():
    days = (TIMES | {"column": "Calls", "day": day} for day in ("2003-10-21", "2003-10-07"))
    bank = make_plan(*days, file=DATA / "bank_calls_2003.csv")
    assert bank.replayed.arrival[:, 0].sum() * 5 == approx(34_056)
    boroughs = (TIMES | {"column": name, "day": "2012-10-29"} for name in ("Brooklyn", "Bronx"))
    assert make_plan(*boroughs, file=DATA / "nyc_ems_hourly_2012.csv").replayed.arrival[21] * 60 == approx(
        [250, 16]
    )
