"""Each center's calls are read by themselves, from the common file or from its own."""

import pandas as pd
import pytest
import yaml
from pytest import approx
from test_centers import TIMES

from xmodel_paper.parameters import read_parameters
from xmodel_planner.advice import make_plan

NORTH, SOUTH = (TIMES | {"name": name, "column": name} for name in ("North", "South"))


@pytest.fixture
def table():
    """Five weeks, with three hours a day."""
    stamps = pd.date_range("2025-06-02", periods=35 * 24, freq="h", name="Start")
    return pd.DataFrame({"North": 70.0, "South": 40.0}, stamps[stamps.hour.isin([9, 10, 11])])


def totals(day):
    return day.calls.sum(axis=0)


@pytest.mark.parametrize("day", ["2025-06-11", "2025-06-18"], ids=["the bad day", "an ordinary day"])
def test_a_gap_is_no_calls_only_if_the_user_says_so(table, tmp_path, day):
    table.loc[f"{day} 10:00", "South"] = None
    table.loc[f"{day} 11:00", "South"] = 80
    table.to_csv(tmp_path / "calls.csv")
    north = NORTH | {"day": "2025-06-11"}
    with pytest.raises(ValueError, match=f"{day}.*South from 10:00 to 11:00.*blanks: zero"):
        make_plan(north, SOUTH, file=tmp_path / "calls.csv", file_options={"blanks": "skip"})
    plan = make_plan(north, SOUTH, file=tmp_path / "calls.csv", file_options={"blanks": "zero"})
    assert totals(plan.replayed) == approx([210, 120])


def test_a_log_that_is_silent_for_one_center_alone_has_a_gap(tmp_path):
    times = pd.date_range("2025-06-02 00:00:07", "2025-06-20", freq="151s")
    times = times[(times.hour >= 9) & (times.hour < 13)]
    log = pd.concat(pd.DataFrame({"time": times, "queue": name}) for name in ("North", "South"))
    silent = log.time.between("2025-06-11 10:00", "2025-06-11 11:00")
    north = NORTH | {"day": "2025-06-11"}
    log[~(silent & (log.queue == "South"))].to_csv(tmp_path / "log.csv", index=False)
    with pytest.raises(ValueError, match="South from 10:00 to 11:00"):
        make_plan(north, SOUTH, file=tmp_path / "log.csv", file_options={"rows": "calls"})
    log[~silent].to_csv(tmp_path / "log.csv", index=False)
    calls = (log[~silent].time.dt.day == 11).sum() / 2
    assert totals(
        make_plan(north, SOUTH, file=tmp_path / "log.csv", file_options={"rows": "calls"}).replayed
    ) == approx([calls, calls])


def test_a_worst_day_that_one_file_lacks_is_named(table, tmp_path):
    table.loc["2025-06-19", "North"] *= 2
    table["North"].to_csv(tmp_path / "north.csv")
    table["South"][table.index.day != 19].to_csv(tmp_path / "south.csv")
    centers = [TIMES | {"file": tmp_path / name} for name in ("north.csv", "south.csv")]
    with pytest.raises(ValueError, match="2025-06-19.*day"):
        make_plan(*centers)
    assert totals(
        make_plan(centers[0] | {"day": "2025-06-19"}, centers[1] | {"day": "2025-06-12"}).replayed
    ) == approx([420, 120])


def test_one_file_is_one_series_however_its_name_is_written(table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table["North"].to_csv("n.csv")
    with pytest.raises(ValueError, match="two different"):
        make_plan(TIMES | {"file": "n.csv"}, TIMES | {"file": "./n.csv"})


@pytest.mark.parametrize("staff", [9, 8.75])
def test_a_centers_staff_is_not_taken_for_a_second_series(table, tmp_path, staff):
    for name in table:
        table[[name]].assign(Agents=staff).to_csv(tmp_path / f"{name}.csv")
    plan = make_plan(
        *(TIMES | {"file": tmp_path / f"{name}.csv", "agents_column": "Agents"} for name in table)
    )
    assert totals(plan.replayed) == approx([210, 120])
    assert (plan.replayed.agents == 9).all()


def test_the_common_hours_and_interval_are_not_ignored(table, tmp_path):
    table.to_csv(tmp_path / "calls.csv")
    assert totals(
        make_plan(NORTH, SOUTH, file=tmp_path / "calls.csv", hours="10:00-12:00").replayed
    ) == approx([140, 80])
    with pytest.raises(ValueError, match="interval"):
        make_plan(NORTH, SOUTH, file=tmp_path / "calls.csv", interval="15 min")


def test_outcomes_that_cannot_be_read_are_questioned(tmp_path):
    rows = [f"2025-06-02 09:{k:02}:{k:02},{'AB'[k % 2]},{['ok', 'ok', 'Geist'][k % 3]}" for k in range(60)]
    (tmp_path / "log.csv").write_text("\n".join(["Start,Queue,Outcome", *rows]))
    centers = [TIMES | {"column": name, "volume": "30/h"} for name in "AB"]
    with pytest.raises(ValueError, match="row 2.*answered="):
        make_plan(*centers, file=tmp_path / "log.csv", file_options={"rows": "calls"})
    options = {"rows": "calls", "answered": "ok", "abandoned": "Geist"}
    assert totals(make_plan(*centers, file=tmp_path / "log.csv", file_options=options).replayed) == approx(
        [30, 30]
    )


def test_the_day_that_is_replayed_is_unusual_for_its_own_weekday(table, tmp_path):
    table.loc[table.index.day_of_week == 0, "North"] = 150
    table.loc["2025-06-19", "South"] = 55
    table.to_csv(tmp_path / "calls.csv")
    plan = make_plan(NORTH, SOUTH, file=tmp_path / "calls.csv")
    assert totals(plan.replayed) - totals(plan.usual) == approx([0, 45])


def test_each_center_may_have_its_own_sheet(table, tmp_path):
    with pd.ExcelWriter(tmp_path / "calls.xlsx") as book:
        for name in table:
            table[name].rename("Calls").to_excel(book, sheet_name=name)
    centers = [TIMES | {"name": name, "sheet": name} for name in table]
    assert totals(make_plan(*centers, file=tmp_path / "calls.xlsx").replayed) == approx([210, 120])


def test_each_center_may_have_its_own_file_beside_the_settings(table, tmp_path):
    table["North"].rename("Calls").to_csv(tmp_path / "north.csv")
    table["South"].rename("Calls")[30:].to_csv(tmp_path / "south.csv", sep=";")
    given = {"center_1": TIMES | {"file": "north.csv"}, "center_2": TIMES | {"file": "south.csv"}}
    (tmp_path / "centers.yaml").write_text(yaml.safe_dump(given), encoding="utf-8")
    settings = read_parameters(tmp_path / "centers.yaml")
    assert totals(make_plan(**settings).replayed) == approx([210, 120])
    with pytest.raises(ValueError, match="center_2 has no file"):
        make_plan(settings["center_1"], SOUTH)
    table["South"].resample("3h").sum().to_csv(tmp_path / "south.csv")
    with pytest.raises(ValueError, match="60 and 180 min"):
        make_plan(**settings)


def test_a_replay_may_have_two_million_calls_and_no_more():
    def plan(calls):
        center = TIMES | {"volume": f"{calls} per hour", "agents": 5000}
        return make_plan(center, center, hours="08:00-18:00", surge={"factor": 1})

    assert totals(plan(99_000).replayed).sum() == approx(1_980_000)
    with pytest.raises(ValueError, match="2,020,000"):
        plan(101_000)
