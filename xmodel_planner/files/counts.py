"""Which columns of a table hold counts, which series they belong to, and the numbers in them."""

import re

import numpy as np
import pandas as pd

from .names import CALLS, LABEL, MEASURE, STAFF, matching, role, says
from .options import Reading, among, fold, match_names, only, place
from .records import Records
from .sheets import TOTAL
from .text import as_number
from .timestamps import kind

BLANKS = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"}
ON_BLANKS = "give blanks='zero' if no calls came, or blanks='skip' to leave the interval out"
UNNAMED = re.compile(r"column \d+")
INDEX = re.compile(r"(?i)unnamed: [\d.]+|index|idx|level_0|row ?(names?|number|id)?|id|#|n[or]\.?|\.{3}1")


def is_blank(cells: pd.Series) -> pd.Series:
    return cells.str.lower().isin(BLANKS)


def classify_columns(table: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The named columns that may hold counts, and the columns of text.

    Indexes, parts of the time, remarks, and columns named for a duration or a percentage are in neither list.
    """
    counts, texts = [], []
    for name, cells in table.items():
        is_index = INDEX.fullmatch(name) and (len(name) > 2 or cells.is_unique)  # ID may be Idaho
        is_measure = says(MEASURE, name) and not says(CALLS, name)
        if is_index or is_measure or says("^(note|comment|remark)s?$", name) or role(name):
            continue
        distinct = [cell for cell in cells.unique() if cell.lower() not in BLANKS][:1000]
        has_number = any(re.fullmatch(r"([-+]?\d|#)[^:%]*", cell) and not kind(cell) for cell in distinct)
        if distinct and not has_number:
            texts.append(name)
        elif not UNNAMED.fullmatch(name):
            counts.append(name)
    return counts, texts


def label_column(records: Records, reading: Reading) -> str:
    """The column that names each row's series, or "" if each series has a column of its own."""
    table = records.cells
    if reading.series_column:
        return match_names("series_column", [reading.series_column], table)[0]
    counts, texts = classify_columns(table)
    if among(reading.columns, counts):
        return ""
    intervals = len(set(records.seconds))
    named = matching(LABEL, texts)
    if len(table) >= 1.25 * intervals:  # fewer repeats are duplicates, not series
        named += matching(LABEL, counts)  # queues may go by number
        filled = [name for name in texts if (table[name] != "").mean() > 0.75]
        for names in named, filled:
            varying = [name for name in names if table.groupby([records.seconds, name]).ngroups > intervals]
            if varying:
                return only(varying, "name the series", "series_column")
    has_one_count = (reading.count_column and reading.columns) or len(set(counts) - set(named)) == 1
    return named[0] if len(named) == 1 and has_one_count else ""


def count_columns(records: Records, label: str, reading: Reading) -> list[str]:
    """The columns to read: each series', or in long form the one that holds the counts of all."""
    table = records.cells
    counts, texts = classify_columns(table)
    for name in filter(UNNAMED.fullmatch, table):
        cells = table[name]
        is_leading = all(map(UNNAMED.fullmatch, table.loc[:, :name]))
        is_remark = name in texts and (is_leading or not records.separator)
        needs_no_name = is_remark or reading.header_row == 0 or name in ("column 1", label)
        if not needs_no_name and not _numbers_the_rows(cells):
            raise ValueError(
                f"{place(cells, cells != '')} has no name in the header; "
                "name the column, or put quotes around a number that contains the separator"
            )
    if reading.columns and not label:
        return match_names("columns", reading.columns, table)
    if reading.count_column:
        counts = match_names("count_column", reading.count_column, table)
    elif label:
        counts = [name for name in counts if name != label and not says(LABEL, name)]
        counts = [name for name in counts if not says(STAFF, name)] or counts
        only(counts, "hold the counts", "count_column, or give it a list of columns to add up")
    if not counts:
        raise ValueError(
            f"row {table.index[0]} has no counts beside its time; "
            "name the columns if it does, or give rows='calls' if each row is one call"
        )
    for name in counts:
        if re.search(r" \(column \d+\)$", name) and not reading.count_column:
            raise ValueError(f"two columns are named as {name!r} is; rename one, or name the columns to read")
    unused = [name for name in table if name not in (*counts, label)]
    if unused and not reading.columns:
        reading.note(f"Columns that hold no counts of calls are left out: {', '.join(unused)}.")
    return counts


def _numbers_the_rows(cells: pd.Series) -> bool:
    """Whether the cells are consecutive whole numbers, in any order."""
    numbers = sorted(pd.to_numeric(cells, errors="coerce"))
    return len(cells) > 2 and set(np.diff(numbers)) == {1}


def series_names(cells: pd.Series) -> pd.Categorical:
    """Each row's series. Names that `fold` alike are one series, spelled as it first is."""
    names = cells.groupby(cells.map(fold)).transform("first")
    return pd.Categorical(names, names.unique())


def read_numbers(table: pd.DataFrame, separator: str, reading: Reading, what: str = "a count") -> np.ndarray:
    """The table as numbers, with NaN for a blank."""
    codes, distinct = pd.factorize(table.to_numpy().ravel())
    texts = pd.Series(distinct, dtype=object).str.lower()

    def first(found: pd.Series) -> str:
        row, column = divmod(found[codes].argmax(), table.shape[1])
        return place(table.iloc[:, column], row)

    # Each distinct text is read twice, with a decimal point and with a decimal comma.
    blank = is_blank(texts)
    readings = pd.DataFrame({mark: texts.apply(as_number, mark=mark) for mark in ".,"})
    unread = readings.isna().mask(blank, False)
    is_wrong = unread.all(axis=1)
    if is_wrong.any():
        raise ValueError(
            f"{first(is_wrong)} is not {what}, zero or more; correct it, or name the columns to read"
        )
    if reading.blanks == "error" and what == "a count" and blank.any():
        other = "" if reading.columns else ". If that column holds no counts, name the columns to read"
        raise ValueError(f"{first(blank)} is a blank count; {ON_BLANKS}{other}")
    mark = reading.decimal or unread.sum().idxmin()
    if unread[mark].any():
        raise ValueError(f"{first(unread[mark])} is not a number with decimal={mark!r}, which the rest use")
    differs = (readings["."] != readings[","]) & ~blank
    if differs.any() and not reading.decimal and not unread.any(axis=None):
        # 1,200 is 1200 if that is the custom with this separator, and the other counts are small and whole.
        mark = "," if separator == ";" else "."
        values = readings[mark]
        plain = values[texts.str.isdecimal()]
        is_customary = values[differs].min() >= 1000 and (len(plain) > 0 or separator == ",")
        at = differs.argmax()
        if not is_customary or plain.max() >= 1000:
            raise ValueError(
                f"{first(differs)} is {readings['.'][at]:g} with decimal='.' and {readings[','][at]:g} "
                "with decimal=','; say which is meant"
            )
        reading.note(f"{texts[at]} is read as {values[at]:.0f}.")
    return readings[mark].to_numpy()[codes].reshape(table.shape)


def only_calls(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """The counts without a column of totals or of rates.

    Beside whole counts, a column of fractions up to 1 is a rate. One of larger fractions may be a percentage,
    but also a forecast of calls.
    """
    has_fractions = (frame % 1).any()
    for name in [] if has_fractions.all() else frame.columns[has_fractions]:
        if frame[name].max() > 1 and not says(STAFF, name):
            raise ValueError(
                f"{name!r} has fractions beside whole counts, as at {(frame[name] % 1).idxmax()}, "
                f"so it may be a rate or an average; give columns, to say which of {list(frame)} hold calls"
            )
        del frame[name]
        reading.note(f"The column {name!r} holds rates or averages, and is left out.")
    # A column that is the sum of the others in every row is their total, unless that could be chance.
    half = frame.sum(axis=1) / 2
    is_beyond_chance = sum(frame.any()) > 2 and len(frame) >= 24
    for name, values in frame.items():
        is_sum = frame.shape[1] > 1 and np.allclose(values, half, rtol=1e-12)
        is_named = any(map(TOTAL.fullmatch, re.split(r"[\W_]+", name)))
        is_offered = re.search("(?i)offered|arriv|received", name)  # the sum of the answered and the lost
        if is_sum and (is_named or is_beyond_chance) and not is_offered:
            reading.note(f"The column {name!r} is the total of the others and is left out.")
            return frame.drop(columns=name)
    return frame
