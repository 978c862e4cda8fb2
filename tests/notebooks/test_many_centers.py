"""The notebook's rule, simulator and fluid plan, held against the package and closed forms.

The long tests try its general sentences on random trios of centers.
"""

import re

import numpy as np
import pytest
from conftest import agrees
from pages import Notebook, cells
from pytest import approx

import xmodel as xm
from xmodel.routing import make_rule, route
from xmodel_paper.population import random_overloads

TWO = xm.XModel((42, 24), (30, 20), ((1, 0.5), (0.75, 1.25)), (0.5, 0.25))
WEIGHTS = 4, 1
SEED = 7  # not the notebook's


@pytest.fixture(scope="module")
def n():
    return Notebook("many", needs="steady alike five index_rule least_cost", seed=SEED)


def as_centers(n, model):
    return n.centers(model.arrival, model.agents, model.service, model.abandonment, WEIGHTS)


def proposition_5(model, kappa):
    """FQR-T for the cost of WEIGHTS. Its second threshold counts class 1 callers, and ours class 2."""
    (mu11, mu12), (mu21, mu22) = model.service
    theta1, theta2 = model.abandonment
    c1, c2 = WEIGHTS
    r12 = c2 * mu22 * theta1 / (c1 * mu12 * theta2)
    r21 = c2 * mu21 * theta1 / (c1 * mu11 * theta2)
    return xm.FQRT((r12, r21), (kappa[0], kappa[1] * r21))


def small_centers(n, rng, K):
    has_skill = rng.random((K, K)) < 0.6
    service = np.where(has_skill, rng.uniform(0.5, 0.95, (K, K)), 0)
    np.fill_diagonal(service, rng.uniform(1, 1.3, K))
    agents = rng.integers(3, 15, K)
    arrival = agents * rng.uniform(0.8, 1.8, K)
    return n.centers(arrival, agents, service, rng.uniform(0.3, 1, K), rng.uniform(0.5, 3, K))


def ring_of(count, speed):
    return np.eye(count) + speed * np.roll(np.eye(count), 1, axis=1)


@pytest.mark.parametrize("reading", range(3))
def test_with_two_centers_every_decision_is_the_packages(n, reading):
    model = TWO.replace(arrival=(6, 5), agents=(6, 4))
    system = as_centers(n, model)
    ours = n.index_rule(system, reading, kappa=(3, 2))
    theirs = make_rule(model, proposition_5(model, kappa=(3, 2)))
    state = n.empty(system)
    rng = np.random.default_rng(reading)

    def packages_state():
        phase = int(state.dropped[0, 1]) - int(state.dropped[1, 0])
        return tuple(map(np.float32, (*state.queue, *state.busy.flat, phase)))

    phases = set()
    for _ in range(5000):
        _, i, column = n.next_event(system, state, np.zeros((2, 4)), rng)
        if column < 2:
            state.busy[i, column] -= 1
            state.idle[column] += 1
        else:
            state.queue[i] += 1 if column == 2 else -1
        expected = route(theirs, np.float32(6), np.float32(4), packages_state())
        n.route(column if column < 2 else i, state, ours)
        assert packages_state() == expected
        phases.add(expected[-1])
    assert phases == {-1, 0, 1}


def test_with_two_centers_it_agrees_with_simulate_and_fluid_optimum(n):
    cost = xm.Quadratic(*WEIGHTS)
    system = as_centers(n, TWO)
    ours, lent = n.steady(system, n.NO_CIRCLES, kappa=4)
    run = xm.simulate(TWO, proposition_5(TWO, kappa=(4, 4)), cost=cost)
    assert agrees(ours, run.cost.mean)
    assert lent[0, 1] == approx(run.z12.mean, rel=0.03)
    best = xm.fluid_optimum(TWO, cost)
    assert n.least_cost(system) == approx(best.cost, rel=1e-4)
    assert n.best_plan(system)[0, 1] == approx(best.z12, rel=1e-4)


def test_with_no_sharing_each_center_is_erlang_a(n):
    rng = np.random.default_rng(0)
    system = small_centers(n, rng, 4)
    never = n.index_rule(system, n.NO_PAIRS, kappa=np.inf)
    _, _, events = n.advance(system, n.empty(system), never, 20_000.0, rng)
    pools = zip(system.arrival, system.agents, np.diag(system.service), system.abandonment, strict=True)
    exact = [xm.erlang_a(*pool).abandon_probability for pool in pools]
    assert events[:, -1] / events[:, -2] == approx(exact, abs=0.006)
    assert np.trace(events[:, :4]) == events[:, :4].sum()


@pytest.mark.parametrize("reading", range(3))
@pytest.mark.parametrize("K", [3, 6, 20])
def test_callers_and_agents_are_conserved_and_help_runs_one_way(n, K, reading):
    rng = np.random.default_rng(K)
    system = small_centers(n, rng, K)
    rule = n.index_rule(system, reading, kappa=1)
    state = n.empty(system)
    queue, idle, busy, _ = state
    events = np.zeros((K, K + 2))
    loans = 0
    for _ in range(200):
        events += n.advance(system, state, rule, 0.5, rng)[2]
        departures = events[:, :K].sum(axis=1) + events[:, K + 1]
        assert (events[:, K] == departures + queue + busy.sum(axis=1)).all()
        assert (busy.sum(axis=0) + idle == system.agents).all()
        assert not (idle * queue).any()
        assert not busy[system.service == 0].any()
        assert min(queue.min(), idle.min(), busy.min()) >= 0
        helps = np.where(busy > 0, 1 - np.eye(K), 0)
        forbidden = {
            n.NO_PAIRS: helps * helps.T,
            n.NO_CIRCLES: np.linalg.matrix_power(helps, K),
            n.GIVE_OR_GET: helps @ helps,
        }
        assert not forbidden[reading].any()
        loans += helps.sum()
    assert loans > 100


