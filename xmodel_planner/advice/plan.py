"""Two centers' usual day and bad day, from their settings and perhaps a file of calls."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xmodel import Day, Empirical, checks
from xmodel.laws import Duration

from ..files.options import FilePath
from .history import read_history
from .inputs import (
    MINUTES_IN_DAY,
    Center,
    FromLog,
    Multiple,
    minutes,
    moment,
    number,
    opening_hours,
    read_center,
    settings,
)
from .roster import roster
from .timeline import Hours, Series, Timeline, Traffic, period, time_of_day

MAX_CALLS = 2_000_000  # in one replay
MAX_DAYS = 31
HOURS, INTERVAL = "08:00-18:00", "30 min"  # of a synthetic day, unless others are stated
FACTOR = 1.5  # of a surge, unless another is stated


@dataclass(frozen=True, eq=False)
class Plan:
    """Two centers, and the days on which rules are tried. Times are in minutes.

    Attributes
    ----------
    centers : pair
        Each center's settings, as they were understood.
    starts : array
        The start of each interval, since the first day's midnight.
    usual, replayed : Day
        The usual day and the bad day.
    surge, surge_minutes : float
        A rule is chosen against this many times the usual calls, for this long, at either center.
    ordinary, left_out : tuple of Day
        A file's real ordinary days: those that the search uses, and those that only check it afterwards.
    incident : str
        What the bad day is.
    notes : list of str
        What was read or assumed.
    days : int
        How many days a replay covers.
    """

    centers: tuple[Center, Center]
    starts: np.ndarray
    usual: Day
    replayed: Day
    surge: float
    notes: list[str]
    surge_minutes: float = 120
    incident: str = ""
    ordinary: tuple[Day, ...] = ()
    left_out: tuple[Day, ...] = ()
    days: int = 1

    @property
    def names(self) -> list[str]:
        return [center.name for center in self.centers]

    @property
    def timeline(self) -> Timeline:
        return Timeline(self.starts[0], self.starts[-1] + self.usual.interval, self.usual.interval)

    def with_few_days(self, count: int) -> "Plan":
        """The plan with about this many of its ordinary days, evenly spread."""
        step = max(len(self.ordinary) // count, 1)
        return self if step == 1 else replace(self, ordinary=self.ordinary[::step])


@dataclass(frozen=True)
class Surge:
    center: object
    factor: float
    start: float
    length: float

    @classmethod
    def read(cls, given: object) -> "Surge":
        example: dict[str, object] = {"center": 1, "factor": FACTOR, "start": "12:00", "duration": "2 h"}
        block = example | settings("surge", given or {}, [], list(example))
        factor = number("surge.factor", block["factor"])
        start = moment("surge.start", block["start"])
        return cls(block["center"], factor, start, minutes("surge.duration", block["duration"]))

    def side(self, centers: Sequence[Center]) -> int:
        names = ["1", "2", *(center.name.casefold() for center in centers)]
        which = str(self.center).strip().casefold()
        if which not in names:
            raise ValueError(f"surge.center must be 1, 2 or a center's name; got {self.center!r}")
        return names.index(which) % 2


def _level_day(label: str, center: Center, timeline: Timeline, hours: Hours) -> Traffic:
    """The center's stated volume whenever it is open."""
    if center.column or center.agents_column or center.day or center.sheet:
        raise ValueError(f"{label} names a sheet, a column or a day, but no file is given")
    if FromLog() in (center.handle, center.patience):
        raise ValueError(f"{label} takes a time from the log, but no file is given")
    if center.volume is None:
        raise ValueError(f"{label} lacks volume, which is needed when there is no file")
    is_open = timeline.is_open(center.name, hours)
    usual = center.volume * is_open
    return Traffic(Series(usual, usual, np.empty((0, len(usual)))), is_open)


def _synthetic(
    centers: Sequence[Center], hours: Hours, days: int, step: float, surge: Surge
) -> tuple[Timeline, list[Traffic], str]:
    """Level volumes with a surge on one side, which is followed to its end. The text describes the surge."""
    own_hours = [center.hours or hours for center in centers]
    side = surge.side(centers)
    name = centers[side].name
    timeline = Timeline.spanning(own_hours, days, step)
    if step < 1 or not timeline.fits([timeline.last]):
        raise ValueError(
            f"the hours ({period(timeline.first, timeline.last)}) must be a whole number of intervals "
            f"({step:g} min) of 1 min or more"
        )
    begin = timeline.next_time(surge.start)
    if not (timeline.covered(begin, 1e-3) * timeline.is_open(name, own_hours[side])).any():
        raise ValueError(
            f"surge.start ({time_of_day(surge.start)}) must lie within the replay and the hours of {name}, "
            f"{period(*own_hours[side])}"
        )
    checks.at_most("surge.duration in days", surge.length / MINUTES_IN_DAY, MAX_DAYS)
    longer = replace(timeline, last=begin + surge.length + step)
    surging = longer.starts[longer.covered(begin, surge.length) * longer.is_open(name, own_hours[side]) > 0]
    if len(surging) and surging[-1] >= timeline.last:
        timeline = replace(timeline, last=surging[-1] + 2 * step)  # one interval more, for the queue to clear

    traffic = [_level_day(f"center_{i + 1}", centers[i], timeline, own_hours[i]) for i in (0, 1)]
    calls = traffic[side].calls
    covered = timeline.covered(begin, surge.length) * traffic[side].is_open
    replayed = calls.usual * (1 + (surge.factor - 1) * covered)
    traffic[side] = replace(traffic[side], calls=replace(calls, replayed=replayed))
    played = covered.sum() * step
    text = f"{surge.factor:g} times the calls at {name} for {played:g} min from {time_of_day(begin)}"
    if played < surge.length - 1e-6:
        text += f" (it is closed for the rest of the {surge.length:g} min)"
    return timeline, traffic, "the usual calls" if surge.factor == 1 else text


