"""A function as a control: against the built-in controls, and when it goes wrong."""

import gc
import math
import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import conftest
import numba
import numpy as np
import pytest
from conftest import COST, random_model, table1

import xmodel as xm
from xmodel.routing import make_rule, route

MODEL = table1(5)
SHORT = np.arange(3)
DOUBLED = [4, 6]  # twice a list is not twice an array


def difference(helped, state):
    """D12 or D21 of (4). The data are the two ratios and the two thresholds."""
    q1, q2 = state.queue
    return q1 - state.data[0] * q2 if helped == 0 else state.data[1] * q2 - q1


def fqrt_lends(helped, state):
    lead = difference(helped, state)
    return lead > 0 and (state.active[helped] or lead >= state.data[2 + helped])


def fqrt_until(helped, state):
    return state.queue[helped] == 0 or difference(1 - helped, state) >= state.data[3 - helped]


def overflow_lends(helped, state):
    spare = state.idle[1 - helped] - state.queue[1 - helped]
    return state.queue[helped] >= state.data[helped] and spare > state.data[2 + helped]


@pytest.fixture(scope="module")
def twins():
    """For some random numbers, built-in controls and the policies that should equal them."""
    kept = xm.Policy(fqrt_lends)
    dropped = xm.Policy(fqrt_lends, fqrt_until)
    released = xm.Policy(fqrt_lends, fqrt_until, release=1)
    overflow = xm.Policy(overflow_lends, release=100)

    def twins(rng):
        ratios = sorted(rng.choice([0.5, 0.75, 1, 1.5, 2], 2), reverse=True)
        kappas, reserves = rng.integers(1, 5, 2), rng.integers(0, 3, 2)
        numbers = [*ratios, *kappas]
        return [
            (xm.FQRT(ratios, kappas, drop_threshold=False), kept.with_data(numbers)),
            (xm.FQRT(ratios, kappas), dropped.with_data(numbers)),
            (xm.FQRT(ratios, kappas, release=1), released.with_data(numbers)),
            (xm.Overflow(kappas, reserves), overflow.with_data([*kappas, *reserves])),
        ]

    return twins


@pytest.mark.bounds
@pytest.mark.parametrize("seed", range(6))
def test_a_policy_makes_every_decision_as_its_built_in_twin_does(twins, seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng)
    agents = tuple(map(np.float32, model.agents))
    units = np.array([*model.abandonment, *model.service[0], *model.service[1]])
    for built_in, policy in twins(rng):
        rules = make_rule(model, built_in), make_rule(model, policy)
        state, loans = np.zeros(7, np.float32), 0
        for _ in range(800):
            rates = np.array([*model.arrival, *(units * state[:6])])
            event = rng.choice(8, p=rates / rates.sum())
            state[event if event < 2 else event - 2] += 1 if event < 2 else -1
            expected, found = (route(rule, *agents, tuple(state)) for rule in rules)
            assert found == expected
            loans += found[3] + found[4]
            state[:] = found
        assert loans or isinstance(built_in, xm.Overflow)


def test_every_engine_gives_the_twins_result(twins):
    built_in, policy = twins(np.random.default_rng(0))[1]
    times = [[xm.Lognormal(1, 1), xm.Erlang(1.3, 2)]] * 2
    day = xm.Day(10, [(9, 3), (3, 9), (5, 5)], [(5, 5), (2, 8), (9, 4)], times, [xm.Exponential(3)] * 2)
    engines = [
        lambda control: xm.simulate(MODEL, control, arrivals=5000).z12.values,
        lambda control: xm.simulate(day, control).z12.values,
        lambda control: xm.simulate_paths(MODEL, control, duration=40, start={"q2": 9}).phase.values,
        lambda control: xm.solve(MODEL, control, cost=COST).cost,
        lambda control: xm.sweep(MODEL, [control], arrivals=5000).z12,
    ]
    for engine in engines:
        assert np.any(engine(policy))
        assert np.array_equal(engine(policy), engine(built_in))


def test_each_policy_keeps_the_values_that_it_was_made_with(tmp_path):
    limits = np.zeros(2)
    policies = []
    for limit in 1, 3:
        limits[:] = limit
        policies.append(xm.Policy(lambda h, state: state.queue[h] - state.queue[1 - h] >= limits[h]))
    limits[:] = 99
    expected = xm.sweep(MODEL, [xm.FQRT((1, 1), (k, k), False) for k in (1, 3)], arrivals=2000).q1.tolist()
    for policy, q1 in zip(policies, expected, strict=True):
        with pytest.warns(RuntimeWarning, match="not saved"):
            assert xm.sweep(MODEL, policy, arrivals=2000, folder=tmp_path).q1.tolist() == [q1]
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert xm.sweep(MODEL, policies, arrivals=2000, executor=pool).q1.tolist() == expected


