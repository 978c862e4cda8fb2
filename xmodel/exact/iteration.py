"""Policy iteration for the least long-run average cost, on a finite set of states.

It alternates two steps: find each state's *relative value* h, the extra cost of starting there, and let each
state take the action that is best by h. Whatever h is, Bellman's least sum of the cost and the drift of h has
a value in each state. The least and greatest of these enclose the optimal cost, and are Odoni's bounds.

References
----------
Howard, R. A. (1960). *Dynamic Programming and Markov Processes*. MIT Press and Wiley.

Odoni, A. R. (1969). On finding the maximal gain for Markov decision processes. *Operations Research* 17(5),
857-860.
"""

from collections.abc import Callable

import numpy as np

from .chain import rate_matrix
from .multigrid import BY_ROW, Multigrid, NotConverged, coarsen, sturdier

MAX_POLICIES = 100
# In unlikely states a better policy may spread by only one state a step. Value iteration is cheaper there.
QUICK_POLICIES, SWEEPS, DAMPING = 6, 2, 0.9
ROUGH_POLICIES = 20  # after so many, rough values may be leading the policies round in a circle
CYCLES = 12  # a policy is valued by so many multigrid cycles...
REDUCTION = 30  # ...or until the residual has fallen by this factor
ROUNDING = 1e-11  # a smaller relative difference is rounding

# From h, the best actions' rates and targets by [state, event], and Bellman's value in each state.
Improve = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]


def iterate(improve: Improve, h: np.ndarray, points: np.ndarray, tolerance: float) -> tuple[float, Multigrid]:
    """A lower bound within ``tolerance`` of the optimum, and the solver of a policy that attains it.

    ``h`` is a first guess, and is improved in place. ``points`` are the states' `coordinates`.
    """
    merges = coarsen(points)
    g = 0.0
    for step in range(MAX_POLICIES):
        for _ in range(SWEEPS * (step >= QUICK_POLICIES)):
            rates, targets, bellman = improve(h)
            h += DAMPING * (bellman - g) / np.maximum(np.einsum("ij->i", rates), ROUNDING)
        rates, targets, bellman = improve(h)
        flows, _ = rate_matrix(rates.copy(), targets.copy())
        solver = Multigrid(flows, BY_ROW, np.zeros(len(h)), np.ones(len(h)), merges)

        if np.ptp(bellman) <= tolerance * abs(g) + ROUNDING * abs(h * solver.diagonal).max() / 100:
            return float(bellman.min()), solver
        start = solver.length(bellman - g)
        care = 1 if step < ROUGH_POLICIES else 2
        dh, dg, residual = solver.improve(bellman - g, CYCLES * care, start / REDUCTION**care)
        if residual > start / 5:
            merges = sturdier(merges)
        h += dh
        g += dg
        h -= h.min()
        del solver, flows
    raise NotConverged("policy iteration did not converge")
