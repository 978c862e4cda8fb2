"""The fluid through time.

The idea is Perry and Whitt's. The equations are derived here, not taken from their paper.

In each short step, fluid arrives, abandons and ends service at its mean rates. The agents so freed are then
divided as `routing.route` divides them over many events: help gets the share that holds the ratio.

There are at most 50 million Euler steps, each 0.004 of the shortest mean time. In each, just enough of the
freed agents help to hold the ratio, if they can.

The path stands for the mean of many incidents, which under FQR-T takes two averages:

- The turn. Help changes direction when at most `release` agents are still borrowed. A fluid amount z stands
  for a Poisson number of agents, so this happens when z falls to a random level, with the distribution
  Gamma(`release` + 1). The result is the mean over 64 quantiles of that level. Every turn of one incident
  uses the same level, so a path is refused if help keeps turning while the rates stay the same.
- The sawtooth. While idle helpers can empty the queue, a dropped threshold keeps returning, and the queue
  cycles between zero and the threshold. The path holds the queue halfway between, until the idle agents run
  out.

References
----------
Perry, O. and Whitt, W. (2011). A fluid approximation for service systems responding to unexpected overloads.
*Operations Research* 59(5), 1159-1170. doi:10.1287/opre.1110.0985
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import gammaincinv

from .. import checks
from ..compiled import inlined, kernel
from ..controls import FQRT, Control, FixedPartition, NoSharing
from ..model import XModel, require_room, with_changes
from ..tables import Tabular
from .start import Start, starting_state
from .steady import Fluid, directions
from .validity import FOR_MEANS, warn_if_inaccurate, why_inaccurate

if TYPE_CHECKING:
    import pandas as pd

STEP = 0.004  # as a share of the shortest mean service time or patience
MAX_STEPS = 50_000_000
MAX_POINTS = 100_000
RELEASE_LEVELS = 64  # the times of release over which a turn of the help is averaged


@dataclass(frozen=True, eq=False)
class FluidPath(Tabular):
    """The fluid on a grid of times.

    Attributes
    ----------
    time : array
        The times.
    q1, q2 : array
        The queues.
    z12, z21 : array
        Agents of pool 2 who serve class 1, and the reverse.
    """

    time: np.ndarray
    q1: np.ndarray
    q2: np.ndarray
    z12: np.ndarray
    z21: np.ndarray

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(vars(self)).set_index("time")


class _Help(NamedTuple):
    """Help for one class, for the compiled loop. It is a `Direction` in callers of the helped class."""

    slope: float
    start: float
    stop: float
    helpers: float  # how many agents of the other pool may give it
    reserved: float  # how many of them do nothing else


def fluid_path(
    model: XModel,
    control: Control,
    *,
    duration: float,
    changes: Mapping[float, tuple[float, float]] | None = None,
    points: int = 201,
    start: Start = None,
) -> FluidPath:
    """The fluid through time.

    It stands for the mean over many incidents, which under FQR-T takes two averages:

    - Help turns round only when at most ``control.release`` agents are still borrowed. Borrowed fluid decays
      and never reaches zero, and the last real agent leaves at a time that stays random in any size of
      system. Of a fluid amount z a Poisson number are left, so the turn comes when z falls to a level with
      the distribution Gamma(release + 1). The result is the mean over that distribution.
    - While idle helpers can empty the queue, a dropped threshold κ keeps returning, and the queue cycles
      between 0 and κ. The result holds it at κ/2, where `fluid_state` neglects κ and gives 0.

    Parameters
    ----------
    model : XModel
        The two centers.
    control : NoSharing, FixedPartition or FQRT
        The rule.
    duration : float
        The time at which the path ends.
    changes : dict, optional
        The arrival rates from each time on. ``{20: (130, 90), 80: (90, 90)}`` is an overload that starts and
        ends.
    points : int
        How many evenly spaced times are recorded, from 0 to ``duration``.
    start : dict or FluidState, optional
        The state at time 0, as for `simulate_paths`. By default the system is empty.

    Returns
    -------
    FluidPath
        The queues and the agents lent at each time.

    Raises
    ------
    ValueError
        If help keeps turning round at constant rates. No one path stands for such incidents.

    Warns
    -----
    RuntimeWarning
        Where fluctuations or the threshold make the answer poor, with the cause and a better call.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> control = xm.FQRT(ratios=(1, 1), thresholds=(10, 10))
    >>> path = xm.fluid_path(model, control, duration=30, points=4)
    >>> path.q1.round()
    array([ 0., 51., 55., 56.])
    """
    checks.instance("model", model, XModel)
    duration = checks.positive("duration", duration)
    points = checks.whole("points", points, 2, MAX_POINTS)
    step = STEP / max(*model.service[0], *model.service[1], *model.abandonment)
    if duration > MAX_STEPS * step:
        raise ValueError(f"duration must be at most {MAX_STEPS * step:g} at these rates; got {duration:g}")
    helps, levels = _read_control(model, control)
    state = starting_state(model, start, whole=False)

    models = with_changes(model, changes)
    time = np.linspace(0, duration, points)
    starts = sorted(when for when in models if when < duration)
    edges = np.union1d(time, starts)  # between two edges the arrival rates are constant
    in_force = np.searchsorted(starts, edges, side="right") - 1
    arrivals = np.array([models[when].arrival for when in starts])[in_force]

    def follow(level: float) -> np.ndarray:
        rates = model.service, model.abandonment
        path, turns = _flow(edges, arrivals, model.agents, *rates, helps, level, step, state)
        if turns > len(starts) + 1:
            raise ValueError(
                "help keeps turning round while the rates stay the same. Each turn comes at a random time, "
                "so no fluid path gives the mean. Use simulate_paths"
            )
        return path

    path = follow(levels[0])
    earliest_turn = follow(levels[-1])
    if not np.array_equal(path, earliest_turn):  # help turns round, so the level of release matters
        path = sum(map(follow, levels[1:-1]), start=path + earliest_turn) / len(levels)
    # Each set of rates is judged by the state that it leads to, against the longest queues of the path.
    peak = float((path[0] + path[1]).max())
    abandonment = np.maximum(model.abandonment, 1 / duration)  # no queue has longer than that to build
    for when in starts:
        fluid = Fluid(models[when].replace(abandonment=abandonment))
        cause = why_inaccurate(fluid, control, FOR_MEANS, scale=peak)
        if cause:
            break
    warn_if_inaccurate("fluid_path", cause, instead="simulate_paths")
    return FluidPath(time, *path[:, np.searchsorted(edges, time)])


def _read_control(model: XModel, control: Control) -> tuple[tuple[_Help, _Help], list[float]]:
    """The help for each class, and equally likely amounts of borrowed fluid at which it may turn round."""
    match control:
        case NoSharing():
            return _read_control(model, FixedPartition())
        case FixedPartition(z12, z21):
            require_room(model, z12, z21)
            help1, help2 = (_Help(0.0, 0.0, 0.0, helpers=float(z), reserved=float(z)) for z in (z12, z21))
            return (help1, help2), [math.inf]
        case FQRT():
            help1, help2 = (
                _Help(other / own, start / own, stop / own, float(model.lendable[helped - 1]), reserved=0.0)
                for helped, own, other, start, stop, _ in directions(control)
            )
            quantiles = (np.arange(RELEASE_LEVELS) + 0.5) / RELEASE_LEVELS
            return (help1, help2), gammaincinv(control.release + 1, quantiles).tolist()
    raise ValueError(f"control must be NoSharing, FixedPartition or FQRT; got {control!r}")


class _Phase(NamedTuple):
    """What the control remembers of the help for one class."""

    dropped: bool
    lent: float  # since idle helpers could last have emptied the queue


@inlined
def _lead(rule: _Help, backlog: float, other: float) -> float:
    """The queue difference (4). A backlog is a queue, or minus the free agents if there is none."""
    return max(backlog, 0.0) - rule.slope * max(other, 0.0)


@inlined
def _loan(rule: _Help, phase: _Phase, backlog: float, other: float, free: float) -> float:
    """How many of the other pool's ``free`` agents help. Each cuts one backlog, and adds to the other."""
    if _lead(rule, backlog, other) <= (rule.stop if phase.dropped else rule.start):
        return 0.0
    holds_ratio = (backlog - rule.slope * other - rule.stop) / (1 + rule.slope)
    # A queue that cycles between 0 and the threshold is held at half of it, less once no helper is idle.
    sawtooth = rule.start / 2 - phase.lent / 4
    return max(min(holds_ratio, backlog - max(rule.stop, sawtooth), free), 0.0)


