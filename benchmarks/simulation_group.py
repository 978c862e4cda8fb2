"""Both simulators against the other ways to simulate Table 1 at n = 100."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

from measure import (
    COST,
    WARMUP,
    print_table,
    print_targets,
    race,
    require_agreement,
    require_close,
    table1,
    timed,
)

from xmodel import Day, Exponential, NoSharing, erlang_a, simulate
from xmodel.controls import Control
from xmodel.simulation.estimates import Estimate

MODEL, SHARING = table1(100)
RATE = sum(MODEL.arrival)
OURS, FIVE, THREADS = "`simulate`, 64 replications", "`simulate`, 5 replications", "`simulate`, two threads"
CPP = "C++ scalar loop"

Target = tuple[str, str, str, bool]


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


def _ours(name: str, control: Control, replications: int, arrivals: int, workers: int = 1) -> Contender:
    options: Any = {"cost": COST, "replications": replications, "workers": workers, "progress": False}
    simulate(MODEL, control, arrivals=1000, **options)
    total = replications * (arrivals + WARMUP * RATE)
    return Contender(
        name, control, total, lambda: simulate(MODEL, control, arrivals=arrivals, warmup=WARMUP, **options).q1
    )


def _other(name: str, module: str, control: Control, end: float, replications: int) -> list[Contender]:
    """The contender in ``module``, already compiled, or nothing if it is a peer that is not installed."""
    if module.startswith("peer_") and not find_spec(module.removeprefix("peer_")):
        print(f"{name} is not installed: skipped.\n")
        return []
    run = partial(import_module(module).mean_queues, MODEL, control)
    run(0.0, 1.0, 1)
    total = RATE * end * replications
    return [Contender(name, control, total, lambda: Estimate(run(WARMUP, end, replications)[:, 0]))]


def _speeds(contenders: list[Contender], rounds: int) -> dict[str, tuple[float, str]]:
    """Arrivals a second and mean Q1, by name, once every answer has been checked."""
    speeds = {}
    for entry, (seconds, q1) in zip(contenders, race([c.run for c in contenders], rounds), strict=True):
        require_agreement(entry.name, q1, answer(entry.control))
        speeds[entry.name] = entry.arrivals / seconds, format(q1, ".3f")
    return speeds


def _cpp_speed(source: Path) -> dict[str, tuple[float, str]]:
    if not (source.exists() and shutil.which("g++")):
        print(f"The C++ baseline needs g++ and {source.name} (see --cpp): skipped.\n")
        return {}
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "scalar"
        subprocess.run(["g++", "-O3", "-march=native", source, "-o", program], check=True)
        speed, q1, _ = max(tuple(map(float, subprocess.check_output(program).split())) for _ in range(3))
    # It prints no interval, so take the spread of a plain run of its length: 50 million arrivals.
    alike = simulate(MODEL, SHARING, replications=64, arrivals=50_000_000 // 64, control_variates=False)
    require_close(CPP, q1, answer(SHARING), 2 * alike.q1.half_width)
    return {CPP: (speed, f"{q1:.2f}")}


def _print_speeds(control: Control, speeds: dict[str, tuple[float, str]]) -> None:
    first = next(iter(speeds.values()))[0]
    print(f"{type(control).__name__}, where the mean Q1 is {answer(control):.3f}:\n")
    print_table(
        ["Simulator", "Mean Q1", "Million arrivals a second", "Time, first row = 1"],
        [(name, q1, f"{speed / 1e6:.3g}", f"{first / speed:,.2f}") for name, (speed, q1) in speeds.items()],
    )


def _at_least(name: str, ratio: float, target: float) -> Target:
    return name, f"{ratio:,.{2 if ratio < 100 else 0}f}×", f"at least {target:g}×", ratio >= target


def _one_core(_: int) -> None:
    simulate(MODEL, SHARING, cost=COST, arrivals=3_000_000, workers=1, progress=False)


def _two_processes() -> float:
    """How much more two independent processes get done than one: the machine's own ceiling."""
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        works = [lambda count=count: list(pool.map(_one_core, range(count))) for count in (2, 1)]
        (two, _), (one, _) = race(works, rounds=4)
    return 2 * one / two


