"""The bound on every control, the two-way optimum, the N model, and models that are hard to solve."""

from itertools import product

import numpy as np
import pytest
from conftest import COST, agrees, random_controls, table1
from pytest import approx

import xmodel as xm
from xmodel import FQRT, Linear, Power, Quadratic, XModel, lower_bound, optimal_control, solve

pytestmark = pytest.mark.bounds


def saturating(q1, q2):
    return 3 * np.sqrt(q1) + np.minimum(q2, 2) + 0.1 * q1 * q2


def varied(seed, largest=3):
    """Lent agents may be faster or absent, and callers may give up sooner than they are served."""
    rng = np.random.default_rng(seed)
    agents, own = rng.integers(1, largest + 1, 2), rng.uniform(0.6, 1.6, 2)
    lent = own * rng.uniform(0.2, 1.5, 2) * (rng.random(2) > 0.2)
    arrival = agents * own * rng.uniform(0.5, 1.4, 2)
    model = XModel(
        arrival, agents, ((own[0], lent[0]), (lent[1], own[1])), own * 10 ** rng.uniform(-0.1, 0.8, 2)
    )
    costs = COST, Linear(*rng.uniform(0.1, 3, 2)), Power(rng.uniform(0.1, 3, 2), (3, 1.5)), saturating
    return model, costs[seed % 4]


def by_value_iteration(model, cost, room=22):
    """Every assignment of agents is tried in every state."""
    n1, n2 = np.indices((room, room))
    (m1, m2), ((mu11, mu12), (mu21, mu22)) = model.agents, model.service
    actions = []
    for z11, z21, z12, z22 in product(range(m1 + 1), range(m1 + 1), range(m2 + 1), range(m2 + 1)):
        if z11 + z21 <= m1 and z12 + z22 <= m2 and (mu12 or not z12) and (mu21 or not z21):
            q1, q2 = n1 - z11 - z12, n2 - z21 - z22
            paid = np.where((q1 < 0) | (q2 < 0), np.inf, cost(np.abs(q1), np.abs(q2)))
            out1 = mu11 * z11 + mu12 * z12 + model.abandonment[0] * q1
            actions.append((paid, out1, mu21 * z21 + mu22 * z22 + model.abandonment[1] * q2))
    paid, out1, out2 = np.transpose(actions, (1, 0, 2, 3))
    step = 1 / (sum(model.arrival) + (out1 + out2).max())
    value = np.zeros((room, room))
    while True:
        padded = np.pad(value, 1, "edge")
        rises = model.arrival[0] * (padded[2:, 1:-1] - value) + model.arrival[1] * (padded[1:-1, 2:] - value)
        growth = rises + (paid + out1 * (padded[:-2, 1:-1] - value) + out2 * (padded[1:-1, :-2] - value)).min(
            axis=0
        )
        if np.ptp(growth) < 1e-6 * growth.max():
            return growth.mean()
        value += step * growth


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_is_that_of_value_iteration(seed):
    model, cost = varied(seed)
    assert lower_bound(model, cost, tolerance=1e-6).cost == approx(by_value_iteration(model, cost), rel=2e-5)


@pytest.mark.parametrize("seed", range(20, 32))
def test_the_bound_is_below_the_optima_and_every_control(seed):
    model, cost = varied(seed, largest=4)
    bound = lower_bound(model, cost).cost
    one_way, limited, two_way = (optimal_control(model, cost, release=level) for level in (0, 1, 4))
    assert bound <= two_way.upper
    assert two_way.lower <= limited.upper
    assert limited.lower <= one_way.upper
    assert agrees(xm.simulate(model, two_way.control, cost=cost, arrivals=20_000).cost, two_way.cost)
    for control in random_controls(np.random.default_rng(seed), model.replace(agents=(1, model.lendable[0]))):
        run = xm.simulate(model, control, cost=cost, arrivals=20_000).cost
        assert bound <= run.mean + 2 * run.margin
        if isinstance(control, FQRT | xm.FQR | xm.Overflow):
            assert two_way.lower <= run.mean + 2 * run.margin


def test_the_values_of_a_separate_program():
    """Policy iteration with a sparse LU, and value iteration on (Z12, Z21, N1, N2)."""
    assert [lower_bound(table1(n), COST).cost for n in (10, 25)] == approx([397.37, 1661.3], rel=1e-4)
    assert 169.5 < optimal_control(table1(5), COST, release=5).cost < 169.8


def test_a_release_level_is_kept():
    model = XModel((5.2, 4.2), (4, 5), ((1, 0.8), (0.8, 1)), (1.5, 0.4))
    control = optimal_control(model, Quadratic(1, 1), release=1).control
    paths = xm.simulate_paths(model, control, duration=500, points=5000, replications=8)
    assert np.minimum(paths.z12.values, paths.z21.values).max() == 1


