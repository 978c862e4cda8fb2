"""The allocation of least cost, §5.2.

Nobody should idle while callers wait (Proposition 1), and help should run one way (Proposition 2). So there
is one number to choose for each direction of help, and the cost is convex in it (Proposition 3).
"""

import numpy as np

from ..costs import Cost, CostLike, Values, as_cost, require_convex
from ..model import XModel
from .patience import cheapest
from .steady import Fluid, FluidState, Patience, last_true


def fluid_optimum(model: XModel, cost: CostLike, *, patience: Patience | None = None) -> FluidState:
    """The allocation of least cost, (8) of §5.2, and of two equally good the one that shares less.

    Under condition (2) it is the better of the best help for class 1 and the best help for class 2. Where (2)
    fails, it may pay to give one whole pool to the other class, and to lend back from the other pool. With
    distributions of ``patience`` the same allocations are tried, but convexity is lost, and the search
    is global.

    Parameters
    ----------
    model : XModel
        The two centers.
    cost : callable
        A convex cost rate C(Q1, Q2), such as a `Quadratic`.
    patience : pair of distributions, optional
        Each class's distribution of patience, such as ``Erlang(mean=3, stages=2)``, in place of the model's
        abandonment rates.

    Returns
    -------
    FluidState
        The best state. Its ``target_ratio`` is the one to give `FQRT` for this direction of help.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> cost = xm.Quadratic(3, 2, 1, 10, 5)
    >>> best = xm.fluid_optimum(model, cost)
    >>> round(best.z12, 1), round(best.ratio, 2)
    (18.4, 0.83)
    """
    cost = as_cost(cost)
    fluid = Fluid(model, cost, patience)
    best = fluid.state(z12=0, z21=0)
    if patience is None:
        require_convex(cost, max(best.q1, best.q2))

    candidates = [_best_help(fluid, cost, helped, given_away=0) for helped in (1, 2)]
    if not model.inefficient_sharing:
        candidates += [_best_help(fluid, cost, helped, model.agents[helped - 1]) for helped in (1, 2)]
    for state in candidates:
        if state.cost < best.cost - 1e-12 * abs(best.cost):
            best = state
    return best


def _best_help(fluid: Fluid, cost: Cost, helped: int, given_away: int) -> FluidState:
    """Minimize (9) over the agents lent to class ``helped``, whose own pool has ``given_away`` so many."""
    seen = fluid.model if helped == 1 else fluid.model.mirrored()  # in which class 1 is the one helped
    own_rate, lent_rate = seen.service[0]
    unserved = seen.arrival[0] - (seen.agents[0] - given_away) * own_rate
    most = min(max(unserved / (lent_rate or 1), 0), seen.lendable[0])  # any more would find nobody to serve

    def queues(lent: Values) -> tuple[np.ndarray, np.ndarray]:
        return fluid.queues(lent, given_away) if helped == 1 else fluid.queues(given_away, lent)

    def more_is_cheaper(lent: float) -> bool:
        step = 1e-6 * most
        more, fewer = min(lent + step, most), max(lent - step, 0)
        return bool(cost(*queues(more)) < cost(*queues(fewer)))

    is_convex = fluid.waits is None or most == 0
    lent = last_true(more_is_cheaper, 0, most) if is_convex else cheapest(cost, queues, most)
    # The cost has a corner where the helper's spare agents run out, and the steps above blur it.
    spare = seen.agents[1] - (seen.arrival[1] - given_away * seen.service[1][0]) / seen.service[1][1]
    if 0 < spare < most and abs(lent - spare) < 2e-6 * most and cost(*queues(spare)) <= cost(*queues(lent)):
        lent = spare
    return fluid.state(lent, given_away) if helped == 1 else fluid.state(given_away, lent)
