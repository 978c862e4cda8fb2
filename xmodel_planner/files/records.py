"""The rows of a table that have a time, and which columns give it."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from .names import ARRIVES, CODE, ENDS, MEASURE, PERIOD, role, says
from .options import FilePath, Reading, among, fold, match_names, only, place
from .sheets import TOTAL, read_table
from .text import as_number, counted
from .timestamps import (
    DATE,
    PLAIN_NUMBER,
    SECONDS_IN_DAY,
    SECONDS_IN_HOUR,
    UNIX,
    clock,
    is_date,
    kind,
    read_clocks,
    read_timestamps,
    split,
)
from .zones import clock_changes, in_zone

ABOVE = "(call)"  # the column that numbers the calls, where a row with no time continues the one above
FIGURE = re.compile(r"[-+#]?\d.*|#.*")  # a cell of a record: a number, a time or a spreadsheet's error
# Spreadsheets and databases put a bare time on one of these days.
DUMMY_DATE = r"^\S*\b(1899|190[04]|1970)\b\S*?[ T](?=\d\d?:)"


class Records(NamedTuple):
    """A file's timed rows, indexed by row number."""

    cells: pd.DataFrame  # without the columns of the time
    written: pd.Series  # the time as the file has it
    seconds: np.ndarray  # and since 1970
    marks_end: bool  # of an interval
    separator: str  # "" for a workbook


def read_records(path: FilePath, reading: Reading) -> Records:
    """The rows of a file that have a time and meet ``where``."""
    table, title, separator = read_table(path, reading)
    if reading.time_zone:
        table = _in_zone(table, reading)
    for name, cells in table.items():
        if cells.head(200).str.match(DUMMY_DATE).any():
            table[name] = cells.replace(DUMMY_DATE, "", regex=True)
    parts = _time_columns(table, reading)
    time_column = parts.get("timestamp") or parts.get("clock") or parts.get("period", "")
    if {"timestamp", "date", "day"}.isdisjoint(parts):
        for name in _unix_columns(table):
            if UNIX.fullmatch(table[name].iloc[0]):
                raise ValueError(
                    f"{place(table[name], 0)} looks like a Unix time; give the center's time_zone, "
                    "such as 'UTC' or 'America/Chicago'"
                )
        date = time_column and _title_date(title, reading)
        if not date:
            names = reading.time_columns or list(table)[:20]
            raise ValueError(
                f"row {table.index[0]}: no date found under {names}; "
                "add the year if it is missing, or else name the time_columns"
            )
        table["(title)"] = np.where(table[time_column].str.match(r"\d"), date, "")
        parts = {"date": "(title)"} | parts
    columns = list(parts.values())
    if time_column and among(reading.call_id, [*columns, " and ".join(columns)]):
        # The time is the id, so a row with none is a later leg of the call above.
        is_later = table[time_column] == ""
        if is_later.any():
            table[columns] = table[columns].mask(is_later, axis=0).ffill().fillna("")
            table[ABOVE] = (~is_later).cumsum().astype(str)
            reading.call_id = [ABOVE]
    written, days, times = _read_times(table, parts, reading)
    rest = table.drop(columns=columns)
    timed = ~np.isnan(days + times)
    _account_for_untimed(table, rest, written, timed, reading)
    kept = _wanted(table, timed, reading)
    written, days, times = written[kept], days[kept], times[kept]

    marks_end = reading.time_marks == "end"
    if not reading.time_marks:
        marks_end = says(ENDS, time_column)
        if SECONDS_IN_DAY in times and not marks_end:
            raise ValueError(
                f"{place(written, times == SECONDS_IN_DAY)} suggests that times mark the end of each "
                "interval; give time_marks='end' or time_marks='start'"
            )
        hours = times // SECONDS_IN_HOUR
        follows_noon = (np.diff(days) == 0) & (hours[:-1] == 12) & (hours[1:] == 1)
        if follows_noon.any() and hours.min() >= 1 and hours.max() <= 12:
            raise ValueError(
                f"{place(written[1:], follows_noon)} follows noon, like a 12-hour time without AM or PM; "
                "add those, or give time_marks='start' to read the times as written"
            )
    # An interval that ends as the clocks change has its start by the old clocks.
    seconds = days + times - marks_end * clock_changes(written, days + times, reading)
    return Records(rest[kept], written, seconds, marks_end, separator)


