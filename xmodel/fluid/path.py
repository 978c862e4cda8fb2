"""The fluid through time.

The idea is that of Perry and Whitt, "A Fluid Approximation for Service Systems Responding to Unexpected
Overloads" (Operations Research 59, 2011). The equations are derived here, not taken from that paper.

In each short step, fluid arrives, abandons and ends service at its mean rates. The agents so freed are then
divided as `routing.route` divides them over many events: help gets the share that holds the ratio.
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
from ..model import XModel
from ..tables import Tabular
from . import require_room

if TYPE_CHECKING:
    import pandas as pd

STEP = 0.004  # as a share of the shortest mean service time or patience
MOST_STEPS = 50_000_000
MOST_POINTS = 100_000
RELEASES = 64  # the times of release over which a turn of the help is averaged


@dataclass(frozen=True, eq=False)
class FluidPath(Tabular):
    """The queues, and the agents busy with the other class, on a grid of times."""

    time: np.ndarray
    q1: np.ndarray
    q2: np.ndarray
    z12: np.ndarray
    z21: np.ndarray

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(vars(self)).set_index("time")


class _Help(NamedTuple):
    """Help for one class starts when (its queue) - slope·(the other) exceeds start, and holds it at stop."""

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
) -> FluidPath:
    """The fluid from empty, under no sharing, a fixed partition or FQR-T. Arguments as in `simulate_paths`.

    It stands for the mean over many incidents, which under FQR-T takes two averages:

    - Help turns round only when at most ``control.release`` agents are still borrowed. Borrowed fluid decays
      and never reaches zero, and the last real agent leaves at a time that stays random in any size of
      system. Of a fluid amount z a Poisson number are left, so the turn comes when z falls to a level with
      the law Gamma(release + 1). The result is the mean over that law.
    - While idle helpers can empty the queue, a dropped threshold κ keeps returning, and the queue cycles
      between 0 and κ. The result holds it at κ/2, where `fluid_state` neglects κ and gives 0.
    """
    checks.instance("model", model, XModel)
    duration, points = checks.positive("duration", duration), checks.whole("points", points, 2, MOST_POINTS)
    step = STEP / max(*model.service[0], *model.service[1], *model.abandonment)
    if duration > MOST_STEPS * step:
        raise ValueError(f"duration must be at most {MOST_STEPS * step:g} at these rates; got {duration:g}")
    helps, levels = _read(model, control)

    rates = {0.0: model.arrival}
    for when, arrival in ({} if changes is None else checks.instance("changes", changes, dict)).items():
        rates[checks.non_negative("a time in changes", when)] = model.replace(arrival=arrival).arrival
    time, starts = np.linspace(0, duration, points), sorted(when for when in rates if when < duration)
    edges = np.union1d(time, starts)
    arrivals = np.array([rates[when] for when in starts])[np.searchsorted(starts, edges, side="right") - 1]

    def follow(level: float) -> np.ndarray:
        return _flow(edges, arrivals, model.agents, model.service, model.abandonment, helps, level, step)

    path = follow(levels[0])
    if len(levels) > 1 and not np.array_equal(path, last := follow(levels[-1])):  # the release matters
        path = sum(map(follow, levels[1:-1]), path + last) / len(levels)
    return FluidPath(time, *path[:, np.searchsorted(edges, time)])


def _read(model: XModel, control: Control) -> tuple[tuple[_Help, _Help], list[float]]:
    """The help for each class, and equally likely amounts of borrowed fluid at which it may turn round."""
    m1, m2 = map(float, model.agents)
    match control:
        case NoSharing():
            return _read(model, FixedPartition())
        case FixedPartition(z12, z21):
            require_room(model, z12, z21)
            help1, help2 = (_Help(0.0, 0.0, 0.0, helpers=float(z), reserved=float(z)) for z in (z12, z21))
            return (help1, help2), [math.inf]
        case FQRT((r12, r21), (k12, k21), drop, release):
            help1 = _Help(r12, k12, 0.0 if drop else k12, helpers=m2, reserved=0.0)
            help2 = _Help(1 / r21, k21 / r21, 0.0 if drop else k21 / r21, helpers=m1, reserved=0.0)
            return (help1, help2), gammaincinv(release + 1, (np.arange(RELEASES) + 0.5) / RELEASES).tolist()
    raise ValueError(f"control must be NoSharing, FixedPartition or FQRT; got {control!r}")


@inlined
def _lead(rule: _Help, backlog: float, other: float) -> float:
    """The queue difference (4). A backlog is a queue, or minus the free agents if there is none."""
    return max(backlog, 0.0) - rule.slope * max(other, 0.0)


@inlined
def _loan(rule: _Help, started: bool, backlog: float, other: float, free: float) -> float:
    """How many of the other pool's ``free`` agents help. Each cuts one backlog, and adds to the other."""
    if _lead(rule, backlog, other) <= (rule.stop if started else rule.start):
        return 0.0
    holds_ratio = (backlog - rule.slope * other - rule.stop) / (1 + rule.slope)
    lent = min(holds_ratio, backlog - rule.stop, free)
    empties = lent >= backlog  # then the threshold returns, and the queue cycles between 0 and it
    return max(backlog - rule.start / 2 if empties else lent, 0.0)


