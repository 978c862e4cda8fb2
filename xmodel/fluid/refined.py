"""The steady state of FQR-T in an overload, with the randomness that the fluid leaves out.

The queue difference D = Q1 - r·Q2 moves much faster than the number of customers of each class, and has a
stationary distribution of its own. That idea is Perry and Whitt's averaging principle. The equations are
derived here.

All is written for pool 2 helping class 1 with every agent busy, so that a state is (Q1, Q2, Z12).

Three steps are repeated until they agree:

1. Solve the Markov chain of the queue difference and of whether the threshold is dropped. At each difference,
   use the rates of the mean state there. If the difference takes too many values, group them, with four cells
   to a jump.
2. Take the means from the flow balance (6), with that chain's mean difference.
3. Take the covariance from the Lyapunov equation of (Q1, Q2, agents lent), with help made linear in the
   difference.

The cost, which may be any function, is averaged over the Gaussian distribution with those moments. Queues
below zero count as empty.

References
----------
Perry, O. and Whitt, W. (2011). A fluid approximation for service systems responding to unexpected overloads.
*Operations Research* 59(5), 1159-1170. doi:10.1287/opre.1110.0985
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded, solve_continuous_lyapunov

from ..controls import FQRT, Control
from ..costs import Cost, CostLike
from ..model import XModel
from ..routing import Line, make_rule
from ..tables import Tabular
from .steady import Fluid
from .validity import FOR_MEANS, warn_if_inaccurate, why_inaccurate

# What each event does to (Q1, Q2, Z12).
JUMPS = np.array(
    [
        (1, 0, 0),  # class 1 arrives
        (0, 1, 0),  # class 2 arrives
        (-1, 0, 0),  # class 1 abandons, or is taken by pool 1
        (0, -1, 0),  # class 2 abandons
        (0, -1, -1),  # a lent agent finishes, and takes class 2
        (0, -1, 0),  # another agent of pool 2 finishes, and takes class 2
        (-1, 0, 0),  # a lent agent finishes, and helps again
        (-1, 0, 1),  # another agent of pool 2 finishes, and helps
    ]
)
IS_LOAN = np.arange(len(JUMPS)) >= 6  # the last two
HERMITE = np.polynomial.hermite_e.hermegauss(32)
MAX_ROUNDS = 30
CELLS_PER_JUMP = 4  # at most this many cells of D's grid lie in its longer jump
TAIL = 11  # D's grid ends where its probability has fallen by about e to this power
MARGIN = 1.0  # standard deviations between the mean state and an edge at which the equations change


@dataclass(frozen=True, eq=False)
class RefinedState(Tabular):
    """A steady state of the fluid, with its fluctuations.

    Attributes
    ----------
    q1, q2, z12, z21 : float
        The mean queues, and the mean agents lent each way.
    cost : float
        The mean cost, or NaN if none was given.
    difference : float
        The mean of D12 or D21 in (4), whichever governs the help.
    covariance : array
        The 2 × 2 covariance of (Q1, Q2).
    """

    q1: float
    q2: float
    z12: float
    z21: float
    cost: float
    difference: float
    covariance: np.ndarray = field(repr=False)


class _Difference(NamedTuple):
    """What the slow variables feel of the fast one."""

    mean: float
    helping: float  # the probability that a freed agent of pool 2 helps
    gain: float  # the slope of that probability's regression on D
    opposed: float  # the probability that the other threshold is reached


def refined_state(model: XModel, control: Control, *, cost: CostLike | None = None) -> RefinedState:
    """FQR-T's steady state in an overload that keeps both pools busy and both queues at their ratio.

    The mean of the queue difference and the flow balance (6) give the means. Linear equations for the
    fluctuations give the covariance. The cost is the mean over the Gaussian distribution with those moments.

    Parameters
    ----------
    model : XModel
        The two centers.
    control : FQRT
        The rule.
    cost : callable, optional
        The cost rate C(Q1, Q2) of §3.2, such as a `Quadratic`.

    Returns
    -------
    RefinedState
        The means and the covariance.

    Raises
    ------
    ValueError
        Outside such an overload, or within one standard deviation of its edge.

    Warns
    -----
    RuntimeWarning
        Where fluctuations or the threshold make the answer poor, with the cause and a better call.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> control = xm.FQRT(ratios=(1, 1), thresholds=(10, 10))
    >>> cost = xm.Quadratic(3, 2, 1, 10, 5)
    >>> round(xm.refined_state(model, control, cost=cost).cost, -1)
    20540.0
    """
    if not isinstance(control, FQRT):
        raise ValueError(f"control must be FQRT; got {control!r}")
    fluid = Fluid(model, cost)
    direction = fluid.direction_of_help(control)
    if direction is None:
        raise _refusal("at these arrival rates the fluid reaches neither threshold")
    rule = make_rule(model, control)  # D moves by whole callers, so it must break ties as the simulators do
    z12 = z21 = 0.0
    if direction.helped == 1:
        (q1, q2, z12), covariance = _moments(model, rule.help1, rule.help2, control.release)
    else:
        (q2, q1, z21), mirrored = _moments(model.mirrored(), rule.help2, rule.help1, control.release)
        covariance = np.flip(mirrored)
    mean_cost = math.nan if fluid.cost is None else _gaussian_mean(fluid.cost, (q1, q2), covariance)
    warn_if_inaccurate("refined_state", why_inaccurate(fluid, control, FOR_MEANS), "simulate or solve")
    return RefinedState(q1, q2, z12, z21, mean_cost, direction.difference(q1, q2), covariance)


def _refusal(reason: str) -> ValueError:
    need = "refined_state needs an overload in which FQR-T holds its ratio"
    return ValueError(f"{need}, but {reason}. Use solve or simulate.")


def _rates(model: XModel, state: np.ndarray, helping: float | np.ndarray) -> np.ndarray:
    """The rate of each of the JUMPS, if a freed agent of pool 2 helps with the probability ``helping``."""
    q1, q2, z12 = state
    theta1, theta2 = model.abandonment
    lent = model.service[0][1] * z12  # the rates at which pool 2's agents finish with class 1...
    home = model.service[1][1] * (model.agents[1] - z12)  # ...and with their own class
    always = *model.arrival, model.capacity[0] + theta1 * q1, theta2 * q2
    freed = lent * (1 - helping), home * (1 - helping), lent * helping, home * helping
    return np.array(np.broadcast_arrays(*always, *freed))


def _balance(model: XModel, ratio: float, difference: float) -> np.ndarray:
    """The state in which each class's flow balances, as in (6), and Q1 - ratio·Q2 = difference."""
    (_, mu12), (_, mu22) = model.service
    theta1, theta2 = model.abandonment
    excess = np.subtract(model.arrival, model.capacity)
    return np.linalg.solve([(theta1, 0, mu12), (0, theta2, -mu22), (1, -ratio, 0)], [*excess, difference])


