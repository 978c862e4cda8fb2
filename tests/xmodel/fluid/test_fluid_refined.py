"""The fluid through time, the refined steady state, and other laws of patience."""

import math

import numpy as np
import pytest
from conftest import COST, table1
from pytest import approx
from scipy import integrate, stats

import xmodel as xm
from xmodel import (
    FQR,
    FQRT,
    FixedPartition,
    NoSharing,
    XModel,
    fluid_optimum,
    fluid_path,
    fluid_state,
    refined_state,
    simulate,
    solve,
)
from xmodel.fluid import allocate
from xmodel.laws import Duration

pytestmark = pytest.mark.filterwarnings("ignore:.*may be far off")  # these tests measure how far
NAMES = ("q1", "q2", "z12", "z21")
PAPERS = FQRT((1, 1), (10, 10))


def overloaded(rng, n):
    """Unequal pools and rates, with either class overloaded, and FQR-T with any ratios."""
    agents, own = np.round(n * rng.uniform(0.7, 1.3, 2)), rng.uniform(0.7, 1.4, 2)
    lent = own * rng.uniform(0.6, 0.95, 2)
    loads = rng.permutation([rng.uniform(1.5, 1.8), rng.uniform(0.95, 1.05)])
    service = (own[0], lent[0]), (lent[1], own[1])
    model = XModel(agents * own * loads, agents, service, rng.uniform(0.3, 0.7, 2))
    ratios, thresholds = sorted(rng.uniform(0.5, 2, 2), reverse=True), rng.uniform(0.7, 1.3, 2) * n**0.5
    return model, FQRT(ratios, thresholds, drop_threshold=bool(rng.integers(2)))


def cases(count, n):
    rng = np.random.default_rng(n)
    return [overloaded(rng, n) for _ in range(count)]


def first_quick(count):
    return [0, *(pytest.param(case, marks=pytest.mark.long) for case in range(1, count))]


def values(result):
    return np.array([getattr(result, name) for name in NAMES])


def means(result):
    return np.array([getattr(result, name).mean for name in NAMES])


def as_day(model, patience, intervals):
    service = [[xm.Exponential(1 / rate) for rate in row] for row in model.service]
    return xm.Day(20, [model.arrival] * intervals, model.agents, service, patience)


def path_gap(model, control, replications):
    """The largest gap in each measure over its peak, and the noise in that, through a surge that turns."""
    normal, surge = 0.9 * np.array(model.capacity), np.divide(model.arrival, model.capacity)
    changes = {3: model.arrival, 10: surge[::-1] * model.capacity, 27: normal}
    model, course = model.replace(arrival=normal), {"duration": 31, "changes": changes, "points": 125}
    simulated = xm.simulate_paths(model, control, **course, replications=replications)
    peaks = np.maximum(means(simulated).max(axis=1, keepdims=True), 1)
    noise = np.array([getattr(simulated, name).margin for name in NAMES])
    return abs(values(fluid_path(model, control, **course)) - means(simulated)) / peaks, noise / peaks


def test_the_path_of_one_pool_is_the_closed_form():
    path = fluid_path(
        table1(100).replace(abandonment=(0.5, 0)), NoSharing(), duration=10, changes={0: (130, 150)}
    )
    full1, full2 = math.log(130 / 30), math.log(150 / 50)
    assert path.q1 == approx(np.maximum(60 * (1 - np.exp(-0.5 * (path.time - full1))), 0), abs=0.15)
    assert path.q2 == approx(np.maximum(50 * (path.time - full2), 0), abs=0.15)
    assert list(path.to_frame()) == list(NAMES)


def test_the_path_solves_the_equations_of_a_held_ratio():
    """The values are from a separate solution of the differential equations, from two pools just full."""
    model, control = table1(10_000), FQRT((1, 1), (0, 400))
    path = fluid_path(
        model.replace(arrival=(1e4, 1e4)), control, duration=30, changes={20: model.arrival}, points=31
    )
    assert path.q1[[21, 22, 25, 30]] == approx([1347, 2400, 4257, 5265], rel=2e-3)
    assert path.z12[[21, 22, 25, 30]] == approx([989, 1391, 1648, 1667], rel=2e-3)


def test_the_path_settles_at_the_steady_state():
    out_of_reach = table1(100).replace(arrival=(400, 50)), PAPERS
    for model, control in [*cases(12, 100), out_of_reach]:
        for each in (control, NoSharing(), FixedPartition(z12=20, z21=7)):
            end = values(fluid_path(model, each, duration=80, points=2))[:, -1]
            assert end == approx(values(fluid_state(model, each)), abs=1e-6)
    assert fluid_state(*out_of_reach).z12 == 100