def _print_event_costs() -> None:
    """A run of k arrivals is 2k events. There is no warm-up, so none goes uncounted."""
    sizes, arrivals = (25, 100, 1000, 10_000), 2_000_000
    options: Any = {"cost": COST, "arrivals": arrivals, "warmup": 0, "workers": 1, "progress": False}
    laps = race([partial(simulate, *table1(n), **options) for n in sizes])
    costs = [f"{seconds / (2 * arrivals * 64) * 1e9:.2f}" for seconds, _ in laps]
    print_table(["n", *(f"{n:,}" for n in sizes)], [["Nanoseconds an event", *costs]])


def _variance_reduction() -> float:
    run = partial(simulate, MODEL, SHARING, cost=COST, replications=512, progress=False)
    return (run(control_variates=False).cost.half_width / run().cost.half_width) ** 2


def _start_up() -> list[Target]:
    script = (
        "from xmodel import FQRT, Quadratic, XModel, simulate\n"
        f"print(simulate({MODEL!r}, {SHARING!r}, cost={COST!r}, progress=False).cost)"
    )
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"NUMBA_CACHE_DIR": empty}
        launch = partial(subprocess.check_output, [sys.executable, "-c", script], env=environment)
        cold, _ = timed(launch)
        [(warm, _)] = race([launch])
    return [
        ("Import and first simulation, warm cache", f"{warm:.2f} s", "about 1 s", round(warm) <= 1),
        ("Import and first simulation, cold cache", f"{cold:.1f} s", "under 30 s", cold < 30),
    ]


def markov(cpp: Path) -> None:
    compiled = [
        _ours(OURS, SHARING, 64, 3_000_000),
        _ours(FIVE, SHARING, 5, 8_000_000),
        _ours(THREADS, SHARING, 64, 3_000_000, workers=2),
        *_other("numba scalar loop", "scalar_loop", SHARING, 4000.0, 16),
    ]
    peers = _other("cimba", "peer_cimba", SHARING, 300.0, 12) + _other(
        "SimPy", "peer_simpy", SHARING, 140.0, 12
    )
    speeds = _speeds(compiled, rounds=5) | _cpp_speed(cpp) | _speeds(peers, rounds=1)
    _print_speeds(SHARING, speeds)
    apart = [_ours(OURS, NoSharing(), 64, 3_000_000), *_other("Ciw", "peer_ciw", NoSharing(), 80.0, 12)]
    _print_speeds(NoSharing(), _speeds(apart, rounds=1))
    _print_event_costs()

    def ratio(name: str, base: str) -> float:
        return speeds[name][0] / speeds[base][0]

    targets = []
    if CPP in speeds:
        targets.append(_at_least("64 replications over C++", ratio(OURS, CPP), 6))
        targets.append(_at_least("5 replications over C++", ratio(FIVE, CPP), 1))
    targets.append(_at_least("Two threads over one", ratio(THREADS, OURS), 1.7))
    targets.append(_at_least("Variance of the cost, plain over controlled", _variance_reduction(), 300))
    print_targets(targets + _start_up())
    print(f"Two independent processes get {_two_processes():.2f}× as much done as one.\n")


def calls() -> None:
    intervals, replications = 50, 12
    service: Any = [[Exponential(1 / rate) for rate in row] for row in MODEL.service]
    patience: Any = [Exponential(1 / rate) for rate in MODEL.abandonment]
    day = Day(WARMUP, [MODEL.arrival] * intervals, MODEL.agents, service, patience)
    run = partial(simulate, day, SHARING, warmup=WARMUP, workers=1, progress=False)
    run(replications=1)
    total = RATE * WARMUP * intervals * replications
    ours = Contender("`simulate`, call by call", SHARING, total, lambda: run(replications=replications).q1)
    speeds = _speeds([ours, *_other("SimPy", "peer_simpy", SHARING, 140.0, 12)], rounds=2)
    _print_speeds(SHARING, speeds)
    if "SimPy" in speeds:
        print_targets([_at_least("Call by call over SimPy", speeds[ours.name][0] / speeds["SimPy"][0], 100)])
