"""The textbook routes to the exact answers: a Krylov solve on a rectangle, and relative value iteration."""

from collections.abc import Sequence

import numpy as np
from measure import Rates
from numba import njit
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import gcrotmk

from xmodel.controls import Control
from xmodel.costs import Cost
from xmodel.exact.chain import link
from xmodel.exact.optimal import Box, Point
from xmodel.fluid import fluid_optimum
from xmodel.model import XModel
from xmodel.routing import make_rule


def rectangle(
    model: XModel, control: Control, cost: Cost, low: Sequence[int], high: Sequence[int]
) -> tuple[sparse.csr_array, np.ndarray, int]:
    """The chain on low ≤ (Z12 - Z21, N1, N2) ≤ high, with walls that block.

    Returns its transposed generator, its cost rates, and the state nearest to the fluid optimum. Only the
    states that can be reached from that one are kept.
    """
    box = Box(model, cost, low, high)
    fluid = fluid_optimum(model, cost)
    states = np.tile(box.states, (3, 1))
    states[:, 6] = np.repeat([0, 1, -1], len(box.states))
    centre = abs(states[:, [0, 1, 3, 4, 6]] - [fluid.q1, fluid.q2, fluid.z12, 0, 1]).sum(axis=1).argmin()
    flows, _ = link(model, make_rule(model, control), states)
    kept = np.sort(breadth_first_order(flows, centre, return_predecessors=False))
    flows = flows[kept][:, kept]
    generator = (flows.T - sparse.diags_array(flows.sum(axis=1))).tocsr()
    return generator, np.tile(box.costs, 3)[kept], int(np.searchsorted(kept, centre))


def krylov_cost(generator: sparse.csr_array, costs: np.ndarray, centre: int, tolerance: float) -> float:
    """The mean cost by gcrotmk with diagonal scaling, as a correction to a law that sits on ``centre``."""
    scale = -1 / generator.diagonal()
    scaled = (generator @ sparse.diags_array(scale)).tocsr()
    start = np.zeros(len(costs))
    start[centre] = 1
    change, failed = gcrotmk(scaled, -(scaled @ start), rtol=tolerance)
    if failed:
        raise RuntimeError("gcrotmk did not converge")
    law = (start + change) * scale
    return float(law @ costs / law.sum())


@njit(cache=True)
def _choose(h: np.ndarray, low: Point, agents: tuple[int, int], idle: np.ndarray, freed: np.ndarray) -> None:
    """The value after the best loan of ``idle`` agents, and of those and one just ``freed`` in each pool."""
    top = len(h) - 1
    for step in range(len(h)):  # from both ends towards z = 0, because a loan moves z outwards
        i = step if step < -low[0] else top - step - low[0]
        z = i + low[0]
        z12 = max(z, 0)
        z21 = max(-z, 0)
        up = min(i + 1, top)
        down = max(i - 1, 0)
        for j in range(max(z12 - low[1], 0), h.shape[1]):
            over1 = j + low[1] - z - agents[0]  # the queue, or if negative the idle agents
            for k in range(max(z21 - low[2], 0), h.shape[2]):
                over2 = k + low[2] + z - agents[1]
                best = best1 = best2 = h[i, j, k]
                if z >= 0 and over1 > 0 and i < top:
                    if over2 < 0:
                        best = best1 = min(best, idle[up, j, k])
                    best2 = min(best, h[up, j, k])
                if z <= 0 and over2 > 0 and i > 0:
                    if over1 < 0:
                        best = best2 = min(best, idle[down, j, k])
                    best1 = min(best, h[down, j, k])
                idle[i, j, k] = best
                freed[0, i, j, k] = best1
                freed[1, i, j, k] = best2


@njit(cache=True)
def _sweep(
    h: np.ndarray,
    low: Point,
    rates: Rates,
    costs: np.ndarray,
    idle: np.ndarray,
    freed: np.ndarray,
    step: float,
) -> tuple[float, float]:
    """One uniformized step of ``h``, in place. Returns the bounds on the optimal cost."""
    arrival, agents, service, abandonment = rates
    lower, upper = np.inf, -np.inf
    for i in range(len(h)):
        z = i + low[0]
        z12 = max(z, 0)
        z21 = max(-z, 0)
        up = min(i + 1, len(h) - 1)
        down = max(i - 1, 0)
        for j in range(max(z12 - low[1], 0), h.shape[1]):
            z11 = min(j + low[1] - z12, agents[0] - z21)
            q1 = j + low[1] - z12 - z11
            less1 = max(j - 1, 0)
            more1 = min(j + 1, h.shape[1] - 1)
            for k in range(max(z21 - low[2], 0), h.shape[2]):
                z22 = min(k + low[2] - z21, agents[1] - z12)
                q2 = k + low[2] - z21 - z22
                less2 = max(k - 1, 0)
                more2 = min(k + 1, h.shape[2] - 1)
                here = h[i, j, k]
                rate = (
                    costs[i, j, k]
                    + arrival[0] * (idle[i, more1, k] - here)
                    + arrival[1] * (idle[i, j, more2] - here)
                    + abandonment[0] * q1 * (idle[i, less1, k] - here)
                    + abandonment[1] * q2 * (idle[i, j, less2] - here)
                    + service[0][0] * z11 * (freed[0, i, less1, k] - here)
                    + service[0][1] * z12 * (freed[1, down, less1, k] - here)
                    + service[1][0] * z21 * (freed[0, up, j, less2] - here)
                    + service[1][1] * z22 * (freed[1, i, j, less2] - here)
                )
                h[i, j, k] = here + step * rate
                lower, upper = min(lower, rate), max(upper, rate)
    return lower, upper


def value_iteration(
    model: XModel, cost: Cost, low: Sequence[int], high: Sequence[int], tolerance: float
) -> tuple[float, float]:
    """Bounds on the optimal cost in a box that holds z = 0, within ``tolerance`` of each other."""
    box = Box(model, cost, low, high)
    costs = box.costs[box.index[0]]
    departures = box.states[:, :6] @ [*model.abandonment, *model.service[0], *model.service[1]]
    step = 1 / (sum(model.arrival) + departures.max())
    h = np.zeros_like(costs)
    idle = np.zeros_like(costs)
    freed = np.zeros((2, *costs.shape))
    rates = model.arrival, model.agents, model.service, model.abandonment
    while True:
        _choose(h, box.low, model.agents, idle, freed)
        lower, upper = _sweep(h, box.low, rates, costs, idle, freed, step)
        if upper - lower <= tolerance * lower:
            return lower, upper
        h -= h[-box.low[0], 0, 0]
