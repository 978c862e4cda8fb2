"""A steady state is checked and not assumed: each engine finds it, or says why it cannot."""

import re
from contextlib import suppress

import numpy as np
import pytest
from conftest import COST, SERVICE, agrees, table1
from pytest import approx
from scipy import stats

from xmodel import (
    FQR,
    FQRT,
    NoSharing,
    Overflow,
    XModel,
    erlang_a,
    erlang_c,
    optimal_control,
    simulate,
    solve,
)
from xmodel.simulation import warmup
from xmodel.simulation.estimates import Estimate

pytestmark = pytest.mark.filterwarnings("error")
CONTROL = FQRT((1, 1), (10, 10))


def twins(arrival, agents, lent, theta):
    return XModel((arrival, arrival), (agents, agents), ((1, lent), (lent, 1)), (theta, theta))


@pytest.mark.parametrize(
    ("lent", "theta", "release", "known", "within"),
    [(0.1, 1e-3, 1, 12_780, 110), pytest.param(0.3, 1e-4, 0, 24_090, 370, marks=pytest.mark.long)],
)
def test_an_overload_that_sharing_causes_gets_a_longer_warmup(lent, theta, release, known, within):
    """The known values come from runs with a very long warm-up."""
    run = simulate(twins(98, 100, lent, theta), FQRT((1, 1), (10, 10), release=release), replications=32)
    assert agrees(run.q1, known, slack=within)
    assert run.q1.half_width < 0.02 * known


def test_a_warmup_that_is_given_or_capped_is_checked_too():
    model, options = twins(98, 100, 0.1, 1e-3), {"arrivals": 50_000, "replications": 8}
    with pytest.raises(ValueError, match="Q1 still drifts.*Raise warmup from 10 to"):
        simulate(model, CONTROL, warmup=10, **options)
    with pytest.raises(ValueError, match='not in steady state.*start="empty".*simulate_paths'):
        simulate(twins(98, 100, 0.1, 1e-5), CONTROL, max_arrivals=100_000, **options)


@pytest.mark.parametrize(
    ("model", "control"),
    [
        (twins(9.5, 10, 0.1, 0), FQRT((1, 1), (3, 3))),
        (XModel((5, 9), (4, 4), SERVICE, (0, 1)), Overflow((1, 1))),  # pool 2 is hardly ever idle
        pytest.param(twins(98, 100, 0.5, 0), CONTROL, marks=pytest.mark.long),
    ],
)
def test_growth_without_end_is_refused(model, control):
    with pytest.raises(ValueError, match="no steady state.*keeps growing"):
        simulate(model, control, replications=8, arrivals=10_000)


def test_growth_up_to_a_high_threshold_is_not_refused():
    model = XModel((5, 1), (4, 6), SERVICE, (0, 0))
    run = simulate(model, Overflow((20_000, 20_000)), replications=8, arrivals=20_000)
    assert run.q1.mean == approx(20_000, abs=20)


def test_two_regimes_are_weighed_alike_by_both_engines():
    model = twins(1.2, 6, 0.05, 0.01)
    exact = solve(model, FQR(), tolerance=1e-3, max_states=500_000)
    assert exact.q1 == approx(39.20, abs=0.04)
    assert agrees(simulate(model, FQR()).q1, exact.q1)


def test_a_regime_that_is_never_left_is_reported():
    model = twins(10, 30, 0.1, 0.1)
    with pytest.raises(ValueError, match="depends on the start"):
        simulate(model, FQR(), replications=8, arrivals=5000, max_arrivals=50_000)


def test_a_regime_that_is_rarely_entered_is_reported():
    with pytest.raises(ValueError, match="second regime"):
        simulate(twins(3.4, 12, 0.09, 0.02), FQR(), arrivals=20_000)


