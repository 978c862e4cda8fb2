"""The call-level simulator."""

import tracemalloc

import numpy as np
import pytest
from conftest import COST, agrees, random_controls, random_model
from pytest import approx
from scipy import stats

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
    Overflow,
    erlang_a,
    simulate,
)
from xmodel.routing import MAX_COUNT
from xmodel.simulation.callers import draw_calls, redraw_calls
from xmodel.simulation.estimates import ratio

pytestmark = pytest.mark.bounds


def one_pool(rates, agents, service, patience=None, interval=10):
    arrival, staff = [(rate, 0) for rate in rates], [(m, 0) for m in np.broadcast_to(agents, len(rates))]
    return Day(interval, arrival, staff, ((service, service),) * 2, (patience, patience))


def calls(day, **options):
    return simulate(day, NoSharing(), keep_calls=True, **{"replications": 1} | options).calls


@pytest.mark.parametrize("bad", [np.nan, -1])
def test_a_distribution_that_draws_no_time_is_refused(bad):
    class Faulty(Exponential):
        def draw(self, rng, count):
            return np.where(rng.random(count) < 0.1, bad, 1.0)

    with pytest.raises(ValueError, match="draw"):
        calls(one_pool([9], 5, Faulty(1)))


def test_compiled_and_kept_draws_are_those_of_the_distributions():
    class ByNumPy(Lognormal):
        pass

    days = [
        Day(30, [(400, 300), (0, 50)], (9, 9), ((law(4, 0.5), law(5, 2)), (law(6), law(3))), (law(2), None))
        for law in (Lognormal, ByNumPy)
    ]
    drawn = [list(draw(day, 3, 1)) for day in days for draw in (draw_calls, redraw_calls, redraw_calls)]
    assert len(drawn[0]) == 2
    for chunks in zip(*drawn, strict=True):
        assert all(np.allclose(chunk.times, chunks[0].times, rtol=1e-14, atol=0) for chunk in chunks)
    assert not np.array_equal(next(iter(redraw_calls(days[0], 3, 2))).arrival, drawn[0][0].arrival)


def test_agrees_with_the_markov_simulator_under_every_control():
    rng = np.random.default_rng(6)
    model = random_model(rng)
    service = [[Exponential(1 / mu) for mu in row] for row in model.service]
    day = Day(
        100, [model.arrival] * 40, model.agents, service, [Exponential(1 / t) for t in model.abandonment]
    )
    for control in random_controls(rng, model):
        run = simulate(day, control, cost=COST, warmup=100, replications=16)
        markov = simulate(model, control, cost=COST)
        for name in ("q1", "q2", "z12", "z21", "cost"):
            assert agrees(getattr(run, name), getattr(markov, name).mean, getattr(markov, name).margin)


def test_agrees_with_erlang_a():
    day, pool = one_pool([102] * 100, 100, Exponential(1), Exponential(2)), erlang_a(102, 100, 1, 0.5)
    center = simulate(day, NoSharing(), within=0.1, warmup=20).centers[0]
    assert agrees(center.abandonment, pool.abandon_probability)
    assert agrees(center.wait, pool.mean_wait)
    assert agrees(center.service_level, pool.service_level(0.1))
    assert agrees(center.wait_served, pool.mean_wait_served)


def test_whitts_erlang_2_row():
    """Engineering Solution of a Basic Call-Center Model, Table 1: 0.0351 ± 0.0003 and 11.52 ± 0.08."""
    run = simulate(one_pool([102] * 200, 100, Erlang(1, 2), Erlang(1, 2)), NoSharing(), warmup=20)
    assert agrees(run.centers[0].abandonment, 0.0351, 0.0003)
    assert agrees(run.q1, 11.52, 0.08)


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


def test_measures_are_those_of_the_calls_that_arrived_in_the_period():
    """The warm-up leaves a backlog, and the day ends with one."""
    law, within = Exponential(3), np.array([0.5, 2])
    day = Day(
        30, [(8, 1), (1, 2), (9, 4)], [(12, 4), (25, 4), (20, 9)], [[law] * 2] * 2, (None, Exponential(9))
    )
    run = simulate(day, Overflow((5, 5)), warmup=30, within=within, keep_calls=True, replications=8)
    table = run.calls[run.calls.arrival >= 30]
    assert (table.outcome == "still waiting").any()
    for found, rows in zip((*run.centers, run.both), ([1], [2], [1, 2]), strict=True):
        mine = table[table.center.isin(rows)]
        answered = mine.outcome.str.endswith("pool")
        assert found.arrivals.mean == len(mine) / 8
        assert found.wait.mean == approx(mine.wait.fillna(90 - mine.arrival).mean())
        assert found.wait_served.mean == approx(mine.wait[answered].mean())
        assert found.abandonment.mean == approx((mine.outcome == "abandoned").mean())
        assert found.shared.mean == approx((mine.outcome == "other pool").mean())
        assert found.service_level.mean == approx((answered & (mine.wait <= within[mine.center - 1])).mean())
    assert run.to_frame().loc["wait_both", "mean"] == run.both.wait.mean


def test_a_warm_ups_backlog_is_not_charged_to_later_callers():
    run = simulate(one_pool([8, 1], [12, 25], Exponential(3), interval=30), NoSharing(), warmup=30)
    assert agrees(run.centers[0].wait, 2.89)


