"""From a file's bytes to a table of trimmed text, indexed by the row numbers that an editor shows."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from statistics import mode
from sys import intern
from typing import NamedTuple

import pandas as pd
from python_calamine import CalamineError, CalamineSheet, CellError, SheetVisibleEnum, load_workbook

from .names import role
from .options import FilePath, Reading, fold, match_names, only
from .text import decode
from .timestamps import PLAIN_NUMBER, UNIX, format_clock, kind

MAX_ROWS = 5_000_000
MAX_CELLS = 100_000_000
MAX_BYTES = 2**30
TOP = 200  # the header is among this many rows
NUMBER = re.compile(r"[-+]?\d[\d\s.,'’]*([eE][-+]?\d+)?")
TOTAL = re.compile(r"(?i)(grand |sub-? ?)?(totals?|totaal|totale|sum|summe|gesamt|average|avg|mean|all):?")
WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how .xlsx and .ods begin, and how .xls does
# A script writes a formula with no value, or with a 0 and a request to calculate. calamine shows neither.
UNSAVED = rb'(?s)<c (?![^>]*t="str")[^>]*><f[^<]*(</f>)?(<v ?/>|<v></v>)?</c>'
Rows = list[list[str]]


def read_table(path: FilePath, reading: Reading) -> tuple[pd.DataFrame, str, str]:
    """The table under its header, the text above that, and the separator ("" for a workbook)."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise ValueError("this is a folder or a device, not a file")
    limit(file.stat().st_size, MAX_BYTES)
    data = file.read_bytes()
    limit(max(data.count(b"\n"), data.count(b"\r")), MAX_ROWS + TOP)
    if data.startswith(WORKBOOKS):
        rows, position = _workbook(data, reading)
        separator = ""
    elif reading.sheet:
        raise ValueError(f"sheet={reading.sheet!r} is given, but this is not a workbook")
    else:
        rows, position, separator = _delimited(decode(data, reading.encoding), reading)
    title = "\n".join(map(" ".join, rows[:position]))
    if position:
        reading.note(f"What stands above the header in row {position + 1} is left out.")

    del rows[:position]
    width = max(map(len, rows))
    limit(len(rows) * width, MAX_CELLS)
    for row in rows:
        row += [""] * (width - len(row))
    grid = pd.DataFrame(rows, dtype=object)
    grid.index += position + 1
    filled = grid != ""
    grid = grid.loc[filled.any(axis=1), filled.any()]
    header = pd.Series("", grid.columns)
    if reading.header_row != 0 and len(grid):
        header, grid = grid.iloc[0], grid.iloc[1:]
    if grid.empty:
        raise ValueError("there are no rows below the header")
    is_twin = header.map(fold).duplicated(keep=False)
    names = []
    for at, name in header.items():
        number = f"column {at + 1}"
        names.append(f"{name} ({number})" if name and is_twin[at] else name or number)
    return _unfold(_join_range(grid.set_axis(names, axis=1))), title, separator


def limit(size: int, most: int) -> None:
    """Refuse a table that would not fit in memory."""
    if size > most:
        raise ValueError(
            f"the limit is {MAX_ROWS:,} rows, {MAX_CELLS:,} cells and 1 GB; split it, or give columns"
        )


def _delimited(text: str, reading: Reading) -> tuple[Rows, int, str]:
    """The rows, the position of the header, and the separator, which is the first that makes a table."""
    if not text.strip():
        raise ValueError("the file is empty")
    if re.search(r"(?i)\0|^\s*(<[!?a-z]+[ >]|mime-)", text):  # some systems export a web page as .xls
        raise ValueError(
            "this is not a CSV file or a workbook; save it as .xlsx or CSV, or give its encoding"
        )
    lines = re.findall(".*\n", re.sub("\r\n?", "\n", text) + "\n")
    tops = {mark: _split_lines(lines[:TOP], mark) for mark in "\t;|,"}
    separator, header = _locate(tops, reading)[0]
    # The None stops the reader, which then drops a row that is still inside a quote.
    rows = _split_lines([*lines, None], separator)  # type: ignore[list-item]
    if len(rows) < len(lines):
        raise ValueError(f"row {len(rows) + 1} has a quote that is never closed")
    _refuse_quoted_records(lines, rows, header, separator)
    return rows, header, separator