@pytest.mark.parametrize("seed", range(4))
def test_help_that_hardly_ever_starts_and_then_lasts_is_not_missed(seed):
    with pytest.raises(ValueError, match="second regime"):
        simulate(table1(100), FQRT((1, 1), (200, 200)), seed=seed)
    never = simulate(table1(100), FQRT((1, 1), (300, 300)), seed=seed)
    assert agrees(never.q2, erlang_a(100, 100, 1, 0.3).mean_queue)
    assert never.z12.mean == 0
    assert np.isnan(never.z12.half_width)


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(2, 40))]
)
def test_at_a_threshold_in_the_tail_a_run_is_right_or_refused(seed):
    rng = np.random.default_rng(seed)
    agents, theta = rng.integers(3, 9, 2), rng.uniform(0.15, 0.5, 2)
    model = XModel(agents * [rng.uniform(1.2, 1.7), rng.uniform(0.8, 1)], agents, SERVICE, theta)
    rate = model.arrival[0]
    kappa = (rate - agents[0]) / theta[0] + rng.uniform(2.5, 6) * (rate / theta[0]) ** 0.5
    control = FQRT((1, 1), (kappa, kappa))
    exact = solve(model, control)
    with suppress(warmup.NoSteadyState):
        run = simulate(model, control)
        assert agrees(run.q1, exact.q1)
        assert agrees(run.q2, exact.q2)


def slow_to_start(seed):
    """Patient callers, and a threshold that chance reaches now and then. Help then lasts long."""
    rng = np.random.default_rng(seed)
    agents, theta = rng.integers(3, 7, 2), rng.uniform(0.03, 0.1)
    model = XModel(agents * [rng.uniform(1.4, 1.8), 1], agents, SERVICE, (theta, theta))
    rate = model.arrival[0]
    kappa = round((rate - agents[0]) / theta + rng.uniform(1.8, 3.5) * (rate / theta) ** 0.5)
    return model, FQRT((1, 1), (kappa, kappa))


@pytest.mark.long
def test_help_that_is_slow_to_start_biases_no_interval():
    errors = []
    for model, control in map(slow_to_start, range(40)):
        exact = solve(model, control, tolerance=1e-3).q2
        for seed in range(4):
            with suppress(warmup.NoSteadyState):
                found = simulate(model, control, replications=16, seed=seed).q2
                errors.append(abs(found.mean - exact) / found.half_width)
    assert len(errors) >= 40
    assert sum(np.less_equal(errors, 1)) >= stats.binom(len(errors), 0.95).ppf(0.001)


@pytest.mark.parametrize(
    ("arrival", "agents", "theta", "kappa", "exact"),
    [((13, 10), (10, 10), 0.02, 240, 81.647), ((17, 11), (11, 11), 0.07, 119, 48.786)],
)
def test_a_mixture_of_regimes_is_weighed_rightly_or_refused(arrival, agents, theta, kappa, exact):
    """The values are those of `solve`, which takes some seconds."""
    model = XModel(arrival, agents, SERVICE, (theta, theta))
    with suppress(warmup.NoSteadyState):
        assert agrees(simulate(model, FQRT((1, 1), (kappa, kappa))).q2, exact)


def test_an_event_that_few_replications_saw_gets_a_wide_interval_or_none():
    widths = [Estimate(np.repeat([1.0, 0.0], [seen, 64 - seen])).half_width for seen in (0, 1, 2, 32, 64)]
    assert np.isnan(widths).tolist() == [True, True, False, False, True]
    assert widths[2] + 2 / 64 > stats.beta.ppf(0.975, 3, 62)  # the exact upper limit, of Clopper and Pearson
    assert "±" not in format(Estimate(np.zeros(64)), ".2f")


@pytest.mark.long
def test_solve_finds_a_rare_regime_that_makes_most_of_the_mean():
    exact = solve(twins(3.4, 12, 0.1, 0.02), FQR())
    assert exact.q1 == approx(2.81e-4, abs=5e-7)
    assert exact.q2 == approx(exact.q1, rel=1e-4)


@pytest.mark.parametrize(("arrival", "agents", "theta"), [(55, 100, 0.3), (9.9, 10, 0)])
def test_the_error_estimate_holds_for_a_rare_queue_and_a_slow_one(arrival, agents, theta):
    exact = solve(XModel((arrival, 1), (agents, agents), SERVICE, (theta, 1)), NoSharing())
    truth = erlang_a(arrival, agents, 1, theta).mean_queue
    assert abs(exact.q1 / truth - 1) <= 10 * exact.truncation_error < 1e-4


