"""The checks of the paper's statements: one module for each section, one function for each statement.

A function is named after its claim's id, and claims.yaml has its reading in words. It takes what the notebook
computed, so that the tests can hand it a case in which the outcome is the opposite.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from xmodel.fluid import FluidState
from xmodel.simulation.estimates import Estimate
from xmodel.simulation.markov import Run


class Finding(NamedTuple):
    """Whether a statement holds, and the figures that say so."""

    holds: bool
    evidence: str


def clearly_below(low: Estimate | float, high: Estimate | float) -> bool:
    """Whether the first is the smaller, with no overlap of their 95% intervals."""
    top = low.mean + low.margin if isinstance(low, Estimate) else low
    bottom = high.mean - high.margin if isinstance(high, Estimate) else high
    return bool(top < bottom)


def in_all(outcomes: Iterable[bool], cases: str = "models") -> Finding:
    """A statement about every case. It does not hold by default if there is none."""
    found = [bool(outcome) for outcome in outcomes]
    return Finding(bool(found) and all(found), f"in {sum(found):,} of {len(found):,} {cases}")


def distance(fluid: FluidState, run: Run) -> float:
    """The largest gap between a run and the fluid in Q1, Q2 and Z12, as a share of the fluid's value."""
    pairs = (fluid.q1, run.q1.mean), (fluid.q2, run.q2.mean), (fluid.z12, run.z12.mean)
    return max(float(abs(true - value) / value) if value else math.inf for value, true in pairs)
