"""The library agrees with itself."""

import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

import numpy as np
import pytest
from conftest import agrees, random_model, table1

import xmodel as xm
from xmodel import fluid
from xmodel.simulation.estimates import Estimate

pytestmark = pytest.mark.filterwarnings("ignore:.*fluid_.* may be far off")


@dataclass(frozen=True)
class WithRent(xm.Quadratic):
    def __call__(self, q1, q2):
        return super().__call__(q1, q2) + 100


def test_every_engine_charges_a_subclass_of_a_cost():
    control = xm.FQRT((1, 1), (2, 2))
    exact = xm.solve(table1(5), control, cost=xm.Quadratic(1, 1)).cost + 100
    assert xm.solve(table1(5), control, cost=WithRent(1, 1)).cost == pytest.approx(exact, rel=1e-4)
    assert agrees(xm.simulate(table1(5), control, cost=WithRent(1, 1), arrivals=20_000).cost, exact)


def random_cost(rng):
    weights = rng.uniform(0.3, 3, 2)
    cross = rng.uniform(0, 2) * weights.prod() ** 0.5
    costs = xm.Quadratic(*weights, cross, *rng.uniform(0, 20, 2)), xm.Power(weights, rng.uniform(1.5, 3, 2))
    return rng.choice([*costs, xm.Quadratic(*weights), xm.Linear(*weights)])


@pytest.mark.parametrize("seed", range(60))
def test_the_fluids_functions_agree_on_random_models_with_and_without_slack(seed):
    rng = np.random.default_rng(seed)
    model, cost = random_model(rng, largest=200), random_cost(rng)
    alone, best = fluid.allocate(model, cost=cost), xm.fluid_optimum(model, cost)
    start, end = fluid.signed_queues(model, alone), fluid.signed_queues(model, best)
    helped = 1 if best.z12 else 2 if best.z21 else 0
    assert fluid.sharing_region(model, cost, *start).tolist() == [helped]
    assert fluid.recover_arrival(model, best) == pytest.approx(model.arrival)
    assert fluid.allocate(model, best.z12, best.z21, cost=cost).cost == pytest.approx(best.cost)
    for z12, z21 in rng.uniform(0, 1, (20, 2)) * model.agents[::-1] * rng.integers(0, 2, (20, 2)):
        assert fluid.allocate(model, z12, z21, cost=cost).cost >= best.cost * (1 - 1e-9)
    assert all(queue == 0 or queue > 1e-3 for queue in (best.q1, best.q2))
    xm.FQRT((best.target_ratio,) * 2, (1, 1))
    if not helped:
        return
    weight = fluid.queue_weights(model)[helped - 1]
    assert weight * end[0] + end[1] == pytest.approx(weight * start[0] + start[1], abs=1e-6)
    own, other = end if helped == 1 else end[::-1]
    if min(own, other) > 0 and best.z12 + best.z21 < model.agents[2 - helped]:
        assert fluid.ratio_curves(model, cost, other)[helped - 1] == pytest.approx(own, rel=1e-3)
    if seed % 5 == 0:  # the slowest
        assert xm.fluid_state(model, xm.QRT(cost, (0, 0)), cost=cost).cost == pytest.approx(
            best.cost, abs=1e-3
        )


def test_spare_agents_help_any_queue_and_a_linear_cost_lends_only_those():
    model = xm.XModel((130, 95), (100, 100), ((1, 0.8), (0.8, 1)), (0.5, 0.25))
    assert np.ravel(fluid.ratio_curves(model, xm.Quadratic(3, 2, 1, 10, 5), [-50])).tolist() == [0, 0]
    best = xm.fluid_optimum(model, xm.Linear(0.5, 0.25))
    assert (best.z12, best.q2, best.target_ratio) == (5, 0, 100)


def test_estimates_of_different_lengths_are_not_paired():
    with pytest.raises(ValueError, match="16 and 1 "):
        Estimate(np.arange(16.0)) - Estimate(np.ones(1))


def test_a_path_formats_as_text():
    paths = xm.simulate_paths(table1(3), xm.NoSharing(), duration=1, points=7)
    assert "7" in f"{paths.q1}" == f"{paths.q1:.2f}"


def test_a_resumed_sweep_keeps_its_labels_distinct(tmp_path):
    def run(*sizes):
        xm.sweep([table1(n) for n in sizes], xm.NoSharing(), engine=xm.fluid_state, folder=tmp_path)
        return xm.read_sweep(tmp_path).set_index("agents1").model.to_dict()

    run(100, 200)
    assert run(50, 100, 200) == {50: 0, 100: 1, 200: 2}
    assert len(set(run(300).values())) == 4


def test_a_dead_worker_leaves_a_table_of_errors_however_many_points_are_left():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        pool.submit(os._exit, 1).exception()
        with pytest.warns(RuntimeWarning, match="3 of 3"):
            table = xm.sweep([table1(2)] * 3, xm.NoSharing(), executor=pool)
    assert table.error.str.contains("BrokenProcessPool").all()