@pytest.mark.parametrize("expected", [0.05, 1, 2])
def test_few_calls_are_all_answered_and_no_calls_have_no_value(expected):
    run = simulate(one_pool([expected / 10], 10, Exponential(3)), NoSharing())
    assert run.centers[0].service_level.mean == run.both.service_level.mean == 1
    shares = run.centers[1].to_frame().loc["abandonment":]
    assert run.centers[1].arrivals.mean == 0
    assert len(shares) == 5
    assert shares.isna().all(axis=None)


def test_a_share_of_few_calls_agrees_with_erlang_a():
    """The half hour measured is followed by another, so that each of its calls has an outcome."""
    day = one_pool([1 / 3] * 2 + [0], 2, Exponential(3), Exponential(3), interval=30)
    lost = simulate(day, NoSharing(), warmup=30, replications=1500).both.abandonment
    exact = erlang_a(1 / 3, 2, 1 / 3, 1 / 3).abandon_probability
    assert agrees(lost, exact)
    assert lost.half_width < 0.08 * exact


@pytest.mark.parametrize(("replications", "calls_each"), [(8, 10), (64, 0.2), (64, 3)])
def test_intervals_of_ratios_and_of_their_paired_differences_cover(replications, calls_each):
    """Totals of Poisson numbers of calls. Each waits 1 on average, or in a second system 0.5 longer."""
    rng, hits = np.random.default_rng(8), []
    for _ in range(1000):
        counts = rng.poisson(calls_each, replications)
        waits = rng.normal(counts, np.sqrt(counts))
        first, second = (
            ratio(waits, counts),
            ratio(waits + rng.normal(counts / 2, np.sqrt(counts) / 9), counts),
        )
        hits.append([abs(e.mean - truth) <= e.half_width for e, truth in [(first, 1), (second - first, 0.5)]])
        assert (second - first).half_width < first.half_width
    assert np.mean(hits, axis=0) == approx(0.95, abs=0.025)


def test_one_replication_with_calls_gives_no_interval():
    alone = ratio(np.array([0.0, 3, 0]), np.array([0, 4, 0]))
    assert alone.mean == 0.75
    assert np.isnan([alone.half_width, (2 * alone - alone).half_width]).all()


def test_three_days_with_a_center_that_closes_at_night():
    law, is_open = Exponential(4), np.tile(np.repeat([0, 1, 0], [8, 10, 6]), 3)
    agents = np.column_stack([12 * is_open, np.full(72, 40)])
    day = Day(60, [(0.5, 1)] * 72, agents, [[law] * 2] * 2, (None, None))
    table = calls(day)
    waited = table[(table.center == 1) & (table.outcome == "own pool")]
    assert is_open[((waited.arrival + waited.wait + 1e-9) // 60).astype(int)].all()
    assert waited.wait.max() > 13 * 60  # from closing time, across midnight
    helped = simulate(day, Overflow((1, 1)), replications=4)
    assert helped.both.wait.mean == 0
    assert agrees(helped.centers[0].shared, 14 / 24)


def test_overflow_lends_nothing_that_a_center_opening_at_that_instant_can_take():
    law = Deterministic(100)
    day = Day(10, [(0.5, 0), (0, 0)], [(0, 0), (4, 50)], [[law] * 2] * 2, (None, None), counted=True)
    table = simulate(day, Overflow((1, 1)), replications=1, keep_calls=True).calls
    assert list(table.outcome) == ["own pool"] * 4 + ["other pool"]


def test_counted_calls_are_exact_in_number_and_uniform_in_time():
    counts, law = np.array([(3, 0), (20_000, 7), (0, 0), (41, 9000), (0, 0)]), Exponential(0.01)
    day = Day(30, counts / 30, (99, 99), [[law] * 2] * 2, (None, None), counted=True)
    table = calls(day)
    assert (np.histogram2d(table.arrival, table.center, [30 * np.arange(6), 2])[0] == counts).all()
    assert table.arrival.is_monotonic_increasing
    assert stats.kstest(table.arrival / 30 % 1, "uniform").pvalue > 0.01


def test_an_unlimited_pool_may_open_and_close_all_day():
    day = one_pool([1] * 2000, [0, MAX_COUNT] * 1000, Exponential(1), interval=1)
    assert agrees(simulate(day, NoSharing(), replications=8).both.wait, 1 / 4)


def test_a_backlog_beyond_the_limit_stops_the_run(monkeypatch):
    monkeypatch.setattr("xmodel.simulation.calls.MAX_PRESENT", 10_000)
    with pytest.raises(ValueError, match="at once must be at most 10,000"):
        simulate(one_pool([100] * 50, 1, Exponential(1)), NoSharing(), workers=2)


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
        (lambda: calls(one_pool([1], 1, Exponential(1)), warmup=1e308), "warmup"),
        (lambda: one_pool([1], 10**8, Exponential(1)), "agents must be at most 16,000,000"),
        (lambda: calls(one_pool([1e7], 1, Exponential(1), interval=30)), "calls in a Day .* at most"),
        (lambda: calls(one_pool([1e7], 1, Exponential(1), interval=1)), "at once must be at most"),
        (lambda: calls(one_pool([1e4], 1, Exponential(1)), replications=10**6), "calls × replications must"),
        (lambda: calls(one_pool([1e4], 1, Exponential(1)), replications=1000), "with keep_calls"),
        (lambda: calls(one_pool([1], 1, Exponential(1)), replications=10**9), "replications must be at most"),
        (
            lambda: calls(one_pool([0] * 99, 1, Exponential(1)), replications=10**6),
            "intervals × replications",
        ),
        (lambda: calls(one_pool([1e-20], 1, Exponential(1), interval=1e20)), "duration"),
    ],
)
def test_bad_input_is_named(make, name):
    with pytest.raises(ValueError, match=name):
        make()
