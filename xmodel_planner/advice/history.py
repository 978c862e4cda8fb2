"""What a file says of two centers: the replayed days, the usual day, and the real ordinary days."""

import datetime
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..files.arrivals import read_arrivals, read_staff
from ..files.laws import read_laws
from ..files.options import FILE_OPTIONS, FilePath, fold
from ..files.text import counted
from .inputs import MINUTES_IN_DAY, Center, FromLog, number, settings
from .logged import logged_calls, logged_level, queued_calls
from .timeline import Series, Timeline, Traffic, runs, time_of_day

Date = datetime.date

MIN_DAYS = 3  # days needed to tell what is usual
ENOUGH_WEEKDAYS = 9  # with fewer days of the same weekday, the ordinary days come from every weekday
MAX_ORDINARY_DAYS = 36  # ordinary days to use, the nearest first
ORDINARY = 0.25  # how far an ordinary day's calls may be from the usual, beyond chance
STRAY_CALLS = 0.1  # the share of days on which a closed center may still get a call in an interval
CLOSURE_CALLS = 10  # a silence means closure if an open center would have had this many calls in it


def _by_day(values: pd.Series) -> pd.DataFrame:
    """A row for each date, and a column for each minute of the day."""
    minute = ((values.index - values.index.normalize()) / pd.Timedelta(minutes=1)).round(6)
    return values.set_axis(pd.MultiIndex.from_arrays([values.index.date, minute])).unstack().astype(float)


