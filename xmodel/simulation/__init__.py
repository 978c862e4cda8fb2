"""The simulators, their estimates, and sweeps over many models. `simulate` is the way in."""

from typing import Any

from .. import checks
from ..controls import Control
from ..costs import CostLike, as_cost
from ..model import XModel
from .calls import simulate_day
from .day import Day
from .jobs import count_workers
from .markov import Replications, simulate_markov


def simulate(
    model: XModel | Day,
    control: Control,
    *,
    cost: CostLike | None = None,
    replications: int = 64,
    seed: int = 0,
    workers: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Any:
    """Estimate a control's performance, with 95% t intervals over independent replications.

    An `XModel` goes to the Markov simulator and gives a `Run`. A `Day` goes to the call-level simulator and
    gives a `DayRun`. A ``seed`` gives the same bits for any number of ``workers`` (threads; by default one
    for each processor). A run longer than two seconds shows a bar, unless ``progress`` is False.

    Options for an XModel
    ---------------------
    arrivals : 300,000
        The length of one replication, counting both classes.
    start : "steady"
        "steady" discards a warm-up. "empty" is the paper's protocol: plain averages from an empty system.
    warmup : automatic
        The time to discard.
    control_variates : True
        Use them to tighten the steady-state intervals.
    precision : None
        Lengthen the run until the half-width is this share of the cost, or of both queues if there is no
        cost.
    max_arrivals : 100,000,000
        The cap on that. Reaching it gives a warning, and ``precision_met`` False.

    Options for a Day
    -----------------
    within : 0
        The wait that the service level allows: one time, or one for each center.
    warmup : 0
        Intervals that begin before this time are left out of the totals.
    keep_calls : False
        Return a table with each call's wait. Only this makes memory grow with the number of calls.
    """
    require_options(model, options)
    common = None if cost is None else as_cost(cost), checks.whole("seed", seed)
    sizes = checks.whole("replications", replications, 1), count_workers(workers)
    if isinstance(model, Day):
        return simulate_day(model, control, *common, *sizes, progress, **options)
    return simulate_markov(Replications(model, control, *common, *sizes), progress, **options)


def require_options(model: Any, options: dict[str, Any]) -> None:
    """Refuse what is not a model, and any option that its simulator lacks."""
    if not isinstance(model, XModel | Day):
        raise ValueError(f"model must be an XModel or a Day; got {model!r}")
    engine: Any = simulate_day if isinstance(model, Day) else simulate_markov
    known = [*(simulate.__kwdefaults__ or ()), *engine.__kwdefaults__]
    checks.known(f"option of simulate for this {type(model).__name__}", options, known)
