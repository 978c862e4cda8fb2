"""Which rows of a log make one call.

Exports often have a row for each event of a call, or for each leg of it: each phone that rang, and each agent
who took it over. Such rows share an id and lie close together in time, whatever their columns are called.
"""

import re

import numpy as np
import pandas as pd

from .counts import is_blank
from .names import CALL_ID, EVENT, LABEL, says
from .options import Reading, among, match_names, place
from .records import ABOVE, Records
from .timestamps import SECONDS_IN_DAY, SECONDS_IN_HOUR, kind

REUSED = 12 * SECONDS_IN_HOUR  # an id that returns after so long belongs to a new call
SOON = 300  # seconds: most rows of a call come this soon after its first
SAMPLE = 50_000  # rows, which are plenty to tell an id from another column
NUMERIC_TIME = r"1\d{9}|\d{5}[.,]\d+"  # a Unix time, or a spreadsheet's


def call_numbers(records: Records, reading: Reading) -> np.ndarray:
    """A number for each row's call, or NaN for a row that belongs to none.

    If the rows may not be incoming calls, the log is refused, unless rows="calls" says that they are.
    """
    if reading.rows == "calls" and not reading.call_id:
        return np.arange(len(records.seconds))
    seconds = pd.Series(records.seconds).sort_values(kind="stable")
    with_time = pd.concat([records.written, records.cells], axis=1)  # the time may serve as an id
    with_time = with_time.reset_index(drop=True).loc[seconds.index]
    table = with_time.iloc[:, 1:]
    id_columns = match_names("call_id", reading.call_id, with_time) or _find_id(table, seconds)
    calls = _number_calls(with_time[id_columns], seconds) if id_columns else pd.Series()

    # Mixed kinds of row come first, since an id does not tell a call from a login or an outbound dial.
    problems = []
    for name, cells in table.items():
        if among([name], [*reading.where, reading.series_column]):
            continue
        is_direction = says("direction", name) or among(["inbound", "outbound"], cells.head(1000))
        is_named = is_direction or (says(EVENT, name) and not reading.call_id)
        if is_named or (ABOVE not in table and _has_other_events(cells, calls)):
            kinds = cells[cells != ""].value_counts()
            if kinds.index.str.casefold().nunique() > 1 and not among(reading.columns, kinds.index):
                found = ", ".join(f"{count:,} of {cell[:40]!r}" for cell, count in kinds.head(8).items())
                problems.append(
                    f"{name!r} has rows of several kinds ({found}), from row {records.written.index[0]} on; "
                    f"to keep the kind that marks an incoming call, give where={{{name!r}: ...}}"
                )
    if not id_columns:
        problems += _bunching(seconds)
    elif not reading.call_id:
        (name,) = id_columns
        row = records.written.index[calls.index[calls.duplicated()].min()]
        problems.append(
            f"the {len(table):,} rows have only {calls.nunique():,} ids in {name!r}, first repeated in row "
            f"{row}; to count each once, give call_id={name!r}"
        )
    if problems and reading.rows != "calls":
        raise ValueError(
            f"a row may not be a call: {'. Also, '.join(problems)}. Or give rows='calls' if all are"
        )

    if not reading.call_id:
        return np.arange(len(table))
    numbers = calls.reindex(range(len(table)))
    if calls.empty or (numbers.hasnans and reading.blanks != "skip"):
        raise ValueError(
            f"{place(records.written, numbers.isna())} has no id in {id_columns[-1]!r}; "
            "correct it, or give blanks='skip' if such rows are no calls"
        )
    reading.note(f"By their ids, {len(calls):,} of {len(table):,} rows make {calls.nunique():,} calls.")
    return numbers.to_numpy()


def _number_calls(ids: pd.DataFrame, seconds: pd.Series) -> pd.Series:
    """A number for each row's call, with each call's rows in order of time. Rows with no id are left out."""
    codes = ids.groupby(list(ids)).ngroup().mask(is_blank(ids.iloc[:, -1]))
    codes = codes.dropna().sort_values(kind="stable")
    is_new = (codes.diff() != 0) | (seconds[codes.index].diff() > REUSED)
    return is_new.cumsum()


