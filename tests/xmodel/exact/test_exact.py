import numpy as np
import pytest
from conftest import COST, SERVICE, agrees, random_controls, random_model, table1
from pytest import approx

from xmodel import (
    FQR,
    FQRT,
    FixedPartition,
    Linear,
    NoSharing,
    Overflow,
    XModel,
    erlang_a,
    fluid_optimum,
    optimal_control,
    simulate,
    solve,
)
from xmodel.exact import multigrid, optimal
from xmodel.exact.stationary import solve_together

TINY = XModel((2.6, 1.1), (2, 2), ((1.1, 0.7), (0.6, 0.9)), (1.5, 2.0))


def assign(model, control, q, z, dropped):
    """§4.2 again, one customer at a time and without the package's rule. z[i][j] is class i in pool j."""
    (r12, r21), kappa = control.ratios, control.thresholds

    def difference(i):
        return q[0] - r12 * q[1] if i == 0 else r21 * q[1] - q[0]

    def idle(j):
        return model.agents[j] - z[0][j] - z[1][j]

    while True:
        for i, j in ((0, 1), (1, 0)):
            due = difference(i) > 0 if dropped == i else difference(i) >= kappa[i]
            if due and q[i] and idle(j) and not idle(i) and not z[j][i]:
                q[i], z[i][j], dropped = q[i] - 1, z[i][j] + 1, i if control.drop_threshold else None
                break
        else:
            waiting = [i for i in (0, 1) if q[i] and idle(i)]
            if not waiting:
                break
            i = max(waiting, key=lambda i: q[i] - idle(i))
            q[i], z[i][i] = q[i] - 1, z[i][i] + 1
    if dropped is not None and (q[dropped] == 0 or difference(1 - dropped) >= kappa[1 - dropped]):
        dropped = None
    return (*q, *z[0], *z[1], dropped)


def dense(model, control, longest=15):
    states, jumps = [(0, 0, 0, 0, 0, 0, None)], []
    units = [*model.abandonment, *model.service[0], *model.service[1]]
    for i, state in enumerate(states):
        moves = [(c, 1, model.arrival[c]) for c in (0, 1) if state[c] < longest]
        for column, change, rate in moves + [(c, -1, units[c] * state[c]) for c in range(6) if state[c]]:
            x = list(state)
            x[column] += change
            if (after := assign(model, control, x[:2], [x[2:4], x[4:6]], x[6])) not in states:
                states.append(after)
            jumps.append((i, states.index(after), rate))
    generator = np.zeros((len(states),) * 2)
    for i, j, rate in jumps:
        generator[i, j] += rate
        generator[i, i] -= rate
    generator[:, 0] = 1
    return np.linalg.solve(generator.T, np.eye(len(states))[0]) @ np.array([s[:6] for s in states])


@pytest.mark.parametrize("drop", [True, False])
def test_equals_a_dense_solve_of_an_independent_chain(drop):
    control = FQRT((1.5, 0.5), (2, 1), drop_threshold=drop)
    exact = solve(TINY, control)
    assert (exact.q1, exact.q2, exact.z12, exact.z21) == approx(dense(TINY, control)[[0, 1, 3, 4]], rel=1e-6)


@pytest.mark.parametrize(
    "model",
    [table1(100), XModel((0.8, 27), (1, 30), SERVICE, (0, 0)), XModel((3, 0), (0, 4), SERVICE, (1, 0))],
)
def test_equals_erlang_a_without_sharing(model):
    exact = solve(model, NoSharing())
    pools = [erlang_a(model.arrival[i], model.agents[i], 1, model.abandonment[i]) for i in (0, 1)]
    assert (exact.q1, exact.q2) == approx([pool.mean_queue for pool in pools], rel=1e-6)
    assert exact.abandon1 == approx(pools[0].abandon_probability, rel=1e-6)
    assert exact.joint.sum(axis=1) @ np.arange(len(exact.joint)) ** 2 == approx(
        pools[0].queue_variance + pools[0].mean_queue ** 2, rel=1e-5
    )


@pytest.mark.parametrize("control", [NoSharing(), FixedPartition(1, 0), FixedPartition(1, 2)])
def test_independent_queues_solved_apart_equal_the_joint_chain(control):
    apart, joint = solve(TINY, control, cost=COST), solve_together(TINY, control, COST, 1e-4, 10**6)
    for name in ("q1", "q2", "z12", "z21", "cost", "abandon1", "abandon2"):
        assert getattr(apart, name) == approx(getattr(joint, name), rel=1e-6)
    assert apart.joint[:6, :6] == approx(joint.joint[:6, :6], abs=1e-8)
    assert apart.states < joint.states


def test_a_tiny_volume_is_solved():
    """To first order, class 2 waits only when two of its customers meet at its one agent."""
    model = XModel((9.8e-4, 1.85e-4), (3, 1), ((1.06, 0.78), (0.49, 0.72)), (1.19, 0.96))
    assert solve(model, Overflow((2, 2))).q2 == approx(1.85e-4 / 0.72 * 1.85e-4 / (0.72 + 0.96), rel=2e-3)


def test_flows_balance_when_every_agent_is_busy():
    """So overloaded that nobody idles: rate in equals rate out, as in (6)."""
    model = XModel((30, 24), (4, 3), ((1, 0.7), (0.6, 1.1)), (1, 0.8))
    for control in random_controls(np.random.default_rng(5), model):
        s = solve(model, control)
        assert s.q1 + (4 - s.z21) + 0.7 * s.z12 == approx(30, rel=1e-5)
        assert 0.8 * s.q2 + 1.1 * (3 - s.z12) + 0.6 * s.z21 == approx(24, rel=1e-5)


