"""Dates and times of day, from text. Both are held as seconds, with NaN for what cannot be read."""

import re
import sys

import numpy as np
import pandas as pd

from .options import Reading, place

SECONDS_IN_HOUR = 3600
SECONDS_IN_DAY = 86400
MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
YEAR = r"(?:19|2[01])?\d\d"
PART = rf"(?:[0-3]?\d(?:st|nd|rd|th)?|{MONTH})"  # a day or a month
GAP = r"[-/., ]+"
WEEKDAY = r"\(?(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?\)?"
DATE = re.compile(
    rf"(?:{WEEKDAY},?\s*)?({YEAR}{GAP}{PART}{GAP}{PART}|{PART}{GAP}{PART}{GAP}{YEAR})\.?(?:,? ?{WEEKDAY})?",
    re.I,
)
DIGITS = re.compile(rf"^({YEAR})([0-3]\d)(\d\d)(?:\.0)?$")  # 20240314 or 240314
PLAIN_NUMBER = re.compile(r"\d+([.,]\d+)?")
SERIAL = re.compile(r"([2-6]\d{4})([.,]\d+)?")  # a spreadsheet's day number, 1954 to 2091
UNIX = re.compile(r"1\d{9}(\d{3}|\.\d+)?")  # seconds or milliseconds since 1970, in the years 2001 to 2033
FORMATS = {
    "dmy": ["%d %m %Y", "%d %m %y", "%d %b %y"],
    "mdy": ["%m %d %Y", "%m %d %y", "%d %b %y"],
    "ymd": ["%y %m %d", "%y %b %d"],
}
CLEAR_FORMATS = ["%Y %m %d", "%Y %b %d", "%d %b %Y", "%b %d %Y", "%b %d %y"]
TIME = r"(\d\d?)(?:[:.h](\d\d)(?::(\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?\s?m\.?)?"
ZONE = r"(?P<zone>z|utc|gmt|bst|[a-z]{1,2}[sde]t)?(?P<offset>(?:\+|(?<=:\d\d:\d\d)-| -(?=\d{4}))\d\d:?\d*)?"
CLOCK = re.compile(rf"{TIME}\s*{ZONE}(?:\s*(?:-|–|to)\s*{TIME})??")
BEFORE_CLOCK = re.compile(r"(?i)(?:^|[\s,]+|[T_])(?=\d\d?(?:[:h]\d\d|\s*[ap]\.?\s?m|\.\d\d(?![.\d])))")


def kind(cell: str) -> str:
    """Whether a cell holds a "date", a "clock" time, a "timestamp" with both, or none of them ("")."""
    if len(cell) > 80 or PLAIN_NUMBER.fullmatch(cell):
        return ""
    day, time = split(cell)
    has_clock = clock(time) >= 0
    if is_date(day):
        return "timestamp" if has_clock else "date"
    return "clock" if has_clock and not day else ""


def is_date(text: str) -> bool:
    return any(shape.fullmatch(text) for shape in (DATE, DIGITS, SERIAL))


def split(cell: str) -> tuple[str, str]:
    """The date and the time of day in a cell. Either may be ""."""
    if gap := BEFORE_CLOCK.search(cell):
        return cell[: gap.start()], cell[gap.end() :]
    if serial := SERIAL.fullmatch(cell):
        return serial[1], _fraction(serial[2] or "0")
    return cell, ""


def _fraction(text: str) -> str:
    """A fraction of a day as a time: to the second if it has the digits, and otherwise to the minute."""
    unit = 1 if len(text.lstrip("0")) > 6 else 60
    return format_clock(round(float(text.replace(",", ".")) * SECONDS_IN_DAY / unit) * unit)


