"""A regime that is rare and brief is weighed rightly, or the run is refused. `solve` knows the answer."""

from contextlib import suppress

import numpy as np
import pytest
from conftest import SERVICE, agrees
from scipy import stats

from xmodel import FQRT, Policy, XModel, network, simulate, solve
from xmodel.erlang import queue_range
from xmodel.simulation.warmup import NoSteadyState

RARELY_STARTS = XModel((14, 3), (8, 12), SERVICE, (0.3, 0.3))  # on its own, queue 1 is 20 ± 7
RARELY_STOPS = XModel((12.6, 3.6), (7, 3), SERVICE, (0.114, 0.114))  # with help, it is 31 ± 7


def errors(model, control, seeds, **options):
    """In half-widths, for the runs that are not refused."""
    exact, found = solve(model, control), []
    for seed in range(seeds):
        with suppress(NoSteadyState):
            run = simulate(model, control, seed=seed, **options)
            found += abs(run.q1.mean - exact.q1) / run.q1.margin, abs(run.q2.mean - exact.q2) / run.q2.margin
    return np.array(found)


@pytest.mark.parametrize("kappa", [52, 56, 60, 64])
def test_help_that_rarely_starts(kappa):
    assert (errors(RARELY_STARTS, FQRT((1, 1), (kappa, kappa)), 3) < 2).all()


@pytest.mark.parametrize("kappa", [30, 90])
def test_help_that_often_or_never_starts_is_answered(kappa):
    found = errors(RARELY_STARTS, FQRT((1, 1), (kappa, kappa)), 1)
    assert found.size == 2
    assert (found < 2).all()


def test_help_that_rarely_stops():
    found = errors(RARELY_STOPS, FQRT((1.6, 1.6), (65, 65)), 12, replications=16)
    assert found.size
    assert (found < 2).all()


def test_help_that_starts_late_keeps_the_coverage():
    """The threshold is about the unaided queue, and twice the aided one, which is empty now and then."""
    model = XModel((9.07, 8.66), (5, 9), ((1, 0.69), (0.69, 1)), (0.05, 0.057))
    found = errors(model, FQRT((0.75, 0.35), (80, 38)), 100, arrivals=100_000, replications=16)[::2]
    assert found.size > 80
    assert (found <= 1).sum() >= stats.binom(found.size, 0.95).ppf(0.001)


@pytest.mark.long
def test_a_rare_spell_that_lasts_long_and_moves_the_queues_little():
    model = XModel((8.48, 21.1), (5, 18), ((1, 0.85), (0.85, 1)), (0.0288, 0.0365))
    assert (errors(model, FQRT((1.55, 1.55), (185, 185), release=1), 10) < 2).all()


def test_a_large_help_behind_small_loans():
    def lends(helped, state):
        lead, lent = state.queue[helped] - state.queue[1 - helped], state.lent[helped]
        return lead >= 180 or (lent >= 2 and lead > 0) or (lent == 0 and state.idle[1 - helped] >= 3)

    assert (errors(XModel((18.2, 3.2), (12, 10), SERVICE, (0.06, 0.06)), Policy(lends), 1) < 2).all()


@pytest.mark.parametrize(
    ("model", "kappa"), [(RARELY_STARTS, 50), (RARELY_STARTS, 54), (RARELY_STOPS, 70), (RARELY_STOPS, 80)]
)
def test_the_network_too(model, kappa):
    exact = solve(model, FQRT((1.25, 0.8), (kappa, 0.8 * kappa)))
    centers = network.Centers(*vars(model).values(), (1, 1))
    for seed in range(3):
        with suppress(NoSteadyState):
            assert agrees(
                network.simulate(centers, network.IndexRule(kappa), seed=seed).queues, [exact.q1, exact.q2]
            )


def test_no_normal_day_is_refused_for_help_that_it_never_saw():
    rng = np.random.default_rng(0)
    for seed in range(40):
        agents = rng.integers(5, 200, 2)
        model = XModel(agents * rng.uniform(0.5, 0.9, 2), agents, SERVICE, rng.uniform(0.3, 2, 2))
        assert simulate(model, FQRT((1, 1), (10, 10)), arrivals=5000, replications=8, seed=seed).q1.mean < 3


@pytest.mark.parametrize(("rate", "agents"), [(400, 100), (130, 100), (80, 100), (10, 100)])
def test_the_reach_of_a_queue_against_the_poisson_distribution(rate, agents):
    """If callers give up as fast as they are served, the number present is Poisson."""
    present = np.arange(agents, 1000)
    reached = present[1e6 * stats.poisson.pmf(present, rate) * abs(present - rate) > 1] - agents
    assert queue_range(rate, agents, 1, 1, 1e6) == (min(reached, default=0), max(reached, default=0))


@pytest.mark.long
@pytest.mark.parametrize("seed", range(40))
def test_at_any_threshold_that_a_run_seldom_reaches(seed):
    rng = np.random.default_rng(seed)
    agents, theta = rng.integers(3, 12, 2), rng.uniform(0.1, 0.6, 2)
    model = XModel(agents * [rng.uniform(1.2, 2), rng.uniform(0.3, 0.9)], agents, SERVICE, theta)
    time = 64 * 300_000 / sum(model.arrival) / 10 ** rng.uniform(-1.5, 2.5)
    kappa = queue_range(model.arrival[0], agents[0], 1, theta[0], time)[1]
    assert (errors(model, FQRT((1, 1), (kappa, kappa)), 1) < 2).all()
