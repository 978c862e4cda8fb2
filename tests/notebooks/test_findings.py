"""Each sentence of ours that gives a general rule is tried on random pairs that its notebook never saw."""

import re

import numpy as np
import pytest
from conftest import COST, table1
from pages import FINDINGS, NOTEBOOKS, Notebook
from pytest import approx
from scipy.stats import binomtest

import xmodel as xm
from xmodel_paper import results as recording
from xmodel_paper.population import random_overloads

SEED = 2009


def pairs(count, **options):
    return [pair.with_overload_at_1() for pair in random_overloads(count, SEED, **options)]


def run(model, control, **options):
    return xm.simulate(model, control, arrivals=50_000, replications=32, seed=SEED, **options)


def could_be(outcomes, share):
    """Whether the 95% interval of these outcomes' share holds the share that we state."""
    low, high = binomtest(int(np.sum(outcomes)), len(outcomes)).proportion_ci()
    return low <= share <= high


def recorded(start, *names):
    """The results from which a notebook writes its headline."""
    (notebook,) = (notebook for name, notebook in NOTEBOOKS.items() if name.startswith(start))
    values = {row["name"]: row["value"] for row in recording.recorded(notebook)}
    return [values[name] for name in names]


def test_every_headline_has_a_test_and_at_most_one_number():
    assert all(len(re.findall(r"\d+(?:\.\d+)?", text)) <= 1 for text in FINDINGS.values())
    assert set(FINDINGS) == {"bound", "frontier", "threshold", "saving", "harm", "goal"}


@pytest.mark.long
def test_the_orders_of_the_queues():
    sizes = np.array([10**5, 10**6])
    for pair in pairs(100):
        theta = pair.model.abandonment[0]
        for rates, power in (sizes - sizes**0.5, 0.5), (sizes * pair.loads[0], 1):
            small, large = (
                xm.erlang_a(*center, 1, theta).mean_queue for center in zip(rates, sizes, strict=True)
            )
            assert np.log10(large / small) == approx(power, abs=0.01)


@pytest.mark.long
def test_an_overloaded_queue_settles_in_a_few_patience_times():
    approach = Notebook("02", needs="approach", seed=SEED).approach
    for pair in pairs(60):
        theta = pair.model.abandonment[0]
        _, share = approach(pair.model.agents[0], 1, pair.loads[0], theta, 4 / theta, runs=512)
        assert share.mean[-1] > 0.9


@pytest.mark.long
def test_free_sharing_keeps_the_total_queue():
    for pair in pairs(60):
        theta = pair.model.abandonment[0]
        model = pair.model.replace(service=((1, 1), (1, 1)), abandonment=(theta, theta))
        shared = run(model, xm.FQR(pair.control.ratios[0]))
        total = shared.q1 + shared.q2
        pooled = xm.erlang_a(sum(model.arrival), sum(model.agents), 1, theta).mean_queue
        assert total.mean == approx(pooled, abs=2 * total.half_width + 0.01)


@pytest.mark.long
def test_abandonment_takes_the_excess():
    for model in (pair.model for pair in pairs(200)):
        rate, agents, theta = model.arrival[0], model.agents[0], model.abandonment[0]
        assert theta * xm.erlang_a(rate, agents, 1, theta).mean_queue >= (rate - agents) * (1 - 1e-9)


@pytest.mark.long
def test_the_frontier_of_fqr():
    growth = Notebook("04", needs="backlog_growth", seed=SEED).backlog_growth
    for model in (pair.model for pair in pairs(60)):
        agents, speed = model.agents[0], model.service[0][1]
        edge = 3 * speed / (1 + 2 * speed)
        assert growth(agents, speed, edge - 0.02) < 0 < growth(agents, speed, edge + 0.02)
    (edge,) = recorded("04", "formula.edge")
    assert growth(100, 0.8, edge - 0.01) < 0 < growth(100, 0.8, edge + 0.01)


@pytest.mark.long
def test_the_best_ratio_does_not_depend_on_the_loads():
    tried = 0
    for pair in pairs(300):
        best = xm.fluid_optimum(pair.model, pair.cost)
        assert best.z21 == 0
        if min(best.q1, best.q2) > 0.01 and best.z12 < pair.model.agents[1] - 0.01:
            assert best.ratio == approx(pair.control.ratios[0], rel=1e-3)
            tried += 1
    assert tried > 150


@pytest.mark.long
def test_the_searchs_headline_holds_on_other_calls():
    found = Notebook("06", needs="found", seed=SEED).found
    names = [f"own.{rule}.worst_loss" for rule in ("dropped.first_guess", "dropped.best", "kept.best")]
    guessed, *searched = np.round(recorded("06", *names), 2) * 100  # as the headline prints them
    assert found.loc[("dropped", 1, 1), "worst loss"] == approx(guessed, abs=10)
    assert found["worst loss"].min() == approx(min(searched), abs=10)


