"""A fluid call gives a good answer, or says why not and what to use instead."""

import sys

import pytest
from conftest import COST, ROOT, SERVICE, table1

from xmodel import FQRT, XModel, fluid_path, fluid_state, refined_state


def M(first, second, n=100):
    return XModel((first, second), (n, n), SERVICE, (0.3, 0.3))


def F(kappa):
    return FQRT((1, 1), (kappa, kappa))


UNEQUAL = XModel((6282, 15588), (8000, 12970), ((0.654, 0.311), (1.27, 1.51)), (0.86, 0.235))
CROSSED = FQRT((0.5, 2), (10, 10))


def path(model, control, cost):
    return fluid_path(model, control, duration=200)


@pytest.mark.parametrize(
    ("call", "model", "control", "cause"),
    [
        (path, M(115, 80), F(30), "threshold"),
        (path, M(108, 90), F(10), "threshold"),
        (fluid_state, M(110, 80), F(30), "threshold"),
        (fluid_state, M(11_000, 7000, n=10_000), F(316), "threshold"),
        (fluid_state, UNEQUAL, FQRT((0.95, 0.76), (1057, 1192)), "threshold"),
        (fluid_state, M(99, 99), F(10), "fluctuations"),
        (refined_state, M(112, 100), F(10), "fluctuations"),
        *[(call, M(130, 100), CROSSED, "r12 is below r21") for call in (path, fluid_state, refined_state)],
    ],
)
def test_a_misleading_answer_comes_with_its_cause_and_a_better_engine(call, model, control, cause):
    with pytest.warns(RuntimeWarning, match=f"{cause}.*Use simulate"):
        call(model, control, cost=COST)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("call", [path, fluid_state, refined_state])
@pytest.mark.parametrize(("n", "kappa"), [(100, 10), (400, 30)])
def test_table_1_is_silent(call, n, kappa):
    for control in F(kappa), FQRT((1, 1), (0, kappa + 0.005), drop_threshold=False):
        call(table1(n), control, cost=COST)


@pytest.mark.parametrize("models", [40, pytest.param(400, marks=pytest.mark.long)])
def test_misses_and_false_alarms_are_rare(models, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(ROOT / "benchmarks"), *sys.path])
    from fluid_warnings import count

    found = count(models, seed=3)

    def total(quality, warned):
        return sum(number for (_, *kind), number in found.items() if kind == [quality, warned])

    assert total("bad", False) < total("bad", True) / 10
    assert total("good", True) < total("good", False) / 5
