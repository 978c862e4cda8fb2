"""The benchmark's contenders solve the right problem, and its check notices when one does not."""

from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from conftest import COST, ROOT, python

from xmodel import FQRT, NoSharing, XModel, optimal_control, solve
from xmodel.simulation.estimates import Estimate

MODEL = XModel((5, 3), (3, 4), ((1, 0.7), (0.9, 1.2)), (0.6, 0.9))
CONTROL = FQRT((1, 1), (3, 2))
WALLS = (-3, 0, 0), (4, 40, 30)


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")


def in_a_fresh_process(module, arguments):
    """cimba must be imported before numba compiles anything."""
    script = (
        f"import {module}; from xmodel import FQRT, XModel; print(*{module}.mean_queues{arguments}[:, 0])"
    )
    done = python("-c", script, cwd=ROOT / "benchmarks")
    assert done.returncode == 0, done.stderr
    return np.array(done.stdout.split(), float)


@pytest.mark.parametrize(
    ("module", "needs", "control", "end"),
    [
        ("scalar_loop", "numba", CONTROL, 100_000.0),
        ("peer_simpy", "simpy", CONTROL, 500.0),
        ("peer_cimba", "cimba", CONTROL, 2000.0),
        ("peer_ciw", "ciw", NoSharing(), 500.0),
    ],
)
def test_a_contender_agrees_with_its_own_model_and_no_other(module, needs, control, end):
    pytest.importorskip(needs)
    measure = import_module("measure")
    arguments = MODEL, control, 20.0, end, 10
    if needs == "cimba":
        q1 = Estimate(in_a_fresh_process(module, arguments))
    else:
        q1 = Estimate(import_module(module).mean_queues(*arguments)[:, 0])
    measure.require_agreement(module, q1, solve(MODEL, control).q1)
    with pytest.raises(measure.Disagreement, match=module):
        measure.require_agreement(module, q1, solve(replace(MODEL, agents=(2, 4)), control).q1)


@pytest.mark.parametrize("values", [[11, 11.1, 10.9], [1, 10, 19], [10, 10, np.nan], [10]])
def test_the_check_refuses_a_wrong_vague_or_missing_estimate(values):
    measure = import_module("measure")
    with pytest.raises(measure.Disagreement):
        measure.require_agreement("wrong", Estimate(np.array(values)), 10)


def test_the_krylov_baseline_finds_the_stationary_cost():
    baselines = import_module("exact_baselines")
    cost = baselines.krylov_cost(*baselines.rectangle(MODEL, CONTROL, COST, *WALLS), 1e-10)
    assert cost == pytest.approx(solve(MODEL, CONTROL, cost=COST).cost, rel=1e-6)


def test_value_iteration_finds_the_optimum():
    bounds = import_module("exact_baselines").value_iteration(MODEL, COST, *WALLS, 1e-6)
    assert bounds == pytest.approx([optimal_control(MODEL, COST).cost] * 2, rel=1e-4)


def test_an_unknown_group_is_refused():
    done = python(ROOT / "benchmarks" / "run.py", "fluid")
    assert done.returncode == 2
    assert "fluid" in done.stderr


def test_storm_finds_our_cost_and_our_optimum():
    pytest.importorskip("stormpy")
    peer, control = import_module("peer_stormpy"), FQRT((1, 1), (3, 3))
    most = WALLS[1][1:]
    exact, best = solve(MODEL, control, cost=COST), optimal_control(MODEL, COST)
    assert peer.cost_under(MODEL, control, COST, most)[-1] == pytest.approx(exact.cost, rel=2e-4)
    assert peer.least_cost(MODEL, COST, most, (4, 3))[-1] == pytest.approx(best.cost, rel=2e-4)
