"""How the search walks through a grid, and when it protects the helper."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from test_centers import TIMES, A, B
from test_centers_advice import by_hand

from xmodel import NoSharing, Overflow, simulate
from xmodel_planner.advice import make_plan, recommend, replay
from xmodel_planner.advice.grid import NO_HELP, OVERFLOW, Grid, Help, play_grids
from xmodel_planner.advice.proof import LIMIT, Fault, Trial
from xmodel_planner.advice.protection import worst_start
from xmodel_planner.advice.rules import OFF
from xmodel_planner.advice.search import search
from xmodel_planner.report.sentences import at_worst_time, rule_in_words


def grid_of(burdens):
    """Threshold k is the k-th choice, and gains k."""
    choices = [NO_HELP, *(Help(k, 0) for k in range(1, len(burdens)))]
    return Grid(OVERFLOW, 0, [choices] * 2, [np.arange(len(burdens))] * 2, [burdens] * 2)


class Known:
    """A trial in which each direction is valid up to a known threshold, and a threshold has a known gain."""

    least_gain = 0

    def __init__(self, boldest, gain=lambda k: k):
        self.boldest = boldest
        self.gain = lambda rule: sum(gain(k) for k in getattr(rule, "thresholds", ()) if k < OFF)

    def faults(self, control, limit, protects):
        return [
            Fault(side, 1, k, self.boldest[side])
            for side, k in enumerate(getattr(control, "thresholds", ()))
            if OFF > k > self.boldest[side]
        ]

    def objection(self, control, rival, limit, protects):
        return self.faults(control, limit, protects) or self.gain(control) <= self.gain(rival)


def test_the_search_finds_the_boldest_valid_rule_though_the_grid_sees_no_valid_one():
    grid = grid_of(np.outer(np.arange(21), [0, 1, 1]))
    for boldest in [(1, 0), *np.random.default_rng(1).integers(1, 21, (50, 2))]:
        assert search([grid], Known(boldest), limit=0.01).thresholds == tuple(k or OFF for k in boldest)
    assert search([grid], Known((0, 0)), limit=0.01) == NoSharing()


def test_the_most_cautious_rule_is_tried_before_the_centers_are_kept_apart():
    trial = Known((20, 20), gain=lambda k: 1 if k == 1 else -k)
    assert search([grid_of(np.outer(np.arange(21), [0, 1, 1]))], trial, limit=0.01).thresholds == (1, 1)


def test_a_grid_that_promises_too_much_still_gives_a_rule_within_the_limit():
    plan = make_plan(A | {"agents": 25}, B | {"agents": 19}, hours="11:00-15:00")
    (grid, *_) = play_grids(plan, "service level", release=0, replications=8, seed=0)
    for burdens in grid.burdens:
        burdens[:, LIMIT] /= 10
    control = search([grid], Trial(plan, "service level", 32, seed=0), limit=0.01)
    fresh = Trial(plan, "service level", 128, seed=99)
    assert fresh.gain(control).mean > 0
    for center in fresh.sample.run(plan.usual, control).centers:
        assert center.shared.mean < 0.01 + center.shared.margin


@pytest.mark.parametrize(("limit", "objection"), [(0.01, "limit"), (0.9, None)])
def test_a_rule_that_only_shares_too_much_is_passed_over_for_the_limit(limit, objection):
    plan = make_plan(A | {"agents": 18}, B | {"agents": 40}, hours="11:00-15:00")
    trial = Trial(plan, "service level", 16, seed=0)
    assert trial.objection(Overflow((1, OFF), (0, 0)), NoSharing(), limit) == objection


def test_the_helper_keeps_its_target_at_every_time_of_day(tmp_path):
    """Quiet nights, and a helper with a few points to spare."""
    shape = np.repeat([10, 10, 100, 300, 120, 10], 4)
    rows = [f"2025-06-02 {hour:02}:00,{calls},{calls}" for hour, calls in enumerate(shape)]
    (tmp_path / "calls.csv").write_text("\n".join(["Start,North,South", *rows]), encoding="utf-8")
    given = TIMES | {"volume": "1/h", "agents": [4 + int(calls) // 15 for calls in shape]}
    centers = [given | {"name": name, "column": name} for name in ("North", "South")]
    plan = make_plan(*centers, file=tmp_path / "calls.csv", surge={"factor": 1.5, "duration": "4 h"})
    plan = replace(plan, usual=plan.replayed)
    assert 11 * 60 <= worst_start(plan, 0) <= 13 * 60

    best = recommend(plan, "10%", goal="abandonment", replications=16)
    levels = []
    for hour in range(6, 18):
        arrival = plan.usual.arrival.copy()
        arrival[hour : hour + 4, 0] *= 1.5
        run = simulate(
            replace(plan.usual, arrival=arrival), best.control, within=1 / 3, replications=200, seed=9
        )
        levels.append(run.centers[1].service_level)
    worst = min(levels, key=lambda level: level.mean)
    assert 0.8 - worst.margin < worst.mean < levels[0].mean - 0.01
    bad = replay(plan, best, replications=200)
    shown = (
        float(re.search(r"for South.*? then ([\d.]+)%", " ".join(at_worst_time(plan, best, bad)))[1]) / 100
    )
    assert shown <= round(bad["recommended"].centers[1].service_level.mean, 3)
    assert abs(shown - worst.mean) < 2 * worst.margin


def test_the_page_names_the_hours_in_which_a_reserve_allows_no_help():
    plan = make_plan(A, B | {"agents": {"08:00": 12, "10:00": 60}})
    for reserve, is_named in (11, False), (12, True):
        lines = rule_in_words(plan, by_hand(Overflow((1, OFF), (reserve, 0))))
        assert ("08:00 to 10:00" in lines[1]) == is_named


@pytest.mark.long
def test_every_seed_gains_about_the_same_on_real_days_with_tight_targets(tmp_path):
    rng = np.random.default_rng(5)
    usual = np.repeat([20, 30, 400, 700, 300, 40], 4)
    rows = [
        f"{day:%Y-%m-%d} {hour:02}:00,{north},{south}"
        for day in pd.date_range("2024-01-05", periods=10, freq="7D")
        for hour, (north, south) in enumerate(rng.poisson(np.outer(usual, rng.normal([1, 0.6], 0.05))))
    ]
    (tmp_path / "calls.csv").write_text("\n".join(["Start,North,South", *rows]), encoding="utf-8")
    given = TIMES | {"service_level": "90% in 20 s"}
    centers = [given | {"name": name, "column": name} for name in ("North", "South")]
    plan = make_plan(*centers, file=tmp_path / "calls.csv", surge={"factor": 1.2, "duration": "8 h"})
    fresh = Trial(plan, "service level", 300, seed=99)
    rules = [recommend(plan, "2%", goal="service level", replications=32, seed=k).control for k in range(8)]
    gains = [100 * fresh.gain(rule).mean / 2 for rule in rules]
    assert min(gains) > max(0, min(0.8 * max(gains), max(gains) - 0.2))