def test_idle_helpers_hold_the_queue_at_half_the_threshold():
    model, control = table1(10_000).replace(arrival=(12_000, 5000)), FQRT((1, 1), (1000, 1000))
    end = values(fluid_path(model, control, duration=40))[:, -1]
    assert end == approx(means(simulate(model, control, replications=8, arrivals=300_000)), rel=0.03)


@pytest.mark.parametrize(
    ("release", "wait"), [(0, sum(1 / np.arange(1, 1668))), (50, sum(1 / np.arange(51, 1668)))]
)
def test_help_turns_when_the_borrowed_agents_have_left(release, wait):
    """From k agents the next leaves after a mean time of 1/(k·μ). Then pool 1 is lent whole, and at once."""
    control = FQRT((1, 1), (100, 100), release=release)
    model = table1(10_000).replace(service=((1, 0.8), (1e-9, 1)))
    path = fluid_path(model, control, duration=60, changes={40: (0, 1e8)}, points=6001)
    assert np.trapezoid(1 - path.z21 / 10_000, path.time) - 40 == approx(wait / 0.8, rel=0.01)


@pytest.mark.parametrize("case", first_quick(12))
def test_the_path_follows_simulated_means(case):
    model, control = cases(12, 10_000)[case]
    gap, noise = path_gap(model, control, replications=32 if case == 0 else 256)
    assert (gap < 0.03 + noise).all()


@pytest.mark.parametrize(
    ("change", "word"),
    [
        ({"control": FQR()}, "control"),
        ({"control": FixedPartition(z12=101)}, "fit"),
        ({"duration": 1e12}, "duration"),
        ({"points": 10**10}, "points"),
        ({"changes": {-1: (1, 1)}}, "changes"),
        ({"changes": {1: (1, -1)}}, "arrival"),
    ],
)
def test_the_path_refuses(change, word):
    with pytest.raises(ValueError, match=word):
        fluid_path(**{"model": table1(100), "control": PAPERS, "duration": 1} | change)


@pytest.mark.parametrize(
    ("n", "threshold", "truth", "tolerance"),
    [(100, 10, (53.96, 57.61, 17.29, 20_562), 0.003), (400, 30, (219.9, 224.9, 67.51, 304_101), 0.001)],
)
def test_table_1(n, threshold, truth, tolerance):
    """The truth is from long simulations made apart from this package."""
    state = refined_state(table1(n), FQRT((1, 1), (threshold, threshold)), cost=COST)
    assert (state.q1, state.q2, state.z12, state.cost) == approx(truth, rel=tolerance)


def test_a_large_system_has_the_difference_of_two_mm1_queues_and_the_variance_of_one_pool():
    """With equal service rates the total queue is that of a single overloaded pool, of variance λ/θ."""
    model = table1(10**7).replace(service=((1, 1), (1, 1)))
    state, above, below = refined_state(model, FQRT((1, 1), (1e5, 1e5))), 1.45 / 3.15, 2.15 / 2.45
    assert state.difference == approx(0.15 / (1 - above) - 0.85 * below / (1 - below), rel=1e-3)
    assert state.covariance.sum() == approx(2.3e7 / 0.3)
    assert math.isnan(state.cost)


def test_the_refined_state_agrees_with_the_markov_simulator():
    for model, control in cases(5, 200):
        state = refined_state(model, control, cost=COST)
        run = simulate(model, control, cost=COST, arrivals=100_000)
        assert values(state) == approx(means(run), abs=0.3)
        assert state.cost == approx(run.cost.mean, rel=0.003)


def test_the_refined_state_agrees_with_the_call_simulator():
    for model, control in cases(2, 150):
        day = as_day(model, [xm.Exponential(1 / rate) for rate in model.abandonment], intervals=11)
        run = simulate(day, control, warmup=20, replications=8)
        assert values(refined_state(model, control)) == approx(means(run), rel=0.03, abs=0.01)


@pytest.mark.parametrize("case", first_quick(6))
def test_the_refined_state_agrees_with_the_exact_one(case):
    model, control = cases(6, 30)[case]
    state, exact = refined_state(model, control, cost=COST), solve(model, control, cost=COST, tolerance=1e-3)
    covariance = np.cov(np.indices(exact.joint.shape).reshape(2, -1), aweights=exact.joint.ravel(), ddof=0)
    assert values(state) == approx(values(exact), abs=0.03 * (exact.q1 + exact.q2))
    assert state.cost == approx(exact.cost, rel=0.03)
    assert state.covariance == approx(covariance, abs=0.1 * covariance.max())


