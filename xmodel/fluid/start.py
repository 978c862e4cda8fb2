"""The state in which a path starts, in the fluid or in a simulation."""

from collections.abc import Mapping

from .. import checks
from ..model import XModel, require_room
from .steady import FluidState

Start = Mapping[str, float] | FluidState | None
NAMES = "q1", "q2", "z12", "z21", "s1", "s2", "phase"


def starting_state(model: XModel, start: Start, whole: bool) -> tuple[float, ...]:
    """(Q1, Q2, Z11, Z12, Z21, Z22, phase). With ``whole``, a fluid's state is rounded to whole numbers."""
    if start is None:
        return (0.0,) * 7
    if isinstance(start, FluidState):
        start = {name: getattr(start, name) for name in NAMES[:-1]}
        if whole:  # spare agents are rounded down, so that a pool still holds them with those lent
            start = {name: int(x) if name[0] == "s" else round(x) for name, x in start.items()}
    checks.known("part of start", checks.instance("start", start, dict), NAMES)
    check = checks.whole if whole else checks.non_negative
    q1, q2, z12, z21, s1, s2 = (check(f"start's {name}", start.get(name, 0)) for name in NAMES[:-1])
    require_room(model, z12, z21)
    z11, z22 = model.agents[0] - z21 - s1, model.agents[1] - z12 - s2
    if min(z11, z22) < -1e-9:
        raise ValueError(f"start has more agents lent and spare than the pools of {model.agents} hold")
    helping = int(z12 > z21 and q1 > 0) - int(z21 > z12 and q2 > 0)
    phase = start.get("phase", helping)
    if phase not in (-1, 0, 1):
        raise ValueError(f"start's phase must be -1, 0 or 1; got {phase!r}")
    return tuple(map(float, (q1, q2, max(z11, 0), z12, z21, max(z22, 0), phase)))
