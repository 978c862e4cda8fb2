"""Laws of handle time and patience, from a log of calls. Every time is in minutes."""

import os
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from ..simulation.day import Empirical
from .counts import read_numbers
from .logs import call_series
from .names import TALK, WAIT, says, words
from .options import Reading, blaming, match_names, name_list, only, place
from .records import Records, read_records

LAW_OPTIONS = ("talk_column", "wait_column", "outcome_column", "answered", "abandoned", "duration_unit")
QUANTILES = 10_000  # equally likely values that stand for a law of patience
FEW = 30  # observations, below which a law is called rough
MINUTES = {"ms": 1 / 60_000, "s": 1 / 60, "min": 1, "h": 60, "day": 1440}
UNIT_NAMES = {"ms": r"ms|millisec\w*", "s": r"s|secs?|seconds", "min": r"mins?|minutes", "h": r"h|hrs|hours"}
ELAPSED = r"^(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)$"  # h:mm:ss or m:ss
OUTCOMES = {
    "answered": r"agent|answer(ed)?|served|handled|complete[d]?|connected",
    "abandoned": r"(caller )?(abandon\w*|aband?|hang( ?up)?|hung ?up)|missed|lost|(no|not|un) ?answer(ed)?",
    "diverted": r"voice ?mail|overflow\w*|time ?out|call ?back|(still )?waiting",
    "phantom": r"phantom|ghost",
}
YES, NO = r"y|yes|t|true|1|1 0|x", r"n|no|f|false|0|0 0|"


@dataclass(frozen=True)
class Laws:
    """One series' laws, which a `Day` accepts, and ``notes`` on what they rest on."""

    handle: Empirical
    patience: Empirical | None
    notes: list[str]


def read_laws(
    path: str | os.PathLike[str],
    *,
    patience: bool = True,
    talk_column: str | list[str] | None = None,
    wait_column: str | list[str] | None = None,
    outcome_column: str | None = None,
    answered: str | list[str] | None = None,
    abandoned: str | list[str] | None = None,
    duration_unit: str | None = None,
    **options: object,
) -> dict[str, Laws]:
    """The laws of each series in a log, in minutes. Other options are those of `read_arrivals`.

    - ``patience``: False gives handle times alone, and needs no queue times.
    - ``talk_column`` and ``wait_column``: where the times are. The times of several columns are added.
    - ``outcome_column``, ``answered`` and ``abandoned``: where the outcome is, and the words for it.
    - ``duration_unit``: "ms", "s", "min", "h" or "day", for times written as plain numbers.
    """
    with blaming(path):
        if duration_unit not in (None, *MINUTES):
            raise ValueError(f"duration_unit must be one of {list(MINUTES)}; got {duration_unit!r}")
        reading = Reading(**options | {"blanks": "skip"})
        records = read_records(path, reading)
        series, table = call_series(records.cells, reading), records.cells
        records = replace(records, cells=table[series.notna()])
        series, reading.notes = series.dropna(), []
        names = _find(
            table,
            "outcome_column",
            outcome_column,
            "outcome|disposition",
            "result|status",
            "^answered$",
            "^abandon(ed)?$",
        )
        calls = pd.DataFrame({"outcome": _outcomes(records.cells[names[0]], answered, abandoned)})
        names = _find(
            table,
            "talk_column",
            talk_column,
            "handle ?time|handling ?time",
            TALK,
            rf"^(call )?(duration|length)( ({'|'.join(UNIT_NAMES.values())}))?$",
        )
        calls["talk"] = _durations(records, names, duration_unit, reading)
        sources = f"Handle times are from {' + '.join(names)}"
        if patience:
            names = _find(table, "wait_column", wait_column, WAIT)
            calls["wait"] = _durations(records, names, duration_unit, reading)
            sources += f", and waits from {' + '.join(names)}"
        asked = {name.casefold(): name for name in reading.columns}
        laws = {}
        for name, own in calls.groupby(series):
            if ((own["outcome"] == "answered") & (own["talk"] > 0)).any():
                laws[asked.get(name.casefold(), name)] = _laws(name, own, [f"{sources}.", *reading.notes])
            elif asked:
                raise ValueError(f"no call of {name!r} was answered and has a talk time")
        if not laws:
            raise ValueError("no call was answered and has a talk time")
    return laws


def _find(table: pd.DataFrame, option: str, given: object, *patterns: str) -> list[str]:
    """The columns that an option names, or else the one that the earliest pattern finds."""
    if given is not None:
        return match_names(option, name_list(option, given), table)
    for pattern in patterns:
        names = [name for name in table if says(pattern, name) and not says("avg|average|max", name)]
        if name := only(names, "be meant", option):
            return [name]
    raise ValueError(f"give {option}: none of {list(table)[:30]} has a usual name for it")


