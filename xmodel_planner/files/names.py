"""What the name of a column says about it. Patterns are matched with the name as `normalize` gives it."""

import re
from collections.abc import Iterable

# The part of a time that a column gives. The first pattern that matches the whole name wins.
ROLES = {
    "year": r"year|yr|yyyy|jahr|année|año",
    "month": r"month|monat|mois|mes",
    "day": r"day|day ?of ?month|dd|tag|jour|día",
    "hour": r"(start |end )?(hour|hr|hh|stunde)( of day| beginning| starting| ending)?",
    "minute": r"(start |end )?(minute|min)",
    "half": r"am ?pm|meridiem",
    "calendar": r"week|week ?day|day ?of ?week|dow|day name|quarter|seconds?|interval (minutes|length)",
    "time": r"(call ?|local ?)?((interval|period|start|end|ending|starting|begin|from|to|of|day|date|time"
    r"|stamp|slot|utc|when|ds|datum|zeit|uhrzeit|fecha|hora|heure) ?)+",
}

# Columns about the time: one that numbers intervals, one for their ends, and one for a call's arrival.
PERIOD = r"^(time )?(period|interval|slot|bucket|half hour)( (no|nr|num|number|index|id|of day))?$"
ENDS = r"(end|ending|ends|to|until|stop|ende|bis)(time|date)?"
ARRIVES = r"entry|entered|arriv\w+|received|offered|start\w*|queued|initiat\w+|originat\w+|incoming"

# Columns that name a series, that hold codes and no quantities, and that count agents or calls.
LABEL = r"^(series|queue|skill|split|(call ?)?cent(er|re)|site|team|class|variable) ?(name|id)?$"
CODE = r"^(call )?(type|code|priority)( column \d+)?$|(id|number|no|phone)$"
STAFF = r"staff\w*|agents|ftes?|headcount"
COUNT = r"\w*calls|offered|count|volume|arrivals|contacts|handled|anrufe|^n$"
CALLS = rf"^(?!.*\b(time|duration|id|percent|in queue|transfers?|hold|previous)\b).*\b({COUNT})"

# Columns of durations, and other measures that are no counts.
SPAN = r" ?(time|duration|secs?|seconds|mins?|minutes)"
TALK = rf"(talk|ser|service|conversation|acd)({SPAN}| length)|^(total )?talk( m?s)?$|billsec"
HANDLE = rf"handl(e|ing){SPAN}|^(total )?handle( m?s)?$"
WAIT = (
    rf"(q|queue|wait|waiting){SPAN}|^(queue |total )?wait( m?s| length)?$|^total queue$|time in queue"
    "|(time to|speed of) answer"
)
HOLD = rf"(hold|held){SPAN}|^(total )?hold( m?s)?$"
WRAP = rf"(wrap|wrap ?up|after call work|acw)({SPAN}|( m?s)?$)"
DURATION = rf"{TALK}|{HANDLE}|{WAIT}|(hold|wrap|wrap up|ring){SPAN}|duration|seconds|^(length|hours|minutes)$"
RATE = r"(answer|aband|loss|miss|service|success|conversion|resolution|transfer)\w* (rate|ratio)"
MEASURE = rf"{DURATION}|{RATE}|percent|pct|aht|asa|acw|(avg|average) \w+|occupancy|service level"

# Columns that describe one call, and so are signs of a log.
PER_CALL = rf"^(?!avg|average|total|max).*\b({DURATION}|outcome|disposition|ani|(call|caller|unique) ?id)"
CALL_ID = r"(call|unique|linked|session|interaction|conversation) ?u?u?id"  # other ids are found by the data
EVENT = r"^(call |queue )?event( ?(type|name))?$"


def normalize(name: str) -> str:
    """A name in lower case and with single spaces: "talk time" for Talk time, talk_time or TalkTime."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", name).replace("%", " percent ")
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def says(pattern: str, name: str) -> bool:
    """Whether whole words of the name match the pattern."""
    return bool(re.search(rf"\b({pattern})\b", normalize(name)))


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    """Those of the names that `says` finds the pattern in."""
    return [name for name in names if says(pattern, name)]


def role(name: str) -> str:
    """The key in ``ROLES`` that a name matches, apart from what it has in brackets, or ""."""
    bare = normalize(re.sub(r"\(.*?\)", "", name))
    return next((key for key, pattern in ROLES.items() if re.fullmatch(pattern, bare)), "")