def test_the_papers_models_need_no_second_look(monkeypatch):
    monkeypatch.delattr(warmup, "FULL_CHECK_COPIES")
    for seed, n in enumerate([10, 25, 100, 400]):
        for arrival in [(1.3 * n, n), (0.9 * n, 0.9 * n), (0.99 * n, 0.99 * n)]:
            for control in (FQR(), FQRT((1, 1), (n / 10, n / 10))):
                model = table1(n).replace(arrival=arrival)
                assert simulate(model, control, arrivals=5000, replications=8, seed=seed).arrivals == 5000


@pytest.mark.parametrize("seeds", [60, pytest.param(600, marks=pytest.mark.long)])
def test_intervals_keep_their_coverage_near_saturation(seeds):
    """At the length asked for, about four intervals in five cover the cost."""
    model, pool = XModel((0.8, 0), (1, 1), SERVICE, (0, 0)), erlang_c(0.8, 1, 1)
    exact = 3 * (pool.queue_variance + pool.mean_queue**2) + 10 * pool.mean_queue
    runs = [simulate(model, NoSharing(), cost=COST, arrivals=200, seed=seed) for seed in range(seeds)]
    covered = sum(abs(run.cost.mean - exact) <= run.cost.half_width for run in runs)
    assert covered >= stats.binom(seeds, 0.95).ppf(0.001)
    assert min(run.arrivals for run in runs) > 200


def test_a_run_that_may_not_be_lengthened_says_how_long_it_should_be():
    model = XModel((0.9, 0), (1, 1), SERVICE, (0, 0))
    with pytest.raises(ValueError, match="too short") as caught:
        simulate(model, NoSharing(), cost=COST, arrivals=5000, max_arrivals=5000)
    advised = float(re.search(r"to (\S+) or more", str(caught.value))[1])
    simulate(model, NoSharing(), cost=COST, arrivals=2 * advised, max_arrivals=5000)


@pytest.mark.parametrize("cost", [None, COST, lambda q1, q2: 1 + q1])
def test_precision_is_not_met_by_a_run_that_saw_no_queue(cost):
    with pytest.warns(RuntimeWarning, match="no queue"):
        run = simulate(
            twins(50, 100, 0.8, 0.3),
            NoSharing(),
            cost=cost,
            precision=0.01,
            arrivals=20_000,
            max_arrivals=10**7,
        )
    assert run.precision_met is False


def test_precision_ignores_a_class_without_customers():
    model = XModel((4, 0), (3, 3), SERVICE, (1, 1))
    assert simulate(model, NoSharing(), precision=0.01, arrivals=2000).precision_met


@pytest.mark.parametrize(
    "engine",
    [simulate, solve, lambda model, _: optimal_control(model, COST)],
    ids=["run", "solve", "optimum"],
)
def test_a_load_at_capacity_by_any_rounding_has_no_steady_state(engine):
    with pytest.raises(ValueError, match="no steady state"):
        engine(XModel((18 / 30, 0), (3, 0), ((1 / 5, 1), (1, 1)), (0, 0)), NoSharing())


def test_a_load_at_capacity_is_fine_with_abandonment():
    model = XModel((18 / 30, 0), (3, 0), ((1 / 5, 1), (1, 1)), (0.1, 0))
    assert solve(model, NoSharing()).q1 == approx(erlang_a(18 / 30, 3, 1 / 5, 0.1).mean_queue, rel=1e-6)


def test_a_reserve_counts_against_capacity():
    model = XModel((5, 0), (4, 3), SERVICE, (0, 0))
    with pytest.raises(ValueError, match="not below the 4.8"):
        solve(model, Overflow((1, 1), reserves=(2, 0)))
    assert np.isfinite(solve(model, Overflow((1, 1), reserves=(1, 0))).q1)


def test_each_engine_advises_only_what_it_takes():
    model = XModel((9.9999, 9), (10, 10), SERVICE, (0, 0))
    with pytest.raises(ValueError, match="give warmup"):
        simulate(model, NoSharing())
    with pytest.raises(ValueError, match="erlang_a") as refusal:
        solve(model, NoSharing())
    assert "warmup" not in str(refusal.value)
