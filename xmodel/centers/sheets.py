"""From a file's bytes to a table of trimmed text, indexed by the row numbers that an editor shows."""

import codecs
import contextlib
import csv
import io
import re
import warnings
import zipfile
from datetime import timedelta
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from .stamps import kind, role

MAX_ROWS = 5_000_000
MAX_CELLS = 100_000_000
MAX_BYTES = 2**30
TOP = 200  # the header is among this many rows
NUMBER = re.compile(r"[-+]?\d[\d\s.,'’]*(e[-+]?\d+)?", re.I)
TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|totaal|totale|sum|summe|gesamt|average|avg|mean|all):?", re.I)
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
NO_TABLE = "no table found: expected a header, then rows that each have a date, a time and counts"
TOO_LARGE = f"the limit is {MAX_ROWS:,} rows, {MAX_CELLS:,} cells and 1 GB; split the file"


def read_table(
    path: Path, encoding: str | None, sheet: str | None, header_row: int | None, notes: list[str]
) -> tuple[pd.DataFrame, str]:
    """The rows below the header, under its names, and the separator ("" for a workbook)."""
    data = _read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(
            "this is an old .xls or a password-protected workbook; save it as plain .xlsx or CSV"
        )
    if data.startswith(b"PK\x03\x04"):
        grid, separator = _workbook(data, sheet, header_row), ""
    elif sheet is not None:
        raise ValueError(f"sheet={sheet!r} is given, but this is not a workbook")
    else:
        data = _decode(data, encoding, notes).encode().replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        grid, separator = _delimited(data, header_row)
    if grid.index[0] > 1:
        notes.append(f"What stands above the header in row {grid.index[0]} is left out.")
    filled = grid.to_numpy() != ""
    grid = grid.loc[filled.any(axis=1), filled.any(axis=0)]
    if len(grid) < 2:
        raise ValueError("there are no rows below the header")
    names = pd.Index([name or f"column {at + 1}" for at, name in grid.iloc[0].items()])
    if (twice := names.str.casefold().duplicated()).any():
        raise ValueError(f"row {grid.index[0]}: two columns are named {names[twice][0]!r}; rename one")
    return grid.iloc[1:].set_axis(names, axis=1), separator


def _read_bytes(path: Path) -> bytes:
    if not path.is_file():
        raise ValueError("this is a folder or a device, not a file")
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(TOO_LARGE)
    data = path.read_bytes()
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_ROWS + TOP:
        raise ValueError(TOO_LARGE)
    return data


def _decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    try:
        "".encode("utf-8" if encoding is None else encoding)
    except (LookupError, TypeError):
        raise ValueError(f"encoding must be the name of one, such as 'cp1252'; got {encoding!r}") from None
    encoding = next((name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark)), encoding)
    for name, high_bytes in (("utf-16-le", data[1:200:2]), ("utf-16-be", data[:200:2])):
        if not encoding and high_bytes.count(0) > len(high_bytes) / 2:
            encoding = name
    try:
        text, doubt = data.decode(encoding or "utf-8"), None
    except UnicodeError:
        text = data.decode(encoding or "cp1252", errors="replace")
        # Western text has an accent here and there. A run of them is another script, or damaged UTF-8.
        doubt = re.search("\ufffd" if encoding else "\ufffd|[^\0-\x7f]{3}|Ã[^\0-\x7f]", text)
        notes.append("The file is not UTF-8 and is read as Windows-1252; if names look wrong, give encoding.")
    if "\0" in text or re.search("[\1-\10\16-\31]", text[:10_000]):
        raise ValueError("this is not a CSV, TSV or xlsx file")
    if doubt:
        row = len(text[: doubt.end()].splitlines())
        raise ValueError(f"row {row} is not {encoding or 'UTF-8'} text; give the encoding, such as 'cp1251'")
    if not text.strip("\ufeff \t\r\n"):
        raise ValueError("the file is empty")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _delimited(data: bytes, header_row: int | None) -> tuple[pd.DataFrame, str]:
    """The header and the rows below it, split by the first separator that makes a table of them."""
    lines = [line.decode() for line in islice(io.BytesIO(data), TOP)]
    tops = {mark: _records(lines, mark) for mark in "\t;|,"}
    separator, header = _locate(tops, header_row)[0]
    width = max(map(len, tops[separator][header:])) + 1
    if width * data.count(b"\n") > MAX_CELLS:
        raise ValueError(TOO_LARGE)
    source = io.BytesIO(
        separator.encode() * (width - 1) + b"\n" + data[len("".join(lines[:header]).encode()) :]
    )
    try:
        grid = pd.read_csv(
            source,
            sep=separator,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        found = re.search(r"(line|row) (\d+)", str(error))
        row = header + int(found[2]) - (found[1] == "line") if found else header + 1
        fault = "more cells than the header" if "fields" in str(error) else "a quote that is never closed"
        raise ValueError(f"row {row} has {fault}") from None
    grid = grid.iloc[1:]
    heights = np.ones(len(grid), int)
    if b'"' in data and len(grid) < data.count(b"\n") + (data[-1:] != b"\n") - header:
        heights += grid.map(lambda cell: cell.count("\n")).sum(axis=1).to_numpy()
    rows = header + 1 + np.cumsum(heights) - heights
    trimmed = {at: np.fromiter(map(str.strip, grid[at].to_numpy()), object, len(grid)) for at in grid}
    return pd.DataFrame(trimmed, rows, dtype=object, copy=False), separator


def _records(lines: list[str], separator: str) -> list[list[str]]:
    """The cells that start on each line. A line that continues a quoted cell has none."""
    reader, rows = csv.reader(lines, delimiter=separator, skipinitialspace=True), list[list[str]]()
    with contextlib.suppress(csv.Error):  # a cell of absurd length ends the search for a header
        for row in reader:
            rows += [[cell.strip() for cell in row]] + [[]] * (reader.line_num - len(rows) - 1)
    return rows


def _workbook(data: bytes, sheet: str | None, header_row: int | None) -> pd.DataFrame:
    """The header and the rows below it, from the chosen sheet or the only visible one with a table."""
    from openpyxl import load_workbook

    sheets: dict[str, list[list[str]]] = {}
    try:
        too_large = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no counts
            pages = (
                []
                if too_large
                else load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            )
            for page in pages:
                if page.title.casefold() == sheet.casefold() if sheet else page.sheet_state == "visible":
                    page.reset_dimensions()
                    sheets[page.title] = [list(map(_text, row)) for row in page.values]
    except (
        Exception
    ) as error:  # a damaged workbook fails in the zip, XML or openpyxl layer, each in its own way
        raise ValueError(f"this is not a readable xlsx workbook ({error}); save it as .xlsx or CSV") from None
    if too_large:
        raise ValueError(TOO_LARGE)
    if not sheets:
        raise ValueError(f"sheet must be one of {[page.title for page in pages]}; got {sheet!r}")
    (title, header), *others = found = _locate(
        {name: rows[:TOP] for name, rows in sheets.items()}, header_row
    )
    if others:
        raise ValueError(f"the sheets {[name for name, _ in found]} each hold a table; choose one with sheet")
    rows = sheets[title][header:]
    width = max(map(len, rows))
    if len(rows) * width > MAX_CELLS:
        raise ValueError(TOO_LARGE)
    padded = [row + [""] * (width - len(row)) for row in rows]
    return pd.DataFrame(padded, np.arange(len(rows)) + header + 1, dtype=object)


def _text(value: object) -> str:
    """A workbook's cell as text that reads one way only."""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float):
        return re.sub(r"\.\d{3}$", r"\g<0>0", f"{value:.15g}")  # 1.125 could pass for a thousands separator
    return "" if value is None else str(value).strip()


