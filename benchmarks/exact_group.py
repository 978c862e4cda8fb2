"""`solve` and `optimal_control` against the textbook methods."""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from exact_baselines import krylov_cost, rectangle, value_iteration
from measure import COST, Figure, factor, print_figures, print_table, race, require_close, table1, timed

from xmodel import lower_bound, optimal_control, solve

ACCURACY = 1e-4
KRYLOV_TOLERANCE = {25: 1e-8, 100: 1e-9}  # the loosest powers of ten that get the cost within 0.1%
WALLS = {25: ((-25, 0, 0), (25, 103, 97)), 100: ((-2, 80, 50), (45, 280, 235))}  # (Z12 - Z21, N1, N2)
HEADER = ["Method", "States", "Cost", "Error", "Seconds"]


def _compare_solve(n: int, rounds: int) -> Figure:
    """The baseline's time leaves out building its matrix. Ours includes everything."""
    model, control = table1(n)
    solve(*table1(2), cost=COST)
    answer = solve(model, control, cost=COST, tolerance=ACCURACY / 10, max_states=10_000_000).cost
    chain = rectangle(model, control, COST, *WALLS[n])
    works = [lambda: solve(model, control, cost=COST), lambda: krylov_cost(*chain, KRYLOV_TOLERANCE[n])]
    (ours, solution), (theirs, cost) = race(works, rounds)
    require_close("solve", solution.cost, answer, ACCURACY * answer)
    require_close("gcrotmk", cost, answer, answer / 1000)
    rows = [("`solve`", solution.states, solution.cost, ours), ("gcrotmk", len(chain[1]), cost, theirs)]
    print_table(
        HEADER, [(name, f"{k:,}", f"{c:.3f}", f"{c / answer - 1:+.4%}", f"{t:.1f}") for name, k, c, t in rows]
    )
    return factor(f"`solve` over gcrotmk, n = {n}", theirs / ours)


def _compare_optimum(n: int) -> Figure:
    """Value iteration is given the box that `optimal_control` settles on."""
    model, _ = table1(n)
    optimal_control(table1(2)[0], COST)
    value_iteration(model, COST, (-1, 0, 0), (1, 2 * n, 2 * n), 1.0)
    [(ours, best)] = race([lambda: optimal_control(model, COST)], rounds=2)
    low = best.control.origin
    high = np.add(low, best.control.lend.shape[1:]) - 1
    theirs, (lower, upper) = timed(lambda: value_iteration(model, COST, low, high, ACCURACY))
    require_close("value iteration", (lower + upper) / 2, best.cost, ACCURACY * best.cost)
    rows = [("`optimal_control`", best.lower, best.upper, ours), ("value iteration", lower, upper, theirs)]
    print_table(
        ["Method", "States", "Lower bound", "Upper bound", "Seconds"],
        [(name, f"{best.states:,}", f"{a:.3f}", f"{b:.3f}", f"{t:.1f}") for name, a, b, t in rows],
    )
    return factor(f"`optimal_control` over value iteration, n = {n}", theirs / ours)


def _time_and_memory(name: str, n: int) -> Figure:
    import resource

    def work(size: int) -> object:
        return solve(*table1(size), cost=COST) if name == "solve" else lower_bound(table1(size)[0], COST)

    work(2)
    seconds, _ = timed(lambda: work(n))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return f"`{name}`, n = {n}", f"{seconds:.1f} s, {peak / 1e9:.2f} GB"


def _alone(name: str, n: int) -> Figure:
    """A child inherits its parent's peak memory, so it comes from a small server process."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as fresh:
        return fresh.submit(_time_and_memory, name, n).result()


def small() -> None:
    print_figures([_compare_solve(25, rounds=3), _compare_optimum(25)])


def large() -> None:
    print_figures([_compare_solve(100, rounds=1), _alone("solve", 100)])


def storm() -> None:
    """Storm is given the box that `optimal_control` settles on. Our times include building the chain."""
    from peer_stormpy import cost_under, least_cost

    solve(*table1(2), cost=COST)
    optimal_control(table1(2)[0], COST)
    rows = []
    for n in 10, 25:
        model, control = table1(n)
        solving, solution = timed(partial(solve, model, control, cost=COST))
        optimizing, best = timed(partial(optimal_control, model, COST))
        low = best.control.origin
        z12, *most = np.add(low, best.control.lend.shape[1:]) - 1
        for name, ours, cost, peer in (
            ("solve", solving, solution.cost, partial(cost_under, model, control, COST, most)),
            (
                "optimal_control",
                optimizing,
                best.cost,
                partial(least_cost, model, COST, most, (z12, -low[0])),
            ),
        ):
            building, checking, states, theirs = peer()
            require_close("Storm", theirs, cost, cost / 1000)
            times = (f"{seconds:.2f}" for seconds in (ours, building, checking))
            rows.append((f"`{name}`, n = {n}", *times, f"{states:,}"))
    print_table(["Task", "Ours, seconds", "Storm builds", "Storm solves", "Storm's states"], rows)


def bound() -> None:
    print_figures([_alone("lower_bound", n) for n in (100, 400)])
