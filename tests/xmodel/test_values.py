"""Models, controls and costs: what they compute, and what they refuse."""

import math

import numpy as np
import pytest
from conftest import COST, table1

from xmodel import FQR, FQRT, QRT, FixedPartition, Linear, Overflow, Power, Quadratic, fluid_optimum, simulate
from xmodel.compiled import kernel
from xmodel.controls import LendingTable
from xmodel.costs import as_cost
from xmodel.simulation.estimates import Estimate
from xmodel.simulation.jobs import count_workers


def loans(size):
    return np.full((2, 1, 1, 1), size)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("arrival", (-1, 1)),
        ("arrival", (math.nan, 1)),
        ("arrival", (10**400, 1)),
        ("arrival", 130),
        ("arrival", "12"),
        ("agents", (10.5, 10)),
        ("agents", (True, 10)),
        ("service", ((0, 1), (1, 1))),
        ("service", ((1, -1), (1, 1))),
        ("service", (1, 1)),
        ("abandonment", (math.inf, 1)),
    ],
)
def test_a_bad_model_names_the_argument(name, value):
    with pytest.raises(ValueError, match=name):
        table1(10).replace(**{name: value})


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: FQR(0), "ratio"),
        (lambda: FQRT((1, 1), (-1, 1)), "thresholds"),
        (lambda: FQRT((1, 1), (1, 1), drop_threshold="false"), "drop_threshold"),
        (lambda: FQRT((1, 1), (1, 1), release=0.5), "release"),
        (lambda: Overflow((1, 1), (0.5, 0)), "reserves"),
        (lambda: Overflow(8), "thresholds"),
        (lambda: QRT(3, (1, 1)), "cost"),
        (lambda: LendingTable(loans(40_000), (0, 0, 0)), "lend must be at most 32,767; got 40,000"),
        (lambda: LendingTable(loans(-40_000), (0, 0, 0)), "lend"),
        (lambda: LendingTable(loans(2**64 - 1), (0, 0, 0)), "lend"),
        (lambda: LendingTable(loans(32_767), (0, 0, 0), loans(32_768)), "fallback"),
        (lambda: Quadratic(q1q1=-1), "q1q1"),
        (lambda: Power((1, 1), (0.5, 2)), "exponents"),
        (lambda: simulate(table1(5), FixedPartition(z12=6)), "z12"),
        (lambda: fluid_optimum(table1(5), lambda a, b: math.sqrt(a + b)), "convex"),
    ],
)
def test_a_bad_control_or_cost_names_the_argument(make, name):
    with pytest.raises(ValueError, match=name):
        make()


@pytest.mark.parametrize(("limit", "threads"), [("", 3), ("1", 1), ("2", 2), ("64", 3), ("0", 3), ("all", 3)])
def test_the_default_threads_are_the_available_cores_up_to_numbas_limit(monkeypatch, limit, threads):
    monkeypatch.setattr("xmodel.cores.cpu_count", lambda: 3)
    monkeypatch.setenv("NUMBA_NUM_THREADS", limit)
    assert count_workers(None) == threads
    assert count_workers(5) == 5


def test_costs_by_hand():
    assert COST(2, 3) == 12 + 18 + 6 + 20 + 15
    assert Linear(2, 5)(2, 3) == 19
    assert Power((2, 1), (3, 2))(2, 3) == 25


@pytest.mark.parametrize("function", [lambda a, b: max(a, b), lambda a, b: np.max([a, b]), np.maximum])
def test_any_function_works_on_arrays(function):
    a, b = np.random.default_rng(0).integers(0, 9, (2, 40))
    assert (as_cost(function)(a, b) == np.maximum(a, b)).all()


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
@pytest.mark.parametrize("damage", [b"", b"\x80\x04not a pickle"])
def test_damaged_machine_code_is_compiled_again_and_kept(tmp_path, monkeypatch, suffix, damage):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    def compiled():
        def double(x):
            return 2 * x

        function = kernel(double)
        assert function(4) == 8
        return not function.stats.cache_hits

    assert compiled()
    assert not compiled()
    (path,) = tmp_path.rglob(f"*{suffix}")
    path.write_bytes(damage)
    assert compiled()
    assert not compiled()


def test_arithmetic_on_an_estimate_is_that_on_its_replications():
    values = np.array([1.0, 2.0, 6.0])
    formulas = [lambda x: x / 4, lambda x: x + 1, lambda x: 1 - x, lambda x: -x - 2, lambda x: sum([x, x])]
    for formula in [*formulas, lambda x: np.float64(2) * x + np.float64(1)]:
        assert formula(Estimate(values)).values.tolist() == formula(values).tolist()
    with pytest.raises(TypeError, match="number"):
        Estimate(values) / Estimate(values)


def test_a_kernel_runs_without_numbas_private_cache(monkeypatch):
    monkeypatch.delattr("numba.core.caching.FunctionCache")
    assert kernel(lambda x: 2 * x)(4) == 8
