"""The notebook's derivations and answers."""

import numpy as np
import pytest
from pages import Notebook
from pytest import approx

import xmodel as xm

pytestmark = pytest.mark.filterwarnings("ignore:.*may be far off")

FORMULAS = ["imports", "setup", "system", "difference", "variance", "cost-of-variance", "constant"]
SEED = 7  # not the notebook's


@pytest.fixture(scope="module")
def n():
    return Notebook("refined", only=FORMULAS)


def test_the_formulas_are_the_limit_of_refined_state(n):
    model = n.system(100_000)
    refined = xm.refined_state(model, n.fqrt(100_000))
    assert refined.difference == approx(n.mean_difference, rel=0.01)
    added = n.squares(0.5, 0.5) * refined.covariance.sum()
    assert added == approx(n.cost_of_variance(model, ratio=1), rel=0.002)


def test_patience_moves_the_constant_but_not_the_lead(n):
    impatient = Notebook("refined", only=FORMULAS, abandonment=0.6)
    assert impatient.mean_difference == approx(n.mean_difference)
    assert impatient.u == approx(n.u / 4)
    assert 1.8 < impatient.constant / n.constant < 2


@pytest.mark.long
def test_the_captions_hold_for_another_seed():
    n = Notebook("refined", seed=SEED)
    assert n.solution.y[0] == approx(n.path.q1[20 + n.times], rel=0.002)
    small, large = (path_gap(*n.incidents[size]) for size in sorted(n.incidents))
    assert large < small / 3
    assert n.mean_difference < n.samples[400].mean() < n.samples[100].mean() < 0
    assert n.steady.cost + n.added == approx(n.truth.cost.mean, rel=0.005)
    assert n.excess.to_numpy() == approx(100 * n.constant / n.costs.index.to_numpy(), rel=0.1)
    assert n.measured == approx(n.saving, abs=0.005)
    assert n.cheapest == approx(n.enough, abs=5)
    partition, old_ratio, near_zero = (cost.mean for cost in n.found.values())
    assert near_zero < partition < old_ratio


def path_gap(fluid, simulated):
    """The larger error of the two queues, on average over time, as a share of the peak."""
    means = np.array([simulated.q1.mean, simulated.q2.mean])
    return np.abs([fluid.q1, fluid.q2] - means).max(axis=0).mean() / means.max()
