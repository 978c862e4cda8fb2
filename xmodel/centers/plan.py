"""Two centers' usual day and bad day, from their settings and perhaps a file of counts."""

import inspect
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..erlang import staffing
from ..simulation.day import Day
from .arrivals import read_arrivals
from .inputs import Center, clock, minutes, number, read_center, settings

MOST_CALLS = 2_000_000  # in one day
HISTORY = 3  # days needed to tell what is usual


@dataclass(frozen=True, eq=False)
class Plan:
    """``usual`` and ``replayed`` differ only in arrival rates. ``starts`` is in minutes since midnight.

    ``surge`` is the factor of the overload to detect, and ``notes`` say what was assumed.
    """

    centers: tuple[Center, Center]
    starts: np.ndarray
    usual: Day
    replayed: Day
    surge: float
    notes: list[str]

    @property
    def hours(self) -> np.ndarray:
        """The middle of each interval, as an hour of the day."""
        return (self.starts + self.usual.interval / 2) / 60


def time_of_day(minute: float) -> str:
    return f"{int(minute // 60):02}:{int(minute % 60):02}"


def _synthetic(centers: Any, hours: Any, interval: Any, surge: dict[str, Any], notes: list[str]) -> Any:
    for i, center in enumerate(centers, 1):
        if center.column or center.agents_column or center.day:
            raise ValueError(f"center_{i} names a column or a day, but no file is given")
        if center.volume is None:
            raise ValueError(f"center_{i} lacks volume, which is needed when there is no file")
    opens, _, closes = str(hours).replace("–", "-").partition("-")
    first, last, step = clock("hours", opens), clock("hours", closes), minutes("interval", interval)
    if step < 1 or last <= first or (last - first) % step:
        raise ValueError(f"hours ({hours}) must be a whole number of intervals ({interval}) of 1 min or more")
    starts = np.arange(first, last, step)
    names = ["1", "2", *(center.name.casefold() for center in centers)]
    if (which := str(surge["center"]).strip().casefold()) not in names:
        raise ValueError(f"surge.center must be 1, 2 or a center's name; got {surge['center']!r}")
    begin, length = clock("surge.start", surge["start"]), minutes("surge.duration", surge["duration"])
    if not first <= begin < last:
        raise ValueError(f"surge.start ({surge['start']}) must lie within the hours {hours}")
    usual = np.tile([center.volume for center in centers], (len(starts), 1))
    covered = np.clip(np.minimum(starts + step, begin + length) - np.maximum(starts, begin), 0, None) / step
    replayed, i = usual.copy(), names.index(which) % 2
    replayed[:, i] *= 1 + (surge["factor"] - 1) * covered
    notes.append(
        f"This day is synthetic, not measured: level volumes from {time_of_day(first)} to "
        f"{time_of_day(last)}, with {surge['factor']:g} times the calls at {centers[i].name} for "
        f"{length:g} min from {time_of_day(begin)}."
    )
    return starts, step, usual, replayed


def _by_day(counts: pd.DataFrame, column: str) -> pd.DataFrame:
    """One series with a row for each date and a column for each minute of the day."""
    found = [
        name for name in counts if " ".join(name.split()).casefold() == " ".join(column.split()).casefold()
    ]
    checks.known("column of the file", [] if found else [column], counts.columns)
    minute = (counts.index - counts.index.normalize()) / pd.Timedelta(minutes=1)
    return counts[found[0]].set_axis(pd.MultiIndex.from_arrays([counts.index.date, minute])).unstack()


def _usual(center: Center, days: pd.DataFrame, step: float) -> tuple[pd.Series, str]:
    others = days.drop(center.day)
    alike = (
        others[[date.weekday() == center.day.weekday() for date in others.index]] if center.day else others
    )
    if len(alike) >= HISTORY:
        return alike.fillna(0).median(), f"the median of the file's {len(alike)} other {center.day:%A}s"
    if len(days) >= HISTORY:
        return days.fillna(0).median(), f"the median of the file's {len(days)} days"
    if center.volume is None:
        raise ValueError(
            f"give {center.name} a volume: under {HISTORY} days in the file do not show the usual"
        )
    return pd.Series(center.volume * step, days.columns), "its stated volume"