def test_a_box_that_starts_too_small_neither_raises_the_bound_nor_stays(monkeypatch):
    model, cost = XModel((9, 5), (5, 5), ((1, 0.8), (0.8, 1)), (0.1, 0.05)), Linear(5, 1)
    whole = lower_bound(model, cost, tolerance=1e-6).cost
    monkeypatch.setattr("xmodel.exact.bound.SPREADS", 0)
    assert whole * (1 - 1e-4) <= lower_bound(model, cost).cost <= whole * (1 + 1e-6)


@pytest.mark.parametrize(
    ("model", "cost", "message"),
    [
        (table1(5), lambda q1, q2: (q1 - 3) ** 2, "must not fall"),
        (table1(5), lambda q1, q2: np.minimum(q1, 130 - q1), "must not fall"),
        (table1(5).replace(abandonment=(0, 0)), COST, "no steady state"),
        (table1(400), saturating, "not convex"),
        (table1(4000), COST, "too large"),
    ],
)
def test_what_cannot_be_bounded_is_refused(model, cost, message):
    with pytest.raises(ValueError, match=message):
        lower_bound(model, cost)


def test_unlike_time_scales_and_impatient_callers_get_an_answer():
    impatient = XModel((1.655, 4.738), (5, 5), ((0.589, 0.23), (1.31, 1.84)), (46.5, 1.95))
    best = optimal_control(impatient, Quadratic(3, 2))
    assert agrees(xm.simulate(impatient, best.control, cost=Quadratic(3, 2)).cost, best.cost)
    unlike = XModel((0.04, 5), (5, 5), ((0.01, 0.008), (0.8, 1)), (0.003, 0.3))
    assert agrees(xm.simulate(unlike, FQRT((1, 1), (3, 3))).q1, solve(unlike, FQRT((1, 1), (3, 3))).q1)


@pytest.mark.long
def test_the_n_models_of_the_literature():
    """The first value is Storm's. The second model is Dai and Gluzman's, and a threshold costs 43.5."""
    light = XModel((1.1, 0.3), (1, 1), ((1, 0.5), (0.1, 1)), (0, 0))
    assert optimal_control(light, Linear(3, 1)).cost == approx(10.2537, rel=1e-4)
    heavy = XModel((1.235, 0.38), (1, 1), ((1, 0.5), (0.01, 1)), (0, 0))
    assert lower_bound(heavy, Linear(3, 1)).cost < optimal_control(heavy, Linear(3, 1)).cost < 43.5


def test_a_refusal_names_no_control_that_the_user_did_not_give():
    only_by_swapping = XModel((1.6, 1.6), (1, 1), ((1, 2), (2, 1)), (0, 0))
    with pytest.raises(ValueError, match="capacity") as refusal:
        optimal_control(only_by_swapping, Linear())
    assert "FQRT" not in str(refusal.value)


@pytest.mark.filterwarnings("ignore:.*may be far off")
@pytest.mark.parametrize("flip", [False, True])
def test_a_pool_without_the_skill_never_lends(flip):
    model = XModel((8, 3), (5, 5), ((1, 0), (0.8, 1)), (0.5, 0.5))
    model, queue, loan = (model.mirrored(), "q2", "z21") if flip else (model, "q1", "z12")
    never = model.replace(service=np.eye(2))
    alone = xm.erlang_a(8, 5, 1, 0.5).mean_queue
    laws = [[xm.Exponential(1 / rate) if rate else None for rate in row] for row in model.service]
    day = xm.Day(50, [model.arrival] * 3, (5, 5), laws, [xm.Exponential(2)] * 2)
    eager = xm.Policy(lambda helped, state: True), xm.marginal_value_policy(model, Quadratic(1, 1))
    for control in FQRT((1, 1), (1, 1)), xm.QRT(COST, (1, 1)), xm.FQR(), xm.Overflow((1, 1)), *eager:
        assert getattr(solve(never, control), queue) == approx(alone, rel=1e-4)
        assert getattr(solve(model, control, tolerance=0.01), loan) == 0
        for system, options in (model, {"arrivals": 10_000}), (day, {}):
            assert getattr(xm.simulate(system, control, **options), loan).mean == 0
    control = FQRT((1, 1), (1, 1))
    for state in (
        xm.fluid_state(model, control),
        xm.fluid_optimum(model, COST),
        xm.fluid_state(model, xm.QRT(COST, (1, 1))),
    ):
        assert (getattr(state, queue), getattr(state, loan)) == approx((6, 0))
    assert not getattr(xm.fluid_path(model, control, duration=20), loan).any()
    with pytest.raises(ValueError, match="can serve the other class"):
        solve(model, xm.FixedPartition(**{loan: 1}))
