"""Dates and times of day, from text. Both are held as seconds, with NaN for what cannot be read."""

import re
from collections import defaultdict
from datetime import date
from itertools import count

import numpy as np
import pandas as pd

HOUR, DAY = 3600, 86400
ORDERS = ("dmy", "mdy", "ymd")
MONTHS = "january february march april may june july august september october november december"
MONTH = {name[:size]: str(n) for n, name in enumerate(MONTHS.split(), 1) for size in (3, 4, 9)}
WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s*|(?<=\d)(st|nd|rd|th)\b")
DATE = re.compile(r"(\d{1,4}|[a-z]+)[-/., ]+(\d{1,2}|[a-z]+)[-/., ]+(\d{1,4})\.?")
SERIAL = re.compile(r"([2-6]\d{4})([.,]\d+)?")  # a spreadsheet's day number, 1954 to 2091
TIME = r"(\d\d?)(?:[:.h](\d\d)(?::(\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?\s?m\.?)?"
ZONE = r"(?P<zone>z|utc|gmt|bst|[a-z]{1,2}[sde]t)?(?P<offset>(?:\+|(?<=:\d\d:\d\d)-| -(?=\d{4}))\d\d:?\d*)?"
CLOCK = re.compile(rf"{TIME}\s*{ZONE}(?:\s*(?:-|–|to)\s*{TIME})??")
BEFORE_CLOCK = re.compile(r"(?:^|[\s,]+|[T_])(?=\d\d?(?:[:h]\d\d|\s*[ap]\.?\s?m|\.\d\d(?![.\d])))", re.I)

# What the name of a column says about it. The first pattern that matches the whole name wins.
ROLES = {
    "year": r"year|yr|yyyy|jahr|année|año",
    "month": r"month|monat|mois|mes",
    "day": r"day|day ?of ?month|dd|tag|jour|día",
    "hour": r"(start |end )?(hour|hr|hh|stunde)( of day| beginning| starting| ending)?",
    "minute": r"(start |end )?(minute|min)",
    "half": r"am ?pm|meridiem",
    "calendar": r"week|week ?day|day ?of ?week|dow|day name|quarter|seconds?|interval (minutes|length)",
    "time": r"(call |local )?((interval|period|start|end|ending|starting|begin|from|to|of|day|date|time|stamp"
    r"|slot|utc|when|ds|datum|zeit|uhrzeit|fecha|hora|heure) ?)+",
}
ENDS = re.compile(r"(?<![a-z])(end|ending|ends|to|until|stop|ende|bis)(time|date)?(?![a-z])|(?-i:End)", re.I)


def role(name: str) -> str:
    """The key in ``ROLES`` that a column name matches, or ""."""
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"\(.*?\)", "", name.lower())))
    return next((key for key, pattern in ROLES.items() if re.fullmatch(pattern, words)), "")


def kind(cell: str) -> str:
    """Whether a cell holds a "date", a "clock" time, a "stamp" with both, or none of them ("")."""
    if len(cell) > 80 or re.fullmatch(r"\d+([.,]\d+)?", cell):
        return ""
    day, clock = _split(cell)
    is_date = any(_day(day, order) > 0 for order in ORDERS)
    if clock and _clock(clock) >= 0:
        return "stamp" if is_date else "" if day else "clock"
    return "date" if is_date else ""


