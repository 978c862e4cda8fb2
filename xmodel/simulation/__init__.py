"""The simulators, their estimates, and sweeps over many models. `simulate` is the way in."""

from collections.abc import Callable, Iterable
from functools import wraps
from typing import Literal, ParamSpec, TypedDict, TypeVar, Unpack, overload

from .. import checks
from ..controls import Control
from ..costs import CostLike, as_cost
from ..model import XModel
from .calls import DayRun, simulate_day
from .day import Day
from .jobs import count_workers
from .lanes import MAX_REPLICATIONS
from .markov import Run, simulate_markov
from .replications import Replications


class CommonOptions(TypedDict, total=False):
    """The keywords of `simulate`, whose signature holds their defaults."""

    cost: CostLike | None
    replications: int
    seed: int
    workers: int | None
    progress: bool | None
    warmup: float | None


class MarkovOptions(CommonOptions, total=False):
    arrivals: int
    start: Literal["steady", "empty"]
    control_variates: bool
    precision: float | None
    max_arrivals: int


class DayOptions(CommonOptions, total=False):
    within: float | tuple[float, float]
    keep_calls: bool


Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def require_options(model: object, options: Iterable[str]) -> None:
    """Refuse what is not a model, and any option that its simulator lacks."""
    if not isinstance(model, XModel | Day):
        raise ValueError(f"model must be an XModel or a Day; got {model!r}")
    known = (DayOptions if isinstance(model, Day) else MarkovOptions).__annotations__
    checks.known(f"option of simulate for this {type(model).__name__}", options, known)


def _refusing_other_options(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Check the keywords as the caller wrote them. Inside the function, a default looks the same."""

    @wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        model = arguments[0] if arguments else keywords.get("model")
        require_options(model, [name for name in keywords if name not in ("model", "control")])
        return function(*arguments, **keywords)

    return checked


@overload
def simulate(model: XModel, control: Control, **options: Unpack[MarkovOptions]) -> Run: ...
@overload
def simulate(model: Day, control: Control, **options: Unpack[DayOptions]) -> DayRun: ...
@_refusing_other_options
def simulate(
    model: XModel | Day,
    control: Control,
    *,
    cost: CostLike | None = None,
    replications: int = 64,
    seed: int = 0,
    workers: int | None = None,
    progress: bool | None = None,
    arrivals: int = 300_000,
    start: Literal["steady", "empty"] = "steady",
    warmup: float | None = None,
    control_variates: bool = True,
    precision: float | None = None,
    max_arrivals: int = 100_000_000,
    within: float | tuple[float, float] = 0.0,
    keep_calls: bool = False,
) -> Run | DayRun:
    """Estimate a control's performance, with 95% t intervals over independent replications.

    An `XModel` goes to the Markov simulator. A `Day` is simulated call by call.

    Parameters
    ----------
    model : XModel or Day
        The two centers.
    control : control
        Any control, such as `FQRT`.
    cost : callable, optional
        The cost rate C(Q1, Q2) of §3.2, such as a `Quadratic`.
    replications : int
        Independent runs.
    seed : int
        The same seed gives the same bits, for any number of workers.
    workers : int, optional
        Threads. By default there is one for each available core, up to the variable ``NUMBA_NUM_THREADS``.
    progress : bool, optional
        Whether a run of over two seconds shows a bar. By default it does, unless this is a batch run of a
        notebook.
    arrivals : int
        For an XModel: the length of one replication, counting both classes.
    start : {"steady", "empty"}
        For an XModel: "steady" discards a warm-up. "empty" is the paper's protocol of §7.1, with plain
        averages from an empty system.
    warmup : float, optional
        The time to discard. For an XModel it is found automatically, and one that is given is checked but
        never lengthened. For a Day, intervals that begin before it are left out of the totals, with their
        calls.
    control_variates : bool
        For an XModel: use them to tighten the steady-state intervals.
    precision : float, optional
        For an XModel: lengthen the run until the half-width is this share of the cost, or of both queues if
        there is no cost.
    max_arrivals : int
        For an XModel: the cap on any lengthening of a run or its warm-up.
    within : float or pair of float
        For a Day: the wait that the service level allows, at both centers or at each.
    keep_calls : bool
        For a Day: return a table with each call's wait. Only this makes memory grow with the number of calls.

    Returns
    -------
    Run or DayRun
        A `Run` for an XModel, and a `DayRun` for a Day.

    Raises
    ------
    ValueError
        If there is no steady state, or the run fails its checks for one. ``start="empty"`` and
        `simulate_paths` need none.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> control = xm.FQRT(ratios=(1, 1), thresholds=(10, 10))
    >>> cost = xm.Quadratic(3, 2, 1, 10, 5)
    >>> run = xm.simulate(model, control, cost=cost, seed=1)
    >>> print(f"{run.q1:.2f}, {run.cost:.0f}")
    53.96 ± 0.03, 20563 ± 7
    """
    if cost is not None:
        cost = as_cost(cost)
    seed = checks.whole("seed", seed)
    count = checks.whole("replications", replications, 1, MAX_REPLICATIONS)
    workers = count_workers(workers)
    if isinstance(model, Day):
        return simulate_day(model, control, cost, seed, count, workers, progress, within, warmup, keep_calls)
    copies = Replications(model, control, cost, seed, count, workers)
    return simulate_markov(
        copies, progress, arrivals, start, warmup, control_variates, precision, max_arrivals
    )
