"""What a file says of two centers: the replayed days, the usual day, and the real ordinary days."""

import datetime
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..files.arrivals import read_arrivals, read_staff
from ..files.calls import LAW_OPTIONS
from ..files.laws import read_laws
from ..files.options import FILE_OPTIONS
from .inputs import DAY, Center, FromLog, number, settings
from .logged import logged_calls, logged_level, without_unqueued
from .timeline import Series, Timeline, Traffic, period, runs, time_of_day

Date = datetime.date

MIN_DAYS = 3  # days needed to tell what is usual
ENOUGH_WEEKDAYS = 9  # with fewer days of the same weekday, the ordinary days come from every weekday
MAX_DAYS = 36  # ordinary days to use, the nearest first
ORDINARY = 0.25  # how far an ordinary day's calls may be from the usual, beyond chance
STRAY_CALLS = 0.1  # the share of days on which a closed center may still get a call in an interval
CLOSURE_CALLS = 10  # a silence means closure if an open center would have had this many calls in it


def _by_day(values: pd.Series) -> pd.DataFrame:
    """A row for each date, and a column for each minute of the day."""
    minute = ((values.index - values.index.normalize()) / pd.Timedelta(minutes=1)).round(6)
    return values.set_axis(pd.MultiIndex.from_arrays([values.index.date, minute])).unstack().astype(float)


