"""The planner's advice: the search, what it promises, and what is said of it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from conftest import ROOT, agrees
from pytest import approx
from test_centers import NORTH, SOUTH, TIMES, A, B, write_counts

from xmodel import FQRT, NoSharing, Overflow, simulate
from xmodel_planner import advice
from xmodel_planner.advice.plan import make_plan
from xmodel_planner.advice.proof import Trial
from xmodel_planner.advice.replays import ADVISED, APART, PAPER, left_out_sharing
from xmodel_planner.advice.rules import OFF, lowest, slopes_and_margins
from xmodel_planner.advice.trials import SCORES, Sample, service_level, shared, with_surge
from xmodel_planner.report import sentences

SHORT = {"hours": "11:00-15:00"}


def by_hand(control):
    return advice.Advice(control, *slopes_and_margins(control), 0.01, None)


def assert_protected(plan, control, size):
    """On fresh calls, on a usual day and as the helper."""
    sample = Sample(plan, size, seed=99)
    for i, center in enumerate(plan.centers):
        for days in ((plan.usual,), with_surge(plan, (plan.usual,), 1 - i)):
            alone = sample.measure(days, NoSharing(), service_level(i))
            change = sample.change(days, control, service_level(i))
            room = alone.mean - center.service_level
            allowed = room + alone.margin if room >= 0 else 0.01
            assert change.mean + change.margin >= -max(allowed, 0.002)


def test_the_threshold_search_finds_the_lowest():
    for truth in np.random.default_rng(0).integers(1, 90, (200, 2)):
        assert lowest(truth.__le__).tolist() == truth.tolist()


def test_the_papers_rule_holds_its_limit_on_fresh_days_and_lowers_the_queue_cost():
    plan = make_plan(A | {"queue_cost": 2}, B)
    best = advice.recommend(plan, "2%", goal="paper")
    assert best.control.ratios == approx((1.25 / 2, 0.8 / 2))  # Proposition 5
    assert slopes_and_margins(best.control) == (best.slopes, best.margins)
    for center in simulate(plan.usual, best.control, replications=256, seed=99).centers:
        assert 0.01 < center.shared.mean < 0.02 + center.shared.margin
    runs = advice.replay(plan, best)
    assert list(runs) == ["no sharing", "recommended", "full pooling"]
    assert all(agrees(run.centers[0].arrivals, 3300) for run in runs.values())
    assert sentences.gain_sign(runs, "queue cost") == 1 == -sentences.gain_sign(runs, "service level")
    text = " ".join(sentences.who_pays(plan, runs, runs))
    assert "B does most of the helping" in text
    assert "takes B below its target" in text
    assert sentences.unmet_assumptions(plan) == []
    assert advice.detection_times(plan, best).iloc[0, 0] < 30


def test_by_default_the_helper_is_protected():
    plan = make_plan(A | {"queue_cost": 2}, B)
    runs = advice.replay(plan, advice.recommend(plan, "2%", replications=16))
    assert (
        runs[ADVISED].centers[1].service_level.mean
        > 0.8
        > runs["the paper's rule"].centers[1].service_level.mean
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"other_handle_time": "3 min"}, "Condition (2) fails"),
        ({"patience": "never"}, "never give up"),
    ],
)
def test_it_says_when_the_paper_does_not_apply(change, message):
    plan = make_plan(A | change, B | change, **SHORT)
    assert message in " ".join(sentences.unmet_assumptions(plan))


def test_a_small_center_keeps_its_target_where_the_papers_rule_ruins_it():
    plan = make_plan(A | {"volume": "400 per half hour", "agents": 60}, B | {"volume": "60/h"}, **SHORT)
    best = advice.recommend(plan, "2%", goal="Service_Level", replications=8)
    assert isinstance(best.control, Overflow)
    assert best.goal == "service level"
    assert_protected(plan, best.control, 64)
    with pytest.raises(AssertionError):
        assert_protected(plan, best.paper.control, 16)
    assert list(advice.replay(plan, best, usual=True, replications=2)) == [APART, PAPER, ADVISED]


@pytest.mark.parametrize(
    ("one", "two", "goal"),
    [
        ({"agents": 200}, {"agents": 200}, "service level"),
        pytest.param({"patience": "never"}, {"patience": "never"}, "abandonment", marks=pytest.mark.long),
    ],
)
def test_no_sharing_is_recommended_when_nothing_gains(one, two, goal):
    plan = make_plan(A | one, B | two, hours="12:00-14:00")
    best = advice.recommend(plan, goal=goal, replications=2)
    assert best.control == NoSharing()
    assert sentences.headline(plan, best) == "Keep A and B apart"


def test_a_misspelled_goal_is_named():
    with pytest.raises(ValueError, match="Did you mean 'abandonment'"):
        advice.recommend(make_plan(A, B), goal="abandonement")


def test_the_limit_holds_on_real_days_that_vary_more_than_poisson_ones(tmp_path):
    rng = np.random.default_rng(3)
    index = [t for t in pd.date_range("2024-03-08", periods=7 * 24, freq="h") if 9 <= t.hour < 13]
    north, south = rng.poisson(300 * rng.uniform(0.7, 1.3, (2, len(index))))
    plan = make_plan(NORTH, SOUTH, file=write_counts(tmp_path / "calls.csv", index, North=north, South=south))
    best = advice.recommend(replace(plan, replayed=None), goal="wait", replications=2)  # it cannot look
    sample = Sample(plan, 24, seed=99)
    assert sample.change(plan.left_out, best.control, SCORES["wait"]).mean > 0
    usual, real = (
        max(sample.measure(days, best.control, shared(i)).mean for i in (0, 1))
        for days in ((plan.usual,), plan.ordinary)
    )
    assert usual < real < 0.01
    left_out = left_out_sharing(plan, best.control, replications=6)
    assert np.shape(left_out) == (2, 2)
    text = sentences.usual_sharing(plan, "it", sample.run(plan.usual, best.control), left_out, limit=0.99)
    assert "2 real days left out" in text
    assert "on none of them" in text


def test_the_words_give_each_direction_its_own_numbers():
    plan = make_plan(A, B)
    _, first, second = sentences.rule_in_words(plan, by_hand(Overflow((8, 1), (7, 0))))
    assert (
        first
        == "When 8 or more calls are waiting at A, and B has at least 8 agents idle, B takes the oldest."
    )
    assert second == "When a call is waiting at B, and A has an agent idle, A takes the oldest."
    one_way = by_hand(FQRT((2, 0.25), (OFF, 2), drop_threshold=False))
    assert sentences.headline(plan, one_way).startswith("Let A help B")
    _, first, second = sentences.rule_in_words(plan, one_way)
    assert first == "B never takes a call of A."
    assert second.endswith(
        "A takes a call of B whenever the queue at B is at least 4 times that at A, plus 8."
    )


def test_a_loss_on_usual_days_is_told():
    plan = make_plan(A | {"volume": "400 per half hour"}, B | {"volume": "60/h"}, **SHORT)
    eager = by_hand(Overflow((1, OFF)))
    bad, usual = (advice.replay(plan, eager, usual=day, replications=8) for day in (False, True))
    assert sentences.who_pays(plan, bad, usual)[-1].startswith("On a usual day B's service level falls")


@pytest.mark.long
@pytest.mark.parametrize("seed", range(8))
def test_random_centers_are_protected(seed):
    rng = np.random.default_rng(seed)
    centers = [
        {
            "volume": f"{10 ** rng.uniform(1.5, 3):.0f} per hour",
            "handle_time": f"{rng.integers(3, 8)} min",
            "other_handle_time": f"{rng.uniform(0.9, 1.6):.2f} times",
            "patience": f"{rng.integers(1, 10)} min",
            "patience_shape": rng.choice(["exponential", "erlang 2", "lognormal 1.5"]),
            "service_level": f"{rng.choice([70, 80, 90])}% in {rng.choice([10, 20, 60])} s",
        }
        for _ in range(2)
    ]
    plan = make_plan(*centers, surge={"factor": rng.uniform(1.3, 2.5)})
    best = advice.recommend(plan, "2%", goal=["service level", "abandonment", "wait"][seed % 3])
    assert_protected(plan, best.control, 256)
    for center in simulate(plan.usual, best.control, replications=256, seed=99).centers:
        assert center.shared.mean <= 0.02 + center.shared.margin


def run_example(outage=None, **changes):
    """The planner's example, up to its replays, with these parameters changed."""
    given = yaml.safe_load((ROOT / "examples" / "centers.yaml").read_bytes()) | changes
    plan = make_plan(given["center_1"] | {"bad_day_agents": outage}, given["center_2"], surge=given["surge"])
    best = advice.recommend(plan, given["sharing_limit"], goal=given["goal"], seed=given["seed"])
    return best, *(advice.replay(plan, best, usual=day, seed=given["seed"] + 1) for day in (False, True))