def _unix_columns(table: pd.DataFrame) -> list[str]:
    """The columns in which ten digits may be a time, and not an id or a telephone number."""
    return [name for name in table if not says(f"{CODE}|uniqueid|linkedid|caller|ani|dnis|src|dst", name)]


def _in_zone(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    names = match_names("time_columns", reading.time_columns, table) or _unix_columns(table)
    local = table.assign(**{name: in_zone(table[name], reading.time_zone) for name in names})
    if local.equals(table):
        raise ValueError(
            "time_zone is for Unix times, and for times such as 2024-03-14 09:00-05:00; there are none"
        )
    return local


def _wanted(table: pd.DataFrame, timed: np.ndarray, reading: Reading) -> np.ndarray:
    """Those of the timed rows that the option ``where`` keeps."""
    wanted = timed.copy()
    for column, values in reading.where.items():
        (name,) = match_names("where", [column], table)
        match_names(f"where[{name!r}]", values, table[name][timed].unique())  # which refuses a misspelling
        wanted &= table[name].map(fold).isin(map(fold, values)).to_numpy()
    if not wanted.any():
        raise ValueError(f"no row meets all of where={reading.where}")
    return wanted


def _part(name: str, cells: pd.Series, reading: Reading) -> str:
    """What a column may give: "timestamp", "date", "clock", "period", a key of ``ROLES``, or nothing ("")."""
    sample = list(filter(None, cells.iloc[:: 1 + len(cells) // 200]))
    is_chosen = reading.time_columns
    part = role(name) or ("time" if is_chosen else "")
    dated = "timestamp" if any(_time_of_day(cell) > 0 for cell in sample) else "date"

    # Cells that are written as dates or times show what they are.
    kinds = list(filter(None, map(kind, sample)))
    if kinds and (part or len(kinds) >= len(sample) / 2):
        if kinds.count("clock") <= len(kinds) / 2:
            return dated
        clocks = pd.Series(map(clock, sample))
        is_log = reading.rows == "calls" or reading.call_id
        is_moment = says(ARRIVES, name) or (is_log and clocks.median() > 2 * SECONDS_IN_HOUR)
        is_duration = says(MEASURE, name) or ((clocks % 60).any() and not is_moment)
        return "clock" if part or not is_duration else ""

    # Plain numbers need the column's name as well.
    numbers = list(filter(PLAIN_NUMBER.fullmatch, sample))
    is_hhmmss = any(re.fullmatch(r"\d{6}", cell) for cell in numbers) and not re.search("(?i)dat|day", name)
    if part in ("time", "day") and not is_hhmmss and any(is_date(split(cell)[0]) for cell in numbers):
        return dated
    is_hhmm = all(cell[-1] in "05" for cell in numbers) and any(len(cell) > 2 for cell in numbers)
    is_small = numbers and all(map(str.isdecimal, numbers)) and min(map(len, numbers)) < 3
    may_be_period = says(PERIOD, name) or (is_chosen and not role(name))
    if may_be_period and is_small and not is_hhmm:
        return "period"  # under "Interval", 930 is a time but 9 only counts periods
    if part == "time":
        is_named = is_chosen or re.search("(?i)time|zeit|start|h[oe]", name)
        return "hour" if numbers and (is_hhmm or is_named) else ""
    if sample and set(map(str.lower, sample)) <= {"am", "pm"}:
        return "half"
    return "" if part == "day" and not numbers else part


def _time_columns(table: pd.DataFrame, reading: Reading) -> dict[str, str]:
    """The columns that give the time, by part."""
    chosen = match_names("time_columns", reading.time_columns, table)
    found = defaultdict(list)
    for name in chosen or table:
        found[_part(name, table[name], reading)].append(name)
    if chosen and (found["minute"] or found["half"]):
        found["hour"] += found["period"]

    date = ["date"] if found["date"] else ["year", "month", "day"]
    if not all(map(found.get, date)):
        date = []
    time = ["clock", "half"] if found["clock"] else []
    if found["hour"] and not any(map(_is_named, found["clock"])):
        found["clock"] = found["hour"]
        time = ["clock", "minute", "half"]
    if found["date"] and found["timestamp"] and not time:
        days, stamps = table[found["date"][0]], table[found["timestamp"][0]]
        if chosen:  # then the timestamp gives only the time of day
            table[stamps.name] = stamps.map(lambda cell: split(cell)[1])
            return {"date": days.name, "clock": stamps.name}
        if (
            role(days.name)
            and len({split(cell)[0] for cell in stamps if kind(cell)}) < days[stamps != ""].nunique() / 2
        ):
            raise ValueError(
                f"{place(stamps, 0)} has its own date, beside those in {days.name!r}; "
                f"give time_columns={[days.name, stamps.name]} for those, or else {[stamps.name]}"
            )
    # Beside a date and a time, a timestamp under another name is the moment of the export.
    is_export_time = found["date"] and time and not any(map(_is_named, found["timestamp"]))
    wanted = ["timestamp"] if found["timestamp"] and not is_export_time else date + time

    parts = {}
    for part in filter(found.get, wanted):
        names = [name for name in found[part] if not says(ENDS, name)] or found[part]
        arriving = list(filter(_is_named, names))
        earlier = [name for name in names if arriving and _is_just_before(table[name], table[arriving[0]])]
        names = list(filter(role, names)) or list(dict.fromkeys(earlier + arriving)) or names
        parts[part] = only(names, "give the time", "time_columns")
    has_only_dates = parts and wanted == date
    if has_only_dates and (chosen or reading.duplicates == "error"):  # or else each day's rows are combined
        dates = table.groupby(list(parts.values()))
        periods = [name for name in found["period"] if chosen or dates[name].nunique().max() > 1]
        if periods:
            parts["period"] = only(periods, "give the time", "time_columns")
    return parts


def _is_named(name: str) -> bool:
    """Whether a column is named for a time, or for a call's arrival."""
    return bool(role(name)) or says(ARRIVES, name)


def _is_just_before(one: pd.Series, other: pd.Series) -> bool:
    """Whether a time mostly comes a little before another, as a call does before an ambulance's arrival."""
    first, second = (cells.iloc[:200].map(_time_of_day) for cells in (one, other))
    gaps = (second - first) % SECONDS_IN_DAY
    return gaps.between(0, 2 * SECONDS_IN_HOUR, inclusive="neither").mean() > 0.5


def _time_of_day(cell: str) -> float:
    return clock(split(cell)[1])


def _title_date(title: str, reading: Reading) -> str:
    """The date of a one-day report, from the lines above its header, or ""."""
    text = re.sub(r"(?i)\b(print|export|generat|creat|run\b).*", "", title)
    dates = sorted(set(re.findall(rf"(?i)(?<![\w:]){DATE.pattern}(?![\d:])", text)))
    if len(dates) > 1:
        raise ValueError(f"the rows have no date, and the title has several, {dates}; add a column of dates")
    date = "".join(dates)
    reading.note(f"The rows have no date, and take {date} from the title.")
    return date


def _read_times(
    table: pd.DataFrame, parts: dict[str, str], reading: Reading
) -> tuple[pd.Series, np.ndarray, np.ndarray]:
    """Each row's time as written, its date in seconds since 1970, and its seconds since midnight."""
    cells = {part: table[name].astype(object) for part, name in parts.items()}
    for part in cells.keys() - {"timestamp", "date"}:  # 9.0 is 9
        cells[part] = cells[part].replace(r"^(\d+)[.,]0$", r"\1", regex=True)
    day = cells.get("timestamp", cells.get("date"))
    if day is None:
        day = (cells["year"] + "-" + cells["month"] + "-" + cells["day"]).rename(parts["day"])
        reading.date_order = "ymd"
    time = cells.get("clock", cells.get("period"))
    if time is None:
        return day, *read_timestamps(day, reading)
    if "minute" in cells:
        time += ":" + cells["minute"].replace(r"^(\d)$", r"0\1", regex=True)
    if "half" in cells:
        time += " " + cells["half"]
    times = _periods(time, reading) if "period" in cells else read_clocks(time)
    has_time = np.isfinite(times)
    dates = day[has_time & (day != "")]
    if dates.is_unique and len(dates) <= has_time.sum() / 2:
        day = day.mask(has_time & (day == "")).ffill().fillna("")
        reading.note("Each date is written once, and is carried down to the rows below it.")
    written = (day + " " + time).rename(" and ".join(parts.values()))
    return written, read_timestamps(day, reading)[0], times


def _periods(cells: pd.Series, reading: Reading) -> np.ndarray:
    """The times of a column that numbers each day's intervals."""
    numbers = cells.where(cells.str.fullmatch(r"[0-9]+")).astype(float)
    minutes = reading.interval_minutes
    if reading.time_columns and minutes % 60 == 0 and numbers.max() <= 24:
        reading.note(f"{cells.name!r} is read as the hour. If it numbers periods, give interval_minutes.")
        return numbers.to_numpy() * SECONDS_IN_HOUR
    first = min(numbers.min(), 1)
    if not minutes or (numbers.max() - first) * minutes >= 1440:
        raise ValueError(
            f"{place(cells, numbers == numbers.max())} is the number of a period and not a time; "
            "give the interval_minutes at which all the periods fit into a day"
        )
    reading.note(f"{cells.name!r} numbers the intervals, and {first:g} is taken to start at 00:00.")
    if reading.time_marks == "end":
        numbers += 1
    return (numbers - first).to_numpy() * minutes * 60


def _account_for_untimed(
    table: pd.DataFrame, rest: pd.DataFrame, written: pd.Series, timed: np.ndarray, reading: Reading
) -> None:
    """Note the rows without a time that are no records, and refuse any other."""
    first, last = np.flatnonzero(timed)[[0, -1]] if timed.any() else (0, len(table))
    left_out = defaultdict(set)
    for at, row in zip(np.flatnonzero(~timed), table[~timed].to_numpy(), strict=True):
        filled = list(filter(None, row))
        label = written.iloc[at]
        cells = rest.iloc[at]
        is_total = any(map(TOTAL.fullmatch, re.findall(r"\w+", f"{label} {''.join(filled[:1])}")))
        is_unlabeled_last = at == last + 1 and not label.strip(" -:")
        is_remark = not any(map(FIGURE.fullmatch, filled)) and not (
            rest[timed] == cells.mask(cells == "")
        ).any(axis=None)
        if is_total or (is_unlabeled_last and _adds_up(cells, rest[timed])):
            what = "totals"
        elif all(cell.casefold() in ("", name.casefold()) for cell, name in zip(row, table, strict=True)):
            what = "a repeated header"
        elif is_remark and not first <= at <= last:
            what = "units or a footer"
        elif reading.blanks != "error" and not any(cells):
            what = "blank"
        else:
            remedy = (
                f"call_id={written.name!r} if it is a leg of the call above"
                if any(cells)
                else "blanks='skip'"
            )
            raise ValueError(
                f"{place(written, at)} is not a date and time; correct it, or give time_columns, or {remedy}"
            )
        left_out[what].add(table.index[at])
    for what, rows in left_out.items():
        reading.note(f"Left out as {what}: {counted(len(rows), 'row')}, from row {min(rows)}.")
    if not timed.any():
        raise ValueError("there are no rows with a date and a time below the header")


def _adds_up(last: pd.Series, above: pd.DataFrame) -> bool:
    """Whether a row's numbers are the sums of those above them, with either decimal mark."""
    return any(
        all(
            above[name].apply(as_number, mark=mark).sum() == as_number(cell, mark)
            for name, cell in last.items()
            if cell
        )
        for mark in ".,"
    )
