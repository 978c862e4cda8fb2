"""Calls and staff by interval, from a text file or a workbook."""

import pandas as pd

from .counts import label_column, only_calls
from .intervals import tabulate
from .logs import count_calls, is_log
from .options import FilePath, Reading, blaming, match_names
from .records import read_records


def read_arrivals(path: FilePath, **options: object) -> pd.DataFrame:
    r"""Calls by interval, from a file of counts or a log of calls.

    A file that can be read in two ways raises a ValueError, which names the row and the option that settles
    it.

    Parameters
    ----------
    path : path
        A CSV or TSV file, or a workbook.
    rows : {"calls", "counts"}, optional
        Whether each row is one call, or holds numbers of calls.
    columns : list of str, optional
        The series to read, in any letter case. The others are not checked.
    date_order : {"dmy", "mdy", "ymd"}, optional
        For 01/02/2024 or 240314, when no other date in the file shows the order.
    decimal : {".", ","}, optional
        For 1.234, when neither the separator nor the other numbers show its meaning.
    blanks : {"error", "zero", "skip"}
        For an empty count, n/a, or a series with no row for an interval. "skip" drops the whole interval,
        and in a log the rows with no id or series, and the times of stuck calls.
    duplicates : {"error", "sum", "mean", "first", "last"}
        For a repeated interval of counts, the hour that daylight saving doubles included.
    time_columns : list of str, optional
        The columns that give the time.
    time_marks : {"start", "end"}, optional
        Which end of its interval a time marks. A name such as "Interval end" says so too.
    interval_minutes : float, optional
        The length of an interval, if the rows do not show it. For a log it is 30.
    series_column, count_column : str, optional
        Where the names and the counts are, in long form. A list of count columns is added up.
    where : dict, optional
        Keep only the rows that have this value in this column, such as {"Direction": "Inbound"}. A list gives
        several values.
    call_id : str or list of str, optional
        The column of ids, in a log that has several rows for one call. A call counts once, at its first time.
    time_zone : str, optional
        The center's zone, such as "America/Chicago", for Unix times and for times with an offset from UTC.
    header_row : int, optional
        Where the header is, counted from 1. With 0 there is none, and columns go by their numbers.
    sheet : str, optional
        Which sheet, when several hold a table.
    encoding : str, optional
        For text in another code page, such as "cp1251".
    **options
        All but ``path`` are given by name.

    Returns
    -------
    DataFrame
        A column for each series, by a sorted index "start" in clock time. Its ``attrs`` has
        "interval_minutes", "rows", and "notes" on what was left out or combined.

    Examples
    --------
    >>> import xmodel as xm
    >>> from pathlib import Path
    >>> _ = Path("calls.csv").write_text("Time,Sales,Staff\n2024-03-14 09:00,98,9\n2024-03-14 09:30,120,11")
    >>> xm.read_arrivals("calls.csv", columns=["Sales"]).Sales.tolist()
    [98, 120]
    """
    with blaming(path):
        reading = Reading(**options)
        records = read_records(path, reading)
        rows = "calls" if is_log(records, reading) else "counts"
        if rows == "calls":
            frame, length = count_calls(records, reading)
        else:
            frame, length = tabulate(records, label_column(records, reading), reading)
            if not reading.columns:
                frame = only_calls(frame, reading)
    frame = frame.astype(float if (frame % 1).any(axis=None) else int)
    frame.columns = list(frame)
    frame.attrs = {"interval_minutes": length / 60, "rows": rows, "notes": reading.notes}
    return frame


def read_staff(path: FilePath, column: str, series: str, **options: object) -> pd.Series:
    r"""Whole agents by interval, from a column beside the counts.

    Parameters
    ----------
    path : path
        A file of counts.
    column : str
        The column of staff.
    series : str
        In long form, the series whose rows are read.
    **options
        As for `read_arrivals`.

    Returns
    -------
    Series
        On the index of `read_arrivals`. An average is rounded, halves up, and ``attrs["notes"]`` says so. The
        hour that daylight saving doubles has the mean of its two passes.

    Examples
    --------
    >>> from xmodel_planner.files.arrivals import read_staff
    >>> from pathlib import Path
    >>> _ = Path("calls.csv").write_text("Time,Sales,Staff\n2024-03-14 09:00,98,9\n2024-03-14 09:30,120,11")
    >>> read_staff("calls.csv", "Staff", series="Sales").tolist()
    [9, 11]
    """
    with blaming(path):
        reading = Reading(**options | {"columns": series, "count_column": column})
        records = read_records(path, reading)
        if is_log(records, Reading(rows=options.get("rows"), call_id=options.get("call_id"))):
            raise ValueError(f"a log of calls has no staff by interval, so {column!r} cannot give the agents")
        label = label_column(records, reading)
        match_names("the staff column", [column], records.cells)
        reading.columns = [series if label else column]
        frame, _ = tabulate(records, label, reading, twice="mean")
    staff = (frame.iloc[:, 0] + 0.5).astype(int)
    staff.attrs["notes"] = [f"{column!r} is rounded to whole agents."] if (frame % 1).any(axis=None) else []
    return staff
