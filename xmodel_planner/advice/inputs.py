"""A planner's settings, in their own units, read into numbers. Every time is in minutes."""

import datetime
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from math import nan

from xmodel import Deterministic, Empirical, Erlang, Exponential, Lognormal, checks
from xmodel.laws import Duration

from ..files.text import as_key, as_number
from ..files.timestamps import plain_clock

Agents = int | list[int] | dict[float, int | None]  # for all day, for each interval, or from each time on

MINUTES_IN_DAY = 1440
NUMBER = r"\d[\d.,' ]*?|\.\d+"
MINUTES = {"s|secs?|seconds?": 1 / 60, "m|mins?|minutes?": 1, "quarter[ -]hours?": 15}
MINUTES |= {"half[ -](?:an )?hours?": 30, "h|hrs?|hours?": 60}


def _match(pattern: str, value: object) -> re.Match[str] | None:
    return re.fullmatch(pattern, " ".join(str(value).lower().split()))


def number(name: str, value: object) -> float:
    """A number, with a decimal point or comma. 1,200 could be either of two, so it is refused."""
    if isinstance(value, str):
        readings = {as_number(value.strip(), mark) for mark in ".,"} - {nan}
        if len(readings) > 1:
            raise ValueError(
                f"{name}: {value!r} is ambiguous; write {max(readings):g} or {min(readings):.4f}"
            )
        value = readings.pop() if readings else value
    return checks.non_negative(name, value)


def minutes(name: str, value: object) -> float:
    """A duration with its unit: "4 min", "240 s", "1.5 h" or "4 min 30 s"."""
    for unit, size in MINUTES.items():
        if found := _match(rf"({NUMBER}) ?(?:{unit})\.?(?: ?(\d.*))?", value):
            return number(name, found[1]) * size + (minutes(name, found[2]) if found[2] else 0)
    raise ValueError(f"{name} must be a duration with its unit, such as '4 min' or '240 s'; got {value!r}")


def per_minute(name: str, value: object) -> float:
    """A volume: "600 calls per half hour", "1200/h" or "100 per 5 min"."""
    if found := _match(rf"({NUMBER}) ?(?:calls?)? ?(?:per |an? |/ ?)(.+)", value):
        period = found[2] if found[2][0].isdigit() else f"1 {found[2]}"
        return number(name, found[1]) / checks.positive(name, minutes(f"the period of {name}", period))
    raise ValueError(f"{name} must be calls per period, such as '600 calls per half hour'; got {value!r}")


def share(name: str, value: object) -> float:
    """A percentage above 0 and below 100, with its sign."""
    found = _match(rf"({NUMBER}) ?%", value)
    percent = number(name, found[1]) if found else 0
    if 0 < percent < 100:
        return percent / 100
    raise ValueError(f"{name} must be a percentage between 0% and 100%, such as '1%'; got {value!r}")


def clock(name: str, value: object) -> float:
    """Minutes since midnight, from "13:30" or "1:30 pm"."""
    minute = plain_clock(str(value)) / 60
    if not (minute.is_integer() and minute < MINUTES_IN_DAY + 60):
        raise ValueError(f"{name} must be a time of day in quotes, such as '13:30'; got {value!r}")
    return int(minute)


def moment(name: str, value: object) -> float:
    """Minutes since the midnight before the replay, from "13:30" or "day 2 03:00"."""
    if found := _match(r"day ([1-9]\d?),? (?:at )?(.+)", value):
        return (int(found[1]) - 1) * MINUTES_IN_DAY + clock(name, found[2])
    return clock(name, value)


def opening_hours(name: str, value: object) -> tuple[float, float]:
    """The minutes of opening and closing, from "08:00-18:00". A night shift closes after minute 1440."""
    found = _match("(.+?) ?(?:[-–—]| to ) ?(.+)", value)
    if not found:
        raise ValueError(f"{name} must read like '08:00-18:00' or '18:00-06:00'; got {value!r}")
    opens = clock(name, found[1]) % MINUTES_IN_DAY
    length = (clock(name, found[2]) - opens) % MINUTES_IN_DAY
    return opens, opens + (length or MINUTES_IN_DAY)


def settings(name: str, given: object, required: list[str], optional: list[str]) -> dict[str, object]:
    """A block of settings, with keys in any letter case and empty values left out."""
    if not isinstance(given, Mapping):
        raise ValueError(
            f"{name} must be a block of settings ({', '.join(required + optional)}); got {given!r}"
        )
    block = {as_key(key): value for key, value in given.items()}
    if len(block) < len(given):
        raise ValueError(f"{name} gives one setting twice, in different spellings")
    checks.known(f"setting of {name}", block, required + optional)
    block = {key: value for key, value in block.items() if value is not None and value != ""}
    missing = [key for key in required if key not in block]
    if missing:
        raise ValueError(f"{name} lacks {', '.join(missing)}")
    return block


@dataclass(frozen=True)
class FromLog(Duration):
    """Stands for a distribution that the call log will give."""

    mean: float = 1.0


