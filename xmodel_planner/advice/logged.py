"""What a call log shows beyond its counts: the rows that never queued, and its own service level."""

from collections.abc import Mapping

import pandas as pd

from ..files.calls import read_calls
from ..files.options import FilePath, Reading, blaming


def logged_calls(file: FilePath, options: Mapping[str, object]) -> pd.DataFrame | None:
    """The log's calls by their time, or None if it has no outcomes."""
    with blaming(file):
        calls = read_calls(file, Reading(**options), ["wait"])
    return calls.set_axis(pd.to_datetime(calls["seconds"], unit="s")) if calls.attrs["has_outcomes"] else None


def queued_calls(counts: pd.DataFrame, calls: pd.DataFrame | None, notes: list[str]) -> pd.Series:
    """One series' counts, less a log's phantoms and its callers who hung up before they joined the queue."""
    series = counts.iloc[:, 0]
    if calls is None or calls["queued"].all():
        return series
    starts = calls.index[~calls["queued"]].floor(pd.Timedelta(minutes=counts.attrs["interval_minutes"]))
    notes.append(f"{len(starts):,} rows of {series.name} never joined the queue, and are not replayed.")
    return series.sub(starts.value_counts(), fill_value=0)


def logged_level(calls: pd.DataFrame, within: float) -> float | None:
    """The share of the queued calls that were answered in time, if the log has waits."""
    if "wait" not in calls or not calls["queued"].any():
        return None
    in_time = (calls["outcome"] == "answered") & ~(calls["wait"] > within + 1e-9)  # a blank is no wait
    return float(in_time[calls["queued"]].mean())
