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


@pytest.mark.parametrize("blanks", ["skip", "zero"])
def test_one_centers_blanks_cost_the_other_nothing_and_are_named(table, tmp_path, blanks):
    table.loc["2025-06-11 09:00":"2025-06-11 10:00", "South"] = None
    table.to_csv(tmp_path / "calls.csv")
    north = NORTH | {"day": "2025-06-11"}
    plan = make_plan(north, SOUTH, file=tmp_path / "calls.csv", file_options={"blanks": blanks})
    assert totals(plan.replayed) == approx([210, 40])
    (warning,) = plan.warnings
    assert "South" in warning
    assert "09:00 to 11:00" in warning
    assert "North" not in warning


def test_the_day_that_is_replayed_is_unusual_for_its_own_weekday(table, tmp_path):
    table.loc[table.index.day_of_week == 0, "North"] = 150
    table.loc["2025-06-19", "South"] = 55
    table.to_csv(tmp_path / "calls.csv")
    plan = make_plan(NORTH, SOUTH, file=tmp_path / "calls.csv")
    assert totals(plan.replayed) - totals(plan.usual) == approx([0, 45])
    assert not plan.warnings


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