@dataclass(frozen=True)
class Multiple(Duration):
    """Stands for the other center's distribution of handle time, stretched by the factor ``mean``."""


def law(name: str, value: object, shape: object) -> Duration:
    """A distribution: a mean with a shape such as "lognormal 0.8", or a list of observed durations."""
    if isinstance(value, list | tuple):
        return Empirical(tuple(minutes(name, item) for item in value))
    mean = checks.positive(name, minutes(name, value))
    if _match("exponential", shape):
        return Exponential(mean)
    if _match("deterministic", shape):
        return Deterministic(mean)
    if found := _match(r"erlang[ -]?([1-9]\d*)", shape):
        return Erlang(mean, int(found[1]))
    if found := _match(rf"lognormal ({NUMBER})", shape):
        return Lognormal(mean, number(name, found[1]))
    shapes = "'exponential', 'deterministic', 'erlang 2' (stages) or 'lognormal 0.8' (sd over mean)"
    raise ValueError(f"the shape of {name} must be {shapes}; got {shape!r}")


def _agents(name: str, value: object, read_time: Callable[[str, object], float] = clock) -> Agents:
    def count(item: object) -> int:
        return checks.whole(name, number(name, item))

    if isinstance(value, Mapping):
        may_return = read_time is moment  # only a bad day has a usual number to return to
        return {
            read_time(f"a time in {name}", at): None if may_return and _match("usual", n) else count(n)
            for at, n in value.items()
        }
    return [count(item) for item in value] if isinstance(value, list | tuple) else count(value)


def _text(name: str, value: object) -> str:
    return str(value).strip()


def _date(name: str, value: object) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(f"{name} must be a date written as 2024-03-14; got {value!r}") from None


@dataclass(frozen=True)
class Center:
    """One center. ``other_handle`` is the time that its agents take over the other center's calls."""

    name: str
    handle: Duration
    other_handle: Duration
    patience: Duration | None
    service_level: float
    within: float
    queue_cost: float
    volume: float | None = None
    agents: Agents | None = None
    column: str | None = None
    agents_column: str | None = None
    day: datetime.date | None = None
    hours: tuple[float, float] | None = None
    bad_day_agents: Agents | None = None
    logged_level: float | None = None  # the bad day's service level, by the call log itself
    file: str | None = None  # if it is not the one that both centers share
    sheet: str | None = None


# The settings that go into a `Center` under their own names.
READERS: dict[str, Callable] = {"volume": per_minute, "hours": opening_hours, "agents": _agents, "day": _date}
READERS |= {"bad_day_agents": partial(_agents, read_time=moment)}
READERS |= dict.fromkeys(["column", "agents_column", "file", "sheet"], _text)


def read_center(label: str, given: object) -> Center:
    """Check one center's block of settings."""
    required = ["handle_time", "other_handle_time", "patience", "service_level"]
    block = settings(
        label, given, required, ["name", *READERS, "queue_cost", "handle_shape", "patience_shape"]
    )
    name = " ".join(str(block.get("name", label.replace("center_", "Center "))).split())
    visible = re.sub("[\u200c\u200d]", "", name)  # joiners belong to Persian words and to emoji
    if not visible.isprintable() or not 0 < len(visible) <= 60:
        raise ValueError(f"{label}.name must be 1 to 60 printable characters; got {name!r}")
    target = _match("(.+%) (?:in|within) (.+)", block["service_level"])
    if not target:
        raise ValueError(
            f"{label}.service_level must read like '80% in 20 s'; got {block['service_level']!r}"
        )
    if {"bad_day_agents", "agents_column"} <= set(block):
        raise ValueError(f"{label} gives both bad_day_agents and agents_column; keep one")

    def time(key: str, shape: str) -> Duration:
        setting = f"{label}.{key}"
        value = block[key]
        factor = _match(rf"({NUMBER}) ?(?:times|x|×)", value)
        if factor and key == "other_handle_time":
            return Multiple(checks.positive(setting, number(setting, factor[1])))
        if not _match("from (?:the )?(?:call )?(?:log|file)", value):
            return law(setting, value, block.get(shape, "exponential"))
        if key == "other_handle_time":
            raise ValueError(f"{setting} is in no log; give a duration, or a factor such as '1.25 times'")
        return FromLog()

    weight = number(f"{label}.queue_cost", block.get("queue_cost", 1))
    patient = _match("never|unlimited", block["patience"])
    return Center(
        name,
        handle=time("handle_time", "handle_shape"),
        other_handle=time("other_handle_time", "handle_shape"),
        patience=None if patient else time("patience", "patience_shape"),
        service_level=share(f"{label}.service_level", target[1]),
        within=minutes(f"{label}.service_level", target[2]),
        queue_cost=checks.positive(f"{label}.queue_cost", weight),
        **{key: read(f"{label}.{key}", block[key]) for key, read in READERS.items() if key in block},
    )