@pytest.mark.parametrize(
    ("arrival", "control", "words"),
    [
        ((90, 90), PAPERS, "neither threshold"),
        ((130, 130), PAPERS, "neither threshold"),
        ((130, 50), PAPERS, "often empty"),
        ((108, 96), PAPERS, "often empty"),
        ((135, 130), PAPERS, "no agent is lent"),
        ((400, 50), PAPERS, "out of reach"),
        ((130, 100), FQRT((1, 1), (3, 3), release=100), "both ways"),
        ((130, 100), FixedPartition(z12=17), "FQRT"),
    ],
)
def test_the_refined_state_refuses(arrival, control, words):
    with pytest.raises(ValueError, match=words):
        refined_state(table1(100).replace(arrival=arrival), control)


class Uniform(Duration):
    def draw(self, rng, count):
        return rng.uniform(0, 2 * self.mean, count)


@pytest.mark.parametrize(
    ("law", "same", "tolerance"),
    [
        (xm.Exponential(3), stats.expon(scale=3), 1e-9),
        (xm.Erlang(3, stages=4), stats.gamma(4, scale=0.75), 1e-9),
        (xm.Lognormal(3, cv=1.5), stats.lognorm(math.log(3.25) ** 0.5, scale=3 / 3.25**0.5), 1e-7),
        (xm.Deterministic(3), stats.uniform(3, 1e-12), 1e-9),
        (xm.Empirical(np.linspace(1, 5, 4001)), stats.uniform(1, 4), 1e-3),
        (Uniform(3), stats.uniform(0, 6), 1e-2),
    ],
)
def test_the_queue_is_the_integral_of_the_survival_function(law, same, tolerance):
    model = table1(100).replace(abandonment=(0, 0))
    state = allocate(model, z12=10, patience=(law, law))
    assert state.q1 == approx(130 * integrate.quad(same.sf, 0, same.ppf(22 / 130))[0], rel=tolerance)
    state = allocate(model, z12=100, patience=(law, law))
    assert (state.q1, state.q2) == approx((0, 100 * 3), rel=tolerance)


def test_with_erlang_patience_one_class_carries_the_overload():
    patience = (xm.Erlang(1 / 0.3),) * 2
    partition = fluid_state(table1(100), FixedPartition(z12=17), patience=patience)
    best = fluid_optimum(table1(100), COST, patience=patience)
    assert (partition.q1, partition.q2, best.z12, best.q1) == approx((126.6, 115.5, 37.5, 0), abs=0.05)


def random_patience(rng):
    mean, sample = rng.uniform(1, 3), rng.uniform(0.2, 4, 6)
    laws = [xm.Erlang(mean, 3), xm.Lognormal(mean, 2), xm.Deterministic(mean), xm.Empirical(sample)]
    return laws[rng.integers(len(laws))]


def test_the_optimum_is_global():
    rng = np.random.default_rng(3)
    for k, (model, _) in enumerate(cases(8, 50)):
        exponential = [xm.Exponential(1 / rate) for rate in model.abandonment]
        assert values(fluid_optimum(model, COST, patience=exponential)) == approx(
            values(fluid_optimum(model, COST)), abs=0.01
        )
        model = model.replace(service=((0.7, 1.1), (1.2, 0.8))) if k % 4 == 3 else model
        cost = COST if k % 2 else xm.Linear(1, 2)
        options = {"cost": cost, "patience": (random_patience(rng), random_patience(rng))}
        m1, m2 = model.agents
        points = [(z * m2, 0) for z in rng.random(100)] + [(0, z * m1) for z in rng.random(100)]
        least = min(allocate(model, *z, **options).cost for z in [*points, *rng.random((100, 2)) * (m2, m1)])
        assert fluid_optimum(model, **options).cost <= least * (1 + 1e-9)


@pytest.mark.parametrize("case", first_quick(8))
def test_other_patience_agrees_with_the_call_simulator(case):
    (model, control), rng = cases(8, 20_000)[case], np.random.default_rng(case)
    patience = random_patience(rng), random_patience(rng)
    run = simulate(as_day(model, patience, intervals=2), control, warmup=20, replications=1)
    fluid = values(fluid_state(model, control, patience=patience))
    assert fluid == approx(means(run), abs=0.03 * fluid.max())


def test_bad_patience_and_falling_costs_are_refused():
    law = xm.Erlang(3)
    for patience in (law, (law, None), (law, 3.0)):
        with pytest.raises(ValueError, match="patience"):
            fluid_state(table1(100), NoSharing(), patience=patience)
    with pytest.raises(ValueError, match="must not fall"):
        fluid_optimum(table1(100), lambda q1, q2: q1 - q2, patience=(law, law))
