"""What became of each call in a log: its outcome, its wait and its handle time. Times are in minutes."""

import datetime
import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from .counts import is_blank, read_numbers
from .identity import call_numbers
from .logs import first_rows
from .names import HANDLE, HOLD, TALK, WAIT, WRAP, matching, normalize, says
from .options import FilePath, Reading, among, fold, match_names, only, place
from .records import Records, read_records
from .text import counted

MINUTES = {"ms": 1 / 60_000, "s": 1 / 60, "min": 1, "h": 60, "day": 1440}
UNITS = {"ms": r"ms|millisec\w*", "s": r"s|ss|secs?|seconds", "min": r"mins?|minutes", "h": r"hh?|hrs|hours"}
ELAPSED = r"^(?:0 days )?(?:(\d+):)?(\d+):([0-5]\d(?:\.\d+)?)$"  # h:mm:ss or m:ss
# The names that a column may have, best first.
USUAL_NAMES = {
    "talk_column": (HANDLE, TALK, rf"^(call )?(duration|length)( in)?( ({'|'.join(UNITS.values())}))?$"),
    "wait_column": (WAIT,),
    "outcome_column": (
        "outcome|disposition",
        "^(is )?abandon(ed)?( y n)?$",
        "^(is )?answered( y n)?$",
        "result|status",
    ),
}
OUTCOMES = {
    "answered": r"agent|answer(ed)?|served|handled|complete(d| ?caller| ?agent)?|connect(ed)?",
    "abandoned": r"(caller )?(abandon(ed)?|aband?|hang( ?up)?|hung ?up)|missed|lost|(no|not|un) ?answer(ed)?",
    "other": r"voice ?mail|overflow\w*|time ?out|call ?back|(still )?waiting",
    "phantom": r"phantom|ghost",
}
YES = r"y|yes|t|true|1|1 0|x"
NO = r"n|no|f|false|0|0 0|"
RINGING = 0.5  # minutes that a phone may ring before it is answered
# A duration is not believed if it is this many times its column's median and over two hours, or over twelve.
STUCK, LONG, LONGEST = 30, 120, 720
# Talk times with no unit are seconds if their upper quartile lies between these. Below the first they could
# be minutes, and above the second milliseconds.
ONLY_SECONDS = 120, 7200


def read_calls(
    path: FilePath, reading: Reading, times: Collection[str], skip_days: Collection[datetime.date] = ()
) -> pd.DataFrame:
    """A row for each wanted call, with its "seconds" since 1970, "series", "outcome" and whether it "queued".

    Those of the ``times``, "talk" and "wait", that the log has are added.
    """
    records = read_records(path, reading)
    numbers = call_numbers(records, reading)
    calls = first_rows(records, reading, numbers).dropna()
    reading.notes.clear()  # those so far are for `read_arrivals` to give
    dates = pd.to_datetime(calls["seconds"], unit="s").dt.date
    calls = calls[~dates.isin(skip_days)]
    if calls.empty:
        raise ValueError("skip_days leaves no calls to take distributions from")
    used = np.isin(numbers, calls.index)
    table = records.cells[used]

    def durations(names: list[str]) -> pd.Series:
        parts = [_minutes(records, name, used, reading) for name in names]
        return pd.concat(parts, axis=1).sum(axis=1, min_count=1)

    rows = pd.DataFrame({"call": numbers[used], "outcome": "answered"}, table.index)
    if names := _find(table, "outcome_column", reading):
        rows["outcome"] = _outcomes(table[names[0]], reading)
    rows["outcome"] = pd.Categorical(rows["outcome"], list(OUTCOMES), ordered=True)
    calls = calls.assign(outcome=rows.groupby("call")["outcome"].min())  # answered, if any of its rows was
    calls.attrs["has_outcomes"] = bool(names)

    talk_columns = _find(table, "talk_column", reading) if "talk" in times else []
    if talk_columns:
        rows["talk"] = durations(talk_columns)
        rows["extra"] = 0
        others = table.drop(columns=match_names("wait_column", reading.wait_column, table))
        extras = [] if reading.talk_column else _hold_and_wrap(others, talk_columns[0], rows["outcome"])
        if extras:
            rows["extra"] = durations(extras)
            reading.note(
                f"Handle time adds up {', '.join(talk_columns + extras)}; talk_column can choose others."
            )
        rows["start"] = records.seconds[used] / 60
        calls["talk"] = _handle_times(rows[(rows["outcome"] == "answered") & (rows["talk"] > 0)])
    wait_columns = _find(table, "wait_column", reading) if "wait" in times else []
    if wait_columns:
        calls["wait"] = durations(wait_columns).groupby(rows["call"]).max()
    calls["queued"] = _queued(calls)
    return calls


def _handle_times(legs: pd.DataFrame) -> pd.Series:
    """For each call, the time in which some leg of it was talking, and the hold and wrap-up of all its legs.

    A leg's talk is taken to begin at its row's time. In truth it begins after some ringing, so legs that
    overlap to within that are one conversation, and the longest stands for them all.
    """
    legs = legs.sort_values("start").drop_duplicates(["call", "talk", "extra"])  # rows may repeat a time
    call = legs["call"]
    ends = legs["start"] + legs["talk"]
    earlier_end = ends.groupby(call).cummax().groupby(call).shift(fill_value=0)
    legs["overlap"] = (earlier_end - legs["start"]).clip(0, legs["talk"])
    by_call = legs.groupby(call)
    longest = by_call["talk"].max()
    overlap = by_call["overlap"].sum()
    talk = by_call["talk"].sum() - overlap
    is_one_conversation = talk - longest < overlap.clip(upper=RINGING)
    return talk.mask(is_one_conversation, longest) + by_call["extra"].sum()


