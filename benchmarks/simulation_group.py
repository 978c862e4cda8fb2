"""Both simulators against the other ways to simulate Table 1 at n = 100."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from multiprocessing import get_context
from time import perf_counter
from typing import NamedTuple

from measure import (
    COST,
    WARMUP,
    Figure,
    factor,
    print_figures,
    print_table,
    race,
    require_agreement,
    table1,
    timed,
)

from xmodel import Day, Exponential, NoSharing, Policy, erlang_a, simulate
from xmodel.controls import Control
from xmodel.simulation.estimates import Estimate
from xmodel.simulation.replications import Replications

MODEL, SHARING = table1(100)
RATE = sum(MODEL.arrival)
OURS = "`simulate`, 64 replications"
FIVE = "`simulate`, 5 replications"
POLICY = "`simulate`, FQR-T as a `Policy`"


class Contender(NamedTuple):
    """``run`` simulates ``arrivals`` in all, warm-up included, and returns its estimate of the mean Q1."""

    name: str
    control: Control
    arrivals: float
    run: Callable[[], Estimate]


@cache
def answer(control: Control) -> float:
    """The mean Q1: exact without sharing, and otherwise from a run far tighter than any contender's."""
    if isinstance(control, NoSharing):
        return erlang_a(
            MODEL.arrival[0], MODEL.agents[0], MODEL.service[0][0], MODEL.abandonment[0]
        ).mean_queue
    return simulate(MODEL, control, arrivals=20_000_000, seed=1, progress=False).q1.mean


def _ours(name: str, control: Control, replications: int, arrivals: int) -> Contender:
    run = partial(simulate, MODEL, control, cost=COST, replications=replications, workers=1, progress=False)
    run(arrivals=1000)
    total = replications * (arrivals + WARMUP * RATE)
    return Contender(name, control, total, lambda: run(arrivals=arrivals, warmup=WARMUP).q1)


def _other(name: str, module: str, control: Control, end: float, replications: int) -> list[Contender]:
    """The contender in ``module``, already compiled, or nothing if it is a peer that is not installed."""
    if module.startswith("peer_") and not find_spec(module.removeprefix("peer_")):
        print(f"{name} is not installed: skipped.\n")
        return []
    run = partial(import_module(module).mean_queues, MODEL, control)
    run(0.0, 1.0, 1)
    total = RATE * end * replications
    return [Contender(name, control, total, lambda: Estimate(run(WARMUP, end, replications)[:, 0]))]


def _as_policy(threshold: float) -> Policy:
    """The paper's control with ratios of 1, as a reader would write it."""

    def lends(helped, state):
        lead = state.queue[helped] - state.queue[1 - helped]
        return lead >= (1 if state.active[helped] else threshold)

    def until(helped, state):
        return state.queue[helped] == 0 or state.queue[1 - helped] - state.queue[helped] >= threshold

    return Policy(lends, until)


def _first_result_of_an_edit() -> Figure:
    seconds, _ = timed(lambda: simulate(MODEL, _as_policy(11), cost=COST, progress=False), perf_counter)
    return "First result of an edited `Policy`, warm", f"{seconds:.1f} s"


def _speeds(contenders: list[Contender], rounds: int) -> dict[str, tuple[float, str]]:
    """Arrivals a second and mean Q1, by name, once every answer has been checked."""
    speeds = {}
    for entry, (seconds, q1) in zip(contenders, race([c.run for c in contenders], rounds), strict=True):
        require_agreement(entry.name, q1, answer(entry.control))
        speeds[entry.name] = entry.arrivals / seconds, format(q1, ".3f")
    return speeds


def _print_speeds(control: Control, speeds: dict[str, tuple[float, str]]) -> None:
    first = next(iter(speeds.values()))[0]
    print(f"{type(control).__name__}, where the mean Q1 is {answer(control):.3f}:\n")
    print_table(
        ["Simulator", "Mean Q1", "Million arrivals a second", "Time, first row = 1"],
        [(name, q1, f"{speed / 1e6:.3g}", f"{first / speed:,.2f}") for name, (speed, q1) in speeds.items()],
    )


def _spin(workers: int) -> None:
    simulate(MODEL, SHARING, cost=COST, arrivals=3_000_000, workers=workers, progress=False)


