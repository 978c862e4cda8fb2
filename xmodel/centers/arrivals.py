"""Read interval counts of calls from a CSV, TSV or xlsx file."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from . import counts, sheets, stamps
from .stamps import DAY, HOUR, place

# One zone for each widespread rule on when the clocks go back.
ZONES = (
    *("America/New_York", "America/Mexico_City", "America/Santiago", "America/Sao_Paulo", "Africa/Cairo"),
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "Australia/Sydney", "Pacific/Auckland"),
)


def read_arrivals(
    path: str | os.PathLike[str],
    *,
    columns: list[str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    blanks: str = "error",
    duplicates: str = "error",
    time_columns: list[str] | None = None,
    time_marks: str | None = None,
    interval_minutes: float | None = None,
    series_column: str | None = None,
    count_column: str | None = None,
    header_row: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Counts by interval: a sorted index "start" in clock time, and one column for each series.

    ``attrs["interval_minutes"]`` is the length of an interval, and ``attrs["notes"]`` says what was left out
    or combined. A file that can be read in two ways raises a ValueError naming the row and one of these:

    - ``columns``: the series to read, in any letter case. The others are not checked.
    - ``date_order``: "dmy", "mdy" or "ymd". ``decimal``: "." or ",".
    - ``blanks``: "zero" reads a blank count as 0, "skip" leaves its interval out.
    - ``duplicates``: "sum", "mean", "first" or "last" combines the rows of a repeated interval.
    - ``time_columns``: where the time is. ``time_marks``: whether it is the interval's "start" or "end".
    - ``interval_minutes``: the length of an interval, if the steps between rows do not show it.
    - ``series_column`` and ``count_column``: where the names and the counts are, in long form.
    - ``header_row`` (from 1), ``sheet`` and ``encoding``: where the table is and how it is stored.
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file; got {path!r}")
    if not os.path.exists(file := os.path.expanduser(path)):
        raise FileNotFoundError(f"{path}: there is no such file")
    notes: list[str] = []
    try:
        _choice("date_order", date_order, None, *stamps.ORDERS)
        _choice("decimal", decimal, None, ".", ",")
        _choice("blanks", blanks, "error", "zero", "skip")
        _choice("duplicates", duplicates, "error", "sum", "mean", "first", "last")
        _choice("time_marks", time_marks, None, "start", "end")
        columns, time_columns = _names("columns", columns), _names("time_columns", time_columns)
        minutes = None if interval_minutes is None else checks.positive("interval_minutes", interval_minutes)
        header_row = None if header_row is None else checks.whole("header_row", header_row, least=1)
        sheet = None if sheet is None else str(sheet)
        table, separator = sheets.read_table(Path(file), encoding, sheet, header_row, notes)
        table = sheets.unfold(table)

        chosen = time_columns and counts.match_names("time_columns", time_columns, list(table))
        parts = stamps.time_columns(table, chosen)
        table, written, starts = _timed_rows(table, parts, date_order, time_marks, notes)
        length = stamps.interval(starts, written, minutes)
        clock = parts.get("stamp") or parts.get("clock") or parts.get("hour", "")
        if time_marks == "end" or (time_marks is None and stamps.ENDS.search(clock)):
            starts = starts - length
            notes.append(f"Times mark the end of each interval, and are moved back {length / 60:g} minutes.")

        keep, labels, names = counts.find_series(
            table, starts, columns, series_column, count_column, bool(separator), notes
        )
        cells, starts, written = table.loc[keep, names], starts[keep], written[keep]
        values = counts.read_counts(cells, decimal, separator, blanks, notes)
        frame = pd.DataFrame(values, pd.DatetimeIndex(starts.astype("datetime64[s]")).as_unit("us"), names)
        frame = _one_row_each(frame, labels, written, duplicates, blanks, notes)
    except (ValueError, OSError) as error:
        raise ValueError(f"{path}: {error}") from None
    if columns:
        frame = frame[counts.match_names("columns", columns, list(frame))]
    elif total := counts.total_column(frame):
        frame = frame.drop(columns=total)
        notes.append(f"The column {total!r} is the total of the others and is left out.")
    frame = frame.astype(np.int64 if (frame.to_numpy() % 1 == 0).all() else float).rename_axis("start")
    frame.attrs = {"interval_minutes": length / 60, "notes": notes}
    return frame


def _choice(name: str, value: Any, *allowed: str | None) -> None:
    if not isinstance(value, str | None) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}; got {value!r}")


def _names(option: str, value: Any) -> list[str] | None:
    """A list of names. One name may stand alone, and YAML hands over a name such as 101 as a number."""
    names = list(value) if isinstance(value, list | tuple | pd.Index) else [value]
    if value is not None and not (names and all(isinstance(name, str | int) for name in names)):
        raise ValueError(f"{option} must be a list of names; got {value!r}")
    return None if value is None else list(map(str, names))


def _timed_rows(
    table: pd.DataFrame, parts: dict[str, str], order: str | None, marks: str | None, notes: list[str]
) -> tuple[pd.DataFrame, pd.Series, np.ndarray]:
    """The records without their time columns, each one's time as written, and that time in seconds."""
    written, days, times = stamps.read_times(table, parts, order, notes)
    rest = table.drop(columns=list(parts.values()))
    timed = ~np.isnan(days + times)
    records = np.flatnonzero(timed)
    first, last = (records[0], records[-1]) if len(records) else (0, len(table))
    header, left_out = [name.casefold() for name in table], dict[str, list[int]]()
    for at, row in zip(np.flatnonzero(~timed), table[~timed].to_numpy(), strict=True):
        filled = [cell for cell in row if cell]
        opening = " ".join([written.iloc[at], *filled[:1]])
        is_total = any(map(sheets.TOTAL.fullmatch, re.findall(r"\w+", opening)))
        unlabelled = at == last + 1 and not written.iloc[at].strip(" -:")
        if is_total or (unlabelled and counts.adds_up(rest.iloc[at], rest[timed])):
            what = "totals"
        elif all(cell.casefold() in ("", name) for cell, name in zip(row, header, strict=True)):
            what = "a repeated header"
        elif at < first and not any(re.match(r"[-+]?\d", cell) for cell in filled):
            what = "units"
        elif at > last and not filled[0][0].isdigit() and not any(map(sheets.NUMBER.fullmatch, filled)):
            what = "a footer"
        else:
            raise ValueError(
                f"{place(written, at)} is not a date and time; correct it, or name the time_columns"
            )
        left_out.setdefault(what, []).append(table.index[at])
    for what, rows in left_out.items():
        more = f" and {len(set(rows)) - 1} more like it" if len(set(rows)) > 1 else ""
        notes.append(f"Left out as {what}: row {rows[0]}{more}.")
    if not len(records):
        raise ValueError("there are no rows with a date and a time below the header")
    written, days, times = written[timed], days[timed], times[timed]
    if marks is None and (times == DAY).any() and not stamps.ENDS.search(str(written.name)):
        raise ValueError(
            f"{place(written, (times == DAY).argmax())} suggests that times mark the end of each interval; "
            "give time_marks='end' or time_marks='start'"
        )
    after_noon = (np.diff(days) == 0) & (times[:-1] >= 12 * HOUR) & (times[1:] // HOUR == 1)
    if after_noon.any() and HOUR <= times.min() <= times.max() < 13 * HOUR and marks is None:
        raise ValueError(
            f"{place(written, after_noon.argmax() + 1)} follows noon, like a 12-hour time without AM or PM; "
            "add those, or give time_marks='start' to read the times as written"
        )
    return rest[timed], written, (days + times).astype(np.int64)


def _one_row_each(
    frame: pd.DataFrame,
    labels: pd.Categorical | None,
    written: pd.Series,
    duplicates: str,
    blanks: str,
    notes: list[str],
) -> pd.DataFrame:
    """Combine repeated intervals, spread long form into columns, and settle the blanks."""
    starts = frame.index
    keys = starts if labels is None else pd.MultiIndex.from_arrays([starts, labels.codes])
    frame = frame.set_axis(keys)
    if (again := keys.duplicated()).any():
        groups = frame.groupby(level=list(range(keys.nlevels)))
        if duplicates == "error":
            copies = groups[frame.columns[0]].transform("size").to_numpy()
            if (wrong := again & ~_clocks_went_back(starts, copies)).any():
                at = wrong.argmax()
                earlier = written.index[keys.isin([keys[at]]).argmax()]
                raise ValueError(
                    f"{place(written, at)} is a duplicate of row {earlier}; give duplicates='sum', 'mean', "
                    "'first' or 'last', or series_column if they are different series"
                )
            when = ", ".join(starts[again].normalize().unique().strftime("%Y-%m-%d"))
            notes.append(f"The hour that daylight saving doubles on {when} holds the sum of both passes.")
        else:
            notes.append(f"Duplicate intervals are combined by {duplicates!r}: {again.sum()} of the rows.")
        frame = getattr(groups, "sum" if duplicates == "error" else duplicates)(skipna=False)
    if labels is not None:
        if starts.nunique() * len(labels.categories) > sheets.MAX_CELLS:
            raise ValueError(f"{len(labels.categories):,} series are too many; name the columns to read")
        frame = frame.iloc[:, 0].unstack().sort_index(axis=1).set_axis(list(labels.categories), axis=1)
    if (missing := frame.isna().to_numpy()).any():
        if blanks == "error":
            row, column = np.argwhere(missing)[0]
            at = (starts == frame.index[row]).argmax()
            raise ValueError(
                f"{place(written, at)} has no row for {frame.columns[column]!r}; {counts.ON_BLANKS}"
            )
        frame = frame.fillna(0) if blanks == "zero" else frame.dropna()
        fate = "read as zero" if blanks == "zero" else "left out with their intervals"
        notes.append(f"Blank counts are {fate}: {missing.sum()} of them.")
    if frame.empty:
        raise ValueError("every interval has a blank count; name the columns to read, or give blanks='zero'")
    return frame.sort_index()


def _clocks_went_back(starts: pd.DatetimeIndex, copies: np.ndarray) -> np.ndarray:
    """The rows in an hour that daylight saving doubles, in the zone that explains the most repeats."""
    near = starts.normalize().isin(starts[copies > 1].normalize())
    best = np.zeros(len(starts), bool)
    for zone in ZONES:
        doubled = near.copy()
        doubled[near] = starts[near].tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna()
        if (copies[doubled] == 2).all() and doubled.sum() > best.sum():
            best = doubled
    return best
