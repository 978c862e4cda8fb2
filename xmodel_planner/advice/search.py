"""The search for the rule that best serves a goal. It reads the usual and ordinary days, never the bad one.

It walks through a grid's best rules from bold to cautious, and stops at the first that validation runs on
fresh calls accept. They alone decide what meets the conditions. The walk starts at the bold end because the
help that a center gets makes up for some that it gives, so a bold pair of directions can pass where either
would fail by itself.
"""

import numpy as np

from xmodel import NoSharing
from xmodel.controls import Control

from .grid import Grid
from .proof import LIMIT, Trial

BOLD = 2  # times the limit, which the first rule may share by the grid's estimate
DAMPING = 0.7  # the share of an excess that one step takes back, since the walk cannot return
LONGEST_STEP, SHORTEST_STEP = 0.5, 0.03  # shares of the sharing or the loss that failed


def _walk(grid: Grid, trial: Trial, limit: float, protects: bool, ceilings: np.ndarray) -> Control:
    """The first valid rule. The ``ceilings`` on each direction's burdens are lowered on the way to it."""
    while True:
        choices = [grid.best_within(side, ceilings[side]) for side in (0, 1)]
        control = grid.rule(*choices)
        faults = [fault for fault in trial.faults(control, limit, protects) if choices[fault.side]]
        if not faults:
            return control
        side, condition, found, allowed = max(faults, key=lambda fault: fault.found - fault.allowed)
        burden = grid.burdens[side][choices[side], condition]
        step = np.clip(DAMPING * (found - allowed) / max(burden, found), SHORTEST_STEP, LONGEST_STEP)
        ceilings[side, condition] = (1 - step) * burden


def search(grids: list[Grid], trial: Trial, limit: float, protects: bool = True) -> Control:
    """The rule that gains most among those that meet the conditions, or no sharing if none gains."""
    best: Control = NoSharing()
    for grid in grids:
        ceilings = np.full((2, 3), np.inf)
        # An overworked helper sends more calls back. So once it is protected, the limit is approached afresh.
        for _ in range(2):
            ceilings[:, LIMIT] = BOLD * limit
            control = _walk(grid, trial, limit, protects, ceilings)
            if not trial.objection(control, best, limit, protects):
                best = control
    if best == NoSharing():
        for control in grids[0].most_cautious(trial.least_gain):
            if not trial.objection(control, best, limit, protects):
                best = control
    return best
