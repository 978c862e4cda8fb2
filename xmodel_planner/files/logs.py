"""Logs, which have a row for each call: telling them from counts, and counting their calls."""

import numpy as np
import pandas as pd

from .counts import classify_columns, series_names
from .identity import call_numbers
from .names import CALLS, CODE, LABEL, PER_CALL, matching, says
from .options import Reading, among, match_names, only, place
from .records import Records
from .sheets import MAX_CELLS, limit
from .timestamps import SECONDS_IN_DAY, interval_index

COARSE = 300  # seconds: reports seldom have shorter intervals, and logs seldom have coarser times


def is_log(records: Records, reading: Reading) -> bool:
    """Whether to count rows. A file that only may be a log is refused, so that none is summed as counts.

    There are two signs of a log: irregular times, and a column that describes one call.
    """
    if reading.rows == "calls" or reading.call_id:
        return True
    table = records.cells
    numeric, _ = classify_columns(table)
    named_counts = matching(CALLS, numeric)
    per_call = [name for name in matching(PER_CALL, table) if name not in named_counts]
    in_whole_minutes = not (records.seconds.round() % 60).any()
    if named_counts and not per_call and in_whole_minutes:
        return False  # counts by the minute may be as irregular as a log, but their column says what it holds

    may_hold_counts = named_counts or numeric != matching(f"{PER_CALL}|{LABEL}|{CODE}", numeric)
    describes_calls = bool(per_call) and not named_counts
    labels = [name for name in table if name not in per_call and (name not in numeric or says(LABEL, name))]
    is_irregular = _is_irregular(records, labels, describes_calls)
    asks_for_counts = reading.rows or reading.count_column or among(reading.columns[:1], table)
    # The few rows that ``where`` keeps may not show their irregular times.
    signs = is_irregular, not may_hold_counts, bool(reading.where) and describes_calls
    if sum(signs) >= 2 and not asks_for_counts:
        return True

    if is_irregular:
        cannot_be_counts = describes_calls or not may_hold_counts
    else:
        cannot_be_counts = describes_calls and not numeric
    if cannot_be_counts or (is_irregular and not reading.rows):
        call_numbers(records, reading)  # which refuses, if a row is not even a call
        sign = f"it has the column {per_call[0]!r}" if per_call else "its times keep to no regular interval"
        other = "" if cannot_be_counts else ", or rows='counts' if the rows hold counts"
        raise ValueError(
            f"this looks like a log, since {sign}; give rows='calls' to count each row as one call{other}"
        )
    return False


def _is_irregular(records: Records, labels: list[str], describes_calls: bool) -> bool:
    """Whether the times keep to no interval, or repeat unevenly among rows that have the same ``labels``.

    Repeats of coarse times, such as half hours, are mostly duplicates. They are a sign only if there are
    many, in a file that ``describes_calls``.
    """
    table = records.cells
    times, copies = np.unique(records.seconds.round().astype(int), return_counts=True)
    steps = pd.Series(np.diff(times)).value_counts()
    if steps.empty:
        return False
    usual_step, frequency = next(steps.items())
    is_steady = (
        usual_step >= 60
        and frequency > steps.sum() / 2
        and (frequency > 2 or SECONDS_IN_DAY % usual_step == 0)
    )
    is_coarse = np.gcd.reduce([*steps.index, SECONDS_IN_DAY]) >= COARSE
    if not is_coarse and not is_steady:
        return True
    if np.ptp(copies) == 0 or (is_coarse and not describes_calls):
        return False
    labels = [name for name in labels if table[name].nunique() <= len(table) / 2]
    repeated_share = 1 - table.groupby([records.seconds, *labels]).ngroups / len(table)
    return repeated_share > (0.25 if is_coarse else 0.02)


def _call_series(table: pd.DataFrame, reading: Reading) -> pd.Categorical:
    """Each call's series, or NaN if it is not wanted. Without a column for it, every series is "calls"."""
    holding = [name for name in table if among(reading.columns, table[name].unique())]
    named = matching(LABEL, holding or table)
    typed = matching("^(call )?type$", holding or table)
    if reading.series_column:
        (label,) = match_names("series_column", [reading.series_column], table)
    elif among(reading.columns, ["calls"]) and not holding:
        label = ""
    else:
        label = only(named or typed or holding, "name the series", "series_column")
    cells = table[label] if label else pd.Series("calls", table.index)
    if not all(cells) and reading.blanks != "skip":
        raise ValueError(f"{place(cells, cells == '')} names no series; fill it in, or give blanks='skip'")
    labels = series_names(cells)
    wanted = match_names("columns", reading.columns, labels.categories)
    return labels.set_categories(wanted or labels.categories.drop("", errors="ignore"))


def first_rows(records: Records, reading: Reading, numbers: np.ndarray) -> pd.DataFrame:
    """By the number of each call, its first time in "seconds", and the first "series" that it names."""
    whole = (records.seconds + 0.002).astype(int)  # spreadsheets store 9:30 as 9:29:59.999
    table = records.cells
    if reading.call_id:  # each call keeps the number of its first row, for messages
        order = whole.argsort(kind="stable")
        rows = table.assign(**{"(row)": table.index}).iloc[order]
        table = rows.mask(rows == "").groupby(numbers[order]).first().fillna("").set_index("(row)")
    seconds = pd.Series(whole).groupby(numbers).min()
    return pd.DataFrame({"seconds": seconds, "series": _call_series(table, reading)})


def count_calls(records: Records, reading: Reading) -> tuple[pd.DataFrame, int]:
    """The calls by interval and series, and the seconds in an interval."""
    length = max(1, round(60 * (reading.interval_minutes or 30)))
    if reading.count_column:
        raise ValueError("count_column has no use with rows='calls', which counts the rows")
    if SECONDS_IN_DAY % length:
        raise ValueError(f"interval_minutes must divide a day; got {reading.interval_minutes:g}")
    calls = first_rows(records, reading, call_numbers(records, reading))
    resolution = np.gcd.reduce([*calls["seconds"], SECONDS_IN_DAY])
    is_rounded = resolution == SECONDS_IN_DAY or (
        resolution > 60 and len(calls) >= 20
    )  # a few may be round by chance
    if is_rounded and length % resolution:
        raise ValueError(
            f"the times in {records.written.name!r} are {resolution / 60:g} minutes apart, too coarse for "
            f"{length / 60:g}; give interval_minutes={resolution / 60:g}, or name finer time_columns"
        )
    labels = calls["series"].array
    starts = calls["seconds"] // length * length
    open_hours = [
        range(min(day), max(day) + 1, length) for _, day in starts.groupby(starts // SECONDS_IN_DAY)
    ]
    limit(sum(map(len, open_hours)) * len(labels.categories), MAX_CELLS)
    frame = starts.groupby([starts, labels], observed=False).size().unstack()
    reading.note(f"Each call is counted at its first time in {records.written.name!r}.")
    frame = frame.reindex(np.concatenate(open_hours), fill_value=0)
    return frame.set_axis(interval_index(frame.index)), length