def read_times(
    table: pd.DataFrame, parts: dict[str, str], order: str | None, notes: list[str]
) -> tuple[pd.Series, np.ndarray, np.ndarray]:
    """Each row's time as written, its date in seconds since 1970, and its seconds since midnight."""
    cells = {part: table[name] for part, name in parts.items()}
    for part in cells.keys() & {"year", "month", "day", "hour", "minute"}:  # 9.0 is 9, and minute 5 is :05
        tidy = {cell: re.sub(r"^(\d+)[.,]0$", r"\1", cell) for cell in cells[part].unique()}
        cells[part] = (
            cells[part]
            .map({old: new and new.zfill(2 * (part == "minute")) for old, new in tidy.items()})
            .astype(object)
        )
    day = cells["stamp"] if "stamp" in cells else cells.get("date")
    if day is None:
        day, order = (cells["year"] + "-" + cells["month"] + "-" + cells["day"]).rename(parts["day"]), "ymd"
    clock = cells.get("clock", cells.get("hour"))
    if clock is None:
        return day, *_stamps(day, order, notes)
    clock = clock + ":" + cells["minute"] if "minute" in cells else clock
    clock = (clock + " " + cells["half"] if "half" in cells else clock).rename(
        parts.get("clock") or parts["hour"]
    )
    times = _clock_column(clock, notes)
    dated = day[(day != "") & ~np.isnan(times)]
    if 2 * len(dated) <= np.isfinite(times).sum() and dated.is_unique:
        day = day.mask((day == "") & ~np.isnan(times)).ffill().fillna("")
        notes.append("Each date is written once, and is carried down to the rows below it.")
    return (day + " " + clock).rename(" and ".join(parts.values())), _stamps(day, order, notes)[0], times


def _stamps(cells: pd.Series, order: str | None, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's date in seconds since 1970 and its time of day. Each distinct half is parsed once."""
    days: dict[str, int] = defaultdict(count().__next__)
    clocks: dict[str, int] = defaultdict(count().__next__)
    pairs = ((days[day], clocks[clock]) for day, clock in map(_split, cells.to_numpy()))
    day_code, clock_code = np.fromiter(pairs, np.dtype((np.int32, 2)), len(cells)).T
    dates = _dates(list(days), cells.iloc[np.unique(day_code, return_index=True)[1]], order, notes)
    times = _clocks(list(clocks), cells.iloc[np.unique(clock_code, return_index=True)[1]], notes)
    # Spreadsheets write midnight as a bare date. In a file that closes at night, a bare date is a mistake.
    open_at_night = ((times <= HOUR) | (times >= DAY - HOUR)).any()
    if "" in clocks and (open_at_night or np.isnan(times).all()):
        times[clocks[""]] = 0
    return dates[day_code], times[clock_code]


def _clock_column(cells: pd.Series, notes: list[str]) -> np.ndarray:
    """A column of times of day, which may also be whole hours, 930 for 9:30, or fractions of a day."""
    codes, distinct = pd.factorize(cells)
    texts = list(distinct)
    if any(re.fullmatch(r"\d{3,4}", text) for text in texts):
        texts = [re.sub(r"^(\d\d)(\d\d)$", r"\1:\2", text.zfill(4)) if text else "" for text in texts]
    elif all(re.fullmatch(r"\d\d?[.,](00|50)|\D*", text) for text in texts):  # 9.50 is half past nine
        texts = [re.sub("[.,]50", ":30", text).replace(",", ":") for text in texts]
    elif all(re.fullmatch(r"0([.,]\d+)?|\D*", text) for text in texts):
        texts = [_fraction(text) if text[:1] == "0" else text for text in texts]
    return _clocks(texts, cells.iloc[np.unique(codes, return_index=True)[1]], notes)[codes]


def _split(cell: str) -> tuple[str, str]:
    """The date and the time of day in a cell. Either may be ""."""
    if gap := BEFORE_CLOCK.search(cell):
        return cell[: gap.start()], cell[gap.end() :]
    if serial := SERIAL.fullmatch(cell):
        return serial[1], _fraction(serial[2] or "0")
    return cell, ""


def _fraction(text: str) -> str:
    """A fraction of a day as a time. Spreadsheets round such fractions, so this takes the nearest minute."""
    return "{}:{:02}".format(*divmod(round(float(text.replace(",", ".")) * 1440), 60))


def _day(text: str, order: str) -> float:
    """A date as its ordinal, 0 if there is no such day, or NaN if the text does not have a date's shape."""
    if SERIAL.fullmatch(text) and text.isdigit():
        return date(1899, 12, 30).toordinal() + int(text)
    text = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", WEEKDAY.sub("", text.lower()))
    if not (match := DATE.fullmatch(text)):
        return np.nan
    parts = match.groups()
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0] in MONTH:
        order = "mdy"
    elif (parts[1] in MONTH and order == "mdy") or (len(parts[2]) == 4 and order == "ymd"):
        order = "dmy" if parts[1] in MONTH else ""
    try:
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        century = 0 if len(year) != 2 else 2000 if int(year) < 70 else 1900
        found = date(century + int(year), int(MONTH.get(month, month)), int(day))
    except ValueError:
        return 0
    return found.toordinal() if 1900 <= found.year < 2200 else 0


