"""Several centers, held against the engines for two, Erlang's formula and the conditions of optimality."""

import signal
import threading
from _thread import interrupt_main

import numpy as np
import pytest
from conftest import agrees
from pytest import approx

import xmodel as xm
from xmodel import network
from xmodel.network.rule import READINGS
from xmodel.network.simulation import _Replication

pytestmark = pytest.mark.bounds
THREE = {"arrival": [9, 5, 4], "agents": [6, 6, 5], "service": 0.7 + 0.3 * np.eye(3)}
THREE |= {"abandonment": [0.5, 1, 0.4], "weights": [1, 2, 1]}


def random_centers(rng, count):
    service = rng.uniform(0.5, 0.95, (count, count)) * (rng.random((count, count)) < 0.6)
    np.fill_diagonal(service, rng.uniform(1, 1.3, count))
    agents = rng.integers(3, 15, count)
    arrival = agents * rng.uniform(0.8, 1.8, count)
    return network.Centers(arrival, agents, service, rng.uniform(0.3, 1, count), rng.uniform(0.5, 3, count))


@pytest.mark.parametrize("seed", range(6))
def test_two_centers_agree_with_solve_and_fluid_optimum(seed):
    rng = np.random.default_rng(seed)
    agents, weights, kappa = rng.integers(2, 6, 2), rng.uniform(0.5, 3, 2), rng.integers(0, 4, 2)
    service = np.where(np.eye(2), rng.uniform(1, 1.3, 2), rng.uniform(0.4, 0.95, (2, 2)))
    model = xm.XModel(agents * rng.uniform(0.8, 1.7, 2), agents, service, rng.uniform(0.4, 1.5, 2))
    centers = network.Centers(*vars(model).values(), weights)
    best, cost = xm.fluid.quadratic_solution(model, weights), xm.Quadratic(*weights)
    exact = xm.solve(model, xm.FQRT((best.r12, best.r21), kappa * [1, best.r21]), cost=cost)
    run = network.simulate(centers, network.IndexRule(kappa, READINGS[seed % 3]), seed=seed)
    assert run.cost.half_width < exact.cost / 100
    assert agrees(run.cost, exact.cost)
    assert agrees(run.queues, [exact.q1, exact.q2])
    assert agrees(run.lent, [[0, exact.z12], [exact.z21, 0]], slack=1e-4)
    assert network.best_plan(centers).cost == approx(xm.fluid_optimum(model, cost).cost, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("kappa", [20, 60, 90, 105, 120, 150])
def test_help_that_is_slow_to_start_and_to_stop_is_weighed_rightly_or_refused(kappa):
    """Unaided, queue 1 is about 60 ± 13. Once help has started, it hardly ever empties."""
    model = xm.XModel((7, 4), (4, 4), ((1, 0.8), (0.8, 1)), (0.05, 0.05))
    try:
        run = network.simulate(network.Centers(*vars(model).values(), (1, 1)), network.IndexRule(kappa))
    except ValueError:
        assert kappa > 60
        return
    exact = xm.solve(model, xm.FQRT((1.25, 0.8), (kappa, 0.8 * kappa)), tolerance=1e-3)
    assert agrees(run.queues, [exact.q1, exact.q2])
    assert run.queues.half_width.max() < 3


def test_two_centers_follow_a_surge_as_simulate_paths_does():
    model = xm.XModel((9, 9), (10, 10), ((1, 0.8), (0.8, 1)), (0.4, 0.4))
    course = {"duration": 12, "changes": {2.5: (16, 9), 8: (9, 9)}, "points": 7, "replications": 1000}
    ours = network.simulate_paths(
        network.Centers(*vars(model).values(), (1, 1)), network.IndexRule(3), **course
    )
    theirs = xm.simulate_paths(model, xm.FQRT((1.25, 0.8), (3, 2.4)), **course | {"replications": 16_000})
    assert agrees(ours.queues, np.transpose([theirs.q1.mean, theirs.q2.mean]), slack=0.01)
    assert agrees(ours.lent, np.transpose([theirs.z21.mean, theirs.z12.mean]), slack=0.01)


def test_with_no_sharing_each_center_is_erlang_a():
    centers = random_centers(np.random.default_rng(0), 4)
    pools = zip(centers.arrival, centers.agents, centers.service.diagonal(), centers.abandonment, strict=True)
    run = network.simulate(centers, network.IndexRule(1e6))
    assert agrees(run.queues, [xm.erlang_a(*pool).mean_queue for pool in pools])


@pytest.mark.parametrize("reading", READINGS)
@pytest.mark.parametrize("count", [3, 6, 20])
def test_agents_are_conserved_and_help_runs_one_way(count, reading):
    centers = random_centers(np.random.default_rng(count), count)
    copy = _Replication(centers, network.IndexRule(1, reading), 0, 0)
    queue, idle, busy = copy.queue, copy.system["idle"][0, :count], copy.busy
    loans = 0
    for _ in range(200):
        list(copy.run(centers, 0.5, np.zeros((count + 4, count))))
        assert (busy.sum(axis=0) + idle == centers.agents).all()
        assert not (idle * queue).any()
        assert not busy[centers.service == 0].any()
        assert min(queue.min(), idle.min(), busy.min()) >= 0
        helps = np.where(busy > 0, 1 - np.eye(count), 0)
        forbidden = helps * helps.T, np.linalg.matrix_power(helps, count), helps @ helps
        assert not forbidden[READINGS.index(reading)].any()
        loans += helps.sum()
    assert loans > 100


def test_a_looser_reading_uses_its_freedom():
    service = np.eye(3) + 1.2 * np.roll(np.eye(3), 1, axis=1)
    gifted = network.Centers([48, 39, 39], [30] * 3, service, [0.3] * 3, [1] * 3)
    ring = gifted.replace(arrival=[48, 30, 30], service=service.clip(max=1) - 0.2 * (service > 1))
    for centers, looser, stricter in (gifted, *READINGS[:2]), (ring, *READINGS[1:]):
        low, high = (
            network.simulate(centers, network.IndexRule(5, each), arrivals=20_000)
            for each in (looser, stricter)
        )
        assert 1.1 * low.cost.mean < high.cost.mean


@pytest.mark.parametrize("count", [3, 3, 5, 10, 20])
def test_in_the_best_plan_each_pool_serves_only_its_highest_index(count):
    rng = np.random.default_rng(count)
    for centers in (random_centers(rng, count) for _ in range(60 // count)):
        plan = network.best_plan(centers)
        index = 2 * centers.service * (centers.weights * plan.queues / centers.abandonment)[:, None]
        assert np.sum(plan.agents * index) == approx(centers.agents @ index.max(axis=0), rel=1e-4, abs=1e-2)
        assert (plan.agents.sum(axis=0) <= centers.agents + 1e-9).all()


def test_a_seed_gives_the_same_bits_for_any_workers():
    runs = [
        network.simulate(
            network.Centers(**THREE), network.IndexRule(2), arrivals=2000, seed=seed, workers=workers
        )
        for seed, workers in ((1, 1), (1, 3), (2, 1))
    ]
    assert runs[0].cost.mean == runs[1].cost.mean != runs[2].cost.mean


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_a_long_run(workers):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # tests in the background inherit an ignored one
    centers, rule = network.Centers(**THREE), network.IndexRule(2)
    network.simulate(centers, rule, arrivals=1000)
    threading.Timer(0.2, interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        network.simulate(centers, rule, arrivals=10**8, workers=workers, progress=False)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("arrival", [1]),
        ("arrival", [1] * 21),
        ("arrival", [1, -1, 1]),
        ("agents", [1, 2]),
        ("agents", [1, 2, 2.5]),
        ("service", [[1, 1, 1], [1, 1], [1, 1, 1]]),
        ("service", 1 - np.eye(3)),
        ("abandonment", [1, 0, 1]),
        ("weights", "111"),
    ],
)
def test_bad_centers_name_the_argument(name, value):
    with pytest.raises(ValueError, match=name):
        network.Centers(**THREE | {name: value})


@pytest.mark.parametrize(
    ("rule", "options", "message"),
    [
        (lambda: network.IndexRule(-1), {}, "thresholds"),
        (lambda: network.IndexRule([1, 2]), {}, "thresholds"),
        (lambda: network.IndexRule(1, "no circle"), {}, "no circles"),
        (xm.NoSharing, {}, "IndexRule"),
        (lambda: network.IndexRule(1), {"replications": 5}, "replications"),
        (lambda: network.IndexRule(1), {"arrivals": 10**14}, "arrivals"),
        (lambda: network.IndexRule(1), {"seed": -1}, "seed"),
    ],
)
def test_a_bad_run_names_the_argument(rule, options, message):
    with pytest.raises(ValueError, match=message):
        network.simulate(network.Centers(**THREE), rule(), **options)