def test_the_saving():
    (saving,) = recorded("07", "figure5.r0.83.saving")
    as_run = Notebook("07", needs="as_run").as_run
    ours = xm.simulate(table1(100), as_run(0.83, 10), cost=COST, seed=SEED).cost.mean
    theirs = xm.solve(table1(100), xm.FixedPartition(z12=19), cost=COST).cost
    assert 1 - ours / theirs == approx(saving, abs=0.0015)


@pytest.mark.long
def test_the_fluid_optimum_is_a_bound():
    for pair in pairs(100):
        cost = run(pair.model, pair.control, cost=pair.cost).cost
        assert cost.mean + 2 * cost.half_width >= xm.fluid_optimum(pair.model, pair.cost).cost


def test_the_bounds_headline_holds_on_other_calls():
    (bound,) = recorded("how", "bound.n100")
    assert bound == approx(xm.lower_bound(table1(100), COST).cost, rel=1e-4)
    ours = xm.simulate(table1(100), xm.FQRT((0.83, 0.41), (10, 10)), cost=COST, seed=SEED).cost
    (most,) = re.findall(r"([\d.]+)%", FINDINGS["bound"])
    assert 0 < 100 * (1 - bound / ours.mean) < float(most)


@pytest.mark.long
def test_in_a_clear_overload_riccati_gives_the_bound_and_fqrt_is_near_it():
    page = Notebook("how", needs="fluctuations is_clear")
    clear = list(filter(page.is_clear, pairs(60)))
    assert len(clear) > 10

    def bound_and_shortfall(model, cost):
        bound = xm.lower_bound(model, cost, tolerance=1e-5).cost
        return bound, (bound - xm.fluid_optimum(model, cost).cost) / page.fluctuations(model, cost)[0] - 1

    for pair in clear:
        model = pair.model
        bound, shortfall = bound_and_shortfall(model, pair.cost)
        if xm.fluid_optimum(model, pair.cost).z12 > 0.8 * model.agents[1]:  # the limit on u fades with size
            twice = model.replace(arrival=2 * np.array(model.arrival), agents=2 * np.array(model.agents))
            assert 0 < bound_and_shortfall(twice, pair.cost)[1] < min(shortfall, 0.15)
        else:
            assert abs(shortfall) < 0.1
        assert run(pair.model, pair.control, cost=pair.cost).cost.mean < 1.2 * bound


@pytest.mark.long
def test_when_fqrt_is_worth_having():
    results = Notebook("08", needs="results", pairs=600, seed=SEED).results
    harmed = results["cost"] > 1
    fails = results["test"] < 1
    assert harmed[~fails].mean() < 1 / 100
    assert harmed[fails].mean() < 1 / 2

    cause = results[harmed]  # in each, the fluid missed most of the helper's queue
    assert (cause["fluid queue 2"] < cause["queue 2"] / 2).mean() > 0.9

    median, prompt, rose, rose_anyway = recorded(
        "08", "pairs.median_cost", "pairs.prompt", "pairs.prompt_and_rose", "pairs.slow_and_rose"
    )
    slow = Notebook("08", only=[]).pairs - prompt
    assert results["cost"].median() == approx(median, abs=0.1)
    shares = (results["gain"] > 0).groupby(results["wait"] < 20).mean()
    assert could_be(np.arange(prompt) < rose, shares[True])
    assert could_be(np.arange(slow) < rose_anyway, shares[False])


@pytest.mark.long
def test_the_prices_in_the_fragile_pair():
    fragile = Notebook("04", needs="fragile").fragile
    cost = xm.Quadratic(1, 1)
    priced = xm.simulate(fragile, xm.marginal_value_policy(fragile, cost), cost=cost, seed=SEED).cost
    assert priced.mean - priced.half_width > xm.solve(fragile, xm.NoSharing(), cost=cost).cost


@pytest.mark.long
def test_the_search_does_not_mistake_patient_callers_for_a_failed_control():
    found = Notebook("06", needs="search", seed=SEED).search([30, 40], [15, 12], 0.7, [1, 2])
    for kind, *multiples in found.index[np.isinf(found["worst loss"])]:
        assert (kind, max(multiples)) == ("dropped", 32)  # help that hardly ever starts, and then lasts
    assert found["worst loss"].min() < found.loc[("apart", 0, 0), "worst loss"] / 2


def test_the_search_can_stay_apart():
    names = Notebook("06", needs="search", seed=SEED)
    names.days = {"slow help can only harm here": (1.3, 1.3)}
    found = names.search([6, 6], [1, 1], 0.05, [1, 1])
    assert found.loc[("apart", 0, 0), "worst loss"] < 2


@pytest.mark.long
def test_slower_help_loses_more_callers():
    model = xm.XModel((99, 99), (100, 100), ((1, 0.75), (0.75, 1)), (0.2, 0.2))
    lost = xm.simulate(model, xm.FQRT((1, 1), (10, 10)), seed=SEED).abandon1
    assert lost.mean - lost.half_width > xm.erlang_a(99, 100, 1, 0.2).abandon_probability