def test_the_estimate_of_the_truncation_error_is_honest():
    control = FQRT((1, 1), (3, 3))
    rough, fine = (solve(table1(25), control, cost=COST, tolerance=t) for t in (1e-3, 1e-8))
    assert 0 < abs(rough.cost / fine.cost - 1) <= rough.truncation_error <= 1e-3
    assert agrees(simulate(table1(25), control, cost=COST, arrivals=1_000_000).cost, fine.cost)


@pytest.mark.parametrize("call", [lambda m: solve(m, FQR()), lambda m: optimal_control(m, COST)])
@pytest.mark.parametrize("n", [400, 1_000_000])
def test_too_large_is_refused_with_a_size(call, n):
    with pytest.raises(ValueError, match=r"about [\d,]+ states.*simulate"):
        call(table1(n))


@pytest.mark.parametrize("call", [lambda m: solve(m, FQR()), lambda m: optimal_control(m, COST)])
def test_failure_to_converge_is_an_error(call, monkeypatch):
    monkeypatch.setattr(multigrid.Multigrid, "improve", lambda self, b, steps, goal: (0 * b, 0.0, np.inf))
    with pytest.raises(RuntimeError, match="converge"):
        call(TINY)


@pytest.mark.bounds
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in (1, 2, 3))])
def test_the_optimum_lies_between_the_fluid_bound_and_every_one_way_control(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng)
    best = optimal_control(model, COST)
    assert fluid_optimum(model, COST).cost <= best.lower <= best.cost <= best.upper <= best.lower * (1 + 1e-4)
    for control in random_controls(rng, model)[:5]:
        if not isinstance(control, FixedPartition):  # which idles agents while their own class waits
            assert best.lower <= solve(model, control, cost=COST).cost
    assert solve(model, best.control, cost=COST).cost == approx(best.cost, rel=1e-4)
    assert agrees(simulate(model, best.control, cost=COST).cost, best.cost)


def test_the_table_is_the_policy_found_where_lending_is_all_or_nothing():
    best = optimal_control(XModel((13.12, 1.4), (6, 8), ((1.61, 0.26), (0.56, 0.28)), (0.36, 0.38)), COST)
    assert best.cost == approx(270.8196, rel=2e-5)
    assert (best.control.fallback < best.control.lend - 1).any()


def beyond(limit):
    return lambda q1, q2: 1.0 * (q1 > limit) + 1.0 * (q2 > limit)


def test_a_cost_that_is_not_convex():
    best = optimal_control(table1(10), beyond(5))
    assert agrees(simulate(table1(10), best.control, cost=beyond(5), arrivals=20_000).cost, best.cost)
    assert best.cost < solve(table1(10), NoSharing(), cost=beyond(5)).cost


@pytest.mark.parametrize("seeds", [range(3), pytest.param(range(3, 1000), marks=pytest.mark.long)])
def test_the_bounds_meet_on_random_small_models(seeds):
    """Any service rates, and now and then an empty pool or a class that never abandons."""
    for seed in seeds:
        rng = np.random.default_rng(seed)
        agents, service = rng.integers(0 if seed % 10 == 0 else 1, 6, 2), 10 ** rng.uniform(-0.7, 0.3, (2, 2))
        patient = rng.random(2) < 0.08 * (agents > 0)
        load = np.where(patient, rng.uniform(0.2, 0.7, 2), rng.uniform(0.3, 1.5, 2))
        arrival = load * np.maximum(agents, 1) * service.diagonal()
        model = XModel(arrival, agents, service, np.where(patient, 0, rng.uniform(0.5, 2, 2)))
        best = optimal_control(model, [COST, Linear(*rng.uniform(0, 3, 2)), beyond(2)][seed % 3])
        assert best.lower <= best.cost <= best.upper <= best.lower * (1 + 1e-4) + 1e-7, seed


def test_a_box_too_narrow_for_the_best_loans_is_widened(monkeypatch):
    model = XModel((16, 1), (2, 16), SERVICE, (2, 2))
    whole = optimal_control(model, Linear())
    monkeypatch.setattr(optimal, "SMALL_BOX", 0)
    monkeypatch.setattr(optimal, "_pilot_controls", lambda model, cost: [NoSharing()])
    assert optimal_control(model, Linear()).cost == approx(whole.cost, rel=1e-4)


def test_the_optimum_is_found_where_fqrt_has_no_steady_state():
    model = XModel((1.7, 1.7), (2, 2), ((1, 0.05), (0.05, 1)), (0, 0))
    assert optimal_control(model, Linear()).cost <= 2 * erlang_a(1.7, 2, 1, 0).mean_queue * (1 + 1e-4)


def test_with_one_rate_and_one_price_the_optimum_pools_everything():
    """Any rule that never idles is then optimal. With class 2 absent, the one-way limit does not bind."""
    model = XModel((6, 0), (3, 4), ((1, 1), (1, 1)), (0.5, 0.5))
    assert optimal_control(model, Linear()).cost == approx(erlang_a(6, 7, 1, 0.5).mean_queue, rel=1e-4)


def test_the_optimum_without_abandonment_and_with_efficient_sharing():
    for model in (XModel((3, 2), (4, 4), SERVICE, (0, 0)), TINY.replace(service=((0.7, 1.2), (1.3, 0.8)))):
        assert optimal_control(model, COST).cost < solve(model, NoSharing(), cost=COST).cost
