"""Which columns of a table hold counts, which series they belong to, and the numbers in them."""

import re

import numpy as np
import pandas as pd

from .sheets import NUMBER, TOTAL
from .stamps import kind, place, role

BLANKS = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"}
ON_BLANKS = "give blanks='zero' if no calls came, or blanks='skip' to leave the interval out"
UNNAMED = re.compile(r"column \d+")
INDEX = re.compile(
    r"unnamed: [\d.]+|index|idx|level_0|row ?(names?|number|id)?|id|#|no\.?|nr\.?|\.\.\.1", re.I
)
REMARK = re.compile(r"(note|comment|remark)s?", re.I)
LABEL = re.compile(
    r"(series|queue|skill|split|(call.?)?cent(er|re)|site|team|class|variable).?(name|id)?", re.I
)
# A number with the given decimal mark. Thousands go in threes, or as in India in twos before the last three.
NUMBERS = {
    mark: re.compile(
        rf"\+?(\d+|[1-9]\d{{0,2}}([{other}\s'’])(\d{{2,3}}\2)*\d{{3}}|(?=[{mark}]\d))([{mark}]\d*)?(e[-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def match_names(option: str, wanted: list[str], names: list[str]) -> list[str]:
    """The file's own spelling of each wanted name."""
    known = {name.casefold(): name for name in names}
    if missing := [name for name in wanted if name.strip().casefold() not in known]:
        raise ValueError(f"{option} names {missing[0]!r}, but the file has {names[:30]}")
    return list(dict.fromkeys(known[name.strip().casefold()] for name in wanted))


def find_series(
    table: pd.DataFrame,
    starts: np.ndarray,
    wanted: list[str] | None,
    label: str | None,
    count: str | None,
    delimited: bool,
    notes: list[str],
) -> tuple[np.ndarray, pd.Categorical | None, list[str]]:
    """The rows to read, the series of each (in long form only), and the columns that hold their counts."""
    repeated = len(starts) >= 1.25 * len(pd.unique(starts))  # fewer repeats are duplicates, not series
    names, words = _sort_columns(table, delimited, repeated)
    if label is not None:
        (label,) = match_names("series_column", [str(label)], list(table))
    elif not (wanted and {name.strip().casefold() for name in wanted} <= {name.casefold() for name in names}):
        named = [name for name in words if LABEL.fullmatch(name)]
        label = _label_column(table, words, named, starts) if repeated else None
        label = label or (named[0] if len(named) == len(names) == 1 else None)
    if count is not None:
        names = match_names("count_column", [str(count)], list(table))
    names = [name for name in names if name != label]
    keep, labels = np.ones(len(table), bool), None
    if label is not None:
        if len(names) > 1:
            raise ValueError(f"each of {names} could hold the counts; choose one with count_column")
        labels = _labels(table[label])
        series = list(labels.categories)
        kept = (
            match_names("columns", wanted, series)
            if wanted
            else [n for n in series if not TOTAL.fullmatch(n)] or series
        )
        notes += [
            f"The series {name!r} is left out as totals."
            for name in series
            if not wanted and name not in kept
        ]
        keep &= labels.isin(kept)
    elif wanted:
        names = match_names("columns", wanted, list(table))
    if not names:
        raise ValueError(f"row {table.index[0]} has no counts beside its time; if it does, name the columns")
    if not wanted and (unused := [name for name in table if name not in (*names, label)]):
        notes.append(f"Columns that hold an index or no counts are left out: {', '.join(unused)}.")
    closed = keep & table[names].isin(["closed", "Closed", "CLOSED"]).all(axis=1).to_numpy()
    if closed.any():
        notes.append(f"Rows marked as closed are left out: {closed.sum()} of them.")
    keep &= ~closed
    if not keep.any():
        raise ValueError("every row is marked as closed")
    return keep, None if labels is None else labels[keep].remove_unused_categories(), names


def _sort_columns(table: pd.DataFrame, delimited: bool, repeated: bool) -> tuple[list[str], list[str]]:
    """The columns of counts and the columns of words. Indexes, times and remarks are in neither list."""
    counts, words = list[str](), list[str]()
    leading = True  # so far, no column with a name of its own
    for name, cells in table.items():
        is_index = INDEX.fullmatch(name) and (len(name) > 2 or cells.is_unique)  # ID may be Idaho
        if is_index or REMARK.fullmatch(name) or role(name):
            continue
        distinct = [cell for cell in cells.unique() if cell.lower() not in BLANKS]
        numeric = any(re.match(r"[-+#]?\d|#", cell) and not kind(cell) for cell in distinct[:1000])
        if not UNNAMED.fullmatch(name):
            leading = False
            is_label = repeated and LABEL.fullmatch(name)  # queues may go by number
            (counts if (numeric or not distinct) and not is_label else words).append(name)
        elif not numeric and (leading or not delimited):
            words.append(name)
        elif name != "column 1" and not _counts_rows(cells):
            raise ValueError(
                f"{place(cells, (cells != '').argmax())} has no name in the header; "
                "name the column, or put quotes around a number that contains the separator"
            )
    return counts, words


def _counts_rows(cells: pd.Series) -> bool:
    """Whether the cells are consecutive whole numbers, in any order."""
    if len(cells) < 3 or not all(map(str.isdecimal, cells)):
        return False
    return bool((np.diff(np.sort(cells.to_numpy().astype(float))) == 1).all())


def _label_column(table: pd.DataFrame, words: list[str], named: list[str], starts: np.ndarray) -> str | None:
    """The column that tells the rows of one interval apart, with preference for those ``named`` for it."""
    intervals = len(pd.unique(starts))
    varying = [
        name
        for name in words
        if (name in named or (table[name] != "").mean() > 0.75)
        and (~pd.MultiIndex.from_arrays([starts, table[name]]).duplicated()).sum() > intervals
    ]
    varying = [name for name in varying if name in named] or varying
    if len(varying) > 1:
        raise ValueError(f"each of {varying} could name the series; choose one with series_column")
    return varying[0] if varying else None


def _labels(cells: pd.Series) -> pd.Categorical:
    """Each row's series. Names that differ only in letter case are one series, spelled as it first is."""
    if (cells == "").any():
        raise ValueError(f"{place(cells, (cells == '').argmax())} names no series")
    codes, distinct = pd.factorize(cells)
    spelling: dict[str, str] = {}
    names = [spelling.setdefault(name.casefold(), name) for name in distinct]
    return pd.Categorical(names, list(spelling.values()))[codes]


def read_counts(
    table: pd.DataFrame, decimal: str | None, separator: str, blanks: str, notes: list[str]
) -> np.ndarray:
    """The table as numbers, with NaN for a blank."""
    codes, distinct = pd.factorize(table.to_numpy().ravel())
    texts = [text.lower() for text in distinct]
    blank = np.array([text in BLANKS for text in texts])

    def where(found: np.ndarray) -> str:
        row, column = divmod(int(found[codes].argmax()), table.shape[1])
        return place(table.iloc[:, column], row)

    readings = {mark: np.array([_number(text, mark) for text in texts]) for mark in NUMBERS}
    unread = {mark: ~np.isfinite(values) & ~blank for mark, values in readings.items()}
    if (bad := unread["."] & unread[","]).any():
        raise ValueError(
            f"{where(bad)} is not a count, a number zero or more; correct it, or name the columns to read"
        )
    if blanks == "error" and blank.any():
        raise ValueError(f"{where(blank)} is a blank count; {ON_BLANKS}")
    mark = decimal or min(unread, key=lambda mark: unread[mark].sum())
    if unread[mark].any():
        raise ValueError(f"{where(unread[mark])} is not a number with decimal={mark!r}, which the rest use")
    differs = (readings["."] != readings[","]) & ~blank
    if not decimal and differs.any() and not (unread["."] | unread[","]).any():
        # 1,200 is 1200 if that is the custom with this separator, and the other counts are small and whole.
        mark = "," if separator == ";" else "."
        values = readings[mark]
        plain = values[[text.isdecimal() for text in texts]]
        customary = (values[differs] >= 1000).all() and (len(plain) > 0 or separator == ",")
        if not customary or (plain >= 1000).any():
            at = differs.argmax()
            raise ValueError(
                f"{where(differs)} is {readings['.'][at]:g} with decimal='.' and {readings[','][at]:g} "
                "with decimal=','; say which is meant"
            )
        notes.append(f"{texts[differs.argmax()]} is read as {values[differs.argmax()]:.0f}.")
    return readings[mark][codes].reshape(table.shape)


def _number(text: str, mark: str) -> float:
    if len(text) > 40 or not NUMBERS[mark].fullmatch(text):
        return np.nan
    value = float(re.sub(rf"[^\de+\-{mark}]", "", text).replace(",", "."))
    return value if value < 2**53 else np.nan


def total_column(frame: pd.DataFrame) -> str | None:
    """The column that is the sum of the others in every row, unless that could be chance."""
    half = frame.sum(axis=1) / 2
    for name, values in frame.items():
        if np.allclose(values, half, rtol=1e-12) and not re.search("offered|arriv|received", name, re.I):
            by_name = any(TOTAL.fullmatch(word) for word in re.split(r"[\W_]+", name))
            if frame.shape[1] > 1 and (by_name or (frame.any().sum() > 2 and len(frame) >= 24)):
                return name
    return None


def adds_up(last: pd.Series, above: pd.DataFrame) -> bool:
    """Whether a row's numbers are the sums of the whole numbers above them."""

    def digits(cells: pd.Series) -> float:
        repeats = cells.value_counts().items()
        return sum(
            n * float(re.sub(r"[.,]0\d?$|\D", "", cell)) for cell, n in repeats if NUMBER.fullmatch(cell)
        )

    names = [name for name, cell in last.items() if cell]
    return all(NUMBER.fullmatch(last[name]) and digits(last[[name]]) == digits(above[name]) for name in names)
