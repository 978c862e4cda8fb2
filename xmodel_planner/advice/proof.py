"""What a rule does on one sample of calls, and whether that validates it for a recommendation.

A rule must keep the limit on sharing and protect each center, at the bad end of the 95% intervals.
"""

from functools import cached_property

import numpy as np

from xmodel import NoSharing
from xmodel.controls import Control
from xmodel.simulation.estimates import Estimate

from .plan import Plan
from .trials import QUEUE_COST, SCORES, Days, Sample, derived_seed, service_level, shared, with_surge

ALLOWED_LOSS = 0.01  # of service level, for a center that is below its target even alone
NEGLIGIBLE = 0.002  # a loss that is always allowed, or a center right at its target could never help
WORTHWHILE = 0.0025  # the least share of the missed calls, wait or cost that a rule must remove
TYPICAL_CALLS = 15_000  # in a day

# The scores by which a grid ranks rules. Many rules give about the same service level, so for that goal an
# abandoned call counts twice, which favors those among them that save calls.
MERITS = SCORES | {"service level": lambda run: run.both.service_level - run.both.abandonment}

# A rule's effects are an array with a row for help to each center. The columns are:
GAIN = 0  # the merit that is gained in a surge at that center
USE = 1  # the share of its calls sent across in that surge
SHARED = slice(2, 4)  # the share sent across on the usual day, and on the calm days
LOSSES = slice(
    4, 8
)  # the service level that its helper loses on those, in that surge, and in a surge at both
SHAPE = 2, 8


def scaled_size(plan: Plan, replications: int) -> int:
    """Replications for a search: fewer than were asked for if the day is long, and more if it is short."""
    factor = np.clip(TYPICAL_CALLS / plan.usual.calls.sum(), 1 / 4, 4)
    return max(round(replications * factor), 8)


def only_limit(limit: float) -> np.ndarray:
    """The most that each of a rule's effects may be, if nobody is protected."""
    allowed = np.full(SHAPE, np.inf)
    allowed[:, SHARED] = limit
    return allowed


def _upper_end(days: Days, found: Estimate, caution: float = 1) -> float:
    """The top of the 95% interval. Over real days, it need not lie beyond the highest of them."""
    top = found.mean + caution * found.half_width
    return top if len(days) == 1 else min(top, found.values.max())


class Trial:
    """The days on which rules are tried for a goal, ``size`` times each. The bad day is not among them.

    The calm days are a plan's real ordinary days, or else its usual day. The surges are added to those.
    """

    def __init__(self, plan: Plan, goal: str, size: int, seed: int) -> None:
        self.plan = plan
        self.goal = goal
        self.score = SCORES[goal]
        self.sample = Sample(plan, size, seed, costed=goal == QUEUE_COST)
        # Service levels are noisier than the changes that a rule makes in them, and so get more replications.
        self.baseline = Sample(plan, 3 * size, derived_seed(seed, 0))
        self.usual = (plan.usual,)
        self.calm = plan.ordinary or self.usual
        self.surges = [with_surge(plan, self.calm, side) for side in (0, 1)]
        self.double_surge = with_surge(plan, self.surges[0], 1)

    @cached_property
    def longer(self) -> "Trial":
        """A trial on fresh calls, whose intervals are half as wide."""
        return Trial(self.plan, self.goal, 4 * self.sample.size, derived_seed(self.sample.seed, 1000))

    def gain(self, control: Control) -> Estimate:
        """What the goal gains in a surge at one center, plus what it gains in a surge at the other."""
        one, two = (self.sample.change(days, control, self.score) for days in self.surges)
        return one + two

    @cached_property
    def least_gain(self) -> float:
        """What a rule must gain to be worth having."""
        scores = [self.sample.measure(days, NoSharing(), self.score).mean for days in self.surges]
        return -WORTHWHILE * sum(scores)

    def _room(self, days: Days, center: int) -> tuple[float, float]:
        """The service level that a center may lose on these days, and the half-width of that."""
        target = self.plan.centers[center].service_level
        spare = self.sample.measure(days, NoSharing(), service_level(center)) - target
        error = 0.0  # real days count by their average
        if len(days) == 1 and spare.mean > -2 * spare.half_width:
            spare = self.baseline.measure(days, NoSharing(), service_level(center)) - target
            error = spare.half_width
        if spare.mean > NEGLIGIBLE + error:
            return spare.mean, error
        return ALLOWED_LOSS if spare.mean < -error else NEGLIGIBLE, 0

    @cached_property
    def _rooms(self) -> np.ndarray:
        """For each of the `LOSSES`. To a helper alone, the other center's surge is one more calm day."""
        all_days = self.usual, self.calm, self.calm, self.double_surge
        return np.array([[self._room(days, helper) for days in all_days] for helper in (1, 0)])

    def allowed(self, limit: float, protects: bool = True) -> np.ndarray:
        """The most that each of a rule's effects may be."""
        allowed = only_limit(limit)
        if protects and self.goal != QUEUE_COST:
            allowed[:, LOSSES] = self._rooms[..., 0]
        return allowed

    def effects(self, control: Control, caution: float = 1) -> np.ndarray:
        """A rule's effects. Its sharing and its losses are raised by ``caution`` times their half-widths."""
        rows = []
        for side, surge in enumerate(self.surges):
            gain = self.sample.change(surge, control, MERITS[self.goal])
            row = [gain.mean, self.sample.measure(surge, control, shared(side)).mean]
            for days in self.usual, self.calm:
                row.append(_upper_end(days, self.sample.measure(days, control, shared(side)), caution))
            for k, days in enumerate((self.usual, self.calm, surge, self.double_surge)):
                loss = -self.sample.change(days, control, service_level(1 - side))
                # The errors of the loss and of the room are independent.
                margin = np.hypot(loss.half_width, self._rooms[side, k, 1]) if len(days) == 1 else 0
                row.append(loss.mean + caution * margin)
            rows.append(row)
        return np.nan_to_num(rows)

    def objection(self, control: Control, rival: Control, allowed: np.ndarray) -> str | None:
        """What keeps a rule from its rival's place: its "gain", the "protection", the "limit", or nothing."""
        gain = self.gain(control)
        is_measurable = _upper_end(self.calm, -gain) < 0
        if not is_measurable or gain.mean <= max(self.least_gain, self.gain(rival).mean):
            return "gain"
        fails = self.effects(control) > allowed
        if fails[:, LOSSES].any():
            return "protection"
        return "limit" if fails.any() else None