@inlined
def _next_phase(
    rule: _Help, opposite: _Help, phase: _Phase, lent: float, backlog: float, other: float
) -> _Phase:
    """A loan drops the threshold. It returns when the helped queue is spent, or the other one is reached."""
    enough_idle = backlog + other <= 0
    spent = lent == 0 and (backlog <= 0 or enough_idle)
    opposed = _lead(opposite, other + lent, backlog - lent) > opposite.start
    dropped = (phase.dropped or lent > 0) and not (spent or opposed)
    return _Phase(dropped, 0.0 if enough_idle else phase.lent + lent)


@kernel
def _flow(
    edges: np.ndarray,
    arrivals: np.ndarray,
    agents: tuple[int, int],
    service: tuple[tuple[float, float], tuple[float, float]],
    abandonment: tuple[float, float],
    helps: tuple[_Help, _Help],
    release: float,
    step: float,
    start: tuple[float, ...],
) -> tuple[np.ndarray, int]:
    """Euler's method. Rows Q1, Q2, Z12 and Z21 at the times ``edges``, and how often help turned round."""
    m1, m2 = agents
    (mu11, mu12), (mu21, mu22) = service
    theta1, theta2 = abandonment
    help1, help2 = helps
    path = np.zeros((4, len(edges)))
    q1, q2, z11, z12, z21, z22, phase = start
    path[:, 0] = q1, q2, z12, z21
    phase1, phase2 = _Phase(phase > 0, z12), _Phase(phase < 0, z21)
    direction = phase
    turns = 0
    for k in range(1, len(edges)):
        steps = math.ceil((edges[k] - edges[k - 1]) / step)
        dt = (edges[k] - edges[k - 1]) / steps
        arrival1, arrival2 = arrivals[k - 1]
        for _ in range(steps):
            q1 += (arrival1 - theta1 * q1) * dt
            q2 += (arrival2 - theta2 * q2) * dt
            z11, z22 = _decay(z11, mu11 * dt), _decay(z22, mu22 * dt)
            z12, z21 = _decay(z12, mu12 * dt), _decay(z21, mu21 * dt)

            backlog1 = q1 - (m1 - z11 - max(z21, help2.reserved))
            backlog2 = q2 - (m2 - z22 - max(z12, help1.reserved))
            free1 = min(m1 - z11, help2.helpers) - z21
            free2 = min(m2 - z22, help1.helpers) - z12
            lent12 = _loan(help1, phase1, backlog1, backlog2, free2) if z21 <= release else 0.0
            lent21 = _loan(help2, phase2, backlog2, backlog1, free1) if z12 <= release else 0.0
            phase1 = _next_phase(help1, help2, phase1, lent12, backlog1, backlog2)
            phase2 = _next_phase(help2, help1, phase2, lent21, backlog2, backlog1)
            if (lent12 > 0) != (lent21 > 0) and release < math.inf:  # a partition has no turns
                turns += direction * (lent12 - lent21) < 0
                direction = np.sign(lent12 - lent21)
            q1 -= lent12
            q2 -= lent21
            z12 += lent12
            z21 += lent21

            taken1 = min(q1, max(m1 - z11 - max(z21, help2.reserved), 0.0))
            taken2 = min(q2, max(m2 - z22 - max(z12, help1.reserved), 0.0))
            q1 -= taken1
            q2 -= taken2
            z11 += taken1
            z22 += taken2
        path[:, k] = q1, q2, z12, z21
    return path, turns


@inlined
def _decay(busy: float, share: float) -> float:
    """Rounded to zero in the end, because arithmetic on subnormal numbers is slow."""
    return busy * (1 - share) if busy > 1e-100 else 0.0