def _locate(tops: dict[str, list[list[str]]], header_row: int | None) -> list[tuple[str, int]]:
    """Those of the candidate grids that hold a table, each with the position of its header."""
    if header_row:
        at = header_row - 1
        found = [(key, at) for key, rows in tops.items() if at < len(rows) and len(rows[at]) > 1]
    else:
        found = [(key, header) for key, rows in tops.items() if (header := _header(rows)) is not None]
        # With no readable record, a time column's name still marks the header, and the rows get the blame.
        found = (
            found
            or [
                (key, at)
                for key, rows in tops.items()
                for at, row in enumerate(rows)
                if len(row) > 1 and any(map(role, row))
            ][:1]
        )
    if not found:
        raise ValueError(f"{NO_TABLE}; if the file has these, give header_row and time_columns")
    return found


def _header(rows: list[list[str]]) -> int | None:
    """The position of the header: the row that best names the columns, just above the first record."""
    above: list[tuple[int, set[int], int, bool]] = []
    for at, row in enumerate(rows):
        stamps = {column for column, cell in enumerate(row) if kind(cell)}
        numbers = {column for column, cell in enumerate(row) if NUMBER.fullmatch(cell)} - stamps
        named = any(map(role, row))
        expected = any(about_time for *_, about_time in above[-2:])
        if numbers and (stamps or (len(numbers) > 1 and expected and not named)):
            break
        if any(row):
            words = {cell for column, cell in enumerate(row) if cell and column not in numbers}
            score = 0 if len(stamps) == 1 else len(words) + named
            above.append((at, stamps, score, named or len(stamps) > 1))
    else:
        return None
    while above and above[-1][1] & stamps:  # records too, though their counts are missing
        above.pop()
    if not above:
        raise ValueError(f"row {at + 1} has counts but no header above it; add one, or give header_row")
    header, _, score, about_time = above[-1]
    if (
        len(above) > 1
        and above[-2][0] == header - 1
        and above[-2][2] > score
        and (above[-2][3] or not about_time)
    ):
        return above[-2][0]  # the row between them holds units
    if not about_time and rows[header][0] and any(map(NUMBER.fullmatch, rows[header])):
        raise ValueError(
            f"row {header + 1}: {rows[header]} is neither a clear header nor a record; give header_row"
        )
    return header


def unfold(table: pd.DataFrame) -> pd.DataFrame:
    """The table with one row for each count, if it has dates or times across the top."""
    across = [name for name in table if kind(name)]
    if len(across) < 2:
        return table
    if len(table) * len(across) > MAX_ROWS:
        raise ValueError(TOO_LARGE)
    beside = [name for name in table if not kind(name) and not TOTAL.fullmatch(name)]
    if odd := [name for name in beside if name[0].isdigit()]:
        raise ValueError(f"the header {odd[0]!r} is not a date or a time, as its neighbors are")
    rows = table[beside].iloc[np.repeat(np.arange(len(table)), len(across))]
    cells = {
        "time (header)": np.tile(np.array(across, object), len(table)),
        "calls": table[across].to_numpy().ravel(),
    }
    return rows.assign(**cells).astype(object)
