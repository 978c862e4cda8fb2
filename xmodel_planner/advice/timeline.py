"""The intervals of a replay, in minutes since the midnight before it, and what varies over them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..files.timestamps import format_clock
from .inputs import MINUTES_IN_DAY

Hours = tuple[float, float]


def time_of_day(minute: float) -> str:
    """A clock time, with its day if that is not the first."""
    day, rest = divmod(round(minute), MINUTES_IN_DAY)
    return format_clock(60 * rest)[:-3].zfill(5) + (f" on day {day + 1}" if day else "")


def period(start: float, end: float) -> str:
    """A stretch of time in words. An end at midnight is 24:00 of the day before."""
    until = time_of_day(end) if end % MINUTES_IN_DAY else "24" + time_of_day(end - MINUTES_IN_DAY)[2:]
    return f"{time_of_day(start)} to {until}"


def runs(marked: np.ndarray) -> list[slice]:
    """The stretches of consecutive true entries."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]


@dataclass(frozen=True, eq=False)
class Timeline:
    """Intervals of ``step`` minutes, from minute ``first`` to minute ``last``."""

    first: float
    last: float
    step: float

    @classmethod
    def spanning(cls, hours: Sequence[Hours], days: int, step: float) -> "Timeline":
        """From the first opening to the last closing, but no more than ``days`` whole days."""
        first = min(opens for opens, _ in hours)
        closing = max(closes for _, closes in hours)
        return cls(first, min(closing, first + MINUTES_IN_DAY) + (days - 1) * MINUTES_IN_DAY, step)

    @property
    def length(self) -> float:
        return self.last - self.first

    @property
    def starts(self) -> np.ndarray:
        return np.arange(self.first, self.last - self.step / 2, self.step).round(6)

    def fits(self, minutes: Sequence[float]) -> bool:
        """Whether all these times lie a whole number of intervals from the first."""
        steps = np.subtract(minutes, self.first) / self.step
        return not (steps.round(3) % 1).any()

    def is_open(self, name: str, hours: Hours) -> np.ndarray:
        """Which intervals lie in these hours of each day."""
        opens, closes = hours
        if closes - opens < MINUTES_IN_DAY and not self.fits(hours):
            raise ValueError(
                f"the hours of {name} ({period(*hours)}) must be a whole number of intervals of "
                f"{self.step:g} min, counted from {time_of_day(self.first)}"
            )
        return (self.starts - opens) % MINUTES_IN_DAY < closes - opens

    def next_time(self, minute: float) -> float:
        """A clock time before the first interval means that time on the next day."""
        return minute + MINUTES_IN_DAY if minute < self.first else minute

    def covered(self, start: float, length: float) -> np.ndarray:
        """The share of each interval that lies in the ``length`` minutes from ``start``."""
        overlap = np.minimum(self.starts + self.step, start + length) - np.maximum(self.starts, start)
        return overlap.clip(min=0) / self.step

    def stretch(self, run: slice) -> str:
        return f"from {period(self.starts[run][0], self.starts[run][-1] + self.step)}"

    def describe(self, marked: np.ndarray) -> str:
        """The marked intervals, in words."""
        if marked.all() and self.length >= MINUTES_IN_DAY:
            return "at all hours"
        stretches = runs(marked)
        more = ", among other times" if len(stretches) > 2 else ""
        return " and ".join(map(self.stretch, stretches[:2])) + more


@dataclass(frozen=True, eq=False)
class Series:
    """One center's calls per minute, or its agents, by interval. ``real`` has a row for each ordinary day."""

    usual: np.ndarray
    replayed: np.ndarray
    real: np.ndarray


@dataclass(frozen=True, eq=False)
class Traffic:
    """What is known of one center over a timeline. ``staff`` is what a file says of its agents."""

    calls: Series
    is_open: np.ndarray
    staff: Series | None = None
