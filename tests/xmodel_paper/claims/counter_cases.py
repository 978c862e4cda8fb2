"""For each statement, a case in which its check must give the opposite verdict."""

from functools import cache

import numpy as np
from conftest import COST, SERVICE, table1
from pages import Notebook

import xmodel as xm
from xmodel import FQR, FQRT, FixedPartition, NoSharing, Quadratic, XModel, erlang_a, fluid
from xmodel.simulation.estimates import Estimate
from xmodel_paper.claims.statements import section_2, section_5, section_6

TEN, SQUARES = FQRT((1, 1), (10, 10)), Quadratic(3, 2)
BENT = xm.Power((1 / 30, 2), (3, 2))


def centers(rate1, rate2, lent=0.8, theta=0.3, n=100):
    return XModel((rate1, rate2), (n, n), ((1, lent), (lent, 1)), (theta, theta))


@cache
def run(model, control, arrivals=100_000):
    return xm.simulate(model, control, cost=COST, arrivals=arrivals, replications=32)


def paths(model, control, duration=300, **options):
    return xm.simulate_paths(model, control, duration=duration, replications=128, **options)


def fill(n, load, theta):
    path = paths(XModel((load * n, 0), (n, 0), SERVICE, (theta, 0)), NoSharing(), 100)
    return section_2.Approach(path.time, path.q1 * (1 / erlang_a(load * n, n, 1, theta).mean_queue))


def cuts(control):
    totals = {
        load: [(r.q1 + r.q2).mean for r in (run(centers(130, 100 * load), c) for c in (control, NoSharing()))]
        for load in (0.6, 0.9)
    }
    return {load: 1 - shared / apart for load, (shared, apart) in totals.items()}


def incident(theta, normal=90, length=60):
    changes = {20: (130, normal), 20 + length: (normal, normal)}
    return paths(centers(normal, normal, theta=theta), NoSharing(), 60 + length, changes=changes, points=401)


def stand_in_error(length):
    path = incident(0.3, length=length)
    whole = np.trapezoid(path.cost(COST).mean[path.time >= 20], path.time[path.time >= 20])
    return length * run(centers(130, 90), NoSharing()).cost.mean / whole - 1


@cache
def with_erlang_patience():
    """One pool at a load of 1.1, whose callers' patience has the usual mean but another law."""
    day = xm.Day(20, [(1100, 0)] * 3, (1000, 0), [[xm.Exponential(1)] * 2] * 2, [xm.Erlang(1 / 0.3)] * 2)
    return xm.simulate(day, NoSharing(), warmup=20, replications=2)


def models(condition=1, **changes):
    return [model.replace(**changes) for model in section_5.random_models(10, 0, condition)]


def swapped():
    """Models that break condition (2): each pool is better at the other's class."""
    return [centers(rate, 130, lent=1.2) for rate in (140, 160)]


def searched(cases, cost):
    return [section_5.search(model, cost) for model in cases]


def best_ratio(model, cost=COST):
    return xm.fluid_optimum(model, cost).ratio


def losses(ratio, cost=COST, rate=145):
    """What a ratio costs above the fluid's best, in the fluid and in the random system."""
    model = centers(rate, 100)
    best = xm.fluid_optimum(model, cost)
    in_fluid = xm.fluid_state(model, FQRT((ratio, 0.4), (0, 0)), cost=cost).cost / best.cost - 1
    rounded, tuned = (run(model, FQRT((r, 0.4), (10, 10))).cost for r in (ratio, max(best.ratio, 0.01)))
    return [in_fluid], [(rounded - tuned) * (1 / tuned.mean)]


@cache
def trial(kappa, lent=0.8):
    control, calm = FQRT((1, 1), (kappa, kappa)), centers(99, 99, lent)
    normal, loaded = run(calm, control), run(centers(130, 99, lent), control)
    path = paths(calm, control, 60, changes={15: (130, 99)}, points=301)
    times = path.time_until(path.phase.values == 1, after=15)
    return section_6.Trial(kappa, normal, loaded, normal.cost, loaded.cost, Estimate(np.minimum(times, 45)))


