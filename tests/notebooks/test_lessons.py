"""The code that the notebooks build on the page, held against the package."""

import builtins
import random
import re

import numpy as np
import pytest
from conftest import SERVICE, agrees, table1
from pages import NOTEBOOKS, Notebook, names_of

import xmodel as xm
from xmodel import FQRT, XModel, simulate
from xmodel.routing import make_rule, route
from xmodel.simulation.estimates import Estimate


@pytest.mark.parametrize(("ratio", "threshold"), [(1, 3), (0.5, 2), (2, 1), (1.25, 0.5)])
def test_the_plain_python_rule_decides_as_the_package_does(ratio, threshold):
    model = XModel((5.5, 5), (6, 6), SERVICE, (0.3, 0.3))
    rule = make_rule(model, FQRT((ratio, ratio), (threshold, threshold)))
    six = np.float32(6)
    names = vars(Notebook("04", needs="average", agents=6, ratio=ratio, threshold=threshold))
    plain, phases = names["route"], []

    def both(queue, busy, helped):
        phase = {None: 0, 0: 1, 1: -1}
        expected = route(rule, six, six, tuple(map(np.float32, (*queue, *busy[0], *busy[1], phase[helped]))))
        helped = plain(queue, busy, helped)
        assert (*queue, *busy[0], *busy[1], phase[helped]) == expected
        phases.append(phase[helped])
        return helped

    names["route"] = both
    names["average"](model, 5000, random.Random(0))
    assert set(phases) == {-1, 0, 1}


def test_the_tiny_center_gets_the_packages_steady_state_and_optimum():
    seven = Notebook("07", needs="by_hand")
    assert seven.by_hand == pytest.approx((seven.solved.q1, seven.solved.q2, seven.solved.z12), rel=1e-5)
    eight = Notebook("own", needs="growth")
    assert eight.growth.mean() == pytest.approx(xm.optimal_control(eight.tiny, eight.cost).cost, rel=1e-4)


@pytest.mark.parametrize(
    ("arrival", "agents", "speed", "lent", "growth"),
    [(99, 100, 0.8, 38.89, 6.78), (99, 100, 0.6, 46.70, 17.68), (396, 400, 0.9, 143.47, 10.35)],
)
def test_the_formula_for_example_2_agrees_with_simulation(arrival, agents, speed, lent, growth):
    predicted = Notebook("04", needs="predict").predict(arrival, agents, speed)
    assert predicted == pytest.approx((lent, growth), abs=0.005)
    model = XModel((arrival, arrival), (agents, agents), ((1, speed), (speed, 1)), (0, 0))
    path = xm.simulate_paths(model, xm.FQR(), duration=200, points=101, replications=32)
    assert path.z12.mean[50:].mean() == pytest.approx(lent, rel=0.01)
    assert (path.q1.mean[-1] - path.q1.mean[50]) / 100 == pytest.approx(growth, rel=0.08)


def test_the_formula_gives_the_papers_queue_with_abandonment():
    lent, excess = Notebook("04", needs="predict").predict(99, 100, 0.8, abandon=True)
    assert (round(lent), round(excess / 0.2)) == (39, 34)


@pytest.mark.parametrize("name", [name for name in NOTEBOOKS if name != "your_own_centers"])
def test_open_code_is_plain_and_needs_no_name_from_a_fold(name):
    known = {*dir(builtins), "claims"}  # which the introduction explains
    for cell in NOTEBOOKS[name].cells:
        if cell.cell_type == "code" and not cell.metadata.get("jupyter", {}).get("source_hidden"):
            defined, read = names_of(cell)
            known |= defined
            assert read - known == set(), cell.id
            assert not re.search(r"or np\.nan|nan_to_num|\[::-1\]", cell.source)


def as_section_7_words_it(model, kappa, arrivals, rng):
    """Mean queues from empty when κ12 holds until it is first exceeded, and is 0 ever after."""
    waiting, dropped = (FQRT((1, 1), (k, kappa + 0.005), drop_threshold=False) for k in (kappa + 0.005, 0))
    rule, later = make_rule(model, waiting), make_rule(model, dropped)
    (m1, m2), state, time, area = map(np.float32, model.agents), np.zeros(7, np.float32), 0, np.zeros(2)
    units = np.array([*model.abandonment, *model.service[0], *model.service[1]])
    while arrivals:
        ladder = np.cumsum([*model.arrival, *(units * state[:6])])
        time, area = time + 1 / ladder[-1], area + state[:2] / ladder[-1]
        event = np.searchsorted(ladder, rng.random() * ladder[-1], side="right")
        state[event if event < 2 else event - 2] += 1 if event < 2 else -1
        arrivals -= event < 2
        if state[0] - state[1] > kappa:
            rule = later
        state[:] = route(rule, m1, m2, tuple(state))
    return area / time


@pytest.mark.long
def test_dropping_the_threshold_from_the_start_does_not_show():
    rng, model = np.random.default_rng(0), table1(25)
    q1, q2 = np.transpose([as_section_7_words_it(model, 3, 10_000, rng) for _ in range(40)])
    ours = simulate(model, FQRT((1, 1), (0, 3.005), False), start="empty", arrivals=10_000, replications=4096)
    assert agrees(Estimate(q2 - q1), ours.q2.mean - ours.q1.mean)
    assert agrees(Estimate(q1), ours.q1.mean)