@inlined
def _goes_on(rule: _Help, opposite: _Help, lent: float, queue: float, other: float) -> bool:
    """Whether a dropped threshold stays dropped: the helped queue is not spent, nor the other one reached."""
    spent = lent == 0 and (queue <= 0 or (other <= 0 and queue < rule.start / 2))
    return not spent and _lead(opposite, other, queue) <= opposite.start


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
) -> np.ndarray:
    """Euler's method. Rows Q1, Q2, Z12 and Z21 at each of the times ``edges``."""
    (m1, m2), ((mu11, mu12), (mu21, mu22)), (theta1, theta2) = agents, service, abandonment
    help1, help2 = helps
    path = np.zeros((4, len(edges)))
    q1 = q2 = z11 = z12 = z21 = z22 = 0.0
    started1 = started2 = False
    for k in range(1, len(edges)):
        steps = math.ceil((edges[k] - edges[k - 1]) / step)
        dt, (arrival1, arrival2) = (edges[k] - edges[k - 1]) / steps, arrivals[k - 1]
        for _ in range(steps):
            q1, q2 = q1 + (arrival1 - theta1 * q1) * dt, q2 + (arrival2 - theta2 * q2) * dt
            z11, z22 = _decay(z11, mu11 * dt), _decay(z22, mu22 * dt)
            z12, z21 = _decay(z12, mu12 * dt), _decay(z21, mu21 * dt)

            own1, own2 = m1 - z11 - max(z21, help2.reserved), m2 - z22 - max(z12, help1.reserved)
            free1, free2 = min(m1 - z11, help2.helpers) - z21, min(m2 - z22, help1.helpers) - z12
            lent12 = _loan(help1, started1, q1 - own1, q2 - own2, free2) if z21 <= release else 0.0
            lent21 = _loan(help2, started2, q2 - own2, q1 - own1, free1) if z12 <= release else 0.0
            q1, q2, z12, z21 = q1 - lent12, q2 - lent21, z12 + lent12, z21 + lent21

            taken1 = min(q1, m1 - z11 - max(z21, help2.reserved))
            taken2 = min(q2, m2 - z22 - max(z12, help1.reserved))
            q1, q2, z11, z22 = q1 - taken1, q2 - taken2, z11 + taken1, z22 + taken2
            started1 = (started1 or lent12 > 0) and _goes_on(help1, help2, lent12, q1, q2)
            started2 = (started2 or lent21 > 0) and _goes_on(help2, help1, lent21, q2, q1)
        path[0, k], path[1, k], path[2, k], path[3, k] = q1, q2, z12, z21
    return path


@inlined
def _decay(busy: float, share: float) -> float:
    """Rounded to zero in the end, because arithmetic on subnormal numbers is slow."""
    return busy * (1 - share) if busy > 1e-100 else 0.0