def _dates(texts: list[str], cells: pd.Series, order: str | None, notes: list[str]) -> np.ndarray:
    """Dates in the one order of day, month and year that fits them all. ``cells`` has one for each text."""
    readings = {name: np.array([_day(text, name) for text in texts], float) for name in ORDERS}
    real = np.any([days > 0 for days in readings.values()], axis=0)
    fits = [name for name in ([order] if order else ORDERS) if (readings[name][real] > 0).all()]
    if not fits:
        order = order or max(ORDERS, key=lambda name: (readings[name] > 0).sum())
        at = np.argmax(real & (readings[order] == 0))
        raise ValueError(f"{place(cells, at)} is not a date in the order of the rest, date_order={order!r}")
    # 14/03/24 could start with its year. That is a real rival only if it brings the dates closer together.
    if real.any() and "ymd" in fits[1:] and np.ptp(readings["ymd"][real]) >= np.ptp(readings[fits[0]][real]):
        fits.remove("ymd")
    days = readings[fits[0]]
    for rival in fits[1:]:
        if (differs := real & (readings[rival] != days)).any():
            at = differs.argmax()
            one, other = (date.fromordinal(int(readings[name][at])) for name in (fits[0], rival))
            raise ValueError(
                f"{place(cells, at)} is {one:%d %B %Y} with date_order={fits[0]!r} and "
                f"{other:%d %B %Y} with date_order={rival!r}; say which is meant, day or month first"
            )
    if real.any() and not order and not re.search(r"\d{4}", texts[at := real.argmax()]):
        notes.append(f"The date {texts[at]} is read as {date.fromordinal(int(days[at])):%d %B %Y}.")
    return np.where(real, days - date(1970, 1, 1).toordinal(), np.nan) * DAY


def _clock(text: str) -> float:
    """Seconds since midnight, up to 24:00. A range such as 9:00-9:30 gives its start."""
    if not (match := CLOCK.fullmatch(text.lower())):
        return np.nan
    parts = match.groups()
    start = _seconds(*parts[:4])
    if parts[-1] and not parts[3]:  # in 11:30-12:00 PM, only the end says which half of the day it is
        end = _seconds(*parts[-4:])
        return (end - (end - start) % (12 * HOUR)) % DAY
    return start


def _seconds(hour: str, minute: str | None, second: str | None, half: str | None) -> float:
    hours, minutes, seconds = int(hour), int(minute or 0), float((second or "0").replace(",", "."))
    if minutes > 59 or seconds >= 60 or (half and hours > 12):
        return np.nan
    hours = hours % 12 + 12 * (half == "p") if half else hours
    total = hours * HOUR + minutes * 60 + round(seconds)
    return total if total <= DAY else np.nan


def _clocks(texts: list[str], cells: pd.Series, notes: list[str]) -> np.ndarray:
    """Times of day as written. Offsets from UTC may differ by daylight saving's hour and no more."""
    marked = [(at, match) for at, text in enumerate(texts) if (match := CLOCK.fullmatch(text.lower()))]
    offsets = {
        at: int((m["offset"] or "0").strip()[:3]) for at, m in marked if m["offset"] or m["zone"] == "z"
    }
    for at, hours in offsets.items():
        if abs(hours - next(iter(offsets.values()))) > 1:
            raise ValueError(f"{place(cells, at)} is in another time zone than the rows before it")
    if any(match["zone"] or match["offset"] for _, match in marked):
        notes.append("Time zone marks are ignored: times are clock time as written.")
    return np.array([_clock(text) for text in texts], float)


def place(cells: pd.Series, at: int | np.integer) -> str:
    """The opening of a message about one cell: its row, column and value."""
    return f"row {cells.index[at]}, column {cells.name!r}: {cells.iloc[at][:80]!r}"