def _moments(model: XModel, line: Line, opposite: Line, release: int) -> tuple[list[float], np.ndarray]:
    """The mean of (Q1, Q2, Z12), and the covariance of the queues."""
    ratio = float(line.slope)
    weights = np.array([1, -ratio, 0])  # of D
    state = fluid = _balance(model, ratio, float(line.stop))
    regression = np.array([1, -1, 0]) / (1 + ratio)  # of the state on D; a first guess
    for _ in range(MAX_ROUNDS):  # D's distribution and the moments each depend a little on the other
        fast = _fast_law(model, state, regression, line, opposite)
        change = fast.mean - weights @ state
        state = _balance(model, ratio, fast.mean)
        covariance = _covariance(model, state, weights, fast)
        regression = covariance @ weights / (weights @ covariance @ weights)
        if abs(change) < 0.01 * max(ratio, 1):
            break
    else:
        raise _refusal("the queue difference does not settle faster than the queues")
    spread = np.sqrt(np.diag(covariance).clip(0))
    for estimate in (fluid, state):
        _require_inside(model, estimate, MARGIN * spread)
    if state[2] - MARGIN * spread[2] < release and fast.opposed > 0.01:
        raise _refusal(f"with release={release} help often runs both ways at once")
    return state.tolist(), covariance[:2, :2]


def _covariance(model: XModel, state: np.ndarray, weights: np.ndarray, fast: _Difference) -> np.ndarray:
    """Solve the Lyapunov equation of the drift, made linear about the mean state."""

    def drifts(shifts: np.ndarray) -> np.ndarray:
        return JUMPS.T @ _rates(model, state[:, None] + shifts, fast.helping + fast.gain * (weights @ shifts))

    slopes = (drifts(np.eye(3)) - drifts(-np.eye(3))) / 2  # exact, since the drift is quadratic
    noise = (JUMPS.T * _rates(model, state, fast.helping)) @ JUMPS
    return solve_continuous_lyapunov(slopes, -noise)


def _require_inside(model: XModel, state: np.ndarray, margin: np.ndarray) -> None:
    """Refuse a state within ``margin`` of an edge at which the equations change."""
    if (state[:2] <= margin[:2]).any():
        raise _refusal("a queue is often empty")
    if state[2] <= margin[2]:
        raise _refusal("often no agent is lent")
    if state[2] >= model.agents[1] - margin[2]:
        raise _refusal("often the whole pool is lent, and the ratio is out of reach")


