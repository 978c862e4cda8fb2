"""Long-run averages of the Markov chain, by simulation."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy import float32

from .. import checks
from ..controls import Control, FixedPartition, NoSharing
from ..costs import Cost, quadratic_weights
from ..model import XModel
from ..routing import make_rule
from ..stability import relaxation_time, require_stable
from . import lanes
from .estimates import Estimate, Estimates, controlled
from .jobs import run_jobs
from .lanes import FLUSH, LANES, Block, Rates

STRIDE = 7  # in steady state every 7th state is observed; odd, because the jump chain has period two
LONGEST_WARMUP = 2e9  # arrivals in one replication


@dataclass(frozen=True)
class Run(Estimates):
    """Time averages, and the share of each class that abandons. ``cost`` is E[C(Q1, Q2)], if one was given.

    ``arrivals`` is the length that each replication reached, without its warm-up.
    ``precision_met`` is None unless a precision was asked for.
    ``ratio`` is the time average of Q1/Q2, counted as 0 while Q2 is 0. It is None unless start="empty".
    """

    q1: Estimate
    q2: Estimate
    z12: Estimate
    z21: Estimate
    cost: Estimate | None
    abandon1: Estimate
    abandon2: Estimate
    arrivals: int
    precision_met: bool | None = None
    ratio: Estimate | None = None


class Replications:
    """Independent copies of the chain, which start empty and can be run further and further."""

    def __init__(
        self, model: XModel, control: Control, cost: Cost | None, seed: int, count: int, workers: int
    ):
        self.model, self.control, self.cost, self.count, self.workers = model, control, cost, count, workers
        self.rule, self.rates = make_rule(model, control), Rates.of(model)
        if sum(model.arrival) == 0:
            raise ValueError("arrival must be above zero for at least one class, since a run counts arrivals")
        self.blocks = lanes.make_blocks(seed, count, workers)
        self.arrived = 0.0

    def warm_up(self, duration: float | None, progress: bool | None) -> None:
        """Run for about ``duration``; by default until an error as large as the system is down to e^-10."""
        rate = sum(self.model.arrival)
        if duration is None:
            duration = (10 + math.log(1 + sum(self.model.agents))) * relaxation_time(self.model, self.control)
            if duration * rate > LONGEST_WARMUP:
                raise ValueError(
                    f"this model needs about {duration * rate:.1e} arrivals to reach its steady state; "
                    "give warmup (a time) to choose for yourself"
                )
        if duration > 0:
            self.run(math.ceil(duration * rate), 1, progress)

    def run(self, arrivals: int, batches: int, progress: bool | None, exactly: bool = False) -> np.ndarray:
        """Integrals by [replication, batch, row of `lanes`], over ``arrivals`` more arrivals.

        Unless ``exactly``, a run is twice that many events, since in steady state half are arrivals.
        """
        sums = [np.zeros((batches, lanes.N_SUMS, LANES)) for _ in self.blocks]
        jobs = [self._job(*pair, arrivals, exactly) for pair in zip(self.blocks, sums, strict=True)]
        run_jobs(jobs, self.workers, arrivals * self.count, progress)
        self.arrived += arrivals
        parts = [part[..., : block.count] for block, part in zip(self.blocks, sums, strict=True)]
        return np.ascontiguousarray(np.concatenate(parts, axis=-1).transpose(2, 0, 1))

    def _job(self, block: Block, sums: np.ndarray, arrivals: int, exactly: bool) -> Iterator[float]:
        known = quadratic_weights(self.cost)
        weights = tuple(map(float32, known or (0,) * 5))
        stride = 1 if exactly else STRIDE
        chunk = FLUSH * (STRIDE * 64 if known else stride * 8)
        trace = None if known else np.zeros(3 * LANES * chunk // stride, float32)
        left = np.full(LANES, float(arrivals)) if exactly else None
        for batch in sums:
            events = 2 * arrivals if exactly else stride * math.ceil(2 * arrivals / len(sums) / stride)
            while events > 0 and (left is None or left[: block.count].any()):
                steps = min(chunk, events)
                state = block.values, block.words, block.used
                lanes.run_events(self.rule, self.rates, weights, *state, steps, stride, batch, left, trace)
                if trace is not None and self.cost is not None:
                    q1, q2, dt = trace.reshape(-1, 3, LANES)[: steps // stride, :, : block.used].swapaxes(
                        0, 1
                    )
                    area = self.cost(q1.astype(float), q2.astype(float)) * dt
                    batch[lanes.COST, : block.used] += area.sum(axis=0)
                block.require_countable()
                events -= steps
                yield steps / 2 * block.count

    def snapshots(self, count: int, events: int) -> np.ndarray:
        """Each replication's state as a row, ``count`` times over and ``events`` apart."""
        seen, sums, weights = [], np.zeros((lanes.N_SUMS, LANES)), (float32(0),) * 5
        for block in self.blocks:
            for _ in range(count):
                state = block.values, block.words, block.used
                lanes.run_events(self.rule, self.rates, weights, *state, events, STRIDE, sums, None, None)
                seen.append(block.state.T.astype(np.int32))
        self.arrived += count * events / 2
        return np.concatenate(seen)

    def require_settled(self) -> None:
        """Refuse a run in which a queue without abandonment has outgrown anything that chance explains."""
        if isinstance(self.control, NoSharing | FixedPartition):
            return  # `require_stable` is exact for these
        queues = np.concatenate([block.state[:2] for block in self.blocks], axis=1).mean(axis=1)
        for i in (0, 1):
            if self.model.abandonment[i] == 0 and queues[i] > sum(self.model.agents) + 4 * self.arrived**0.5:
                raise ValueError(
                    f"there is no steady state under {self.control}: class {i + 1} has abandonment 0, and "
                    f"its queue grew to {queues[i]:,.0f}. simulate_paths shows such growth"
                )


