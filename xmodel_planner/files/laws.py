"""Distributions of handle time and patience, from a log of calls. Every time is in minutes."""

import datetime
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xmodel import Empirical, checks

from .calls import read_calls
from .options import FilePath, Reading, blaming, fold
from .text import counted

QUANTILES = 10_000  # equally likely values that stand for a distribution of patience


@dataclass(frozen=True)
class Laws:
    """One series' distributions of time, in minutes, which a `Day` accepts.

    Attributes
    ----------
    handle : Empirical
        The handle times of the answered calls.
    patience : Empirical or None
        The Kaplan-Meier estimate. None means that nobody gave up after a wait.
    notes : list of str
        What the distributions rest on.
    """

    handle: Empirical
    patience: Empirical | None
    notes: list[str]


def read_laws(
    path: FilePath, *, patience: bool = True, skip_days: Collection[datetime.date] = (), **options: object
) -> dict[str, Laws]:
    r"""The distributions of handle time and patience of each series in a log.

    Parameters
    ----------
    path : path
        A log of calls.
    patience : bool
        False gives handle times alone, and needs no waits or outcomes.
    skip_days : list of date
        Days whose calls are left out.
    talk_column, wait_column : str or list of str, optional
        Where the times are, if not under a usual name. The times of several columns are added. Without
        ``talk_column``, hold and wrap-up are added to the talk time.
    outcome_column : str, optional
        Where the outcome is, if not under a usual name.
    answered, abandoned : str or list of str, optional
        The file's own names for these outcomes. Once both are given, any other outcome is censored.
    duration_unit : {"ms", "s", "min", "h", "day"}, optional
        For times whose column's name has no unit. Without it they are seconds, if no other unit is likely.
        3:30 is minutes and seconds, unless the unit is hours.
    **options
        As for `read_arrivals`.

    Returns
    -------
    dict
        The `Laws` of each series in ``columns``, or else of each that has an answered call with a talk time.

    Examples
    --------
    >>> from pathlib import Path
    >>> from xmodel_planner.files.laws import read_laws
    >>> rows = "2024-03-14 09:02:11,Answered,20,210\n2024-03-14 09:21:05,Abandoned,70,0"
    >>> _ = Path("log.csv").write_text("Start,Outcome,Wait,Talk\n" + rows)
    >>> read_laws("log.csv")["calls"].handle.mean
    3.5
    """
    with blaming(path):
        are_dates = isinstance(skip_days, Collection) and all(type(day) is datetime.date for day in skip_days)
        if not are_dates:
            raise ValueError(f"skip_days must be a list of datetime.date; got {skip_days!r}")
        reading = Reading(**options)
        times = ["talk", "wait"] if checks.flag("patience", patience) else ["talk"]
        calls = read_calls(path, reading, times, skip_days)
        missing = [time for time in times if time not in calls]
        if patience and not calls.attrs["has_outcomes"]:
            missing = ["outcome"]
        if missing:
            raise ValueError(f"give {missing[0]}_column, since no column has a usual name for it")
        gave_up = calls["outcome"] == "abandoned"
        if patience and gave_up.any() and not calls["wait"][gave_up].any():
            raise ValueError("no abandoned call has a wait; give a wait_column that has, or patience=False")
        return _by_series(calls, reading)


def _by_series(calls: pd.DataFrame, reading: Reading) -> dict[str, Laws]:
    """The distributions under the names that were asked for, or else of every series that has a talk time."""
    asked = {fold(name): name for name in reading.columns}
    laws = {}
    for name, own in calls.groupby("series", observed=False):
        talks = own["talk"].dropna()
        if talks.empty:
            if asked or len(own) == len(calls):
                raise ValueError(f"no call of {name!r} was answered and has a talk time")
            continue
        handle = Empirical(tuple(talks))
        notes = [
            f"Handle times at {name}: a mean of {60 * handle.mean:.0f} s, from {counted(len(talks), 'call')}."
        ]
        is_phantom = own["outcome"] == "phantom"
        silent = (own["outcome"] == "answered").sum() - len(talks) + is_phantom.sum()
        if silent:
            notes.append(f"They leave out {counted(silent, 'call')} answered with no talk time, or phantom.")
        patience = _patience(name, own[~is_phantom], notes) if "wait" in own else None
        laws[asked.get(fold(name), name)] = Laws(handle, patience, notes + reading.notes)
    return laws


def _patience(name: str, calls: pd.DataFrame, notes: list[str]) -> Empirical | None:
    """One series' distribution of patience. What it rests on is added to ``notes``."""
    gave_up = calls["outcome"] == "abandoned"
    queued = calls["wait"] > 0
    hung_up = (gave_up & queued).sum()
    early = gave_up.sum() - hung_up
    if early:
        notes.append(
            f"Patience at {name} leaves out {counted(early, 'call')} abandoned with no time in the queue."
        )
    if not hung_up:
        notes.append(f"No call to {name} was abandoned after a wait, so patience is taken as unlimited.")
        return None
    waits = calls["wait"][queued]
    law, beyond = kaplan_meier(waits, gave_up[queued])
    notes.append(
        f"Patience at {name}: a mean of {60 * law.mean:.0f} s, by the Kaplan-Meier estimate from "
        f"{counted(hung_up, 'call')} abandoned among {len(waits):,} that waited."
    )
    if beyond:
        notes.append(
            f"That mean rests on an assumption: the {100 * beyond:.3g}% of callers who would outlast the "
            f"longest wait, {60 * waits.max():.0f} s, go on hanging up at the rate seen in the long waits."
        )
    return law


def kaplan_meier(waits: np.ndarray, gave_up: np.ndarray) -> tuple[Empirical, float]:
    """The distribution of patience, and the share of it that lies beyond the longest wait.

    A caller who did not give up shows only that their patience was longer than their wait. Beyond the longest
    wait the distribution is exponential, at the rate of the last quarter of the hang-ups: their number over
    all the time that callers waited past the hang-up before them.

    References
    ----------
    E. L. Kaplan and P. Meier (1958). Nonparametric estimation from incomplete observations. Journal of the
    American Statistical Association 53(282), 457-481.
    """
    from scipy import stats  # slow to import, and most plans have no log

    survival = stats.ecdf(stats.CensoredData.right_censored(waits, ~gave_up)).sf
    beyond = float(survival.probabilities[-1])
    hang_ups = np.sort(waits[gave_up])
    late = hang_ups[hang_ups < hang_ups[3 * len(hang_ups) // 4]].max(initial=0)
    late_mean = np.maximum(waits - late, 0).sum() / (hang_ups > late).sum()
    levels = (np.arange(QUANTILES) + 0.5) / QUANTILES  # probabilities of being more patient still
    seen = levels[levels >= beyond]
    unseen = levels[levels < beyond]
    body = survival.quantiles[np.searchsorted(-survival.probabilities, -seen)]
    tail = waits.max() + late_mean * np.log(beyond / unseen)
    return Empirical((*body, *tail)), beyond
