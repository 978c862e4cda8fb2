"""A second regime that a run visits seldom or never, and so leaves out of its interval.

Once help has started, a dropped threshold keeps it going until the helped queue empties. On a normal day that
is soon. But for a class whose mean queue is above the square root of its agents, help and its absence are two
regimes. If help is slow to start, either can be rare:

- Where few replications saw help, extra copies start with long queues, out to one that the whole run had a
  chance in 1,000 of reaching. They show how far help would lower it, and raise the others.
- A rule of the user's own may make small loans all the time, and hide a larger help. So those copies are run
  for it in any case, and count if the queue falls well below its usual level.
- Where help is usual, the warm-up from empty shows what its absence does.

Each visit adds the square of its effect to a run's variance. A run with less variance than 25 visits would
give it is refused. Control variates are not used, since one visit can outweigh the noise that they leave.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..erlang import queue_range
from ..routing import MAX_COUNT

if TYPE_CHECKING:
    from ..model import XModel
    from ..network import Centers

MIN_VISITS = 25  # a second regime that matters must be visited about this often
MISSED = 3  # a run that saw no visit may have been due about this many
DUE = 0.001, 0.01, 0.1, 0.3, 1, MISSED  # the visits due in a whole run, to each queue that is probed
PROBES = 8  # copies that start with such a queue
PERIODS = 16  # extra copies are looked at this often in the length of a warm-up
FEW_AT_FIRST = 0.6  # help is slow to start if a warm-up has at most this share of the usual loans...
MAX_LEAD = 0.1  # ...or if it fills the helped queue further than its helpers', by this share of their levels
FEW_LENT = 0.1  # a mean loan of fewer agents leaves the centers much as they are on their own


class Excursion(NamedTuple):
    """A visit to a second regime: how long it lasts, on the clock of a run's sums, and its mean queues."""

    time: float
    level: np.ndarray


class Help(NamedTuple):
    """What a run shows of help for the classes ``in_need``, which have a long queue and are not helpers.

    ``slow`` is whether any was slow to start, and ``usual`` whether loans that lagged were then common.
    ``rare`` holds the classes that few replications saw helped.
    """

    in_need: tuple[int, ...] = ()
    slow: bool = False
    usual: bool = False
    rare: tuple[int, ...] = ()


class Means(NamedTuple):
    """Over some time, the mean ``queues`` by [copy, class], and the agents lent by [copy, class, pool]."""

    queues: np.ndarray
    loans: np.ndarray


def judge_help(model: "XModel | Centers", early: Means, run: Means) -> Help:
    """Compare a warm-up from empty with the run."""
    queues, loans = run.queues.mean(axis=0), run.loans.mean(axis=0)
    taken, given = loans.sum(axis=1), loans.sum(axis=0)
    in_need = (queues > np.sqrt(model.agents)) & (given <= taken.clip(min=FEW_LENT))
    at_first = np.median(early.loans.sum(axis=2) + early.loans.sum(axis=1), axis=0)  # help may turn round
    lags = in_need & (at_first <= FEW_AT_FIRST * (taken + given))
    filled = early.queues.mean(axis=0) / queues.clip(min=1e-9)
    ran_ahead = in_need & (taken * (filled - MAX_LEAD) > loans @ filled)
    is_rare = np.count_nonzero(run.loans.sum(axis=2), axis=0) < min(len(run.loans), MIN_VISITS)
    needy, rare = (tuple(np.flatnonzero(mask).tolist()) for mask in (in_need, lags & is_rare))
    return Help(needy, any(lags | ran_ahead), any(taken[lags] > FEW_LENT), rare)


def edge_of_reach(model: "XModel | Centers", helped: int, usual: np.ndarray, time: float) -> np.ndarray:
    """The queues and busy agents that most favor help for this class, of those reached once in this time."""
    state = []
    for i, (rate, agents) in enumerate(zip(model.arrival, model.agents, strict=True)):
        mu = model.service[i][i]
        shortest, longest = queue_range(rate, agents, mu, model.abandonment[i], time)
        queue = int(min(max(longest, usual[i]), MAX_COUNT / 2) if i == helped else min(shortest, usual[i]))
        state.append((queue, agents if queue else min(rate // mu, agents)))
    return np.transpose(state)


def spell_of_help(
    helped: int, time: float, periods: np.ndarray, usual: np.ndarray, ended: np.ndarray
) -> Excursion:
    """From queues by [period, class], the fall of the helped one and the rise of the others.

    ``ended`` holds, by copy, whether help was over well within this ``time``. If it was in only a third of
    them, a spell is taken to last three times as long.
    """
    levels = np.where(np.arange(len(usual)) == helped, periods.clip(max=usual), periods.clip(min=usual))
    return Excursion(time / ended.mean() if ended.any() else np.inf, levels.mean(axis=0))


def likely_spells(
    probe: Callable[[int, float], Excursion | None], classes: tuple[int, ...], time: float
) -> Iterator[Excursion]:
    """Each spell, shortened in proportion if a run of this ``time`` is due fewer than `MISSED` of them.

    ``probe`` takes a class, and a time for `edge_of_reach`.
    """
    for i in classes:
        for due, at_most in pairwise(DUE):
            if not (spell := probe(i, time / due)):
                break
            yield Excursion(at_most / MISSED * spell.time, spell.level)


def too_few_visits(visits: list[Excursion], queues: np.ndarray, count: int, time: float) -> str | None:
    """What shows that ``count`` replications, of this ``time`` in all, cannot weigh one of the ``visits``.

    ``queues`` are their plain means, by [copy, class].
    """
    for visit in visits if count > 1 else []:  # one replication claims no precision
        effect = min(visit.time / time, 1 / count) * abs(visit.level - queues.mean(axis=0))
        if (MIN_VISITS * effect**2 > queues.var(axis=0, ddof=1) / count).any():
            return "the chain has a second regime that it enters too rarely to weigh. Raise arrivals"
    return None