def _summarize(model: XModel, sums: np.ndarray, arrivals: int, has_cost: bool, reduce: bool) -> Run:
    time, areas = sums[..., lanes.TIME], sums[..., lanes.Q1 : lanes.COST + 1]
    if reduce:
        # The generator applied to N1, N2, N1², N2² and N1·N2, where N_i counts class i in the system.
        d1, d2, n1d1, n2d2, cross = np.moveaxis(sums[..., lanes.DRIFT1 :], -1, 0)
        squares = [2 * n1d1 - d1 + 2 * model.arrival[0] * time, 2 * n2d2 - d2 + 2 * model.arrival[1] * time]
        means = controlled(time, areas, np.stack([d1, d2, *squares, cross], axis=-1))
    else:
        means = areas.sum(axis=1) / time.sum(axis=1)[:, None]
    q1, q2, z12, z21, cost = map(Estimate, np.ascontiguousarray(means.T))
    lost1, lost2 = (theta / (rate or 1) for theta, rate in zip(model.abandonment, model.arrival, strict=True))
    return Run(q1, q2, z12, z21, cost if has_cost else None, lost1 * q1, lost2 * q2, arrivals)


def _relative_width(run: Run) -> float:
    judged = [run.cost] if run.cost else [run.q1, run.q2]
    return max(e.half_width / abs(e.mean) if e.mean else 0.0 for e in judged)


def simulate_markov(
    copies: Replications,
    progress: bool | None,
    *,
    arrivals: int = 300_000,
    start: str = "steady",
    warmup: float | None = None,
    control_variates: bool = True,
    precision: float | None = None,
    max_arrivals: int = 100_000_000,
) -> Run:
    """`simulate` for an `XModel`. The keywords are described there."""
    model, has_cost = copies.model, copies.cost is not None
    arrivals, cap = checks.whole("arrivals", arrivals, 1), checks.whole("max_arrivals", max_arrivals, 1)
    reduce = checks.flag("control_variates", control_variates) and copies.count > 1
    if start not in ("steady", "empty"):
        raise ValueError(f"start must be 'steady' or 'empty'; got {start!r}")
    if start == "empty":
        if warmup is not None or precision is not None:
            raise ValueError("start='empty' is the paper's protocol, which has no warmup and no precision")
        sums = copies.run(arrivals, 1, progress, exactly=True)
        ratio = Estimate(sums[:, 0, lanes.RATIO] / sums[:, 0, lanes.TIME])
        return replace(_summarize(model, sums, arrivals, has_cost, reduce=False), ratio=ratio)
    if precision is not None:
        precision, arrivals = checks.fraction("precision", precision), min(arrivals, cap)
        checks.whole("replications, with a precision,", copies.count, 2)
    require_stable(model, copies.control)
    copies.warm_up(None if warmup is None else checks.non_negative("warmup", warmup), progress)

    batches = min(math.ceil(128 / max(copies.count - 1, 1)), 32)  # enough rows for the regression
    sums = copies.run(arrivals, batches, progress)
    while True:
        copies.require_settled()
        run = _summarize(model, sums, arrivals, has_cost, reduce)
        if precision is None:
            return run
        width = _relative_width(run)
        if width <= precision or arrivals >= cap:
            break
        more = min(math.ceil(arrivals * min(1.3 * (width / precision) ** 2, 100)), cap) - arrivals
        sums += copies.run(more, batches, progress)
        arrivals += more
    if width > precision:
        message = f"precision={precision:g} was not met: the interval is ±{width:.2g} at max_arrivals={cap:,}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return replace(run, precision_met=width <= precision)