def _queued(calls: pd.DataFrame) -> pd.Series:
    """All but phantoms, and hang-ups with no wait. The latter stay if the log times no hang-up at all."""
    queued = calls["outcome"] != "phantom"
    gave_up = calls["outcome"] == "abandoned"
    if "wait" in calls and calls["wait"][gave_up].any():
        queued &= ~gave_up | (calls["wait"] > 0)
    return queued


def _hold_and_wrap(table: pd.DataFrame, talk: str, outcomes: pd.Series) -> list[str]:
    """The columns of an agent's time that the column ``talk`` leaves out."""
    if says(HANDLE, talk):
        return []

    def is_agents_time(cells: pd.Series) -> bool:
        """A wrap-up may be a code, and some systems call the wait in the queue "hold"."""
        is_time = (cells.str.match(r"\d") | is_blank(cells)).all()
        is_wait = cells[outcomes == "abandoned"].str.contains("[1-9]").mean() > 0.5
        return is_time and not is_wait

    extras = []
    for pattern in [HOLD, WRAP] if says(TALK, talk) else [WRAP]:  # a call's duration includes its hold
        names = [name for name in matching(pattern, table) if is_agents_time(table[name])]
        if names:
            extras.append(only(names, "add to the talk time", "talk_column"))
    return extras


def _find(table: pd.DataFrame, option: str, reading: Reading) -> list[str]:
    """The columns that an option names, or else the one with the best of the usual names, or else none."""
    if names := getattr(reading, option):
        return match_names(option, names, table)
    for pattern in USUAL_NAMES[option]:
        if names := matching(pattern, table):
            return [only(names, "be meant", option)]
    return []


def _outcomes(cells: pd.Series, reading: Reading) -> pd.Series:
    """Each call's key in ``OUTCOMES``. The names that a user gives for an outcome replace the usual ones."""
    patterns = dict(OUTCOMES)
    found = list(cells.unique())
    stated = {}
    for outcome, opposite in ("answered", "abandoned"), ("abandoned", "answered"):
        if says(f"{outcome}|{outcome.removesuffix('ed')}", cells.name):  # a column of yes and no
            patterns[outcome] = f"{YES}|{OUTCOMES[outcome]}"
            patterns[opposite] = f"{NO}|{OUTCOMES[opposite]}"
        if names := getattr(reading, outcome):
            if not any(among([name], found) for name in names):
                raise ValueError(f"{outcome} names {names}, but the calls have {found[:20]}")
            stated[outcome] = names
    meanings = {}
    for cell in found:
        matches = [key for key in stated if among([cell], stated[key])]
        text = normalize(fold(cell))
        matches += [key for key in patterns if key not in stated and re.fullmatch(patterns[key], text)]
        if not matches and len(stated) < 2:
            raise ValueError(
                f"{place(cells, cells == cell)} is no known outcome; "
                f"of {found[:20]}, give those that mean answered=[...] and abandoned=[...]"
            )
        meanings[cell] = matches[0] if matches else "other"
    return cells.map(meanings)


def _read_durations(records: Records, name: str, unit: str, reading: Reading) -> tuple[pd.Series, bool]:
    """A column in minutes, and whether that rests on a guess at its unit, as for 48 or 0:48."""
    cells = records.cells[name]
    parts = cells.str.replace(",", ".").str.extract(ELAPSED).astype(float)
    elapsed = 60 * parts[0].fillna(0) + parts[1] + parts[2] / 60
    unit = next((key for key, pattern in UNITS.items() if says(pattern, name)), unit)
    if unit == "h":  # then 1:30 is an hour and a half
        elapsed[parts[0].isna()] *= 60
    plain = read_numbers(cells.where(elapsed.isna(), "").to_frame(), records.separator, reading, "a duration")
    minutes = elapsed.fillna(pd.Series(plain[:, 0] * MINUTES[unit or "s"], cells.index))
    return minutes, not unit and minutes[parts[0].isna()].any()


def _require_seconds(records: Records, name: str, reading: Reading) -> None:
    """Columns that show no unit are taken to share one. The talk times settle it, if they are among them."""
    for each in *_find(records.cells, "talk_column", reading), name:
        minutes, is_guess = _read_durations(records, each, "", reading)
        if is_guess and ONLY_SECONDS[0] < 60 * minutes[minutes > 0].quantile(0.75) < ONLY_SECONDS[1]:
            return
        if is_guess:
            raise ValueError(
                f"{place(records.cells[each], minutes > 0)} has no unit, and more than one is likely; "
                "give duration_unit='s', 'min' or 'ms', or 'h' if 1:30 is an hour and a half"
            )


def _minutes(records: Records, name: str, used: np.ndarray, reading: Reading) -> pd.Series:
    """A column of durations, with NaN for a blank. A note says how the first was read."""
    cells = records.cells[name][used]
    minutes, is_guess = _read_durations(records, name, reading.duration_unit, reading)
    if is_guess:
        _require_seconds(records, name, reading)
    minutes = minutes[used]
    is_stuck = minutes > np.clip(STUCK * minutes[minutes > 0].median(), LONG, LONGEST)
    if is_stuck.any():
        if reading.blanks != "skip" or is_stuck.sum() > (minutes > 0).sum() / 2:
            raise ValueError(
                f"{place(cells, is_stuck)} would be {minutes[is_stuck].iloc[0] / 60:,.1f} hours; correct it "
                "or its unit, or give blanks='skip' to leave out the times of a few stuck calls"
            )
        reading.note(f"In {name!r}, the times of {counted(is_stuck.sum(), 'stuck call')} are left out.")
    first = np.argmax(minutes > 0)
    reading.note(f"In {name!r}, {cells.iloc[first]!r} is read as {60 * minutes.iloc[first]:g} s.")
    return minutes.mask(is_stuck)
