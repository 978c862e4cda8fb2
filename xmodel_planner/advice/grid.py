"""A coarse grid of rules, simulated on common calls, from which the effects of any rule are estimated.

Each direction of help is simulated by itself, and settings between the grid's points are interpolated. The
estimates are rough. They only put the rules in order, and never decide that one is safe.

References
----------
F. N. Fritsch and J. Butland (1984). A method for constructing local monotone piecewise cubic interpolants.
SIAM Journal on Scientific and Statistical Computing 5(2), 300-304.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import pchip_interpolate

from xmodel import NoSharing, Overflow
from xmodel.controls import Control

from .plan import Plan
from .proof import Trial
from .protection import protections
from .rules import OFF, paper_slopes, queue_ratio
from .trials import QUEUE_COST, SCORES, derived_seed, scaled_size, service_level, shared

OVERFLOW, DROPPED, KEPT = "Overflow", "FQR-T", "FQR-T, threshold kept"
POINTS, FINE_POINTS = 5, 21  # values of a threshold or a reserve that are simulated, and that are estimated
MAX_RESERVE = 3  # times √agents, the scale on which the number of idle agents varies
SLOPES = (0.5, 1, 2)  # times those of Proposition 5
RARE = 0.0003  # once a rule shares less than this in a surge, the more cautious ones are not simulated
LEAST_LOSS = 0.001  # of service level for each share of calls sent across, so that a bolder rule loses more
CONTENDER = 0.75  # FQR-T gets its grids if one such rule gains this share of the most that Overflow can

# The scores by which a grid ranks rules. Many rules give about the same service level, so for that goal an
# abandoned call counts twice, which favors those among them that save calls.
MERITS = SCORES | {"service level": lambda run: run.both.service_level - run.both.abandonment}


class Help(NamedTuple):
    """One direction of a rule. The setting is a reserve for Overflow, and a slope for FQR-T."""

    threshold: int
    setting: float


NO_HELP = Help(OFF, 1)


def make_rule(kind: str, release: int, one: Help, two: Help) -> Control:
    thresholds = one.threshold, two.threshold
    if one == two == NO_HELP:
        return NoSharing()
    if kind == OVERFLOW:
        return Overflow(thresholds, (int(one.setting), int(two.setting)))
    return queue_ratio((one.setting, two.setting), thresholds, kind == DROPPED, release)


@dataclass(frozen=True, eq=False)
class Grid:
    """All rules of one kind. For each direction of help, it holds the choices and their estimated effects.

    Choice 0 is no help. A choice's ``burdens`` follow the conditions of a `Trial`: the share of calls that it
    sends across on calm days, and the service level that its helper loses in one surge and in two.
    """

    kind: str
    release: int
    choices: Sequence[list[Help]]
    gains: Sequence[np.ndarray]
    burdens: Sequence[np.ndarray]

    def rule(self, one: int, two: int) -> Control:
        return make_rule(self.kind, self.release, self.choices[0][one], self.choices[1][two])

    def best_within(self, side: int, ceilings: ArrayLike) -> int:
        """The choice that gains most among those whose burdens are no higher."""
        is_within = (self.burdens[side] <= ceilings).all(axis=1)
        return int(np.where(is_within, self.gains[side], -np.inf).argmax())

    def most_cautious(self, least_gain: float) -> list[Control]:
        """The rules that seem to gain this much at the least loss: both ways, and each way alone."""
        one, two = (
            int(np.where(gains > least_gain, burdens[:, 1], np.inf).argmin())
            for gains, burdens in zip(self.gains, self.burdens, strict=True)
        )
        return [self.rule(one, two), self.rule(one, 0), self.rule(0, two)]

    def cautious_to_bold(self, limit: float) -> list[Control]:
        """The best rules that share from a quarter of the limit to four times it, with nobody protected."""
        ceilings = [(factor * limit, np.inf, np.inf) for factor in (0.25, 0.5, 1, 2, 4)]
        return [self.rule(self.best_within(0, each), self.best_within(1, each)) for each in ceilings]


def _axes(pilot: Trial, kind: str, side: int, count: int) -> tuple[list[int], list[float]]:
    """Thresholds from 1 to a queue that is long even in a surge without help, and the reserves or slopes."""
    queues = pilot.sample.run(pilot.surges[side][0], NoSharing()).by_interval[f"q{side + 1}"]
    peak = queues.values.max(axis=0).mean()
    thresholds = sorted(set(map(round, np.geomspace(1, peak + 2 * peak**0.5 + 3, count))))
    if kind != OVERFLOW:
        return thresholds, [float(f"{factor * paper_slopes(pilot.plan)[side]:.3g}") for factor in SLOPES]
    helpers = pilot.plan.usual.agents[:, 1 - side].max()
    return thresholds, sorted(set(map(round, np.linspace(0, MAX_RESERVE * helpers**0.5 + 1, count))))


def _play_direction(
    pilot: Trial, kind: str, release: int, side: int
) -> tuple[list[Help], np.ndarray, np.ndarray]:
    """The choices for help to one center that are of some use, with their gains and burdens."""
    thresholds, settings = _axes(pilot, kind, side, POINTS)
    sample = pilot.sample
    surges = [protection.days for protection in protections(pilot.plan, pilot.usual, side)]
    effects = np.zeros((len(thresholds), len(settings), 5))  # the use, the gain and the three burdens
    for j, setting in enumerate(settings):
        for i, threshold in enumerate(thresholds):
            helps = [NO_HELP, NO_HELP]
            helps[side] = Help(threshold, setting)
            control = make_rule(kind, release, *helps)
            use = sample.measure(surges[0], control, shared(side)).mean
            if not use >= RARE:
                break
            if i == 0:  # The loss per call sent is measured at the lowest threshold, which sends most.
                losses = [-sample.change(days, control, service_level(1 - side)).mean for days in surges]
                per_use = np.fmax(np.divide(losses, use), LEAST_LOSS)
            gain = sum(
                sample.change(days, control, MERITS[pilot.goal]).mean for days in (surges[0], pilot.calm)
            )
            effects[i, j] = use, gain, sample.measure(pilot.calm, control, shared(side)).mean, *per_use * use

    fine_thresholds, fine_settings = _axes(pilot, kind, side, FINE_POINTS)
    effects = pchip_interpolate(np.log(thresholds), np.nan_to_num(effects), np.log(fine_thresholds), axis=0)
    effects = pchip_interpolate(settings, effects, fine_settings, axis=1)
    used = effects[..., 0] >= RARE
    choices = [Help(fine_thresholds[i], fine_settings[j]) for i, j in np.argwhere(used)]
    # Every burden of help is above zero, so that a ceiling can always exclude it.
    gains, burdens = effects[used, 1], effects[used, 2:].clip(min=1e-9)
    return [NO_HELP, *choices], np.append(0, gains), np.vstack([np.zeros(3), burdens])


def play_grids(plan: Plan, goal: str, release: int, replications: int, seed: int) -> list[Grid]:
    """The grid of Overflow rules, and those of FQR-T if it may do better. They serve for any limit."""
    size = max(scaled_size(plan, replications) // 6, 6)
    pilot = Trial(plan, goal, size, derived_seed(seed, 1), most_days=size)

    def play(kind: str) -> Grid:
        directions = [_play_direction(pilot, kind, release, side) for side in (0, 1)]
        return Grid(kind, release, *zip(*directions, strict=True))

    overflow = play(OVERFLOW)
    most_gain = sum(map(max, overflow.gains))
    thresholds = np.ceil(plan.usual.agents.max(axis=0) ** 0.5).tolist()  # as in §6
    probe = queue_ratio(paper_slopes(plan), thresholds, False, release)
    if goal == QUEUE_COST or pilot.gain(probe).mean > CONTENDER * most_gain:
        return [overflow, play(DROPPED), play(KEPT)]
    return [overflow]
