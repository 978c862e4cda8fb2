"""Logs, which have a row for each call: telling them from counts, and counting their calls."""

import numpy as np
import pandas as pd

from .counts import series_names, sort_columns
from .names import CALLS, LABEL, PER_CALL, says
from .options import Reading, match_names, only
from .records import Records
from .sheets import MAX_CELLS
from .stamps import DAY

FINE = 300  # seconds: reports seldom have shorter intervals, and logs seldom have coarser times
CODE = r"^(call )?(type|code|priority)( column \d+)?$|(id|number|no|phone)$"


def is_log(records: Records, reading: Reading) -> bool:
    """Whether to count rows. A file that only may be a log is refused, so that none is summed as counts."""
    if reading.rows == "calls":
        return True
    numeric, words = sort_columns(records.cells)
    per_call = [name for name in records.cells if says(PER_CALL, name) and not says(CALLS, name)]
    counts = [name for name in numeric if says(CALLS, name) or not says(f"{PER_CALL}|{LABEL}|{CODE}", name)]
    # Counts by the minute may be as irregular as a log, but then their column says what it holds.
    is_tally = any(says(CALLS, name) for name in counts) and not (records.seconds.round() % 60).any()
    keys = [name for name in records.cells if name in words or name not in counts + per_call]
    irregular = not is_tally and _is_irregular(records, keys, bool(per_call))
    asks_sum = reading.count_column or set(map(str.casefold, reading.columns)) & set(
        map(str.casefold, records.cells)
    )
    if irregular and not counts and not asks_sum and not reading.rows:
        reading.notes.append("The file has no counts and its times are irregular, so it is read as a log.")
        return True
    is_sure = bool(per_call) and (irregular or not numeric) or (irregular and not counts)
    if is_sure or (irregular and not reading.rows):
        sign = f"it has the column {per_call[0]!r}" if per_call else "its times keep to no regular interval"
        otherwise = "" if is_sure else ", or rows='counts' if the rows hold counts"
        raise ValueError(
            f"this looks like a log, since {sign}; give rows='calls' to count each row as one call{otherwise}"
        )
    return False


def _is_irregular(records: Records, keys: list[str], per_call: bool) -> bool:
    """Whether the times keep no beat, or repeat unevenly among rows that ``keys`` do not tell apart."""
    times, copies = np.unique(records.seconds.round().astype(np.int64), return_counts=True)
    if len(times) < 2:
        return False
    steps = pd.Series(np.diff(times)).value_counts()
    step, steady = steps.index[0], steps.iloc[0]
    on_grid = np.gcd.reduce([*steps.index, DAY]) >= FINE
    if not on_grid and (2 * steady <= steps.sum() or (steady < 3 and DAY % step)):
        return True
    if copies.min() == copies.max() or (on_grid and not per_call):
        return False
    keys = [name for name in keys if 2 * records.cells[name].nunique() <= len(records.cells)]
    repeats = 1 - records.cells.groupby([records.seconds, *keys]).ngroups / len(records.cells)
    return repeats > (0.25 if on_grid else 0.02)


def call_series(table: pd.DataFrame, reading: Reading) -> pd.Categorical:
    """Each call's series. With no column that names it, all calls are one series, "calls"."""
    wanted = set(map(str.casefold, reading.columns))
    if reading.series_column:
        names = match_names("series_column", [reading.series_column], table)
    else:
        holding = [
            name for name in table if wanted and wanted <= set(map(str.casefold, table[name].unique()))
        ]
        named = [name for name in holding or table if says(LABEL, name)]
        names = named or [name for name in holding or table if says("^(call )?type$", name)] or holding
    if not (label := only(names, "name the series", "series_column")) or (
        wanted == {"calls"} and not reading.series_column and not holding
    ):
        labels = pd.Categorical.from_codes(np.zeros(len(table), int), ["calls"])
    else:
        labels = series_names(table[label].replace("", "(blank)"))
    return labels.set_categories(
        match_names("columns", reading.columns, labels.categories) or labels.categories
    )


def count_calls(records: Records, reading: Reading) -> tuple[pd.DataFrame, int]:
    """The calls by interval and series, and the seconds in an interval."""
    length = max(1, round(60 * (reading.interval_minutes or 30)))
    if reading.count_column or DAY % length:
        raise ValueError("rows='calls' takes no count_column, and an interval_minutes that divides a day")
    seconds = (records.seconds + 0.002).astype(np.int64)  # spreadsheets store 9:30 as 9:29:59.999
    grain = np.gcd.reduce(np.append(seconds, DAY))
    if length % grain and grain > 60 and (grain == DAY or len(seconds) >= 20):
        raise ValueError(
            f"the times in {records.written.name!r} are {grain / 60:g} minutes apart, too coarse for "
            f"{length / 60:g}; give interval_minutes={grain / 60:g}, or name finer time_columns"
        )
    labels, starts = call_series(records.cells, reading), pd.Series(seconds // length * length)
    days = starts.groupby(starts // DAY).agg(["min", "max"])
    if ((days["max"] - days["min"]) // length + 1).sum() * len(labels.categories) > MAX_CELLS:
        raise ValueError(f"{len(labels.categories):,} series are too many; name the columns to read")
    open_hours = np.concatenate([np.arange(first, last + 1, length) for first, last in days.to_numpy()])
    frame = (
        starts.groupby([starts, labels], observed=False).size().unstack().reindex(open_hours, fill_value=0)
    )
    reading.notes.append(
        f"Each row is one call, counted by {records.written.name!r} in intervals of {length / 60:g} minutes."
    )
    return frame.set_axis(pd.to_datetime(open_hours, unit="s")).set_axis(list(frame), axis=1), length
