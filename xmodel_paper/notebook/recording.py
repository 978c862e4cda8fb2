"""Recording a notebook's results, and checking those that its text says agree.

They go into the metadata of an output that shows nothing. nbval would compare an output's data to the last
digit, which differs between processors. `results.read_results` reads them back.
"""

import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np
from IPython.core.getipython import get_ipython
from IPython.display import display

from xmodel.simulation.estimates import Estimate
from xmodel.simulation.progress import headless_kernel

from .notices import notice

FIELD = re.compile(r"\{(.*?)\}")
HALF_WIDTHS = 3  # so many are about six standard errors, which sampling error does not reach


def attach(**metadata: object) -> None:
    """Store something in the notebook without showing it."""
    if get_ipython():
        display({}, metadata=metadata, raw=True)


def _as_name(key: object) -> str:
    """A key as part of a name: "FQR-T, kept" gives fqr_t_kept, 10.0 gives 10, and -2 keeps its sign."""
    if isinstance(key, float | np.floating):
        return f"{key:.12g}"
    if isinstance(key, int | np.integer):
        return str(key).lower()
    return re.sub(r"\W+", "_", str(key).lower()).strip("_")


def _named(pattern: str, values: object) -> Iterator[tuple[str, object]]:
    """Each single value with its name. None stands for a result that these parameters do not define."""
    if values is None:
        return
    field = FIELD.search(pattern)
    if not field:
        yield pattern, values
        return
    listed = field[1].split(",")
    if hasattr(values, "items"):
        parts = values.items()
    elif isinstance(values, tuple | list | np.ndarray):
        parts = zip(listed, values, strict=True)
    else:
        parts = ((attribute, getattr(values, attribute)) for attribute in listed)
    for keys, part in parts:
        name = pattern
        for key in keys if isinstance(keys, tuple) else [keys]:
            name = FIELD.sub(_as_name(key), name, count=1)
        yield from _named(name, part)


def _mean_and_half_width(name: str, value: object) -> tuple[float, float]:
    if isinstance(value, Estimate):
        return float(value.mean), float(value.half_width)
    if isinstance(value, int | float | np.number | np.bool_):
        return float(value), math.nan
    raise ValueError(f"{name} must be a number or an Estimate; got a {type(value).__name__}")


@lru_cache(maxsize=1)
def _recorded_in(run: object) -> dict[str, object]:
    return {}


def record(pattern: str, meaning: str, values: object) -> None:
    """Record numbers in the running notebook, at full precision, for `read_results` and results.csv.

    Parameters
    ----------
    pattern : str
        Their name. Each field in braces is filled in from one level of ``values``: ``{n}`` with the keys of a
        dict or a Series, and ``{q1,q2}`` with those attributes of a result, or the entries of a tuple. A key
        that is a tuple fills several fields, and a DataFrame gives its columns first.
    meaning : str
        What they are, for the manual.
    values : number, Estimate, or any nesting of them
        An `Estimate` brings its half-width. None is left out.

    Returns
    -------
    None
        Nothing is shown.

    Raises
    ------
    ValueError
        If two values would get one name.

    Examples
    --------
    >>> import xmodel as xm
    >>> from xmodel_paper.notebook import record
    >>> pools = {n: xm.erlang_a(0.9 * n, n, 1, 0.4) for n in (25, 100)}
    >>> record("normal.n{n}.{mean_queue,mean_wait}", "One center on a normal day", pools)
    """
    shell = get_ipython()
    # Where somebody is watching, a cell may run again, so only its own run counts.
    run = None if headless_kernel() else shell.execution_count if shell else object()
    taken = _recorded_in(run)
    numbers = []
    for name, value in _named(pattern, values):
        # JSON has no NaN.
        row = [name, *(x if math.isfinite(x) else None for x in _mean_and_half_width(name, value))]
        if taken.setdefault(name, row) != row:
            raise ValueError(f"two values would be recorded as {name!r}; give each a name or key of its own")
        numbers.append(row)
    attach(results={"pattern": pattern, "meaning": meaning, "numbers": numbers})


def assert_agree(what: str, found: Mapping[str, Estimate | float], within: float = 1e-4) -> None:
    """Fail unless the two methods in ``found`` give the same value of ``what``.

    They may differ by their sampling errors, and by the share ``within`` of the value, or of 1 if it is less.
    Where somebody is watching, who may have edited one of them, a notice takes the place of the error.
    """
    means, half_widths = np.transpose([_mean_and_half_width(what, value) for value in found.values()])
    allowed = within * max(*abs(means), 1) + HALF_WIDTHS * np.nansum(half_widths)
    if np.ptp(means) <= allowed:
        return
    values = " and ".join(f"{value:.6g} by {method}" for method, value in found.items())
    text = f"The two methods disagree: {what} is {values}."
    if headless_kernel() or not get_ipython():
        raise AssertionError(text)
    display(notice(text), raw=True)
