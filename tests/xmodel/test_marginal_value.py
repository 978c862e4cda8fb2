"""The prices against a linear solve, and the rule against Proposition 5."""

import numpy as np
import pytest
from conftest import COST, random_model, table1

import xmodel as xm
from xmodel.policy import State


def by_linear_solve(rate, agents, service, theta, size=400):
    """h(n) from the relative values of one center's chain, cut off far out."""
    n = np.arange(size)
    queue = np.maximum(n - agents, 0)
    generator = np.diag(np.full(size - 1, rate), 1) + np.diag((service * (n - queue) + theta * queue)[1:], -1)
    generator -= np.diag(generator.sum(axis=1))
    generator[:, 0] = -1  # V(0) is 0, so its place can hold the mean cost
    values = np.linalg.solve(generator, -(queue**2.0))
    values[0] = 0
    return np.diff(values)


def lends(policy, helped, waiting, others, idle=1):
    queue, free = np.roll([waiting, others], helped), np.roll([0, idle], helped)
    return policy.lends(helped, State(tuple(queue), tuple(free), (0, 0), (False, False), policy.data))


@pytest.mark.parametrize("seed", range(8))
def test_the_rule_compares_the_prices_that_it_describes(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng, largest=30)
    weights = rng.uniform(0.3, 3, 2)
    policy = xm.marginal_value_policy(model, xm.Quadratic(*weights))

    def price(i, n, load):
        own = model.service[i][i]
        return weights[i] * by_linear_solve(load * own, model.agents[i], own, model.abandonment[i])[n]

    answers = []
    for _ in range(30):
        i = int(rng.integers(2))
        j = 1 - i
        mine, theirs = model.agents[i], model.agents[j]
        waiting = int(rng.integers(1, 25))
        others, idle = (int(rng.integers(8)), 1) if rng.random() < 0.5 else (0, int(rng.integers(theirs)) + 1)
        present = theirs - idle + others
        saving = model.service[i][j] * price(i, mine + waiting - 1, mine - mine**0.5)
        load = min(present + theirs**0.5, theirs - theirs**0.5 / 4)
        answers.append(saving > model.service[j][j] * price(j, present, load))
        assert lends(policy, i, waiting, others, idle) == answers[-1]
    assert any(answers)


@pytest.mark.parametrize("seed", range(8))
def test_for_long_queues_it_is_the_ratio_of_proposition_5(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng, largest=200)
    weights = rng.uniform(0.3, 3, 2)
    policy = xm.marginal_value_policy(model, xm.Power(weights, (2, 2)))
    best = xm.fluid.quadratic_solution(model, weights)
    for helped, ratio in enumerate([best.r12, 1 / best.r21]):
        assert lends(policy, helped, round(1.02 * ratio * 10**5), 10**5)
        assert not lends(policy, helped, round(0.98 * ratio * 10**5), 10**5)


def test_it_reads_no_arrival_rate():
    one, other = (
        xm.marginal_value_policy(table1(9).replace(arrival=x), xm.Quadratic(1, 2)) for x in [(1, 2), (90, 0)]
    )
    assert np.array_equal(one.data, other.data)


@pytest.mark.parametrize(
    "cost",
    [COST, xm.Linear(), xm.Quadratic(1, 0), xm.Power((1, 1), (3, 3)), lambda a, b: a * a + b * b, None],
)
def test_a_cost_that_it_cannot_price_is_refused(cost):
    with pytest.raises(ValueError, match="cost"):
        xm.marginal_value_policy(table1(5), cost)