def _dates(day: Date, timeline: Timeline) -> list[Date]:
    """The dates that the timeline touches if it begins on ``day``."""
    return [day + datetime.timedelta(days=k) for k in range(int(timeline.starts[-1] // MINUTES_IN_DAY) + 1)]


def _along(rows: pd.DataFrame, timeline: Timeline) -> np.ndarray:
    """Rows for consecutive dates, laid along the timeline. What they lack is NaN."""
    offsets, minutes = np.divmod(timeline.starts, MINUTES_IN_DAY)
    return rows.reindex(columns=minutes.round(6)).to_numpy(float)[offsets.astype(int), range(len(minutes))]


@dataclass(frozen=True, eq=False)
class _Record:
    """One column of the file, `_by_day`. ``others`` lacks every date that either center replays."""

    table: pd.DataFrame
    others: pd.DataFrame
    day: Date
    timeline: Timeline

    @property
    def has_history(self) -> bool:
        return len(self.table) >= MIN_DAYS and len(self.others) > 0

    def on(self, day: Date) -> np.ndarray:
        return _along(self.table.reindex(_dates(day, self.timeline)), self.timeline)

    def same_weekday(self, date: Date) -> pd.DataFrame:
        return self.others.loc[[other for other in self.others.index if other.weekday() == date.weekday()]]

    def peers(self, date: Date) -> pd.DataFrame:
        """The days that show what is usual on this date. Where they lack an interval, it had no calls."""
        alike = self.same_weekday(date)
        if len(alike) >= MIN_DAYS:
            return alike.fillna(0)
        if date not in self.table.index:  # as a weekend, in a file of working days
            return self.table.reindex([date]).fillna(0)
        return (self.others if self.has_history else self.table).fillna(0)

    def usual(self) -> np.ndarray:
        medians = [self.peers(date).median() for date in _dates(self.day, self.timeline)]
        return np.nan_to_num(_along(pd.DataFrame(medians), self.timeline))

    def closed(self) -> np.ndarray:
        """The stretches without calls on nearly every day, if they are too long to be chance."""
        peers = [self.peers(date) for date in _dates(self.day, self.timeline)]
        with_calls = _along(pd.DataFrame([(days > 0).mean() for days in peers]), self.timeline)
        closed = np.isnan(with_calls)
        calls_on_all_days = peers[0].sum()
        calls_if_open = calls_on_all_days[calls_on_all_days > 0].mean()
        for silence in runs(~(with_calls > STRAY_CALLS)):
            if len(closed[silence]) * calls_if_open >= CLOSURE_CALLS:
                closed[silence] = True
        return closed

    def ordinary_days(self) -> list[Date]:
        """Days that, with those that follow them in a replay, have about the usual number of calls."""
        if not self.has_history:
            return []
        totals = pd.Series({day: np.nansum(self.on(day)) for day in self.others.index})
        usual = totals[self.peers(self.day).index].median()
        near = totals[(totals > 0) & ((totals - usual).abs() <= ORDINARY * usual + 2 * usual**0.5)]
        alike = self.same_weekday(self.day)
        candidates = alike if len(alike) >= ENOUGH_WEEKDAYS else self.others
        replayed = set(self.table.index) - set(self.others.index)
        return [
            day for day in candidates.index if day in near and replayed.isdisjoint(_dates(day, self.timeline))
        ]


def _timeline(
    centers: Sequence[Center], tables: list[pd.DataFrame], days: list[Date], count: int, step: float
) -> Timeline:
    """The centers' hours on ``count`` days, or else all that the file holds of those days."""
    hours, present = [], []
    for i, (center, table, day) in enumerate(zip(centers, tables, days, strict=True), 1):
        if day not in table.index:
            nearest = table.index[np.abs(table.index - day).argmin()]
            raise ValueError(f"center_{i}.day {day} is not in the file, whose nearest day is {nearest}")
        if (table.index[-1] - day).days + 1 < count:
            raise ValueError(f"{count} days from {day} run past the file's last day, {table.index[-1]}")
        minutes = (
            table.reindex(_dates(day, Timeline(0, count * MINUTES_IN_DAY, MINUTES_IN_DAY)))
            .dropna(axis=1, how="all")
            .columns
        )
        hours.append(center.hours or (minutes[0], minutes[-1] + step))
        present += list(minutes)
    timeline = Timeline.spanning(hours, count, step)
    if not timeline.fits(present):
        raise ValueError(
            f"the replayed intervals and any stated hours must fall on one grid of {step:g} min, "
            f"but not all of them fit one that starts at {time_of_day(timeline.first)}"
        )
    return timeline


def _pair_up(records: list[_Record]) -> tuple[list[tuple[Date, Date]], int]:
    """A date for each center on each ordinary day, and how many of these, at the end, are left out.

    Every third date is left out. Centers that replay different days are paired on different days too.
    """
    first, second = (set(record.ordinary_days()) for record in records)
    together = records[0].day == records[1].day
    pool = first & second if together else first | second
    nearest_first = sorted(pool, key=lambda date: (abs(date - records[0].day), date))
    dates = sorted(nearest_first[:MAX_ORDINARY_DAYS])
    parts = []
    for part in (sorted(set(dates) - set(dates[1::3])), dates[1::3]):
        one, two = [date for date in part if date in first], [date for date in part if date in second]
        if not together:
            two = two[1:] + two[:1]
        parts.append(list(zip(one, two, strict=False)))
    searched, left_out = parts
    return (searched + left_out, len(left_out)) if len(searched) > 1 and left_out else ([], 0)


def _series(record: _Record, usual: np.ndarray, ordinary: list[Date], scale: np.ndarray | float) -> Series:
    real = np.reshape([record.on(day) for day in ordinary], (len(ordinary), len(usual)))
    return Series(*(np.nan_to_num(values) * scale for values in (usual, record.on(record.day), real)))


def _refuse_gaps(
    name: str, record: _Record, other: _Record, usual: np.ndarray, ordinary: list[Date], is_log: bool
) -> None:
    """Refuse to take a gap in a file for no calls.

    In a log, a gap is a long silence on the bad day while the other center has calls.
    """
    timeline = record.timeline
    for day in [record.day] if is_log else [record.day, *ordinary]:
        counts = record.on(day)
        for gap in runs(~(counts > 0 if is_log else counts >= 0) & (usual > 0)):
            missing = usual[gap] * timeline.step
            if missing @ (other.on(other.day)[gap] > 0) >= CLOSURE_CALLS * is_log:
                raise ValueError(
                    f"on {day} the file has nothing for {name} {timeline.stretch(gap)}, against "
                    f"{missing.sum():,.0f} calls as a rule; if none came, give blanks: zero in file_options"
                )


def _traffic(center: Center, record: _Record, ordinary: list[Date], notes: list[str]) -> Traffic:
    timeline = record.timeline
    counts = record.on(record.day)
    name = center.name
    if record.has_history:
        usual = record.usual()
        source = f"the median of {counted(len(record.peers(record.day)), 'other day')} of the file"
    elif center.volume is None:
        raise ValueError(f"give {name} a volume: the file has too few other days to show the usual")
    else:
        usual = np.full(len(counts), center.volume * timeline.step)
        source = "its stated volume"

    is_open = timeline.is_open(name, center.hours) if center.hours else ~record.closed()
    is_counted = is_open if center.hours else np.full(len(counts), True)
    calls = _series(record, usual * is_open, ordinary, is_counted / timeline.step)
    played, typical = (rates.sum() * timeline.step for rates in (calls.replayed, calls.usual))
    notes.append(
        f"{name} replays {center.column} from {record.day}: "
        f"{played:,.0f} calls, against {typical:,.0f} by {source}."
    )
    if outside := np.nansum(counts[~is_counted]):
        notes.append(f"{outside:,.0f} calls came outside the hours of {name}, and are left out.")
    if not center.hours and not is_open.all():
        notes.append(
            f"{name} usually has no calls {timeline.describe(~is_open)}, so it counts as closed then, with "
            "no agents unless calls come. If it is open, give its hours."
        )
    return Traffic(calls, is_open)


def _worst_day(tables: list[pd.DataFrame]) -> Date:
    """The day with the most calls above the usual at either center."""

    def excess(table: pd.DataFrame, day: Date) -> float:
        record = _Record(table, table.drop(day), day, Timeline(0, MINUTES_IN_DAY, MINUTES_IN_DAY))
        return table.loc[day].sum() - record.peers(day).median().sum()

    _, day = max((excess(table, day), day) for table in tables for day in table.index)
    if not all(day in table.index for table in tables):
        raise ValueError(
            f"{day} has the most calls above the usual, but only one center has it; give each center its day"
        )
    return day


def read_options(given: object) -> dict:
    """The block ``file_options``."""
    options = settings("file_options", given, [], FILE_OPTIONS)
    return options | {
        key: number(key, options[key]) for key in {"header_row", "interval_minutes"} & set(options)
    }


class _Source(NamedTuple):
    """One center's calls. Each center is read by itself, so that its blanks cost the other nothing."""

    file: FilePath
    options: dict  # with the column, as the file spells it
    counts: pd.DataFrame
    log: pd.DataFrame | None


def _read_source(
    label: str, center: Center, shared_file: FilePath, given: object, notes: list[str]
) -> _Source:
    file = center.file or shared_file
    if not file:
        raise ValueError(f"{label} has no file; give it one of its own, or give one for both centers")
    if not (center.column or center.file or center.sheet):
        raise ValueError(f"{label} lacks column, the name of its counts in the file")
    options = read_options(given) | {"columns": center.column}
    if center.sheet:
        options["sheet"] = center.sheet
    counts = read_arrivals(file, **options)
    counts = counts[[name for name in counts if fold(name) != fold(center.agents_column or "")]]
    if counts.shape[1] != 1:
        raise ValueError(f"{label} lacks column, which must be one of {list(counts)[:30]}")
    options["columns"] = list(counts)
    notes += counts.attrs["notes"]
    log = logged_calls(file, options) if counts.attrs["rows"] == "calls" else None
    return _Source(file, options, counts, log)


def read_history(
    centers: Sequence[Center], file: FilePath, options: object, count: int, notes: list[str]
) -> tuple[list[Center], Timeline, list[Traffic], int]:
    """The centers with their days and any distributions from the log, their traffic over ``count`` days, and
    how many of its ordinary days, at the end, are to be left out of a search."""
    one, two = sources = [
        _read_source(f"center_{i}", center, file, options, notes) for i, center in enumerate(centers, 1)
    ]
    step, other_step = (source.counts.attrs["interval_minutes"] for source in sources)
    if step != other_step:
        raise ValueError(
            f"the centers need intervals of one length; they have {step:g} and {other_step:g} min"
        )
    if step > MINUTES_IN_DAY / 2 or MINUTES_IN_DAY % step:
        raise ValueError(f"the file's intervals of {step:g} min must divide a day into two or more")
    tables = [_by_day(queued_calls(source.counts, source.log, notes)) for source in sources]

    day = centers[0].day or centers[1].day
    if not day:
        day = _worst_day(tables)
        notes.append(f"No day was named, so {day}, the day with the most calls above the usual, is replayed.")
    days = [center.day or day for center in centers]
    is_one_file = os.path.samefile(*(os.path.expanduser(source.file) for source in sources))
    if (
        is_one_file
        and one.counts.equals(two.counts)
        and days[0] == days[1]
        and centers[0].sheet == centers[1].sheet
    ):
        raise ValueError("the two centers need two different columns, or one column and two different days")
    timeline = _timeline(centers, tables, days, count, step)
    unseen = {date for day in days for date in _dates(day, timeline)}

    def record(table: pd.DataFrame, day: Date) -> _Record:
        return _Record(table, table.drop(list(unseen), errors="ignore"), day, timeline)

    records = [record(table, day) for table, day in zip(tables, days, strict=True)]
    ordinary, left_out = _pair_up(records)
    found, traffic = [], []
    for i, (center, (path, given, counts, log)) in enumerate(zip(centers, sources, strict=True)):
        (column,) = counts  # as the file spells it
        center = replace(center, column=center.column or column, day=days[i])
        dates = [pair[i] for pair in ordinary]
        traffic.append(_traffic(center, records[i], dates, notes))
        if given.get("blanks") != "zero":
            _refuse_gaps(
                center.name,
                records[i],
                records[1 - i],
                traffic[i].calls.usual,
                dates,
                counts.attrs["rows"] == "calls",
            )
        if center.agents_column:
            on_duty = read_staff(path, center.agents_column, column, **given)
            notes += on_duty.attrs["notes"]
            staff = record(_by_day(on_duty), days[i])
            usual = staff.usual() if staff.has_history else staff.on(days[i])
            traffic[i] = replace(traffic[i], staff=_series(staff, usual, dates, 1))
        logged = [name for name in ("handle", "patience") if isinstance(getattr(center, name), FromLog)]
        if logged:
            skipped = unseen if records[i].has_history else set()
            laws = read_laws(path, patience="patience" in logged, skip_days=skipped, **given)[column]
            notes += laws.notes
            center = replace(center, **{name: getattr(laws, name) for name in logged})
        if log is not None:
            minute = (log.index - pd.Timestamp(days[i])) / pd.Timedelta(minutes=1)
            is_played = np.isin(minute // step * step, timeline.starts[traffic[i].calls.replayed > 0])
            center = replace(center, logged_level=logged_level(log[is_played], center.within))
        found.append(center)
    notes[:] = dict.fromkeys(notes)  # one file is read several times
    return found, timeline, traffic, left_out
