"""From rows of counts to one row for each interval."""

import numpy as np
import pandas as pd

from .counts import ON_BLANKS, count_columns, read_numbers, series_names
from .options import Reading, match_names, place
from .records import Records
from .sheets import MAX_CELLS, TOTAL, limit
from .timestamps import SECONDS_IN_DAY, interval_index

# One zone for each widespread rule on when the clocks go back.
ZONES = (
    "America/New_York",
    "America/Mexico_City",
    "America/Santiago",
    "America/Sao_Paulo",
    "Africa/Cairo",
    "Europe/London",
    "Europe/Berlin",
    "Europe/Athens",
    "Australia/Sydney",
    "Pacific/Auckland",
)


def tabulate(records: Records, label: str, reading: Reading, twice: str = "sum") -> tuple[pd.DataFrame, int]:
    """The counts by interval and series, and the seconds in an interval.

    ``twice`` combines the two passes of the hour in which the clocks go back.
    """
    table = records.cells[count_columns(records, label, reading)]
    starts = records.seconds.round().astype(int)
    length = _interval(starts, records.written, reading.interval_minutes)
    if records.marks_end:
        starts -= length
        reading.note(f"Times mark the end of each interval, and move back {length / 60:g} minutes.")

    keys = [interval_index(starts)]
    wanted = True
    if label:
        labels = _chosen_series(records.cells[label], reading)
        keys.append(labels)
        wanted = pd.notna(labels)
    closed = wanted & table.isin(["closed", "Closed", "CLOSED"]).all(axis=1)
    if closed.any():
        reading.note(f"Rows marked as closed are left out: {closed.sum()} of them.")
    keep = wanted & ~closed
    if not keep.any():
        raise ValueError("every row is marked as closed")

    values = read_numbers(table[keep], records.separator, reading)
    frame = pd.DataFrame(values, pd.MultiIndex.from_arrays(keys)[keep], table.columns)
    if len(reading.count_column) > 1 and (label or not reading.columns):
        frame = frame.sum(axis=1, skipna=False).to_frame(" + ".join(table))
    written, times = records.written[keep], keys[0][keep]
    frame = _combine_repeats(frame, written, reading, twice)
    if label:
        limit(times.nunique() * len(labels.categories), MAX_CELLS)
        frame = frame.iloc[:, 0].unstack().sort_index(axis=1)
    frame = frame.set_axis(frame.index.get_level_values(0)).sort_index()

    missing = frame.isna().to_numpy()
    if missing.any():
        if reading.blanks == "error":
            row, column = np.argwhere(missing)[0]
            where = place(written, times == frame.index[row])
            raise ValueError(f"{where} has no row for {frame.columns[column]!r}; {ON_BLANKS}")
        frame = frame.fillna(0) if reading.blanks == "zero" else frame.dropna()
        reading.note(f"Blank counts are treated by {reading.blanks!r}: {missing.sum()} of them.")
    if frame.empty:
        raise ValueError("every interval has a blank count; name the columns to read, or give blanks='zero'")
    return frame, length


def _chosen_series(cells: pd.Series, reading: Reading) -> pd.Categorical:
    """Each row's series, or NaN if it is not wanted."""
    if not all(cells):
        raise ValueError(f"{place(cells, cells == '')} names no series")
    labels = series_names(cells)
    series = labels.categories
    kept = match_names("columns", reading.columns, series)
    return labels.set_categories(kept or [name for name in series if not TOTAL.fullmatch(name)] or series)


def _interval(starts: np.ndarray, cells: pd.Series, minutes: float) -> int:
    """The length of one interval in seconds: the commonest step, which every other step has to fit."""
    distinct, first = np.unique(starts, return_index=True)
    steps = np.diff(distinct)
    days = distinct // SECONDS_IN_DAY
    within_day = pd.Series(steps).where(np.diff(days) == 0)
    if minutes:
        length = max(1, round(minutes * 60))
        is_coarser = False
    elif len(steps):
        length = int([*within_day.mode(), steps.min()][0])
        if length >= 28 * SECONDS_IN_DAY:
            raise ValueError(
                f"{place(cells, first[1])} and the rows around it are a month or more apart, and months "
                "differ in length; give interval_minutes, the length of time that one row counts"
            )
        # Exports leave out empty intervals, so a quiet day has longer steps. They are uneven, however. A day
        # of longer steps that are nearly all alike, and too many to be so by chance, has another interval.
        by_day = within_day.groupby(days[1:]).transform
        is_even = by_day("quantile", 0.85) == by_day("min")
        has_enough = by_day("count") >= np.clip(len(steps) / 4, 3, 6)
        is_coarser = is_even & has_enough & (by_day("min") > length) & within_day.notna()
    else:
        raise ValueError(f"{place(cells, 0)} is the only interval; give its length as interval_minutes")
    misfits = (steps < length) | (within_day % length > 0) | is_coarser
    if misfits.any():
        at = misfits.argmax()
        raise ValueError(
            f"{place(cells, first[at + 1])} is {steps[at] / 60:g} minutes after row "
            f"{cells.index[first[at]]}, but intervals last {length / 60:g} minutes; correct it, "
            "or give interval_minutes if the file only leaves out the intervals that had no calls"
        )
    return length


def _combine_repeats(frame: pd.DataFrame, written: pd.Series, reading: Reading, twice: str) -> pd.DataFrame:
    """One row for each interval and series. Without ``duplicates``, only daylight saving may repeat one."""
    keys = frame.index
    is_repeat = keys.duplicated()
    if not is_repeat.any():
        return frame
    groups = frame.groupby(level=list(range(keys.nlevels)), observed=True)
    how = reading.duplicates
    if how == "error":
        starts = keys.get_level_values(0)
        copies = groups.transform("size")
        is_wrong = is_repeat & ~_clocks_went_back(starts, copies)
        if is_wrong.any():
            earlier = written.index[keys == keys[is_wrong.argmax()]][0]
            raise ValueError(
                f"{place(written, is_wrong)} is a duplicate of row {earlier}; give rows='calls' if each row "
                "is one call, series_column if they are different series, "
                "or duplicates='sum', 'mean', 'first' or 'last'"
            )
        how = twice
        reading.note(f"The hour that daylight saving doubles holds the {how} of both passes.")
    else:
        reading.note(f"Duplicate intervals are combined by {how!r}: {is_repeat.sum()} of the rows.")
    # No blank may be skipped, which pandas 2 cannot be told of a sum or a mean.
    if how in ("first", "last"):
        return groups.agg(how, skipna=False)
    return groups.agg(how).where(groups.count().eq(groups.size(), axis=0))


def _clocks_went_back(starts: pd.DatetimeIndex, copies: pd.Series) -> np.ndarray:
    """The rows in an hour that daylight saving doubles, in the zone that explains the most repeats."""
    days = starts.normalize()
    on_days_with_repeats = days.isin(days[copies > 1])
    best = np.zeros(len(starts), bool)
    for zone in ZONES:
        doubled = starts.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna()
        doubled &= on_days_with_repeats
        if (copies[doubled] == 2).all() and doubled.sum() > best.sum():
            best = doubled
    return best