@pytest.mark.parametrize("K", [3, 5, 10, 20])
def test_at_the_fluid_optimum_each_pool_serves_only_its_highest_index(n, K):
    system = small_centers(n, np.random.default_rng(K), K)
    plan = n.best_plan(system)
    index = n.indices(system, n.fluid_queues(system, plan))
    assert np.sum(plan * index) == approx(system.agents @ index.max(axis=0), rel=1e-4)


@pytest.mark.parametrize(
    "parameters",
    [
        {"arrival_rates": [100]},
        {"arrival_rates": [100] * 21},
        {"pool_sizes": [100, 100]},
        {"abandonment_rates": [0.3, 0, 0.3]},
        {"service_rates": [[1, 1, 1], [1, 1], [1, 1, 1]]},
        {"service_rates": [[1, 1, 1], [1, 0, 1], [1, 1, 1]]},
    ],
)
def test_shapes_that_do_not_fit_are_refused(parameters):
    (message,) = parameters
    with pytest.raises(ValueError, match=message):
        Notebook("many", needs="count", **parameters)


def test_the_plan_by_hand(n):
    ratio = 1.25
    lent = 60 / (1.6 + ratio)
    assert n.plan[0, 1:] == approx([lent, lent], abs=0.05)


def test_help_travels_round_a_ring_of_five(n, capsys):
    solution = re.search(r"```python\n(.*?)```", cells("many")[-1].source, re.DOTALL)[1]
    exec(solution, dict(vars(n)))
    queues = [81, 65, 52, 41, 33]
    assert [float(queue) for queue in capsys.readouterr().out.split()] == queues
    step = 0.8
    steps = step ** np.arange(5)
    assert queues == approx(60 / 0.3 * steps / (steps @ steps), abs=0.5)  # by the flow balance


@pytest.mark.long
def test_the_captions_hold_for_another_seed():
    n = Notebook("many", seed=SEED)
    queues, lent = n.course[(n.times > 25) & (n.times < 35)].mean(axis=0)
    assert queues == approx(n.fluid_queues(n.given, n.plan), rel=0.08)
    assert n.course[-1, 1].max() < lent.max() / 5

    ring, gifted = n.costs["ring"], n.costs["gifted"]
    assert ring["give or get"].mean > 1.15 * ring["no circles"].mean
    assert gifted["no pairs"].mean < 1.1 * gifted["best plan"]
    assert gifted["no circles"].mean > 2 * gifted["best plan"]

    for (speed, _, load), lent in n.total_lent.items():
        assert lent <= n.total_lent[speed, "no pairs", load]
    cost = {case: estimate.mean for case, estimate in n.relative_cost.items()}
    busy = 0.97
    for stricter in "no circles", "give or get":
        assert 1 < cost[0.5, stricter, busy] < cost[0.5, "no pairs", busy]
        for load in 0.9, busy:
            assert cost[0.95, "no pairs", load] < cost[0.95, stricter, load]

    mild, deep = ([n.excess[surge, size].mean for size in n.sizes] for surge in n.surges)
    assert mild == sorted(mild, reverse=True)
    assert deep == sorted(deep, reverse=True)
    assert mild[1] > 5 * deep[1]


def center(pair, side):
    """One center of a pair: its load, agents, θ and weight. Any two weights are within 6 to 1."""
    weights = np.array([pair.cost.q1q1, pair.cost.q2q2])
    weights /= np.sqrt(weights.prod())
    return pair.loads[side], pair.model.agents[side], pair.model.abandonment[side], weights[side]


def random_trios(n, count):
    """A pair with a second pair's helper: in its surge, in a ring, and with a third helper's load."""
    pairs = random_overloads(3 * count, seed=SEED)
    for pair, second, third in zip(pairs[::3], pairs[1::3], pairs[2::3], strict=True):
        members = center(pair, pair.helped), center(pair, pair.helper), center(second, second.helper)
        loads, agents, abandonment, weights = np.transpose(members)
        speed = pair.model.service[0][1]
        surge = n.centers(loads * agents, agents, speed + (1 - speed) * np.eye(3), abandonment, weights)
        calm_loads = np.array([third.loads[third.helper], *loads[1:]])
        yield {
            "surge": surge,
            "ring": surge._replace(service=ring_of(3, speed)),
            "calm": surge._replace(arrival=calm_loads * agents),
        }


def test_the_best_plan_of_a_random_trio_cannot_be_improved(n):
    for systems in random_trios(n, 100):
        system = systems["surge"]
        plan = n.best_plan(system)
        index = n.indices(system, n.fluid_queues(system, plan))
        gain = system.agents @ index.max(axis=0) - np.sum(plan * index)  # a bound, by convexity
        assert gain < 1 + 0.01 * n.fluid_cost(system, plan)