def _stretched(law: Duration, factor: float) -> Duration:
    if isinstance(law, Empirical):
        return Empirical(tuple(factor * value for value in law.values))
    return replace(law, mean=factor * law.mean)


def _with_other_handle(center: Center, other: Center) -> Center:
    if isinstance(center.other_handle, Multiple):
        return replace(center, other_handle=_stretched(other.handle, center.other_handle.mean))
    return center


def _days(
    one: Center, two: Center, timeline: Timeline, traffic: list[Traffic], notes: list[str]
) -> list[Day]:
    """The usual day, the bad day, and then each ordinary day with its exact counts."""
    first, second = (part.calls for part in traffic)
    total = sum(np.maximum(calls.usual, calls.replayed).sum() for calls in (first, second)) * timeline.step
    if total > MAX_CALLS:
        raise ValueError(f"the replay has {total:,.0f} calls, and at most {MAX_CALLS:,} can be replayed")
    for center, calls in ((one, first), (two, second)):
        if not calls.usual.any():
            raise ValueError(f"the usual volume of {center.name} must be above zero")

    def by_day(*pair: Series) -> np.ndarray:
        return np.stack([np.vstack([part.usual, part.replayed, part.real]) for part in pair], axis=-1)

    arrival = by_day(first, second)
    agents = by_day(roster(one, traffic[0], timeline, notes), roster(two, traffic[1], timeline, notes))
    service = (one.handle, two.other_handle), (one.other_handle, two.handle)
    return [
        Day(timeline.step, arrival[k], agents[k], service, (one.patience, two.patience), counted=k > 1)
        for k in range(len(arrival))
    ]


def make_plan(
    center_1: object,
    center_2: object,
    *,
    file: FilePath = "",
    file_options: object = None,
    hours: str = HOURS,
    interval: str = INTERVAL,
    surge: object = None,
    days: int = 1,
) -> Plan:
    """Check a planner's settings, and build the usual day and the bad day. examples/centers.yaml explains
    each setting.

    Parameters
    ----------
    center_1, center_2 : dict
        Each center's settings, in its own units.
    file : path, optional
        Counts or a log of calls. A center may name its own. Without any, the bad day is synthetic.
    file_options : dict, optional
        Options of `read_arrivals` and `read_laws`.
    hours, interval : str
        The hours of a center that has none of its own, and the length of an interval. With a file, the
        defaults give way to what the file shows.
    surge : dict, optional
        Its center, factor, start and duration.
    days : int
        How many days a replay covers.

    Returns
    -------
    Plan
        The days.

    Examples
    --------
    >>> from xmodel_planner import advice
    >>> times = {"handle_time": "4 min", "other_handle_time": "5 min", "patience": "6 min"}
    >>> center = times | {"volume": "200/h", "service_level": "80% in 20 s"}
    >>> plan = advice.make_plan(center, center, hours="11:00-15:00")
    >>> plan.incident
    '1.5 times the calls at Center 1 for 120 min from 12:00'
    """
    centers = [read_center("center_1", center_1), read_center("center_2", center_2)]
    if centers[0].name == centers[1].name:
        raise ValueError(f"the two centers need different names; both are {centers[0].name!r}")
    stated = Surge.read(surge)
    count = checks.whole("days", number("days", days), 1, MAX_DAYS)
    common = opening_hours("hours", hours)
    step = minutes("interval", interval)
    notes: list[str] = []
    if file or any(center.file for center in centers):
        if hours != HOURS:
            centers = [replace(center, hours=center.hours or common) for center in centers]
        centers, timeline, traffic, left_out = read_history(centers, file, file_options or {}, count, notes)
        dates = " and ".join(dict.fromkeys(str(center.day) for center in centers))
        incident = f"the calls of {dates}, {period(timeline.first, timeline.last)}"
        if interval != INTERVAL and step != timeline.step:
            raise ValueError(f"interval is {step:g} min, but the file's intervals last {timeline.step:g} min")
    else:
        left_out = 0
        timeline, traffic, incident = _synthetic(centers, common, count, step, stated)
        notes.append(
            f"This day is synthetic, not measured: level volumes from {period(timeline.first, timeline.last)}"
            f", and on the bad day {incident}."
        )
    one, two = _with_other_handle(*centers), _with_other_handle(*centers[::-1])
    usual, replayed, *real = _days(one, two, timeline, traffic, notes)
    for i, center in enumerate(centers):
        if center.bad_day_agents is not None and (replayed.agents != usual.agents)[:, i].any():
            incident += f", with {center.name}'s bad-day agents"
    searched = len(real) - left_out
    if stated.factor <= 1:
        notes.append(f"No surge is stated, so the rule is chosen against {FACTOR:g} times the usual calls.")
    return Plan(
        (one, two),
        timeline.starts,
        usual,
        replayed,
        surge=stated.factor if stated.factor > 1 else FACTOR,
        notes=notes,
        surge_minutes=stated.length or Plan.surge_minutes,
        incident=incident,
        ordinary=tuple(real[:searched]),
        left_out=tuple(real[searched:]),
        days=count,
    )