def changes(runs):
    """The points of service level gained, and the calls saved."""
    before, after = runs[APART].both, runs[ADVISED].both
    return 100 * (after.service_level - before.service_level).mean, (before.abandoned - after.abandoned).mean


@pytest.mark.long
def test_the_example_and_the_answers_to_its_exercises():
    best, bad, usual = run_example()
    assert changes(bad)[0] >= 1
    assert changes(bad)[1] >= 100
    assert bad[ADVISED].centers[1].service_level.mean >= 0.8

    by_cost, runs, _ = run_example(goal="queue cost")
    assert isinstance(by_cost.control, FQRT)
    assert runs[ADVISED].cost.mean < 2 / 3 * runs[APART].cost.mean
    assert runs[ADVISED].centers[1].service_level.mean < 0.72
    assert changes(runs)[0] < 0

    _, *strict = run_example(sharing_limit="0.1%")
    for limited, free in zip(strict, (bad, usual), strict=True):
        assert all(0 < less < more / 2 for less, more in zip(changes(limited), changes(free), strict=True))

    same, runs, _ = run_example(surge={"factor": 1}, outage={"12:00": 50, "14:00": "usual"})
    assert same.control == best.control
    assert changes(runs)[1] > 0
    assert runs[ADVISED].centers[1].service_level.mean >= 0.8


@pytest.mark.long
def test_every_seed_and_every_wider_limit_gives_good_advice_for_unlike_hours():
    day = TIMES | {"volume": "240/h", "handle_time": "7 min", "other_handle_time": "1.2 times"}
    day |= {"patience": "2 min", "service_level": "90% in 15 s", "hours": "08:00-20:00"}
    evening = TIMES | {"volume": "400/h", "handle_time": "5 min", "other_handle_time": "9 min"}
    evening |= {"service_level": "70% in 60 s", "hours": "14:00-20:00"}
    plan = make_plan(day, evening)
    fresh = Trial(plan, "abandonment", 256, seed=99)

    def gain(limit, seed):
        best = advice.recommend(plan, limit, goal="abandonment", replications=32, seed=seed)
        return fresh.gain(best.control)

    gains = [gain("3%", seed) for seed in (1, 2, 3)]
    assert min(found.mean for found in gains) > 0.8 * max(found.mean for found in gains)
    drop = gain("2%", seed=1) - gains[0]
    assert drop.mean <= drop.margin