def format_clock(seconds: int) -> str:
    """Seconds as h:mm:ss."""
    minutes, seconds = divmod(seconds, 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def interval_index(seconds: np.ndarray) -> pd.DatetimeIndex:
    """The index that the readers give, from seconds since 1970."""
    return pd.to_datetime(seconds, unit="s").as_unit("us").rename("start")


def read_timestamps(cells: pd.Series, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's date in seconds since 1970, and its time of day."""
    # Interned, the few distinct dates and times of a long log take little memory.
    halves = (tuple(map(sys.intern, split(cell))) for cell in cells)
    date_texts, time_texts = np.fromiter(halves, (object, 2), len(cells)).T
    days = _dates(date_texts, cells, reading)
    times = _clocks(time_texts)
    # Spreadsheets write midnight as a bare date. In a file that closes at night, a bare date is a mistake.
    is_near_midnight = (times <= SECONDS_IN_HOUR) | (times >= SECONDS_IN_DAY - SECONDS_IN_HOUR)
    if is_near_midnight.any() or np.isnan(times).all():
        times[time_texts == ""] = 0
    return days, times


def read_clocks(texts: pd.Series) -> np.ndarray:
    """A column of times of day, which may also be whole hours, 930 for 9:30, or fractions of a day."""
    if texts.str.fullmatch(r"\d{3,6}").any():
        width = 6 if texts.str.fullmatch(r"\d{5,6}").any() else 4
        in_pairs = texts.str.zfill(width).str.findall("..?")
        texts = texts.mask(texts.str.isdecimal(), in_pairs.str.join(":"))
    elif texts.str.fullmatch(r"\d\d?[.,](00|50)|\D*").all():  # 9.50 is half past nine
        texts = texts.replace({"[.,]50": ":30", ",00": ":00"}, regex=True)
    elif texts.str.fullmatch(r"0([.,]\d+)?|\D*").all():
        texts = texts.map(lambda text: _fraction(text) if text[:1] == "0" else text)
    return _clocks(texts)


def _clocks(texts: np.ndarray | pd.Series) -> np.ndarray:
    codes, distinct = pd.factorize(texts)  # so that each is parsed once
    return np.array(list(map(clock, distinct)))[codes]


def _days(texts: np.ndarray) -> pd.DataFrame:
    """Each text as a date in each order of day, month and year, with NaT where there is no such day."""
    shapes = [DATE.fullmatch(DIGITS.sub(r"\1 \2 \3", text)) for text in texts]
    plain = [" ".join(re.findall(r"\d+|\b[a-z]{3}", shape[1].lower())) if shape else "" for shape in shapes]
    serials = np.array([int(text) if SERIAL.fullmatch(text) else "NaT" for text in texts], "m8[D]")
    days = dict.fromkeys(FORMATS, np.datetime64("1899-12-30") + serials)
    for order, formats in FORMATS.items():
        for form in CLEAR_FORMATS + formats:
            parsed = pd.to_datetime(plain, format=form, errors="coerce")
            days[order] = np.where(np.isnat(days[order]), parsed, days[order])
    return pd.DataFrame(days).where(lambda days: days > "1971")  # an earlier date stands for none


def _dates(written: np.ndarray, cells: pd.Series, reading: Reading) -> np.ndarray:
    """Dates in the one order of day, month and year that fits them all."""
    codes, texts = pd.factorize(written)
    cells = cells[~pd.Index(codes).duplicated()]  # the first of each
    days = _days(texts)
    real = days.notna().any(axis=1)
    if not real.any():
        return np.full(len(codes), np.nan)
    orders = [reading.date_order] if reading.date_order else list(FORMATS)
    fits = [order for order in orders if days[order].count() == real.sum()]
    if not fits:
        order = days[orders].count().idxmax()
        stray = place(cells, real & days[order].isna())
        raise ValueError(f"{stray} is not a date in the order of the rest, date_order={order!r}")
    # 240314 mostly starts with its year and 14/03/24 seldom does. The unusual order is a rival only if it
    # brings the dates closer together, though one date in six digits says too little.
    example = texts[real][0]
    span = days.max() - days.min()
    if "ymd" in fits and DIGITS.match(example):
        fits = [order for order in fits if span[order] <= span["ymd"]]
    elif "ymd" in fits[1:] and span["ymd"] >= span[fits[0]]:
        fits.remove("ymd")
    chosen = days[fits[0]]
    for rival in fits[1:]:
        differs = real & (days[rival] != chosen)
        if differs.any():
            one, other = days.loc[differs.argmax(), [fits[0], rival]]
            raise ValueError(
                f"{place(cells, differs)} is {one:%d %B %Y} with date_order={fits[0]!r} and "
                f"{other:%d %B %Y} with date_order={rival!r}; say which is meant"
            )
    return (chosen - pd.Timestamp(0)).dt.total_seconds().to_numpy()[codes]


def clock(text: str) -> float:
    """Seconds since midnight, up to 24:00. A range such as 9:00-9:30 gives its start."""
    match = CLOCK.fullmatch(text.lower())
    if not match:
        return np.nan
    parts = match.groups()
    start = _seconds(*parts[:4])
    if start > SECONDS_IN_DAY:
        return np.nan
    if parts[-1] and not parts[3]:  # in 11:30-12:00 PM, only the end says which half of the day it is
        end = _seconds(*parts[-4:])
        return (end - (end - start) % (12 * SECONDS_IN_HOUR)) % SECONDS_IN_DAY
    return start


def plain_clock(text: str) -> float:
    """`clock` for one time with no zone, that no number could be taken for: 13:30 or 1 pm, but not 9.30."""
    match = re.fullmatch(TIME, text.strip().lower())
    return _seconds(*match.groups()) if match and (":" in text or match[4]) else np.nan


def _seconds(hour: str, minute: str | None, second: str | None, half: str | None) -> float:
    hours = int(hour)
    minutes = int(minute or 0)
    seconds = float((second or "0").replace(",", "."))
    if minutes > 59 or seconds >= 60 or (half and hours > 12):
        return np.nan
    if half:
        hours %= 12
    if half == "p":
        hours += 12
    return hours * SECONDS_IN_HOUR + minutes * 60 + seconds
