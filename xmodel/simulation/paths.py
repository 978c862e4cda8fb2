"""The Markov chain over time: sample paths, and mean paths through an overload."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy import float32

from .. import checks
from ..controls import Control
from ..costs import CostLike, as_cost
from ..fluid.start import Start, starting_state
from ..model import XModel, with_changes
from ..routing import MAX_COUNT, PHASE, Q1, Q2, Z12, Z21, make_rule
from ..tables import Tabular
from .estimates import Curve
from .jobs import count_workers, run_jobs
from .lanes import MAX_REPLICATIONS, Block, Rates, make_blocks, require_feasible, route_once, run_time

if TYPE_CHECKING:
    import pandas as pd

ARRIVALS_PER_CALL = 1000  # each compiled call starts its single-precision clock afresh
RECORDED = [Q1, Q2, Z12, Z21, PHASE]
MAX_POINTS = 10_000_000  # in one path
MAX_POINTS_IN_ALL = 50_000_000


@dataclass(frozen=True, eq=False)
class Paths(Tabular):
    """The state on a grid of times. Each ``.mean`` is a mean path, and ``.values[:, k]`` is sample path k.

    Attributes
    ----------
    time : array
        The times.
    q1, q2, z12, z21 : Estimate
        The queues, and the agents lent each way.
    phase : Estimate
        +1 while the threshold κ12 is dropped, -1 while κ21 is, and otherwise 0.
    """

    time: np.ndarray
    q1: Curve
    q2: Curve
    z12: Curve
    z21: Curve
    phase: Curve

    def cost(self, cost: CostLike) -> Curve:
        """The cost rate C(Q1(t), Q2(t))."""
        return Curve(as_cost(cost)(self.q1.values.astype(float), self.q2.values.astype(float)))

    def time_until(self, happened: np.ndarray, after: float = 0.0) -> np.ndarray:
        """How long ``after`` that time ``happened[time, path]`` is first true on each path, or infinity."""
        elapsed = self.time[:, None] - after
        return np.where(happened & (elapsed >= 0), elapsed, np.inf).min(axis=0)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        columns = {}
        for name in ("q1", "q2", "z12", "z21"):
            curve = getattr(self, name)
            columns[name] = curve.mean
            columns[f"{name}_half_width"] = curve.half_width
        return pd.DataFrame(columns, index=pd.Index(self.time, name="time"))


def simulate_paths(
    model: XModel,
    control: Control,
    *,
    duration: float,
    changes: Mapping[float, tuple[float, float]] | None = None,
    points: int = 201,
    replications: int = 1,
    seed: int = 0,
    workers: int | None = None,
    progress: bool | None = None,
    start: Start = None,
) -> Paths:
    """Run the Markov chain through time, as in Figures 2 and 3. The model need not be stable.

    Parameters
    ----------
    model : XModel
        The two centers.
    control : control
        Any control.
    duration : float
        The time at which the path ends.
    changes : dict, optional
        The arrival rates from each time on. ``{20: (130, 90), 80: (90, 90)}`` is an overload that starts and
        ends.
    points : int
        How many evenly spaced times are recorded, from 0 to ``duration``.
    replications : int
        Independent paths.
    seed : int
        The same seed gives the same bits, for any number of workers.
    workers : int, optional
        Threads. By default there is one for each available core, up to the variable ``NUMBA_NUM_THREADS``.
    progress : bool, optional
        Whether a run of over two seconds shows a bar. By default it does, unless this is a batch run of a
        notebook.
    start : dict or FluidState, optional
        The state at time 0, in place of an empty system. Its keys are the queues ``q1`` and ``q2``, the
        agents lent ``z12`` and ``z21``, and the spare agents ``s1`` and ``s2``. Each is 0 unless given, so
        all other agents serve their own class. Help that is under way has dropped its threshold, unless the
        key ``phase`` is 0.

    Returns
    -------
    Paths
        Each path, and their mean.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> control = xm.FQRT(ratios=(1, 1), thresholds=(10, 10))
    >>> paths = xm.simulate_paths(model, control, duration=60, changes={30: (90, 90)}, replications=200)
    >>> paths.q1.mean[[100, 200]].round()  # at times 30 and 60
    array([53.,  1.])
    """
    checks.instance("model", model, XModel)
    duration = checks.positive("duration", duration)
    points = checks.whole("points", points, 2, MAX_POINTS)
    count = checks.whole("replications", replications, 1, MAX_REPLICATIONS)
    workers = count_workers(workers)
    checks.at_most("points × replications", points * count, MAX_POINTS_IN_ALL)
    models = with_changes(model, changes)
    rates = {when: Rates.of(changed) for when, changed in models.items()}
    peak = max(sum(changed.arrival) for changed in models.values())
    require_feasible("duration × arrival rate", duration * peak, count)
    highest_rates = np.max([changed.arrival for changed in models.values()], axis=0)
    time = np.linspace(0, duration, points)
    edges = np.union1d(time, [when for when in models if when < duration])
    recorded = np.zeros((5, points, count), float32)
    *counts, phase = state = tuple(map(float32, starting_state(model, start, whole=True)))
    checks.at_most("each number in start", float(max(counts)), MAX_COUNT // 2)
    rule = make_rule(model.replace(arrival=highest_rates), control, backlog=float(max(counts[:2])))
    if start is not None:  # whatever the control would do in that state, it does at once
        state = route_once(rule, rates[0.0], (*counts, phase * rule.drops))
    recorded[:, 0] = np.array(state)[RECORDED, None]

    def job(block: Block, first: int) -> Iterator[float]:
        block.state[:] = np.array(state)[:, None]
        current = rates[0.0]
        point = 1
        for begin, end in pairwise(map(float, edges)):
            current = rates.get(begin, current)
            steps = max(math.ceil((end - begin) * peak / ARRIVALS_PER_CALL), 1)
            span = (end - begin) / steps
            for _ in range(steps):
                run_time(rule, current, block.values, block.streams, block.used, span)
                yield span * peak * block.count
                if end * peak > MAX_COUNT / 2:
                    block.require_countable()
            if end == time[point]:
                recorded[:, point, first : first + block.count] = block.state[RECORDED]
                point += 1

    blocks = make_blocks(checks.whole("seed", seed), count, workers)
    jobs = [job(block, index * blocks[0].count) for index, block in enumerate(blocks)]
    run_jobs(jobs, workers, duration * peak * count, progress)
    return Paths(time, *map(Curve, recorded))