def _dates(day: Date, timeline: Timeline) -> list[Date]:
    """The dates that the timeline touches if it begins on ``day``."""
    return [day + datetime.timedelta(days=k) for k in range(int(timeline.starts[-1] // DAY) + 1)]


def _along(rows: pd.DataFrame, timeline: Timeline) -> np.ndarray:
    """Rows for consecutive dates, laid along the timeline. What they lack is NaN."""
    offsets, minutes = np.divmod(timeline.starts, DAY)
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

    def goes_on(self) -> bool:
        """Whether the file holds the interval that follows the replay."""
        longer = replace(self.timeline, last=self.timeline.last + self.timeline.step)
        return not np.isnan(replace(self, timeline=longer).on(self.day)[-1])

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
        minutes = table.reindex(_dates(day, Timeline(0, count * DAY, DAY))).dropna(axis=1, how="all").columns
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
    dates = sorted(nearest_first[:MAX_DAYS])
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


def _traffic(
    center: Center, record: _Record, ordinary: list[Date], notes: list[str], warnings: list[str]
) -> Traffic:
    timeline = record.timeline
    counts = record.on(record.day)
    name = center.name
    if record.has_history:
        usual = record.usual()
        alike = len(record.same_weekday(record.day))
        source = f"the median of the file's {len(record.others)} other days"
        if alike >= MIN_DAYS:
            source = f"the median of the file's {alike} other {record.day:%A}s"
            source += ", and so on for each day" if timeline.last > DAY else ""
    elif center.volume is None:
        raise ValueError(f"give {name} a volume: the file has too few other days to show the usual")
    else:
        usual = np.full(len(counts), center.volume * timeline.step)
        source = "its stated volume"

    is_open = timeline.is_open(name, center.hours) if center.hours else ~record.closed()
    counted = is_open if center.hours else np.full(len(counts), True)
    calls = _series(record, usual * is_open, ordinary, counted / timeline.step)
    played, typical = (rates.sum() * timeline.step for rates in (calls.replayed, calls.usual))
    notes.append(
        f"{name} replays {center.column} {'from' if timeline.last > DAY else 'on'} {record.day}: "
        f"{played:,.0f} calls, against {typical:,.0f} by {source}."
    )
    outside = np.nansum(counts[~counted])
    if outside:
        notes.append(f"{outside:,.0f} calls came outside the hours of {name}, and are left out.")
    if not center.hours and not is_open.all():
        notes.append(
            f"{name} usually has no calls {timeline.describe(~is_open)}, so it counts as closed then, with "
            "no agents unless calls come. If it is open, give its hours."
        )
    gaps = np.isnan(counts[calls.usual > 0]).sum()
    if gaps:
        notes.append(f"{gaps} of {name}'s intervals are absent from the file, and taken to have no calls.")
    for silence in runs(~(counts > 0) & (calls.usual > 0)):
        missing = calls.usual[silence].sum() * timeline.step
        if missing >= CLOSURE_CALLS:
            starts = timeline.starts[silence]
            warnings.append(
                f"On the bad day {name} has no calls from {period(starts[0], starts[-1] + timeline.step)}, "
                f"against {missing:,.0f} as a rule. If that is a gap in the file, the replay makes {name} "
                "look free to help."
            )
    expected = calls.usual[-1] * timeline.step
    is_surging = counts[-1] > (1 + ORDINARY) * expected + 4 * expected**0.5 > 0
    never_closes = not center.hours or center.hours[1] - center.hours[0] == DAY
    if is_surging and never_closes and record.goes_on():
        notes.append(
            f"{name} still has {counts[-1] / expected:.1f} times its usual calls when the replay ends. "
            "To follow it further, raise days."
        )
    return Traffic(calls, is_open)


def _worst_day(tables: list[pd.DataFrame]) -> Date:
    """Of the days that both centers have, the one with the most calls above the usual at either."""

    def excess(table: pd.DataFrame, day: Date) -> float:
        record = _Record(table, table.drop(day), day, Timeline(0, DAY, DAY))
        return table.loc[day].sum() - record.peers(day).median().sum()

    common = sorted(set(tables[0].index) & set(tables[1].index))
    if not common:
        raise ValueError("the two centers' counts have no date in common; give each center its day")
    return max(common, key=lambda day: max(excess(table, day) for table in tables))


def read_options(given: object) -> tuple[dict, dict]:
    """The options for reading counts, and those for reading a log's durations, which include them."""
    allowed = [name for name in (*FILE_OPTIONS, *LAW_OPTIONS) if name != "columns"]
    options = settings("file_options", given, [], allowed)
    options |= {key: number(key, options[key]) for key in {"header_row", "interval_minutes"} & set(options)}
    return {key: value for key, value in options.items() if key not in LAW_OPTIONS}, options


@dataclass(frozen=True, eq=False)
class _Source:
    """One center's calls. Each center is read by itself, so that its blanks cost the other nothing."""

    file: str | os.PathLike[str]
    count_options: dict
    law_options: dict
    counts: pd.DataFrame  # with one column
    log: pd.DataFrame | None


def _read_source(
    label: str, center: Center, shared_file: str | os.PathLike[str], options: object, notes: list[str]
) -> _Source:
    file = center.file or shared_file
    if not file:
        raise ValueError(f"{label} has no file; give it one of its own, or give one for both centers")
    if not (center.column or center.file or center.sheet):
        raise ValueError(f"{label} lacks column, the name of its counts in the file")
    sheet = {"sheet": center.sheet} if center.sheet else {}
    count_options, law_options = (given | sheet for given in read_options(options))
    counts = read_arrivals(file, columns=[center.column] if center.column else None, **count_options)
    if counts.shape[1] > 1:
        raise ValueError(f"{label} lacks column, which must be one of {list(counts)[:30]}")
    notes += counts.attrs["notes"]
    log = None
    if counts.attrs["rows"] == "calls":
        log = logged_calls(file, list(counts), count_options, law_options, notes)
    if log is not None:
        counts = without_unqueued(counts, log, notes)
    return _Source(file, count_options, law_options, counts, log)


def read_history(
    centers: Sequence[Center],
    file: str | os.PathLike[str],
    options: object,
    count: int,
    notes: list[str],
    warnings: list[str] | None = None,
) -> tuple[list[Center], Timeline, list[Traffic], int]:
    """The centers with their days and any distributions from the log, their traffic over ``count`` days, and
    how many of its ordinary days, at the end, are to be left out of a search."""
    warnings = [] if warnings is None else warnings
    sources = [
        _read_source(f"center_{i}", center, file, options, notes) for i, center in enumerate(centers, 1)
    ]
    columns = [source.counts.columns[0] for source in sources]  # as the file spells them
    step, other_step = (source.counts.attrs["interval_minutes"] for source in sources)
    if step != other_step:
        raise ValueError(
            f"the centers need intervals of one length; they have {step:g} and {other_step:g} min"
        )
    if step > DAY / 2 or DAY % step:
        raise ValueError(f"the file's intervals of {step:g} min must divide a day into two or more")
    tables = [_by_day(source.counts.iloc[:, 0]) for source in sources]

    day = centers[0].day or centers[1].day
    if not day:
        day = _worst_day(tables)
        notes.append(f"No day was named, so {day}, the day with the most calls above the usual, is replayed.")
    days = [center.day or day for center in centers]
    places = {(source.file, source.count_options.get("sheet"), *source.counts) for source in sources}
    if len(places) == 1 and days[0] == days[1]:
        raise ValueError("the two centers need two different columns, or one column and two different days")
    timeline = _timeline(centers, tables, days, count, step)
    unseen = {date for day in days for date in _dates(day, timeline)}

    def record(table: pd.DataFrame, day: Date) -> _Record:
        return _Record(table, table.drop(list(unseen), errors="ignore"), day, timeline)

    records = [record(table, day) for table, day in zip(tables, days, strict=True)]
    ordinary, left_out = _pair_up(records)
    found, traffic = [], []
    for i, (center, source) in enumerate(zip(centers, sources, strict=True)):
        center = replace(center, column=center.column or columns[i])
        warnings += source.counts.attrs["warnings"]
        dates = [pair[i] for pair in ordinary]
        traffic.append(_traffic(center, records[i], dates, notes, warnings))
        if center.agents_column:
            on_duty = read_staff(source.file, center.agents_column, series=columns[i], **source.count_options)
            notes += on_duty.attrs["notes"]
            staff = record(_by_day(on_duty), days[i])
            usual = staff.usual() if staff.has_history else staff.on(days[i])
            traffic[i] = replace(traffic[i], staff=_series(staff, usual, dates, 1))
        logged = [name for name in ("handle", "patience") if isinstance(getattr(center, name), FromLog)]
        if logged:
            skipped = unseen if records[i].has_history else set()
            (laws,) = read_laws(
                source.file,
                columns=[columns[i]],
                patience="patience" in logged,
                skip_days=skipped,
                **source.law_options,
            ).values()
            notes += laws.notes
            warnings += laws.warnings
            center = replace(center, **{name: getattr(laws, name) for name in logged})
        if source.log is not None:
            own = source.log
            minute = (own.index - pd.Timestamp(days[i])) / pd.Timedelta(minutes=1)
            played = timeline.starts[traffic[i].calls.replayed > 0]
            own = own[np.isin(minute // step * step, played)]
            center = replace(center, logged_level=logged_level(own, center.within))
        found.append(replace(center, day=days[i]))
    notes[:], warnings[:] = dict.fromkeys(notes), dict.fromkeys(warnings)  # one file is read several times
    return found, timeline, traffic, left_out