def _outcomes(cells: pd.Series, answered: object, abandoned: object) -> pd.Series:
    """Each call's key in ``OUTCOMES``. The words that a user gives for one replace the usual words."""
    patterns = dict(OUTCOMES)
    if says(r"abandon\w*|answered", str(cells.name)):
        yes, no = (
            ("answered", "abandoned") if says("answered", str(cells.name)) else ("abandoned", "answered")
        )
        patterns |= {yes: f"{YES}|{patterns[yes]}", no: f"{NO}|{patterns[no]}"}
    given = {"answered": name_list("answered", answered), "abandoned": name_list("abandoned", abandoned)}
    meanings = {}
    for cell in cells.unique():
        stated = [key for key, names in given.items() if cell.casefold() in map(str.casefold, names)]
        usual = [key for key in patterns if not given.get(key) and re.fullmatch(patterns[key], words(cell))]
        if not (stated or usual or all(given.values())):
            raise ValueError(
                f"{place(cells, cells == cell)} is no known outcome; "
                f"say which of {list(cells.unique()[:20])} are answered and which abandoned"
            )
        meanings[cell] = [*stated, *usual, "diverted"][0]
    for key, names in given.items():
        if names and key not in meanings.values():
            raise ValueError(f"{key} names {names}, but the calls have {list(cells.unique()[:20])}")
    return cells.map(meanings)


def _durations(records: Records, names: list[str], unit: str | None, reading: Reading) -> pd.Series:
    """The sum of these columns in minutes, with NaN where all are blank."""
    columns = []
    for name in names:
        cells = records.cells[name]
        parts = cells.str.replace(",", ".").str.extract(ELAPSED).astype(float)
        elapsed = 60 * parts[0].fillna(0) + parts[1] + parts[2] / 60
        if (short := elapsed.notna() & parts[0].isna()).any():
            reading.notes.append(f"In {name}, {cells[short].iloc[0]} is read as minutes and seconds.")
        plain = cells.where(elapsed.isna(), "").to_frame()
        numbers = pd.Series(read_numbers(plain, records.separator, reading, "a duration")[:, 0], cells.index)
        own = unit or next((key for key, pattern in UNIT_NAMES.items() if says(pattern, name)), "")
        if not own and numbers.any():
            if numbers.max() < 1:
                raise ValueError(f"{place(cells, numbers > 0)} is too short for seconds; give duration_unit")
            reading.notes.append(f"The numbers in {name} are read as seconds.")
        columns.append(elapsed.fillna(numbers * MINUTES[own or "s"]))
    return pd.concat(columns, axis=1).sum(axis=1, min_count=1)


def _laws(name: str, calls: pd.DataFrame, sources: list[str]) -> Laws:
    is_answered, gave_up = calls["outcome"] == "answered", calls["outcome"] == "abandoned"
    is_phantom = calls["outcome"] == "phantom"
    handle = Empirical(tuple(calls["talk"][is_answered & (calls["talk"] > 0)]))
    notes = [
        f"The handle times of {name} are from {_calls(len(handle.values))}, "
        f"with mean {60 * handle.mean:.0f} s."
    ]
    left_out = {
        "marked as phantom": is_phantom.sum(),
        "answered with no talk time": is_answered.sum() - len(handle.values),
    }
    patience = None
    if "wait" in calls:
        queued = (calls["wait"] > 0) & ~is_phantom
        left_out["abandoned with no time in queue"] = (gave_up & ~queued).sum()
        if hung_up := (gave_up & queued).sum():
            waits = calls["wait"][queued].to_numpy()
            patience, beyond = kaplan_meier(waits, gave_up[queued].to_numpy())
            notes.append(
                f"The patience of {name} is the Kaplan-Meier estimate from {_calls(len(waits))} that "
                f"waited, of which {hung_up:,} hung up{' (few, so it is rough)' if hung_up < FEW else ''}."
            )
            if beyond:
                notes.append(
                    f"The log does not show the patience of the {100 * beyond:.3g}% of callers to {name} "
                    f"who would outlast its longest wait, {60 * waits.max():.0f} s. They are taken to hang "
                    f"up at the rate seen in the long waits, and the mean "
                    f"of {60 * patience.mean:.0f} s rests on that."
                )
        else:
            notes.append(
                f"No caller to {name} hung up while waiting, so their patience is taken as unlimited."
            )
    if reasons := [f"{_calls(count)} {why}" for why, count in left_out.items() if count]:
        notes.append(f"Left out of the laws of {name}: {', '.join(reasons)}.")
    return Laws(handle, patience, notes + sources)


def _calls(count: int) -> str:
    return f"{count:,} call{'s' * (int(count) != 1)}"


def kaplan_meier(waits: np.ndarray, gave_up: np.ndarray) -> tuple[Empirical, float]:
    """The law of patience, and the share of it that lies beyond the longest wait.

    A caller who did not give up shows only that their patience was longer than their wait. Beyond the longest
    wait the law is exponential, at the rate of the last quarter of those who gave up: their number over all
    the time that anyone waited since the hang-up before them.
    """
    estimate = stats.ecdf(stats.CensoredData.right_censored(waits, ~gave_up)).sf
    beyond = float(estimate.probabilities[-1])
    times = np.sort(waits[gave_up])
    since = times[times < times[3 * len(times) // 4]].max(initial=0)
    late_mean = np.maximum(waits - since, 0).sum() / (times > since).sum()
    levels = (np.arange(QUANTILES) + 0.5) / QUANTILES  # of the chance to be more patient still
    seen, unseen = levels[levels >= beyond], levels[levels < beyond]
    body = estimate.quantiles[np.searchsorted(-estimate.probabilities, -seen)]
    tail = waits.max() + late_mean * np.log(beyond / unseen)
    return Empirical((*body, *tail)), beyond
