"""The pilot run before an exact solve. It shows the likely states, and how slowly the chain mixes."""

import math
from typing import NamedTuple

import numpy as np

from ..controls import Control, NoSharing
from ..model import XModel
from ..routing import STATE_SIZE
from ..simulation.replications import Replications
from ..simulation.visits import Excursion
from ..simulation.warmup import MAX_WARMUP, run_after_automatic_warmup, warmup_arrivals
from ..stability import relaxation_time
from .chain import coordinates

SNAPSHOTS = 1000  # of each of 64 replications
PER_RELAXATION = 20  # snapshots in a relaxation time
MAX_GAP = 500  # arrivals between two snapshots
MAX_PILOT_WARMUP = 20_000_000  # arrivals, for a chain that mixes more slowly than the formula says
SPREADS = 10  # a chain needs states over about this many standard deviations in each direction


class PilotRun(NamedTuple):
    """A ``sample`` of states, the chain's relaxation ``time``, and any rare second regime."""

    sample: np.ndarray
    time: float
    visits: tuple[Excursion, ...] = ()


def too_large(size: float, most: int) -> ValueError:
    return ValueError(
        f"this model is too large for an exact answer: it needs about {float(f'{size:.2g}'):,.0f} states or "
        f"more, and max_states is {most:,}. Use simulate, or raise max_states (0.5 GB for each million)"
    )


def least_range(model: XModel, i: int) -> float:
    """How many values N_i takes at the least: its variance is that of a Poisson distribution, or more."""
    fastest = max(*model.service[i], model.abandonment[i])
    return 1 + (SPREADS - 1) * math.sqrt(model.arrival[i] / fastest)


def pilot_run(model: XModel, control: Control, most: int, rough: bool = False) -> PilotRun:
    """Refuses a model that needs over ``most`` states or, unless ``rough``, finds no steady state."""
    time = relaxation_time(model, control)
    if sum(model.arrival) == 0:
        return PilotRun(np.zeros((2, STATE_SIZE), np.int32), time)
    least = least_range(model, 0) * least_range(model, 1)
    if least > most:
        raise too_large(least, most)
    copies = Replications(model, control, None, seed=0, count=64, workers=1)
    warmup = warmup_arrivals(copies)
    if warmup > MAX_WARMUP:
        formula = ", or take each queue from erlang_a" if control == NoSharing() else ""
        raise ValueError(
            f"this model is too slow for an exact answer: it takes about {warmup:.1e} arrivals to settle. "
            f"Add agents, or raise the abandonment rate{formula}"
        )
    length = math.ceil(warmup / 2)
    checked = run_after_automatic_warmup(copies, length, 3, MAX_PILOT_WARMUP, progress=False)
    if checked.problem and not rough:
        raise ValueError(
            f"this model is too slow for an exact answer, or has two regimes that it rarely leaves: in a "
            f"simulation, {checked.problem}. simulate_paths shows how it behaves over a given time"
        )
    gap = int(min(sum(model.arrival) * time / PER_RELAXATION, MAX_GAP))
    count = SNAPSHOTS if min(model.arrival) else SNAPSHOTS // 10  # one class alone has few states
    sample = copies.snapshots(count, 2 * gap + 3)  # odd, because the jump chain has period two
    n1, n2, z12, z21, _ = coordinates(sample).T
    # The standard deviations along the principal axes of the sample.
    spreads = np.linalg.eigvalsh(np.cov([n1, n2, z12 - z21, np.minimum(z12, z21)])).clip(0) ** 0.5
    size = float(np.prod(1 + SPREADS * spreads))
    if size > most:
        raise too_large(size, most)
    return PilotRun(sample, time * checked.slowdown, checked.visits)
