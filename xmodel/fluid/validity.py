"""When the fluid is a poor guide to the random system, and why.

The fluid has no fluctuations. That is fair while the queues are long beside their *noise*, the standard
deviation √(λ/θ) of an overloaded queue, and beside the threshold. The limits here are rules of thumb, which
benchmarks/fluid_warnings.py holds against simulation.
"""

import math

from ..controls import FQRT, QRT, Control
from ..runtime_warnings import warn
from .steady import Fluid, FluidState

# How many times their noise the queues must be. A mean cost needs more, since it charges for the variance.
FOR_MEANS, FOR_COSTS = 2.25, 3.0
NEAR_THRESHOLD = 5.0  # and more again, if fluctuations decide whether help is given
OUT_OF_REACH = 3.0  # standard deviations beyond which a queue is taken never to go


def _noise(fluid: Fluid, state: FluidState) -> float:
    """The standard deviation of Q1 + Q2. A pool with many spare agents adds nothing to it."""
    variance = 0.0
    for i, spare in enumerate((state.s1, state.s2)):
        rate = fluid.model.arrival[i]
        if spare < OUT_OF_REACH * math.sqrt(rate / fluid.model.service[i][i]):
            patience = fluid.patience[i].mean if fluid.patience else 1 / fluid.model.abandonment[i]
            variance += rate * patience
    return math.sqrt(variance)


def why_inaccurate(fluid: Fluid, control: Control, needed: float, scale: float | None = None) -> str | None:
    """Why the fluid's steady state may be far off, if it may.

    Errors count against ``scale``, by default its own total queue, which must be ``needed`` times the noise.
    """
    state = fluid.steady_state(control)
    noise = _noise(fluid, state)
    if scale is None:
        scale = state.q1 + state.q2
    if isinstance(control, FQRT) and control.ratios[0] < control.ratios[1]:
        return "r12 is below r21, so the control can want help both ways at once"
    if isinstance(control, FQRT | QRT):
        for direction, queue in zip(fluid.directions(control), (state.q1, state.q2), strict=True):
            # The queue difference without sharing and the threshold, both in callers of the helped class.
            lead = direction.difference(*fluid.queues(0, 0)) / direction.own
            threshold = direction.start / direction.own
            drop_matters = control.drop_threshold and threshold > scale / 2
            if drop_matters and lead > threshold > queue:
                return "the helped queue is shorter than its threshold, which returns whenever it empties"
            is_close = lead > 0 and abs(lead - threshold) < noise * OUT_OF_REACH / 2
            if is_close and (drop_matters or scale < NEAR_THRESHOLD * noise):
                return (
                    "a queue's lead is so near its threshold that fluctuations decide whether help is given"
                )
    if scale < needed * noise:
        return f"its queues hold {scale:.3g} callers, which is too few beside their fluctuations"
    return None


def warn_if_inaccurate(call: str, cause: str | None, instead: str) -> None:
    if cause:
        warn(f"{call} may be far off here: {cause}. Use {instead}")
