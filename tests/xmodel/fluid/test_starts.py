"""Paths from a given state, and the fluid under QR-T."""

import numpy as np
import pytest
from conftest import COST, agrees, random_model, table1

import xmodel as xm

pytestmark = pytest.mark.filterwarnings("ignore:fluid_.* may be far off")


def test_a_backlog_drains_as_the_formula_says():
    model = table1(400).replace(arrival=(360, 400))
    options = {"duration": 1, "points": 5, "start": {"q1": 500}}
    exact = (500 + 40 / 0.3) * np.exp(-0.3 * np.linspace(0, 1, 5)) - 40 / 0.3
    assert xm.fluid_path(model, xm.NoSharing(), **options).q1 == pytest.approx(exact, rel=1e-3)
    assert agrees(xm.simulate_paths(model, xm.NoSharing(), replications=500, **options).q1, exact, 1e-9)


@pytest.mark.parametrize("control", [xm.FQRT((1, 1), (80, 80)), xm.FixedPartition(z12=200)])
def test_a_steady_state_stays_and_then_recovers_in_both_engines(control):
    model = table1(2000)
    steady = xm.fluid_state(model, control)
    options = {"duration": 8, "points": 9, "start": steady, "changes": {4: (1800, 1800)}}
    fluid = xm.fluid_path(model, control, **options)
    paths = xm.simulate_paths(model, control, replications=64, **options)
    assert fluid.q1[:5] == pytest.approx(steady.q1, rel=0.01)
    assert fluid.q1[-1] < steady.q1 / 4
    assert paths.q1.mean == pytest.approx(fluid.q1, abs=0.04 * steady.q1)


def test_the_control_acts_on_the_start_at_once():
    path = xm.simulate_paths(table1(10), xm.FQRT((1, 1), (3, 3)), duration=1, start={"q1": 9, "s2": 4})
    assert (path.q1.mean[0], path.z12.mean[0], path.phase.mean[0]) == (5, 4, 1)


@pytest.mark.parametrize(
    "start", [{"q3": 1}, {"q1": -1}, {"z12": 11}, {"z12": 6, "s2": 5}, {"phase": 2}, (1, 2)]
)
@pytest.mark.parametrize("engine", [xm.simulate_paths, xm.fluid_path])
def test_a_start_that_cannot_be_is_refused(engine, start):
    with pytest.raises(ValueError, match="start|z12"):
        engine(table1(10), xm.NoSharing(), duration=1, start=start)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("drop", [True, False])
def test_for_a_cost_of_squares_qr_t_is_fqr_t(seed, drop):
    rng = np.random.default_rng(seed)
    model = random_model(rng, largest=300)
    weights, thresholds = rng.uniform(0.3, 3, 2), rng.uniform(0, 10, 2)
    best = xm.fluid.quadratic_solution(model, weights)
    curved = xm.fluid_state(model, xm.QRT(xm.Quadratic(*weights), thresholds, drop))
    straight = xm.fluid_state(model, xm.FQRT((best.r12, best.r21), thresholds, drop))
    assert (curved.z12, curved.z21) == pytest.approx((straight.z12, straight.z21), abs=1e-3)


@pytest.mark.parametrize("cost", [COST, xm.Power((1 / 30, 2), (3, 2)), xm.Linear(3, 2), xm.Linear(1, 2)])
@pytest.mark.parametrize("arrival", [(1300, 1000), (1000, 1400), (1300, 850)])
def test_qr_t_reaches_the_fluid_optimum(cost, arrival):
    model = table1(1000).replace(arrival=arrival)
    state = xm.fluid_state(model, xm.QRT(cost, (10, 10)), cost=cost)
    assert state.cost == pytest.approx(xm.fluid_optimum(model, cost).cost, rel=1e-5)


def test_qrt_is_right_from_a_start_beyond_any_usual_queue():
    """With these costs its curves are the lines of FQR-T, and equal queues lie between them."""
    model = xm.XModel((90, 90), (100, 100), ((1, 0.8), (0.8, 1)), (1, 1))
    control = xm.QRT(xm.Quadratic(1, 1), (10, 10))
    paths = xm.simulate_paths(model, control, duration=0.2, start={"q1": 5000, "q2": 5000}, replications=8)
    assert not (paths.z12 + paths.z21).values.any()
    with pytest.raises(ValueError, match="QRT"):
        xm.simulate_paths(model, control, duration=1, start={"q1": 5e6})


def test_a_fluid_whose_help_keeps_turning_is_refused():
    model = xm.XModel((98, 98), (100, 100), ((1, 0.1), (0.1, 1)), (0.01, 0.01))
    with pytest.raises(ValueError, match="simulate_paths"):
        xm.fluid_path(
            model, xm.FQRT((1, 1), (10, 10), False, 1), duration=600, start={"q1": 100, "q2": 120, "z12": 1}
        )