def _find_id(table: pd.DataFrame, seconds: pd.Series) -> list[str]:
    """The column that best joins rows into calls, if there is one. The rows are in order of time.

    A name such as "Call ID" is believed, and so a few repeats are enough. Among the rest, any other column is
    preferred to one of times, and then the one that joins most rows, less those that it joins across a long
    gap. So the id of the call wins over the id of a leg, and over the caller's number.
    """
    times = seconds.head(SAMPLE)
    span = 2 * np.ptp(times.quantile([0.25, 0.75])) + 1  # of the bulk of the rows
    candidates = []
    for position, name in enumerate(table):
        ids = table[name].head(SAMPLE)
        ids = ids[~is_blank(ids)]
        since_first = times - times.groupby(ids).transform("min")
        delays = since_first.dropna()[ids.duplicated()]
        is_named = says(CALL_ID, name) and _number_calls(table[[name]], seconds).duplicated().any()
        if is_named or (len(ids) > len(times) / 2 and _are_brief(delays, span)):
            holds_times = not is_named and (kind(ids.iloc[0]) or re.fullmatch(NUMERIC_TIME, ids.iloc[0]))
            # Separate calls also share an interval, and by chance the second at which they end.
            has_seconds = ids.str.contains(r":\d\d:(?!00)|^[\d.,]+$").any()
            if not holds_times or (has_seconds and len(delays) > _chance_limit(times, 0)):
                joined = np.sign(min(SOON, span / 8) - delays).sum()
                candidates.append((is_named, not holds_times, joined, position, name))
    return [max(candidates)[-1]] if candidates else []


def _are_brief(delays: pd.Series, span: float) -> bool:
    """Whether values repeat as the rows of one call do, in a log that spans so many seconds.

    ``delays`` has the time since each repeated value first appeared. Those of callers who ring again, of
    agents and of queues are spread over the log. A few delays may also be short by chance.
    """
    are_short = delays.median() <= SOON and delays.quantile(0.9) < min(SECONDS_IN_HOUR, span / 4)
    return are_short and (2 * (delays + 1) / span).prod() < 0.001


def _bunching(seconds: pd.Series) -> list[str]:
    """A sentence, if far more rows closely follow the last one than separate calls would."""
    steps = seconds.diff()
    gap = max(0, 5, 20, key=lambda gap: (steps <= gap).sum() - _chance_limit(seconds, gap))
    close = (steps <= gap).sum()
    sentence = (
        f"{close:,} of the {len(seconds):,} rows come within {gap or 1} s of the row before, far more than "
        f"chance allows, and without them there would be {len(seconds) - close:,} calls; "
        "give where to keep one row of each call, or call_id to name the columns that a call's rows share, "
        "of which the time may be one"
    )
    return [sentence] if close > _chance_limit(seconds, gap) else []


def _chance_limit(seconds: pd.Series, gap: int) -> float:
    """The most rows that separate calls could put within ``gap`` seconds of the row before.

    Separate calls are taken as a Poisson process. Its rate is measured close around each row, and within the
    bulk of the rows, so that a surge is no sign. The limit adds to the expected count three standard
    deviations, and a tenth of the rows.
    """
    resolution = np.gcd.reduce(seconds.to_numpy(int), initial=SECONDS_IN_DAY)
    reach = min(60 + 20 * gap, np.ptp(seconds.quantile([0.25, 0.75]))) + 2 * resolution
    neighbors = seconds.searchsorted(seconds + reach) - seconds.searchsorted(seconds - reach) - 1
    rate = neighbors / (2 * reach)
    expected = np.sum(1 - np.exp(-rate * (gap + resolution / 2)))
    return expected + 3 * expected**0.5 + 1 + len(seconds) / 10


def _has_other_events(cells: pd.Series, calls: pd.Series) -> bool:
    """Whether a column holds events, of which some belong to no incoming call.

    In a column of events, one word opens most calls and seldom comes later. A word that never shares an id
    with that one, such as a login's, belongs to something else.
    """
    cells = cells[calls.index]
    is_later = calls.duplicated()
    if not is_later.any() or says(LABEL, cells.name):
        return False
    is_opening = calls.isin(calls[is_later]) & ~is_later
    opener = cells[cells.isin(cells[is_opening])].mode()[0]
    is_opener = cells == opener
    lead = is_opener[is_opening].mean() - is_opener[is_later].mean()
    holds_events = (lead >= 0.5 and re.fullmatch(r"\D+", opener)) or says(EVENT, cells.name)
    in_calls = cells[calls.isin(calls[is_opener])]
    return holds_events and not cells.isin(in_calls).all()
