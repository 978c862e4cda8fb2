"""The options of one reading of a file, and the wording that its messages share."""

import codecs
import os
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache

import numpy as np
import pandas as pd

from xmodel import checks

FilePath = str | os.PathLike[str]


class Reading:
    """The options of `read_arrivals` and `read_laws`, checked, and the ``notes`` that gather meanwhile.

    An option that is not given is empty or 0, except that ``header_row`` is None.
    """

    def __init__(self, **given: object) -> None:
        def choice(option: str, *allowed: str | None) -> str:
            value = given.get(option, allowed[0])
            if value not in allowed:
                raise ValueError(f"{option} must be one of {', '.join(map(repr, allowed))}; got {value!r}")
            return str(value or "")

        def text(option: str) -> str:
            value = given.get(option)
            return "" if value is None else str(value)

        def names(option: str) -> list[str]:
            return name_list(option, given.get(option))

        self.rows = choice("rows", None, "calls", "counts")
        self.date_order = choice("date_order", None, "dmy", "mdy", "ymd")
        self.decimal = choice("decimal", None, ".", ",")
        self.blanks = choice("blanks", "error", "zero", "skip")
        self.duplicates = choice("duplicates", "error", "sum", "mean", "first", "last")
        self.time_marks = choice("time_marks", None, "start", "end")
        self.columns = names("columns")
        self.time_columns = names("time_columns")
        minutes = given.get("interval_minutes")
        self.interval_minutes = 0 if minutes is None else checks.positive("interval_minutes", minutes)
        row = given.get("header_row")
        self.header_row = None if row is None else checks.whole("header_row", row)
        self.count_column = names("count_column") if text("count_column") else []
        self.call_id = names("call_id")
        where = given.get("where") or {}
        if not isinstance(where, Mapping):
            raise ValueError(f"where must read like {{'Direction': 'Inbound'}}; got {where!r}")
        self.where = {str(name): name_list(f"where[{name!r}]", values) for name, values in where.items()}
        self.series_column = text("series_column")
        self.time_zone = text("time_zone")
        self.sheet = text("sheet")
        self.encoding = text("encoding")
        self.talk_column = names("talk_column")
        self.wait_column = names("wait_column")
        self.outcome_column = names("outcome_column")
        self.answered = names("answered")
        self.abandoned = names("abandoned")
        self.duration_unit = choice("duration_unit", None, "ms", "s", "min", "h", "day")
        checks.known("option", given, vars(self))
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise ValueError(f"encoding must name one, such as 'cp1251'; got {self.encoding!r}") from None
        self.notes: list[str] = []
        self.note = self.notes.append  # to tell the user what was left out or combined


@contextmanager
def blaming(path: FilePath) -> Iterator[None]:
    """Put the file's name before the message of whatever goes wrong in reading it."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file; got {path!r}")
    if not os.path.exists(os.path.expanduser(path)):
        raise FileNotFoundError(f"{path}: there is no such file")
    try:
        yield
    except (ValueError, OSError) as error:
        raise ValueError(f"{path}: {error}") from None


def name_list(option: str, value: object) -> list[str]:
    """A list of names. One name may stand alone, and YAML hands over a name such as 101 as a number."""
    if value is None:
        return []
    names = list(value) if isinstance(value, list | tuple | pd.Index) else [value]
    if not names or not all(isinstance(name, str | int) for name in names):
        raise ValueError(f"{option} must be a list of names; got {value!r}")
    return [str(name).strip() for name in names]


@lru_cache
def fold(name: str) -> str:
    """A name without what a reader would not see in it: letter case, spacing, and how accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def among(wanted: list[str], names: Iterable[str]) -> bool:
    """Whether some names are wanted, and all of them are there."""
    return bool(wanted) and set(map(fold, wanted)) <= set(map(fold, names))


def match_names(option: str, wanted: list[str], names: Iterable[str]) -> list[str]:
    """The file's own spelling of each wanted name. A column with no name goes by its number."""
    known = {fold(name): name for name in names}
    found = []
    for name in wanted:
        spelling = known.get(fold(name), known.get(f"column {name}"))
        if spelling is None:
            raise ValueError(f"{option} names {name!r}, but the file has {list(known.values())[:30]}")
        if spelling not in found:
            found.append(spelling)
    return found


def only(names: list[str], job: str, option: str) -> str:
    """The one column that can do a job, or "" if none can."""
    if len(names) > 1:
        raise ValueError(f"each of {names} could {job}; choose with {option}")
    return names[0] if names else ""


def place(cells: pd.Series, where: np.ndarray | pd.Series | int) -> str:
    """The opening of a message about a cell, given by its position or as the first that a mask picks."""
    at = np.argmax(where) if np.ndim(where) else where
    return f"row {cells.index[at]}, column {cells.name!r}: {cells.iloc[at][:80]!r}"


FILE_OPTIONS = [name for name in vars(Reading()) if name not in ("columns", "notes", "note")]
