"""Times that name their zone, or their offset from UTC."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from .options import Reading, place
from .timestamps import SECONDS_IN_HOUR, UNIX, read_clocks

WITH_OFFSET = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:[\d:.]+) ?(Z|[-+]\d\d(:?\d\d)?)")
FORM = "%Y-%m-%d %H:%M:%S %z"
MARKED = r"(\d\d?:\d\d)(?::[\d.,]+)? ?(?:[AP]M)? ?(?:UTC|GMT)?(Z|UTC|GMT|[A-Z]{2,3}T|[-+]\d\d:?\d*)$"


def in_zone(cells: pd.Series, zone: str) -> pd.Series:
    """The cells, with each Unix time and each ISO time with an offset rewritten as a time in a zone."""
    if zone not in available_timezones():
        raise ValueError(f"time_zone must be a name such as 'UTC' or 'America/Chicago'; got {zone!r}")

    def local(cell: str) -> str:
        with suppress(ValueError):  # a time that does not exist is reported later, with its row
            if UNIX.fullmatch(cell):
                return f"{datetime.fromtimestamp(int(cell[:10]), ZoneInfo(zone)):{FORM}}"
            if marked := WITH_OFFSET.fullmatch(cell):
                return f"{datetime.fromisoformat(marked[1] + marked[2]).astimezone(ZoneInfo(zone)):{FORM}}"
        return cell

    return cells.map(local).astype(object)


def _change(zone: str, seconds: float, mark: str) -> float | None:
    """By how much a zone's clocks changed just at this time. None if they had another offset or name then."""
    for fold in 0, 1:  # the two passes of a doubled hour
        moment = datetime.fromtimestamp(seconds, UTC).replace(tzinfo=ZoneInfo(zone), fold=fold)
        if mark in f"{moment:%z %Z}".split():
            before = datetime.fromtimestamp(moment.timestamp() - 1, ZoneInfo(zone))
            return seconds - 1 - before.replace(tzinfo=UTC).timestamp()
    return None


def clock_changes(written: pd.Series, seconds: np.ndarray, reading: Reading) -> np.ndarray | float:
    """By how many seconds the clocks changed just at each time. Refuses times that no one zone explains."""
    starts, marks = (part for _, part in written.str.upper().str.extract(MARKED).fillna("").items())
    lengths = (read_clocks(marks.str[1:]) - read_clocks(starts)) % (12 * SECONDS_IN_HOUR)
    are_ranges = pd.Series(lengths).value_counts().max() > len(lengths) / 2  # as 09:00-09:30 is
    marks = marks.replace({":": "", "^(Z|UTC|GMT)$": "+0000", r"^.\d\d$": r"\g<0>00"}, regex=True)
    hours = list(
        zip(seconds // SECONDS_IN_HOUR * SECONDS_IN_HOUR, marks, strict=True)
    )  # clocks change on the hour
    marked = {(hour, mark) for hour, mark in hours if mark}
    if are_ranges or len({mark for _, mark in marked}) < 2:
        return 0
    for zone in [reading.time_zone] if reading.time_zone else sorted(available_timezones()):
        if all(_change(zone, *hour) is not None for hour in marked):
            changes = {hour: _change(zone, *hour) for hour in marked}
            return np.array([changes.get(hour, 0) for hour in hours]) * (seconds % SECONDS_IN_HOUR == 0)
    raise ValueError(
        f"{place(written, ~marks.isin(['', min(marked)[1]]))} is in another time zone than other rows; write "
        "them in one zone, or with offsets and give the center's time_zone, such as 'America/Chicago'"
    )