def _two_cores() -> tuple[float, float]:
    """The gain from a second thread, and from a second independent process: the machine's own ceiling."""
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        works = [lambda: list(pool.map(_spin, [1, 1])), partial(_spin, 1), partial(_spin, 2)]
        (processes, _), (one, _), (threads, _) = race(works, rounds=5, clock=perf_counter)
    return one / threads, 2 * one / processes


def _print_event_costs() -> None:
    """A run of k arrivals is 2k events. This times the loop alone, with no warm-up and no checks."""
    sizes = (25, 100, 1000, 10_000)
    arrivals = 2_000_000
    copies = [Replications(*table1(n), COST, seed=0, count=64, workers=1) for n in sizes]
    laps = race([partial(each.run, arrivals, batches=1, progress=False) for each in copies])
    costs = [f"{seconds / (2 * arrivals * 64) * 1e9:.2f}" for seconds, _ in laps]
    print_table(["n", *(f"{n:,}" for n in sizes)], [["Nanoseconds an event", *costs]])


def _variance_reduction() -> float:
    run = partial(simulate, MODEL, SHARING, cost=COST, replications=512, progress=False)
    return (run(control_variates=False).cost.half_width / run().cost.half_width) ** 2


def _start_up() -> list[Figure]:
    """Cold is without numba's machine code or Python's bytecode. Warm is with both."""
    script = (
        "from xmodel import FQRT, Quadratic, XModel, simulate\n"
        f"print(simulate({MODEL!r}, {SHARING!r}, cost={COST!r}, progress=False).cost)"
    )
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"NUMBA_CACHE_DIR": empty, "PYTHONPYCACHEPREFIX": empty}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        launch = partial(subprocess.check_output, [sys.executable, "-c", script], env=environment)
        cold, _ = timed(launch, perf_counter)
        [(warm, _)] = race([launch], 5, perf_counter)
    return [
        ("Import and first simulation, warm cache", f"{warm:.2f} s"),
        ("Import and first simulation, cold cache", f"{cold:.1f} s"),
    ]


def markov() -> None:
    compiled = [
        _ours(OURS, SHARING, 64, 3_000_000),
        _ours(FIVE, SHARING, 5, 8_000_000),
        _ours(POLICY, _as_policy(SHARING.thresholds[0]), 64, 500_000)._replace(control=SHARING),
        *_other("numba scalar loop", "scalar_loop", SHARING, 4000.0, 16),
    ]
    peers = _other("cimba", "peer_cimba", SHARING, 300.0, 12) + _other(
        "SimPy", "peer_simpy", SHARING, 140.0, 12
    )
    speeds = _speeds(compiled, rounds=3) | _speeds(peers, rounds=1)
    _print_speeds(SHARING, speeds)
    apart = [_ours(OURS, NoSharing(), 64, 3_000_000), *_other("Ciw", "peer_ciw", NoSharing(), 80.0, 12)]
    _print_speeds(NoSharing(), _speeds(apart, rounds=1))
    _print_event_costs()

    figures = [_first_result_of_an_edit()]
    threads, processes = _two_cores()
    figures.append(factor("Two threads over one", threads))
    figures.append(factor("Variance of the cost, plain over controlled", _variance_reduction()))
    print_figures(figures + _start_up())
    print(f"Two independent processes get {processes:.2f}× as much done as one.\n")


def calls() -> None:
    intervals = 50
    replications = 12
    service = [[Exponential(1 / rate) for rate in row] for row in MODEL.service]
    patience = [Exponential(1 / rate) for rate in MODEL.abandonment]
    day = Day(WARMUP, [MODEL.arrival] * intervals, MODEL.agents, service, patience)
    run = partial(simulate, day, SHARING, warmup=WARMUP, workers=1, progress=False)
    run(replications=1)
    total = RATE * WARMUP * intervals * replications
    ours = Contender("`simulate`, call by call", SHARING, total, lambda: run(replications=replications).q1)
    speeds = _speeds([ours, *_other("SimPy", "peer_simpy", SHARING, 140.0, 12)], rounds=2)
    _print_speeds(SHARING, speeds)
    if "SimPy" in speeds:
        print_figures([factor("Call by call over SimPy", speeds[ours.name][0] / speeds["SimPy"][0])])