def _fast_law(
    model: XModel, state: np.ndarray, regression: np.ndarray, line: Line, opposite: Line
) -> _Difference:
    """Solve the Markov chain of D alone. ``regression`` holds the slopes of the state on D."""
    _require_inside(model, state, np.zeros(3))
    ratio = float(line.slope)
    moves = JUMPS @ (1, -ratio, 0)  # of D, in each event
    longest = max(ratio, 1)

    # D lives on the multiples of 1/denominator. Too fine a lattice is replaced by a coarser grid.
    denominator = Fraction(ratio).limit_denominator(1000).denominator
    width = max(1 / denominator, longest / CELLS_PER_JUMP)
    # The two levels are moved to halfway between points of the lattice, so that no state lies on one.
    start, stop = (np.floor(np.array([line.start, line.stop], float) * denominator) + 0.5) / denominator

    def tail(helping: float) -> float:
        """As in the M/M/1 queue, D's distribution falls off geometrically on each side."""
        rates = _rates(model, state, helping)
        noise = moves**2 @ rates
        drift = abs(moves @ rates)
        whole_queues = state[0] + ratio * state[1]
        return min(TAIL * noise / (2 * drift + 1e-100), whole_queues) + 3 * longest

    def states_at(d: np.ndarray) -> np.ndarray:
        """The state to expect at each value of D, which sets the rates there."""
        shifts = np.outer(d - (state[0] - ratio * state[1]), regression)
        return np.clip(state + shifts, 0, (np.inf, np.inf, model.agents[1])).T

    def opposed_at(d: np.ndarray) -> np.ndarray:
        q1, q2, _ = states_at(d)
        return q2 - float(opposite.slope) * q1 > opposite.start

    # Reaching the other threshold restores a dropped one. Then each cell has two states: dropped, in force.
    lowest = stop - tail(0)
    can_return = start > stop and opposed_at(np.array([lowest]))[0]
    per_cell = 2 if can_return else 1
    highest = (start if can_return else stop) + tail(1)
    cells = np.arange(math.floor((lowest - stop) / width), math.ceil((highest - stop) / width))

    # The chain's states are numbered cell by cell. ``d`` is the value of D in each.
    cell, in_force = np.divmod(np.arange(len(cells) * per_cell), per_cell)
    d = stop + width * (cells[cell] + 0.5)
    helping = d > np.where(in_force, start, stop)
    opposed = opposed_at(d)

    # A jump that ends between two cells is split between them, which keeps its mean.
    # So ``rates`` and ``targets`` are indexed [lower or upper cell, event, state].
    whole, part = np.divmod(np.round(moves / width, 5)[:, None], 1)
    rates = _rates(model, states_at(d), helping) * np.array([1 - part, part])
    next_cell = np.clip(cell + np.array([whole, whole + 1], int), 0, len(cells) - 1)
    targets = next_cell * per_cell  # the state of that cell in which the threshold is dropped
    if can_return:  # the threshold stays in force until a loan, and returns if the other one is reached
        stays = np.where(IS_LOAN[:, None], False, in_force)
        returns = opposed[targets]
        targets = np.where(stays | returns, targets + 1, targets)
    law = _stationary(targets, rates)

    mean = law @ d
    gain = law @ (helping * (d - mean)) / (law @ (d - mean) ** 2)
    return _Difference(mean, law @ helping, gain, law @ opposed)


def _stationary(targets: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """The distribution of a chain that jumps from state i to ``targets[..., i]`` at ``rates[..., i]``."""
    size = targets.shape[-1]
    jumps = targets - np.arange(size)
    band = int(np.abs(jumps).max())
    # The balance equations as a banded matrix: row band + k of column i holds the rate from i to i + k.
    places = (band + jumps) * size + np.arange(size)
    flows = np.bincount(places.ravel(), rates.ravel(), (2 * band + 1) * size).reshape(-1, size)
    flows[band] -= flows.sum(axis=0) * (1 + 1e-12)  # a very rare restart makes the balance equations regular
    law = solve_banded((band, band), flows, -np.ones(size), check_finite=False)
    return law / law.sum()


def _gaussian_mean(cost: Cost, mean: tuple[float, float], covariance: np.ndarray) -> float:
    """By Gauss-Hermite quadrature. A queue below zero counts as empty."""
    nodes, weights = HERMITE
    standard = np.reshape(np.meshgrid(nodes, nodes), (2, -1))
    queues = np.reshape(mean, (2, 1)) + np.linalg.cholesky(covariance) @ standard
    return float(np.average(cost(*np.maximum(queues, 0)), weights=np.outer(weights, weights).ravel()))
