"""The notebook's derivations and answers. The long tests try its lessons on random overloads."""

from functools import partial

import numpy as np
import pandas as pd
import prose_figures
import pytest
from pages import Notebook
from prose_figures import assert_share
from pytest import approx

import xmodel as xm
from xmodel_paper.population import Overload, random_overloads

pytestmark = pytest.mark.filterwarnings("ignore:.*may be far off")

FORMULAS = ["imports", "setup", "system", "difference", "variance", "cost-of-variance", "constant"]
SEED = 7  # not the notebook's

stated = partial(prose_figures.stated, "refined")


@pytest.fixture(scope="module")
def n():
    return Notebook("refined", only=FORMULAS)


def test_the_prose_describes_the_parameters(n):
    assert stated("thresholds") == [n.threshold(size) for size in (25, 100, 400)]


def test_the_formulas_are_the_limit_of_refined_state(n):
    model = n.system(100_000)
    refined = xm.refined_state(model, n.fqrt(100_000))
    assert refined.difference == approx(n.mean_difference, rel=0.01)
    added = n.squares(0.5, 0.5) * refined.covariance.sum()
    assert added == approx(n.cost_of_variance(model, ratio=1), rel=0.002)


def test_the_lead_is_gone_when_half_of_the_freed_agents_help():
    (load,) = stated("deep_load")
    n = Notebook("refined", only=["imports", "setup", "system", "difference"], overload=load)
    assert n.share == approx(1 / 2)
    assert n.mean_difference == approx(np.divide(*stated("deep_lead")))


def test_patience_moves_the_constant_but_not_the_lead(n):
    (theta,) = stated("impatient")
    impatient = Notebook("refined", only=FORMULAS, abandonment=theta)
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
    assert n.steady.cost + n.added == approx(n.truth.mean, rel=0.005)
    assert n.excess.to_numpy() == approx(100 * n.constant / n.costs.index.to_numpy(), rel=0.1)
    assert n.measured == approx(n.saving, abs=0.005)
    assert n.cheapest == approx(n.enough, abs=5)
    partition, old_ratio, near_zero = (cost.mean for cost in n.found.values())
    assert near_zero < partition < old_ratio


def grown(pair, factor):
    """The same loads at centers that are so many times as large."""
    model = pair.model
    arrival = factor * np.array(model.arrival)
    agents = factor * np.array(model.agents)
    return Overload(model.replace(arrival=arrival, agents=agents), pair.cost)


def run(pair, control):
    return xm.simulate(pair.model, control, cost=pair.cost, arrivals=40_000, seed=SEED)


def excess(pair):
    return run(pair, pair.control).cost.mean / xm.fluid_optimum(pair.model, pair.cost).cost - 1


def path_gap(fluid, simulated):
    """The larger error of the two queues, on average over time, as a share of the peak."""
    means = np.array([simulated.q1.mean, simulated.q2.mean])
    return np.abs([fluid.q1, fluid.q2] - means).max(axis=0).mean() / means.max()


def gap_in_a_surge(pair):
    normal = pair.model.replace(arrival=0.9 * np.array(pair.model.agents))
    course = {"duration": 30, "changes": {5: pair.model.arrival, 20: normal.arrival}}
    simulated = xm.simulate_paths(normal, pair.control, **course, replications=256, seed=SEED)
    return path_gap(xm.fluid_path(normal, pair.control, **course), simulated)


def try_pair(pair):
    model, control, cost = pair.model, pair.control, pair.cost
    truth = run(pair, control)
    best = xm.fluid_optimum(model, cost)
    z12, z21 = np.ceil([best.z12, best.z21])
    q1, q2 = truth.q1.mean, truth.q2.mean
    r12, r21 = control.ratios
    row = {
        "truth": truth.cost.mean,
        "of_means": cost(q1, q2),
        "fluid": xm.fluid_state(model, control, cost=cost).cost,
        "partition": run(pair, xm.FixedPartition(z12=z12, z21=z21)).cost.mean,
        "share_lent": (best.z12 + best.z21) / model.agents[pair.helper],
        "helper_leads": r12 * q2 > q1 if pair.helper == 1 else q1 > r21 * q2,
    }
    try:
        row["refined"] = xm.refined_state(model, control, cost=cost).cost
    except ValueError:
        return row
    row["excess_divided_by"] = excess(pair) / excess(grown(pair, 4))
    return row


@pytest.fixture(scope="module")
def overloads():
    return pd.DataFrame([try_pair(pair) for pair in random_overloads(500, seed=SEED)])


@pytest.fixture(scope="module")
def clear(overloads):
    return overloads.dropna(subset="refined")


@pytest.mark.long
def test_few_overloads_are_clear(overloads):
    assert_share(overloads.refined.notna(), *stated("clear"))


@pytest.mark.long
def test_the_fluid_path_needs_a_large_system():
    pairs = random_overloads(100, seed=SEED)
    gaps = np.array([gap_in_a_surge(pair) for pair in pairs])
    assert_share(gaps > 1 / 10, *stated("path_off"))
    (factor,) = stated("times_larger")
    narrowed = gaps > [gap_in_a_surge(grown(pair, int(factor))) for pair in pairs]
    assert narrowed.mean() > 0.9


@pytest.mark.long
def test_the_helpers_queue_leads_unless_most_of_its_agents_are_lent(clear):
    assert_share(clear.helper_leads, *stated("helper_leads"))
    assert clear.helper_leads[clear.share_lent > 0.6].mean() < 1 / 4


@pytest.mark.long
def test_the_fluids_cost_is_too_low(overloads):
    missed = 100 * (1 - overloads.fluid / overloads.truth)
    assert (missed > 0).mean() > 0.95
    percent, *share = stated("far_too_low")
    assert_share(missed > percent, *share)
    percent, *share = stated("slightly_low")
    assert_share(missed.between(0, percent), *share)


@pytest.mark.long
def test_variance_explains_the_gap_in_a_clear_overload(clear):
    explained = 100 * (clear.truth - clear.of_means) / (clear.truth - clear.fluid)
    percent, *share = stated("explained")
    assert_share(explained >= percent, *share)
    percent, *share = stated("refined_near")
    assert_share(100 * abs(clear.refined / clear.truth - 1) < percent, *share)


@pytest.mark.long
def test_the_excess_falls_like_one_over_n(clear):
    least, most, *share = stated("excess_falls")
    assert_share(clear.excess_divided_by.between(least, most), *share)


@pytest.mark.long
def test_fqrt_usually_beats_the_fluids_partition(overloads):
    wins = overloads.truth < overloads.partition
    assert_share(wins, *stated("beats_partition"))
    assert overloads.share_lent[~wins].median() == approx(1)


@pytest.mark.long
def test_erlang_patience_often_empties_a_queue():
    shorter_queues = []
    losses = []
    for pair in random_overloads(400, seed=SEED):
        model, cost = pair.model, pair.cost
        patience = [xm.Erlang(mean=1 / theta, stages=2) for theta in model.abandonment]
        best = xm.fluid_optimum(model, cost, patience=patience)
        if best.cost > 1e-6:
            old_ratios = xm.FQRT(pair.control.ratios, thresholds=(0, 0))
            kept = xm.fluid_state(model, old_ratios, cost=cost, patience=patience)
            shorter_queues.append(min(best.q1, best.q2))
            losses.append(100 * (kept.cost / best.cost - 1))
    assert_share(np.less(shorter_queues, 0.001), *stated("empties"))
    percent, *share = stated("old_ratios")
    assert_share(np.less(losses, percent), *share)