def interval(starts: np.ndarray, cells: pd.Series, minutes: float | None) -> int:
    """The length of one interval in seconds: the commonest step, which every other step has to fit."""
    distinct, first = np.unique(starts, return_index=True)
    steps, days = np.diff(distinct), distinct // DAY
    if minutes is None and not len(steps):
        raise ValueError(f"{place(cells, 0)} is the only interval; give its length as interval_minutes")
    same_day = np.diff(days) == 0
    usual = pd.Series(steps[same_day] if same_day.any() else steps).mode()
    length = max(1, round(minutes * 60)) if minutes else int(usual[0] if same_day.any() else steps.min())
    odd = (steps < length) | (same_day & (steps % length > 0))
    if minutes is None:  # a whole day of longer steps is a change of interval, not a run of closed hours
        by_day = pd.Series(np.where(same_day, steps, np.nan)).groupby(days[1:])
        odd |= same_day & ((by_day.transform("min") > length) & (by_day.transform("count") > 2)).to_numpy()
    if odd.any():
        at = odd.argmax()
        raise ValueError(
            f"{place(cells, first[at + 1])} is {steps[at] / 60:g} minutes after row "
            f"{cells.index[first[at]]}, but intervals last {length / 60:g} minutes; "
            "correct it, or give interval_minutes"
        )
    return length


def time_columns(table: pd.DataFrame, chosen: list[str] | None) -> dict[str, str]:
    """The columns that give the time, by part: "stamp", "date", "clock", or a key of ``ROLES``."""
    found = defaultdict(list)
    for name in chosen or table.columns:
        sample = [cell for cell in table[name].iloc[:: 1 + len(table) // 200] if cell]
        kinds = [kind(cell) for cell in sample]
        numbers = [cell for cell in sample if re.fullmatch(r"\d+([.,]\d+)?", cell)]
        part = role(name) or ("time" if chosen else "")
        if any(kinds) and (part or 2 * sum(map(bool, kinds)) >= len(kinds)):
            timed = any(_clock(_split(cell)[1]) > 0 for cell in sample)
            is_clock = kinds.count("clock") > kinds.count("date") + kinds.count("stamp")
            if is_clock and not part and any(_clock(cell) % 60 > 0 for cell in sample):
                continue  # a duration, such as the handling time
            part = "clock" if is_clock else "stamp" if timed else "date"
        elif part in ("time", "day") and any(_day(_split(cell)[0], "ymd") > 0 for cell in numbers):
            part = "stamp" if any(_clock(_split(cell)[1]) > 0 for cell in numbers) else "date"
        elif part == "time":  # under "Interval" or "Period", 930 is a time but 9 only counts periods
            hhmm = all(cell[-1] in "05" for cell in numbers) and any(len(cell) > 2 for cell in numbers)
            by_name = chosen or re.search("time|zeit|start|h[oe]", name, re.I)
            part = "hour" if numbers and (hhmm or by_name) else ""
        elif sample and all(cell.lower() in ("am", "pm") for cell in sample):
            part = "half"
        elif part == "day" and not numbers:
            part = ""
        found[part].append(name)
    ymd = ["year", "month", "day"]
    parts = ["stamp"] if found["stamp"] else ["date"] if found["date"] else ymd
    if found["date"] and all(not role(name) for name in found["stamp"]) and (found["clock"] or found["hour"]):
        parts = ["date"]  # beside a date and a time, a stamp under another name is the moment of the export
    if not all(found[part] for part in parts):
        names = ", ".join(map(repr, chosen or table.columns[:20]))
        raise ValueError(f"row {table.index[0]}: no date found under {names}; name the time_columns")
    if parts != ["stamp"]:
        use_clock = any(map(role, found["clock"])) or (found["clock"] and not found["hour"])
        parts += [part for part in (["clock"] if use_clock else ["hour", "minute"]) + ["half"] if found[part]]
    for part in parts:
        names_left = [name for name in found[part] if not ENDS.search(name)] or found[part]
        found[part] = [name for name in names_left if role(name)] or names_left
        if len(found[part]) > 1:
            raise ValueError(f"each of {found[part]} could give the interval's start; name the time_columns")
    return {part: found[part][0] for part in parts}