def _refuse_quoted_records(lines: list[str], rows: Rows, header: int, separator: str) -> None:
    """Refuse any line that lies inside a quoted cell, and is laid out like a record.

    Such a line is as wide as the table, and has a time or a number where the row that it joins has one. If it
    joins a header that is already complete, a time or a number in any column will do.
    """

    def numeric_columns(line: str) -> set[int]:
        cells = [cell.strip('" \n') for cell in line.split(separator)]
        return {at for at, cell in enumerate(cells) if kind(cell) or NUMBER.fullmatch(cell)}

    separators = mode(len(row) - 1 for row in rows if row)
    opening = 0
    for at, line in enumerate(lines):
        if rows[at]:
            opening = at
        elif line.count(separator) >= separators:
            joins_header = opening == header and lines[header].count(separator) >= separators
            if numeric_columns(line) & numeric_columns(line if joins_header else lines[opening]):
                raise ValueError(
                    f"row {opening + 1} opens a quote that takes in row {at + 1}, which looks like a record "
                    "of its own; remove that quote or close it"
                )


def _split_lines(lines: list[str], separator: str) -> Rows:
    """The cells that start on each line, up to any that is too long. A line inside a quoted cell has none."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: Rows = []
    with suppress(csv.Error):
        for row in reader:
            rows.append(list(map(intern, map(str.strip, row))))  # so that equal cells share their memory
            while len(rows) < reader.line_num:
                rows.append([])
    return rows


def _workbook(data: bytes, reading: Reading) -> tuple[Rows, int]:
    """The rows and the position of the header, in the chosen sheet or the only one with a table."""
    try:
        if data.startswith(b"PK"):
            _require_saved_formulas(zipfile.ZipFile(io.BytesIO(data)))
        book = load_workbook(io.BytesIO(data))
        visible = [each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
        names = match_names("sheet", [reading.sheet], book.sheet_names) if reading.sheet else visible
        pages = {name: _sheet_rows(book.get_sheet_by_name(name, load_merged_cells=True)) for name in names}
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"this is not a readable workbook ({error}); save its table as CSV") from None
    found = dict(_locate({name: rows[:TOP] for name, rows in pages.items()}, reading))
    name = only(list(found), "be the sheet with the table", "sheet")
    return pages[name], found[name]


def _require_saved_formulas(archive: zipfile.ZipFile) -> None:
    limit(sum(part.file_size for part in archive.infolist()), MAX_BYTES)
    xml = b"".join(map(archive.read, archive.namelist()))
    if re.search(UNSAVED, xml) or (b'fullCalcOnLoad="1"' in xml and b"</f>" in xml):
        raise ValueError("its formulas have no saved values; open it in a spreadsheet, and save it")


def _sheet_rows(sheet: CalamineSheet) -> Rows:
    """A sheet's rows. A cell that is merged down a column fills it, unless it may be a count."""
    rows = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False, preserve_errors=True)]
    with suppress(CalamineError):  # .ods does not tell
        for (top, column), (bottom, _) in sheet.merged_cell_ranges:
            for above, row in pairwise(rows[top : bottom + 1]):
                if row[column:] and not PLAIN_NUMBER.fullmatch(above[column]):
                    row[column] = above[column]
    return rows


def _text(value: object) -> str:
    """A workbook's cell as text that reads one way only."""
    if isinstance(value, timedelta):
        return format_clock(round(value.total_seconds()))
    if isinstance(value, float):
        return re.sub(r"\.\d{3}$", r"\g<0>0", f"{value:.15g}")  # 1.125 could pass for a thousands separator
    return value.value if isinstance(value, CellError) else str(value).strip()


def _locate(tops: dict[str, Rows], reading: Reading) -> list[tuple[str, int]]:
    """Those of the candidate grids that hold a table, each with the position of its header."""
    numbered = reading.time_columns and all(map(str.isdecimal, reading.time_columns))
    if numbered and reading.header_row is None:
        reading.header_row = 0  # columns that go by number have no names
    # A row of one cell is no sign of a separator. If a log has one column only, the comma will do.
    lines = [(key, at) for key, rows in tops.items() for at, row in enumerate(rows) if row[1:] or key == ","]
    if reading.header_row is None:
        found = [(key, at) for key, rows in tops.items() if (at := _header(rows)) is not None]
        # A log may have no numbers at all.
        found = found or [(key, at) for key, at in lines if _names_time(*tops[key][at : at + 2])][:1]
    else:
        found = [(key, at) for key, at in lines if at == max(reading.header_row - 1, 0)]
    if not found:
        raise ValueError(
            "no table found: expected a header, then rows that each have a date and a time; "
            "if the file has these, give header_row (0 for no header) and time_columns"
        )
    return found


