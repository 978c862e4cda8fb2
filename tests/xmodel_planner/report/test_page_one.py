"""What the planner's first page says of logs, limits, harm and surges."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from xmodel import FQRT, NoSharing, Overflow, erlang_a
from xmodel_planner import advice
from xmodel_planner.advice.grid import play_grids
from xmodel_planner.advice.replays import APART
from xmodel_planner.advice.rules import OFF, slopes_and_margins
from xmodel_planner.report import check_first, page, sentences, tables

TIMES = {
    "handle_time": "4 min",
    "other_handle_time": "5 min",
    "patience": "6 min",
    "service_level": "80% in 20 s",
}
HOURS = {"hours": "11:00-15:00"}


def center(name, per_half_hour, agents=None):
    return TIMES | {"name": name, "volume": f"{per_half_hour} per half hour", "agents": agents}


def by_hand(control):
    paper = advice.Advice(FQRT((1, 1), (5, 5)), (1, 1), (5, 5), 0.01, None)
    return advice.Advice(control, *slopes_and_margins(control), 0.01, None, "service level", paper)


def first_page(plan, best, monkeypatch, parts=("answer",)):
    shown = []
    monkeypatch.setattr(page, "display", lambda data, raw: shown.append(data["text/html"]))
    runs = [advice.replay(plan, best, usual=usual, replications=16) for usual in (True, False)]
    for part in parts:
        getattr(page.Page(plan, best, *runs), part)()
    return "".join(shown)


def write_log(path, junk):
    """Two queues of 24 agents and 5 calls a minute, played first come, first served, and then some junk."""
    rng, rows = np.random.default_rng(0), []
    for name in "AB":
        free = np.zeros(24)
        for at in np.sort(rng.uniform(0, 36_000, 3000)):
            wait, talk, patience = max(free.min() - at, 0), rng.exponential(240), rng.exponential(360)
            if wait < patience:
                free[free.argmin()] = at + wait + talk
            rows.append(
                (at, name, "Answered", wait, talk)
                if wait < patience
                else (at, name, "Abandoned", patience, 0)
            )
        rows += [(at, name, junk, 0, 0) for at in rng.uniform(0, 36_000, 400 if junk else 0)]
    log = pd.DataFrame(rows, columns=["Start", "Queue", "Outcome", "Wait", "Talk"]).round(2)
    log["Start"] = pd.Timestamp("2025-06-02 08:00") + pd.to_timedelta(log["Start"].astype(int), unit="s")
    log.to_csv(path, index=False)
    return path


def plan_from(log, agents=24, **options):
    laws = {"handle_time": "from log", "patience": "from log"}
    centers = [center(name, 150, agents) | laws | {"column": name} for name in "AB"]
    return advice.make_plan(*centers, file=log, file_options=options)


@pytest.mark.parametrize("junk", ["Phantom", "Abandoned"])
def test_rows_that_never_queued_are_not_replayed(tmp_path, junk):
    plan = plan_from(write_log(tmp_path / "log.csv", junk))
    assert plan.replayed.calls.sum(axis=0) == approx([3000, 3000])
    assert "400 rows of A never joined the queue" in " ".join(plan.notes)
    exact = erlang_a(5, 24, 1 / 4, 1 / 6).service_level(1 / 3)
    runs = advice.replay(plan, by_hand(NoSharing()), replications=16)
    assert plan.centers[0].logged_level == approx(exact, abs=0.05)
    assert runs[APART].centers[0].service_level.mean == approx(exact, abs=0.03)
    assert len(check_first.against_the_log(plan, runs)) == 2
    lines = check_first.check_first(plan, runs)
    assert "far apart" not in " ".join(lines)


def test_a_replay_that_is_far_from_its_log_is_flagged(tmp_path, monkeypatch):
    plan = plan_from(write_log(tmp_path / "log.csv", None), agents=20)
    assert first_page(plan, by_hand(Overflow((3, 3), (2, 2))), monkeypatch).count("far apart") == 2


def test_rows_are_questioned_and_assumed_staffing_is_on_page_one(tmp_path, monkeypatch):
    log = pd.read_csv(path := write_log(tmp_path / "log.csv", None))
    log.assign(Direction=np.where(log.index % 3, "In", "<b>Out")).to_csv(path, index=False)
    with pytest.raises(ValueError, match="where="):
        plan_from(path)
    plan = plan_from(path, agents=None, where={"Direction": "In"})
    shown = first_page(plan, by_hand(Overflow((3, 3), (2, 2))), monkeypatch)
    assert "staffing of A and B is assumed" in shown
    assert plan.replayed.calls.sum() == approx(4000)


@pytest.mark.parametrize("helpers", [36, *(pytest.param(k, marks=pytest.mark.long) for k in (34, 35, 37))])
def test_a_helper_that_is_just_above_its_target_in_the_double_surge_still_helps(helpers):
    plan = advice.make_plan(center("Short", 300, 38), center("Spare", 200, helpers))
    usual = advice.replay(plan, advice.recommend(plan, goal="service level", seed=1), usual=True, seed=2)
    assert usual["recommended"].both.service_level.mean > usual[APART].both.service_level.mean + 0.003
    assert usual["recommended"].centers[1].service_level.mean > 0.9


def test_a_limit_that_binds_is_shown_with_what_it_costs():
    plan = advice.make_plan(center("Leeds", 60, 11), center("York", 35, 7), **HOURS)
    best = advice.recommend(plan, goal="service level", replications=8)
    relaxed = advice.relax(plan, best, replications=24, seed=1)
    runs = [advice.replay(plan, best, usual=usual, replications=24, seed=1) for usual in (True, False)]
    table, text = tables.limit_costs(plan, best, *runs, relaxed)
    gains = [float(cell.split()[0]) for cell in table.iloc[:3, 0]]
    assert list(table.index[:3]) == ["1% (stated)", "5%", "none"]
    assert 0 < 2 * gains[0] < gains[1] < gains[2]
    assert "would gain more" in text
    assert max(part.shared.mean for part in relaxed[0].usual.centers) < 0.05
    same = [found._replace(bad=runs[1]["recommended"]) for found in relaxed]
    assert (
        tables.limit_costs(plan, best, *runs, same)[1]
        == "With a wider sharing_limit, the search found no rule that gains measurably more on the bad day."
    )


def test_protection_that_binds_has_a_row_of_its_own():
    plan = advice.make_plan(center("Short", 150, 19), center("Spare", 100, 19), **HOURS)
    best = advice.recommend(plan, "10%", goal="service level", replications=8)
    runs = [advice.replay(plan, best, usual=usual, replications=24) for usual in (True, False)]
    table, text = tables.limit_costs(plan, best, *runs, advice.relax(plan, best, replications=24))
    assert float(table.iloc[1, 0].split()[0]) > 0  # if a short proof fails, the stated rule is still safe
    assert list(table.index) == ["10% (stated)", "none", "none, helper unprotected"]
    assert "not protected" in text


def test_harm_is_called_harm(monkeypatch):
    plan = advice.make_plan(center("A", 600), center("B", 450), **HOURS)
    shown = first_page(plan, by_hand(FQRT((1.25, 0.8), (20, 20))), monkeypatch)
    assert "it makes service level worse" in shown
    assert "What it gains" not in shown
    runs = advice.replay(plan, by_hand(Overflow((OFF, OFF))), replications=4)
    assert "no measurable difference" in sentences.gains(plan, runs, runs, "wait")[0]


def test_a_day_far_beyond_the_surge_gets_figures_that_cover_it():
    plan = advice.make_plan(center("A", 100), center("B", 100))
    assert check_first.beyond_the_surge(plan) == []
    arrival = plan.usual.arrival.copy()
    arrival[4:14, 1] *= np.tile([2, 2.5], 5)
    (line,) = check_first.beyond_the_surge(replace(plan, replayed=replace(plan.usual, arrival=arrival)))
    assert "at B is far beyond" in line
    assert line.endswith("surge: {factor: 1.7, duration: 10 h}.")


def test_a_limit_that_does_not_bind_is_not_blamed_for_a_poor_rule():
    plan = advice.make_plan(center("A", 100, 22), center("B", 100, 22), surge={"factor": 2}, **HOURS)
    grids = play_grids(plan, "service level", 0, 12, 0)
    poor = replace(by_hand(Overflow((30, 30), (5, 5))), limit=0.04, grids=grids)
    runs = [advice.replay(plan, poor, usual=usual, replications=12) for usual in (True, False)]
    eager = advice.replay(plan, by_hand(Overflow((1, 1))), usual=True, replications=12)["recommended"]
    assert max(part.shared.mean for part in eager.centers) < 0.02  # no rule comes near the limit
    _, text = tables.limit_costs(plan, poor, *runs, advice.relax(plan, poor, replications=12))
    assert "would gain more" not in text


def test_the_page_says_why_a_better_rule_was_passed_over(monkeypatch):
    plan = advice.make_plan(
        center("Big", 200, 29), center("Small", 100, 17) | {"patience": "30 min"}, **HOURS
    )
    best = advice.recommend(plan, "5%", goal="abandonment", replications=4)
    shown = first_page(plan, best, monkeypatch)
    assert "the paper's rule does better on" in shown
    assert "could not be shown to protect the helper" in shown
    runs = advice.replay(plan, best, replications=16)
    assert runs["the paper's rule"].centers[1].service_level.mean < 0.8
    assert sentences.passed_over(plan, replace(best, goal="service level"), runs, runs) == []


def test_an_outage_is_said_to_be_unlike_the_surge():
    outage = {"bad_day_agents": {"12:00": 5, "14:00": "usual"}}
    plan = advice.make_plan(center("A", 100) | outage, center("B", 100), surge={"factor": 1})
    (line,) = check_first.outages(plan)
    assert "A is short of agents" in line
    assert "chosen for a surge, 1.5 times" in line
    more_staff = advice.make_plan(center("A", 100) | {"bad_day_agents": 50}, center("B", 100))
    assert check_first.outages(more_staff) == []


@pytest.mark.parametrize("agents", [8, 60])
def test_nobody_is_called_the_helper_if_nobody_helps(agents):
    plan = advice.make_plan(center("East", 200, agents), center("West", 200, agents), **HOURS)
    runs = advice.replay(plan, by_hand(Overflow((3, 3), (2, 2))), replications=8)
    text = " ".join(sentences.who_pays(plan, runs, runs) + sentences.gains(plan, runs, runs, "wait"))
    assert "next to no calls" in text
    assert "most of the help" not in text


def test_totals_over_several_days_are_not_called_a_days(monkeypatch):
    plan = advice.make_plan(center("A", 100), center("B", 100), days=2, **HOURS)
    shown = first_page(
        plan, by_hand(Overflow((3, 3), (2, 2))), monkeypatch, ["answer", "assumptions", "tables"]
    )
    assert "Calls on a usual 2-day stretch" in shown
    assert "On a usual day" not in shown
    assert "On the bad day" not in shown


def test_no_interval_is_printed_as_zero(monkeypatch):
    plan = advice.make_plan(center("A", 100, 40), center("B", 100), **HOURS)
    shown = first_page(plan, by_hand(Overflow((9, 9), (4, 4))), monkeypatch, ["answer", "tables"])
    assert "±" in shown
    assert not re.search(r"± 0(\.0+)?(?![.\d])", shown)


def test_the_page_says_why_pooling_was_passed_over():
    alike = {"other_handle_time": "4 min"}
    plan = advice.make_plan(center("A", 100) | alike, center("B", 100) | alike, **HOURS)
    runs = advice.replay(plan, by_hand(Overflow((9, 9), (4, 4))), replications=8)
    assert "better than the recommendation. It was not a candidate" in sentences.pooling(runs, "wait", "day")