@cache
def trends():
    """§6's own formulas for the limit, since the counter-cases are other powers p."""
    return Notebook("06", needs="trends").trends


def figure_5(model, ratios, kappa=10):
    """The costs of FQR-T by r, and of the equivalent partitions by Z12."""
    lent = [round(xm.fluid_state(model, FQRT((r, r), (0, 0))).z12) for r in ratios]
    by_ratio = {r: run(model, FQRT((r, r), (kappa, kappa))).cost.mean for r in ratios}
    return by_ratio, {z: run(model, FixedPartition(z)).cost.mean for z in lent}


def over_fluid(control, sizes=(100, 400, 1600)):
    true = [run(table1(n), control).cost.mean for n in sizes]
    return [xm.fluid_optimum(table1(n), COST).cost for n in sizes], true


def from_empty(n):
    return xm.simulate(table1(n), TEN, cost=COST, start="empty", replications=64).cost.mean


BUSY = centers(99, 99, theta=0.2)
APART = erlang_a(99, 100, 1, 0.2)
SMALLEST = FQRT((1, 1), (1, 1))

# For each statement, a counter-case in words and as arguments. A statement that the paper has right must
# come out false here, and one that it has wrong must come out true.
CASES = [
    (
        "intro.relief",
        "Help is so slow that equal queues cost more than no sharing.",
        lambda: [run(centers(130, 90, lent=0.2), c).cost for c in (TEN, NoSharing())],
    ),
    (
        "intro.direction",
        "FQR, which lends both ways at once.",
        lambda: (run(centers(130, 90), FQR()), run(centers(90, 130), FQR())),
    ),
    (
        "intro.quiet",
        "A threshold of 1, and no one-way rule.",
        lambda: [run(BUSY, c) for c in (FQRT((1, 1), (1, 1), release=100), FQR())],
    ),
    ("settle.few", "Very patient callers.", lambda: [[fill(100, 1.3, theta=0.1)]]),
    ("settle.many", "Two servers in place of a hundred.", lambda: (fill(2, 0.9, 0), fill(1, 0.9, 0))),
    (
        "slack.helps",
        "A fixed partition, which cannot use the helper's slack.",
        lambda: [cuts(FixedPartition(5))],
    ),
    (
        "conditions.imply",
        "Rates that obey only one half of (1).",
        lambda: [[BUSY.replace(service=((1, 0.9), (2, 1)))]],
    ),
    ("ex1.condition", "Lent agents who are as fast as the others.", lambda: [centers(90, 90, lent=1)]),
    ("ex1.surge.all_wait", "A mild overload.", lambda: [erlang_a(105, 100, 1, 0.4)]),
    (
        "incident.settle",
        "Impatient callers, whose queue builds quickly.",
        lambda: ([incident(theta=1.5)], 20, 80),
    ),
    (
        "incident.recover",
        "Very patient callers, and little spare capacity afterwards.",
        lambda: ([incident(theta=0.05, normal=98)], 80, 120),
    ),
    ("incident.stand_in", "An overload of only half an hour.", lambda: [[stand_in_error(6)]]),
    (
        "ex2.unstable",
        "Sharing that wastes nothing.",
        lambda: [paths(centers(99, 99, lent=1, theta=0), FQR())],
    ),
    (
        "ex2.collapse",
        "Two overloaded centers that do not share.",
        lambda: (paths(centers(101, 101, theta=0), NoSharing()), 1),
    ),
    ("fqr.bounded", "Callers who never abandon.", lambda: [paths(centers(99, 99, theta=0), FQR())]),
    (
        "fqrt.one_way",
        "Ratios with r12 below r21.",
        lambda: (0.5, 2, *np.random.default_rng(0).uniform(0, 50, (2, 100))),
    ),
    (
        "fqrt.abandon_higher",
        "A threshold of 1, which wastes more.",
        lambda: (run(BUSY, SMALLEST, 500_000), APART),
    ),
    (
        "fqrt.like_apart",
        "Thresholds without the one-way rule.",
        lambda: (run(BUSY, FQRT((1, 1), (10, 10), release=100)), APART),
    ),
    ("fqrt.queue_lower", "A threshold of 1.", lambda: (run(BUSY, SMALLEST, 500_000), APART)),
    (
        "fqrt.larger",
        "Very slow help.",
        lambda: (run(centers(99, 99, 0.2, 0.2), FQRT((1, 1), (30, 30))), APART),
    ),
    (
        "fluid.queue",
        "Erlang patience with the same mean.",
        lambda: (with_erlang_patience().q1.mean, 100 / 0.3),
    ),
    (
        "fluid.wait",
        "Erlang patience with the same mean.",
        lambda: (with_erlang_patience().centers[0].wait_served.mean, np.log(1.1) / 0.3),
    ),
    (
        "fluid.convex",
        "A cost that grows exponentially with the wait.",
        lambda: (lambda wait: np.exp(0.6 * wait), 0.3),
    ),
    (
        "fluid.recover",
        "The states of other arrival rates.",
        lambda: (models(), [fluid.allocate(model.replace(arrival=(1, 1))) for model in models()]),
    ),
    (
        "prop1",
        "A cost that ignores queue 2, and so is not strictly increasing.",
        lambda: [searched(models(), xm.Linear(1, 0))],
    ),
    (
        "prop1.consequence",
        "A cost that ignores queue 1.",
        lambda: [searched([centers(140, 70)], xm.Linear(0, 1))],
    ),
    ("prop2", "Models that break condition (2).", lambda: (searched(swapped(), COST), COST)),
    ("prop2.exchange", "Models that break condition (2).", lambda: [swapped()]),
    ("prop3", "A model in which both queues are never empty together.", lambda: ([centers(130, 110)], COST)),
    (
        "prop3.convex",
        "A model that obeys (2) but not (1).",
        lambda: ([centers(200, 105).replace(service=((1, 1.3), (0.7, 1)))], COST),
    ),
    (
        "prop3.second_form",
        "An abandonment rate of 1, so that dividing by it twice does no harm.",
        lambda: (centers(130, 90, theta=1), 15),
    ),
    ("prop3.conditions", "Both classes overloaded, so that no agent is spare.", lambda: [centers(130, 110)]),
    ("cor1", "Models that break condition (2).", lambda: (swapped(), COST)),
    (
        "cor1",
        "Lent agents who are slightly faster than the others.",
        lambda: ([centers(130, 110, lent=1.0001)], COST),
    ),
    ("ratio.one_to_one", "Allocations that empty a queue are counted too.", lambda: (models(), False)),
    ("prop4", "Help in the other direction.", lambda: (models(), 2)),
    ("prop4.rates", "A model with spare agents in pool 1.", lambda: [[centers(80, 120)]]),
    (
        "fig4.ordered",
        "A cost with unequal powers, and overloads of different sizes.",
        lambda: ([best_ratio(centers(145, 100), BENT)], [best_ratio(centers(100, 110), BENT)]),
    ),
    ("fig4.fixed", "A cost with a large linear term.", lambda: losses(0.8, Quadratic(3, 2, 0, 200, 5))[:1]),
    ("fig4.stochastic", "A ratio that is rounded up, and not down.", lambda: losses(0.87)),
    ("prop5.ratios", "A cost that is not separable.", lambda: (models(), COST)),
    (
        "prop5.z12",
        "An abandonment rate of 1, at which the misplaced factors do no harm.",
        lambda: (centers(130, 100, theta=1), SQUARES),
    ),
    ("prop5.z21", "Equal abandonment rates.", lambda: (centers(100, 130), SQUARES)),
    (
        "power.equal",
        "Powers that are nearly equal, but not quite.",
        lambda: (table1(100), xm.Power((3, 2), (2, 2.1)), xm.Power((3, 2), (3, 2))),
    ),
    (
        "power.equal",
        "Equal powers on both sides of the comparison.",
        lambda: (table1(100), xm.Power((3, 2), (3, 3)), xm.Power((3, 2), (2, 2))),
    ),
    ("power.linear", "A quadratic cost in place of the linear one.", lambda: (table1(100), SQUARES)),
    (
        "kappa.small",
        "Sharing that wastes nothing.",
        lambda: (trial(1, lent=1), run(centers(99, 99), NoSharing())),
    ),
    ("kappa.large", "A threshold of 50, which the overload does reach.", lambda: (trial(50), trial(10))),
    (
        "kappa.ten",
        "A threshold of 1, which costs more under normal load.",
        lambda: (trial(1), run(centers(99, 99), NoSharing()).cost),
    ),
    (
        "kappa.ten",
        "A threshold of 100, which is too slow at any cost.",
        lambda: (trial(100), 2 * run(centers(99, 99), NoSharing()).cost),
    ),
    ("kappa.insensitive", "Thresholds of 50 and 100.", lambda: (trial(50), [trial(100)])),
    ("scaling.quiet", "The power p = 1/2.", lambda: [trends()[0.5][0]]),
    ("scaling.prompt", "The power p = 1.", lambda: [trends()[1][1]]),
    ("scaling.cost", "The power p = 1.", lambda: (trends()[1][2], 0)),
    (
        "scaling.cost",
        "No sharing in the simulated center.",
        lambda: (trends()[0.75][2], np.divide(*over_fluid(NoSharing(), [1600])[::-1])[0] - 1),
    ),
    ("table1.improves", "FQR, whose waste does not fade as the centers grow.", lambda: over_fluid(FQR())),
    (
        "table1.small",
        "Five agents a pool.",
        lambda: (xm.fluid_state(table1(5), SMALLEST), run(table1(5), SMALLEST)),
    ),
    (
        "protocol.start",
        "400 agents a pool, where 300,000 arrivals pass in a quarter of the time.",
        lambda: ({400: from_empty(400)}, {400: run(table1(400), TEN).cost.mean}),
    ),
    (
        "fig5.below",
        "A threshold that is never reached.",
        lambda: [costs.values() for costs in figure_5(table1(100), [1], kappa=400)],
    ),
    (
        "fig5.robust",
        "Both classes overloaded, so that few agents are lent and Z12 is the finer scale.",
        lambda: figure_5(centers(150, 140), [1, 0.8]),
    ),
    (
        "fig5.still_cheaper",
        "A ratio of 2.",
        lambda: (figure_5(table1(100), [2])[0].values(), run(table1(100), FixedPartition(18)).cost.mean),
    ),
    ("joint.independent", "FQR-T in place of the partition.", lambda: [paths(table1(100), TEN, 100)]),
    (
        "joint.dependent",
        "A partition in place of FQR-T.",
        lambda: [paths(table1(100), FixedPartition(19), 100)],
    ),
    (
        "end.one_parameter",
        "A cost with linear terms, which are not scaled with the others.",
        lambda: (table1(100), Quadratic(3, 2, 0, 10, 5), Quadratic(21, 14, 0, 10, 5)),
    ),
    (
        "end.limit",
        "FQR in place of FQR-T.",
        lambda: (xm.fluid_state(table1(1600), TEN), run(table1(1600), FQR())),
    ),
    (
        "end.beats_partition",
        "FQR in place of FQR-T.",
        lambda: [[run(table1(25), c).cost.mean] for c in (FQR(), FixedPartition(5))],
    ),
    (
        "end.optimal",
        "A ratio far from the best.",
        lambda: [np.divide(*over_fluid(FQRT((2, 2), (10, 10)))[::-1]) - 1],
    ),
]