def _names_time(row: list[str], below: Sequence[str] = ()) -> bool:
    """Whether a row has no time itself, but has the name of one or stands right above one."""
    filled = [column for column, cell in enumerate(below) if cell]
    heads_time = _has_time(below) and len(below) == len(row) and row[filled[-1]] != ""
    return not _has_time(row) and (heads_time or any(map(role, row)))


def _has_time(row: Sequence[str]) -> bool:
    return any(kind(cell) or UNIX.fullmatch(cell) for cell in row)


class _Candidate(NamedTuple):
    """A row above the first record, which may be the header."""

    position: int
    time_columns: set[int]  # where it has a date or a time itself
    score: int  # how well it names the columns
    names_time: bool


def _header(rows: Rows) -> int | None:
    """The position of the header: the row that best names the columns, just above the first record."""
    above: list[_Candidate] = []
    for at, row in enumerate(rows):
        times = {column for column, cell in enumerate(row) if kind(cell)}
        numbers = [cell for cell in row if NUMBER.fullmatch(cell) and not kind(cell)]
        has_role = any(map(role, row))
        follows_header = any(candidate.names_time for candidate in above[-2:])
        is_record = numbers and (times or (len(numbers) > 1 and follows_header and not has_role))
        is_caption = has_role and row[0].endswith(":")  # such as Date:,3/14/2024,Skill:,12
        if is_record and not is_caption:
            break
        if any(row):
            score = len(set(row) - {"", *numbers}) + has_role
            above.append(_Candidate(at, times, 0 if len(times) == 1 else score, has_role or len(times) > 1))
    else:
        return None
    while above and above[-1].time_columns & times:  # records too, though they have no numbers
        above.pop()
    if not above:
        kinds = list(map(kind, row))
        parts = ["timestamp"] if "timestamp" in kinds else ["date", "clock"]
        example = [kinds.index(part) + 1 for part in parts if part in kinds]
        raise ValueError(
            f"row {at + 1} has counts but no header above it; add one, or give header_row=0 and "
            f"name the columns by their numbers, as in time_columns={example}"
        )
    last = above.pop()
    if above:
        before = above.pop()
        is_better = before.score > last.score and (before.names_time or not last.names_time)
        if is_better and before.position == last.position - 1:
            return before.position  # the last row holds units
    header = rows[last.position]
    if not last.names_time and header[0] and any(map(NUMBER.fullmatch, header)):
        raise ValueError(f"row {last.position + 1}: {header} is no clear header or record; give header_row")
    return last.position


def _join_range(table: pd.DataFrame) -> pd.DataFrame:
    """The table with 12:30-1:00PM in one column, if it has the start, the dash and the end in three."""
    for start, dash, end in zip(table, table.columns[1:], table.columns[2:], strict=False):
        if not dash.startswith("column "):
            continue
        ranged = table[dash].isin(["-", "–", "to"])
        if ranged.mean() >= 0.5:
            joined = table[start].mask(ranged, table[start] + "-" + table[end])
            if kind(joined[ranged].iloc[0]):
                return table.assign(**{start: joined}).drop(columns=[dash, end])
    return table


def _unfold(table: pd.DataFrame) -> pd.DataFrame:
    """The table with one row for each count, if it has dates or times across the top."""
    across = [name for name in table if kind(name)]
    if len(across) < 2:
        return table
    table = table.rename(columns={"calls": "series"})
    limit(len(table) * len(across), MAX_ROWS)
    beside = [name for name in table if not kind(name) and not TOTAL.fullmatch(name)]
    for name in beside:
        if name[0].isdigit():
            raise ValueError(f"the header {name!r} is not a date or a time, or is there twice")
    long = table.melt(beside, across, "time (header)", "calls", ignore_index=False)
    return long.sort_index(kind="stable").astype(object)