def _measured(centers: Any, file: Any, options: Any, notes: list[str]) -> Any:
    if lacking := [f"center_{i}" for i, center in enumerate(centers, 1) if center.column is None]:
        raise ValueError(f"{lacking[0]} lacks column, the name of its counts in the file")
    allowed = [
        name for name in inspect.signature(read_arrivals).parameters if name not in ("path", "columns")
    ]
    options = settings("file_options", options, [], allowed)
    options |= {
        key: number(key, options[key]) for key in ("header_row", "interval_minutes") if key in options
    }
    wanted = {name.casefold(): name for c in centers for name in (c.column, c.agents_column) if name}
    counts = read_arrivals(file, columns=list(wanted.values()), **options)
    notes += counts.attrs["notes"]
    if (step := counts.attrs["interval_minutes"]) > 720 or 1440 % step:
        raise ValueError(f"the file's intervals of {step:g} min must divide a day into two or more")
    tables = [_by_day(counts, center.column) for center in centers]
    if not (day := centers[0].day or centers[1].day):
        day = pd.concat([(table - table.median()).clip(lower=0).sum(axis=1) for table in tables]).idxmax()
        notes.append(f"No day was named, so {day}, the day with the most calls above the usual, is replayed.")
    centers = [replace(center, day=center.day or day) for center in centers]
    if len({(center.column.casefold(), center.day) for center in centers}) == 1:
        raise ValueError("the two centers need two different columns, or one column and two different days")
    for i, (center, table) in enumerate(zip(centers, tables, strict=True), 1):
        if center.day not in table.index:
            raise ValueError(
                f"center_{i}.day {center.day} is not in the file, whose nearest day is "
                f"{table.index[np.abs(table.index - center.day).argmin()]}"
            )
    present = np.unique(
        [t for c, table in zip(centers, tables, strict=True) for t in table.loc[c.day].dropna().index]
    )
    starts = np.arange(present[0], present[-1] + step / 2, step).round(6)
    if not np.isin(present.round(6), starts).all():
        raise ValueError(f"the two days' intervals do not fall on one grid of {step:g} min")
    usual, replayed = [], []
    for i, (center, table) in enumerate(zip(centers, tables, strict=True)):
        table = table.set_axis(table.columns.round(6), axis=1).reindex(columns=starts)
        typical, source = _usual(center, table, step)
        usual.append(typical.to_numpy(float) / step)
        replayed.append(table.loc[center.day].fillna(0).to_numpy(float) / step)
        notes.append(
            f"{center.name} replays {center.column} on {center.day}: "
            f"{table.loc[center.day].sum():,.0f} calls, against {typical.sum():,.0f} by {source}."
        )
        if gaps := table.loc[center.day].isna().sum():
            notes.append(f"{gaps} of its intervals are absent from the file, and taken to have no calls.")
        if center.agents_column:
            on_duty = _by_day(counts, center.agents_column).loc[center.day].reindex(starts).fillna(0)
            centers[i] = replace(center, agents=[checks.whole(center.agents_column, n) for n in on_duty])
    return centers, starts, step, np.transpose(usual), np.transpose(replayed)


def _staff(center: Center, starts: np.ndarray, usual: np.ndarray, notes: list[str]) -> list[int]:
    agents = center.agents
    if isinstance(agents, int):
        return [agents] * len(starts)
    if isinstance(agents, dict):
        if min(agents, default=np.inf) > starts[0]:
            raise ValueError(f"the agents of {center.name} must be given from {time_of_day(starts[0])} on")
        if stray := [at for at in agents if starts[0] < at < starts[-1] and at not in starts]:
            raise ValueError(
                f"the agents of {center.name} change at {time_of_day(stray[0])}, inside an interval"
            )
        return [agents[max(at for at in agents if at <= start)] for start in starts]
    if agents is not None:
        if len(agents) != len(starts):
            raise ValueError(
                f"{center.name} lists {len(agents)} numbers of agents for {len(starts)} intervals"
            )
        return agents
    rates = 1 / center.handle.mean, 1 / center.patience.mean if center.patience else 0
    needed = {
        r: staffing(r, *rates, service_level=center.service_level, within=center.within) for r in set(usual)
    }
    agents = [max(needed[rate], 1) for rate in usual]
    span = f"{min(agents)} to {max(agents)}" if min(agents) < max(agents) else agents[0]
    notes.append(
        f"No staffing was given for {center.name}, so each interval is staffed by Erlang-A to answer "
        f"{100 * center.service_level:.4g}% of its usual volume within {center.within * 60:g} s: "
        f"{span} agents."
    )
    return agents


def make_plan(
    center_1: Any,
    center_2: Any,
    *,
    file: Any = "",
    file_options: Any = None,
    hours: str = "08:00-18:00",
    interval: str = "30 min",
    surge: Any = None,
) -> Plan:
    """Check a planner's settings and build the two days. Without a ``file``, the bad day is synthetic."""
    centers: Any = read_center("center_1", center_1), read_center("center_2", center_2)
    if centers[0].name == centers[1].name:
        raise ValueError(f"the two centers need different names; both are {centers[0].name!r}")
    example = {"center": 1, "factor": 1.5, "start": "12:00", "duration": "2 h"}
    surge = example | settings("surge", surge or {}, [], list(example))
    surge["factor"] = number("surge.factor", surge["factor"])
    notes: list[str] = []
    if file:
        centers, starts, step, usual, replayed = _measured(centers, file, file_options or {}, notes)
    else:
        starts, step, usual, replayed = _synthetic(centers, hours, interval, surge, notes)
    if (calls := np.maximum(usual, replayed).sum() * step) > MOST_CALLS:
        raise ValueError(f"the day has {calls:,.0f} calls, and at most {MOST_CALLS:,} can be replayed")
    for center, total in zip(centers, usual.sum(axis=0), strict=True):
        if total == 0:
            raise ValueError(f"the usual volume of {center.name} must be above zero")
    agents = np.transpose([_staff(center, starts, usual[:, i], notes) for i, center in enumerate(centers)])
    one, two = centers
    service = (one.handle, two.other_handle), (one.other_handle, two.handle)
    day = Day(step, usual, agents, service, (one.patience, two.patience))
    return Plan((one, two), starts, day, replace(day, arrival=replayed), surge["factor"], notes)
