"""The call-level simulator."""

import tracemalloc

import numpy as np
import pytest
from conftest import COST, agrees, random_controls, random_model
from pytest import approx

from xmodel import (
    FQR,
    FQRT,
    Day,
    Deterministic,
    Empirical,
    Erlang,
    Exponential,
    Lognormal,
    NoSharing,
    erlang_a,
    simulate,
)

pytestmark = pytest.mark.bounds


def one_pool(rates, agents, service, patience=None, interval=10):
    arrival, staff = [(rate, 0) for rate in rates], [(m, 0) for m in np.broadcast_to(agents, len(rates))]
    return Day(interval, arrival, staff, ((service, service),) * 2, (patience, patience))


def calls(day, **options):
    return simulate(day, NoSharing(), keep_calls=True, **{"replications": 1} | options).calls


def test_agrees_with_the_markov_simulator_under_every_control():
    rng = np.random.default_rng(6)
    model = random_model(rng)
    service = [[Exponential(1 / mu) for mu in row] for row in model.service]
    day = Day(
        100, [model.arrival] * 40, model.agents, service, [Exponential(1 / t) for t in model.abandonment]
    )
    for control in random_controls(rng, model):
        run, markov = (
            simulate(day, control, cost=COST, warmup=100, replications=16),
            simulate(model, control, cost=COST),
        )
        for name in ("q1", "q2", "z12", "z21", "cost"):
            assert agrees(getattr(run, name), getattr(markov, name).mean, getattr(markov, name).half_width)


def test_agrees_with_erlang_a():
    day, pool = one_pool([102] * 100, 100, Exponential(1), Exponential(2)), erlang_a(102, 100, 1, 0.5)
    center = simulate(day, NoSharing(), within=0.1, warmup=20).centers[0]
    assert agrees(center.abandonment, pool.abandon_probability) and agrees(center.wait, pool.mean_wait)
    assert agrees(center.service_level, pool.service_level(0.1))
    assert agrees(center.wait_served, pool.mean_wait_served)


def test_whitts_erlang_2_row():
    """Engineering Solution of a Basic Call-Center Model, Table 1: 0.0351 ± 0.0003 and 11.52 ± 0.08."""
    run = simulate(one_pool([102] * 200, 100, Erlang(1, 2), Erlang(1, 2)), NoSharing(), warmup=20)
    assert agrees(run.centers[0].abandonment, 0.0351, 0.0003) and agrees(run.q1, 11.52, 0.08)


@pytest.mark.parametrize(
    ("law", "second_moment"),
    [
        (Deterministic(1), 1),
        (Erlang(1, 4), 1.25),
        (Lognormal(1, 0.5), 1.25),
        (Empirical([0, 0.5, 2.5]), 6.5 / 3),
    ],
)
def test_pollaczek_khinchine(law, second_moment):
    run = simulate(one_pool([0.6] * 50, 1, law, interval=1000), NoSharing(), warmup=1000, replications=16)
    assert agrees(run.centers[0].wait, 0.6 * second_moment / (2 * 0.4))


def test_an_interval_with_no_calls_also_as_the_last():
    table = calls(one_pool([50, 0, 50, 0], 60, Exponential(1)), replications=50)
    assert np.histogram(table.arrival, [0, 10, 20, 30, 40])[0] == approx([25_000, 0, 25_000, 0], rel=0.03)
    assert len(calls(one_pool([0], 1, Exponential(1)))) == 0


def test_in_a_shift_with_no_agents_calls_wait_or_abandon():
    table = calls(one_pool([20], 0, Exponential(1), Deterministic(4)))
    assert (table.outcome == np.where(table.arrival < 6, "abandoned", "still waiting")).all()
    assert table.wait.dropna().to_numpy() == approx(4)


def test_added_staff_take_waiting_calls_at_once():
    table = calls(one_pool([3, 0], [0, 7], Deterministic(100)))
    assert (table.arrival + table.wait)[:7].to_numpy() == approx(10)
    assert (table.outcome[7:] == "still waiting").all()


def test_cut_staff_finish_their_calls_and_a_new_shift_never_exceeds_its_number():
    day = one_pool([10, 0, 0, 0, 0], [5, 1, 3, 3, 3], Deterministic(25))
    table = calls(day)
    starts = (table.arrival + table.wait).dropna().to_numpy()
    assert starts[5:] == approx(starts[2:5] + 25)  # of the five who finish, only the last three stay
    assert simulate(day, NoSharing(), replications=1).centers[0].served.mean == 5


def test_each_arrival_follows_the_rate_at_its_own_time():
    table = calls(one_pool([0.01, 500, 0.01], 600, Exponential(1)), replications=40)
    assert np.histogram(table.arrival, [9.9, 10, 10.1, 19.9, 20, 20.1])[0] / 40 == approx(
        [0, 50, 4900, 50, 0], rel=0.01, abs=4
    )


def test_seeds_1_and_2_have_no_replication_in_common():
    one, two = (calls(one_pool([5], 5, Exponential(1)), replications=20, seed=seed) for seed in (1, 2))
    assert not set(one.arrival) & set(two.arrival)


def test_every_call_is_accounted_for_and_controls_face_the_same_calls():
    rng = np.random.default_rng(7)
    service = ((Lognormal(1), Lognormal(1.3)), (Erlang(2), Deterministic(0.7)))
    day = Day(30, rng.uniform(0, 40, (30, 2)), rng.integers(0, 25, (30, 2)), service, (Exponential(3), None))
    controls = NoSharing(), FQR(), FQRT((1, 1), (4, 4))
    runs = [simulate(day, c, replications=3, keep_calls=True, workers=w + 1) for w, c in enumerate(controls)]
    for run in runs:
        assert run.calls.arrival.equals(runs[0].calls.arrival)
        for i, c in enumerate(run.centers):
            assert (c.arrivals.values == c.served.values + c.abandoned.values + c.remaining.values).all()
            mine = run.calls[run.calls.center == i + 1]
            waited = mine.wait.fillna(900 - mine.arrival).sum()  # Little's law, call by call
            assert waited == approx(900 * (run.q1, run.q2)[i].values.sum())
            answered = mine[mine.outcome.str.endswith("pool") & (mine.replication == 0)]
            assert np.diff(answered.arrival + answered.wait).min() > -1e-9  # first come, first served
    assert runs[0].centers[1].remaining.mean > 100


def test_memory_follows_the_calls_in_the_system():
    peaks = []
    for interval in (1, 500, 20_000):
        day = one_pool([100], 110, Exponential(1), Deterministic(1e9), interval)
        tracemalloc.start()
        simulate(day, NoSharing(), cost=COST, replications=1, progress=False)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: one_pool([-1], 1, Exponential(1)), "arrival"),
        (lambda: one_pool([1], 1.5, Exponential(1)), "agents"),
        (lambda: one_pool([1], 1, 4.0), "service"),
        (lambda: Empirical([]), "values"),
        (lambda: Lognormal(1, cv=0), "cv"),
        (lambda: calls(one_pool([1], 1, Exponential(1)), arrivals=5), "arrivals"),
        (lambda: calls(one_pool([1], 1, Exponential(1)), warmup=10), "warmup"),
    ],
)
def test_bad_input_is_named(make, name):
    with pytest.raises(ValueError, match=name):
        make()