def test_a_rule_outlives_its_policy():
    rule = make_rule(MODEL, xm.Policy(lambda helped, state: state.queue[0] > state.data[0], data=[7]))
    gc.collect()
    five = np.float32(5)
    assert route(rule, five, five, tuple(np.float32([9, 0, 5, 0, 0, 0, 0])))[:4] == (7, 0, 5, 2)


def latch(helped, state):
    if state.queue[helped] == 12_345:
        state.data[0] = 1
    return state.data[0] > 0


def test_what_a_policy_reads_from_a_module_is_the_same_on_processes(monkeypatch):
    policies = []
    for limit in 1, 3:
        monkeypatch.setattr(conftest, "LIMIT", limit, raising=False)
        policies.append(xm.Policy(lambda h, state: state.queue[h] - state.queue[1 - h] >= conftest.LIMIT))
    expected = xm.sweep(MODEL, [xm.FQRT((1, 1), (k, k), False) for k in (1, 3)], arrivals=2000).q1.tolist()
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for executor in None, pool:
            assert xm.sweep(MODEL, policies, arrivals=2000, executor=executor).q1.tolist() == expected


def test_a_table_need_only_cover_the_models_agents():
    steps = np.arange(5) + 2.0
    policy = xm.Policy(lambda h, state: state.queue[h] * 2.0 ** -state.lent[h] > steps[state.lent[h]])
    assert xm.solve(MODEL, policy).z12 > 0
    with pytest.raises(ValueError, match="IndexError"):
        xm.solve(table1(6), policy)


@numba.njit
def unchecked(queue):
    return SHORT[queue]


@pytest.mark.parametrize(
    ("lends", "cause"),
    [
        (lambda helped, state: SHORT[state.queue[helped]] > 5, r"queue=.*IndexError"),
        (lambda helped, state: unchecked(state.queue[helped]) > 5, "IndexError"),
        (lambda helped, state: state.queue[helped] / state.queue[1 - helped] > 2, "ZeroDivisionError"),
        (lambda helped, state: state.queue[helped] + 1, "True or False"),
        (lambda helped, state: None, "True or False"),
        (lambda helped, state: SHORT > 1, "True or False"),
        (lambda helped, state: SHORT.flat[state.queue[helped]] > 5, "IndexError"),
        (
            lambda helped, state: math.log(state.queue[1 - helped]) < 2,
            r"(?s)ValueError.*test_policy.py., line",
        ),
        (lambda helped, state: math.sqrt(state.queue[0] - state.queue[1]) > 2, "ValueError"),
        (lambda h, state: state.queue[h] * 2 ** -state.lent[h] > state.queue[1 - h], "Python's answer"),
        (lambda h, state: 10 ** state.queue[h] > 100 * 10 ** state.queue[1 - h], "Python's answer"),
        (lambda helped, state: sum(DOUBLED * 2) < state.queue[helped] * len(DOUBLED * 2), "Python's answer"),
    ],
)
def test_a_function_that_fails_gives_its_cause_and_no_number(lends, cause):
    policy = xm.Policy(lends)
    day = xm.Day(50, [MODEL.arrival], MODEL.agents, [[xm.Exponential(1)] * 2] * 2, (None, None))
    for engine, model in (xm.simulate, MODEL), (xm.simulate, day), (xm.solve, MODEL):
        with pytest.raises(ValueError, match=cause) as failure:
            engine(model, policy)
    assert str(pickle.loads(pickle.dumps(failure.value))) == str(failure.value)


@pytest.mark.parametrize(
    ("lends", "cause"),
    [
        (lambda helped, state: state.wait[helped] > 1, "wait"),
        (lambda helped, state: MODEL.agents[0] > 1, "MODEL"),
        (lambda helped, state: np.random.default_rng().random() < 0.5, "random"),
        (lambda helped, state: state.idle >= 2, "'>=' not supported"),
        (latch, "until"),
        (lambda state: True, "helped, state"),
        (3, "function"),
    ],
)
def test_a_function_that_cannot_serve_is_refused_at_once(lends, cause):
    with pytest.raises(ValueError, match=cause):
        xm.Policy(lends)


@pytest.mark.parametrize("engine", [xm.simulate, xm.solve, xm.sweep])
def test_a_bare_function_is_pointed_to_policy(engine):
    with pytest.raises(ValueError, match="Policy"):
        engine(MODEL, fqrt_lends)
