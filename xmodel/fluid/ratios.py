"""From the best allocation to the best queue ratio, §5.3: Propositions 4 and 5, and Figure 4."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..costs import CostLike, as_cost
from ..model import XModel
from ..regions import border, require_abandonment
from ..tables import Tabular
from .steady import FluidState, allocate


@dataclass(frozen=True)
class QuadraticSolution(Tabular):
    """Proposition 5.

    Attributes
    ----------
    r12, r21 : float
        The best ratio Q1/Q2 when pool 2 helps, and when pool 1 does.
    z12, z21 : float
        The best numbers of agents to lend. Below zero, that direction is not used.
    """

    r12: float
    r21: float
    z12: float
    z21: float


def queue_weights(model: XModel) -> tuple[float, float]:
    """The weights of (12). Sharing in one direction leaves a·Q1 + Q2 unchanged (Proposition 4).

    Parameters
    ----------
    model : XModel
        The two centers.

    Returns
    -------
    pair of float
        (a12, a21).

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> xm.fluid.queue_weights(model)
    (1.25, 0.8)
    """
    require_abandonment(model)
    (mu11, mu12), (mu21, mu22) = model.service
    theta1, theta2 = model.abandonment
    return mu22 * theta1 / (mu12 * theta2) if mu12 else np.inf, mu21 * theta1 / (mu11 * theta2)


def signed_queues(model: XModel, state: FluidState) -> tuple[float, float]:
    """The point in Figure 4's plane, where spare capacity counts as the negative queue -S_i·μ_ii/θ_i.

    Parameters
    ----------
    model : XModel
        The two centers.
    state : FluidState
        A state of their fluid.

    Returns
    -------
    pair of float
        The point.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> slack = model.replace(arrival=(130, 85))
    >>> xm.fluid.signed_queues(slack, xm.fluid.allocate(slack))
    (100.0, -50.0)
    """
    require_abandonment(model)
    (mu11, _), (_, mu22) = model.service
    theta1, theta2 = model.abandonment
    return state.q1 - state.s1 * mu11 / theta1, state.q2 - state.s2 * mu22 / theta2


def quadratic_solution(model: XModel, weights: tuple[float, float]) -> QuadraticSolution:
    """Proposition 5 for the cost c1·Q1² + c2·Q2², with both Z* derived afresh: (16) misprints them.

    Parameters
    ----------
    model : XModel
        The two centers.
    weights : pair of float
        (c1, c2), above zero.

    Returns
    -------
    QuadraticSolution
        The best ratios and numbers of agents.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> best = xm.fluid.quadratic_solution(model, weights=(3, 2))
    >>> round(best.r12, 2), round(best.z12, 1)
    (0.83, 18.4)
    """
    c1, c2 = checks.pair("weights", weights, checks.positive)
    a12, a21 = queue_weights(model)
    x1, x2 = signed_queues(model, allocate(model))  # where the queues would be without sharing
    # g_ij = μ_ij/θ_i is what one agent of pool j takes off queue i.
    (g11, g12), (g21, g22) = np.divide(model.service, np.reshape(model.abandonment, (2, 1))).tolist()
    return QuadraticSolution(
        r12=a12 * c2 / c1,
        r21=a21 * c2 / c1,
        z12=(g12 > 0) * (c1 * g12 * x1 - c2 * g22 * x2) / (c1 * g12**2 + c2 * g22**2),
        z21=(g21 > 0) * (c2 * g21 * x2 - c1 * g11 * x1) / (c1 * g11**2 + c2 * g21**2),
    )


def ratio_curves(model: XModel, cost: CostLike, other_queue: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Figure 4's two curves.

    Parameters
    ----------
    model : XModel
        The two centers.
    cost : callable
        A convex cost rate C(Q1, Q2), such as a `Quadratic`.
    other_queue : array_like
        Lengths of the helper's own queue. A negative one stands for spare agents, as in `signed_queues`.

    Returns
    -------
    pair of arrays
        The Q1 above which pool 2 should help, and the Q2 above which pool 1 should. Infinite where help never
        pays.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> cost = xm.Quadratic(3, 2, 1, 10, 5)
    >>> xm.fluid.ratio_curves(model, cost, [50, 100])[0].round()
    array([41., 83.])
    """
    other = np.atleast_1d(other_queue)
    return border(model, as_cost(cost), 1, other), border(model, as_cost(cost), 2, other)


def sharing_region(model: XModel, cost: CostLike, q1: ArrayLike, q2: ArrayLike) -> np.ndarray:
    """Corollary 1 in the plane of the queues.

    Parameters
    ----------
    model : XModel
        The two centers.
    cost : callable
        A convex cost rate C(Q1, Q2), such as a `Quadratic`.
    q1, q2 : array_like
        Pairs of queues, or of `signed_queues`.

    Returns
    -------
    array of int
        The class that should get help, 1 or 2, or 0 for neither.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> cost = xm.Quadratic(3, 2, 1, 10, 5)
    >>> xm.fluid.sharing_region(model, cost, q1=[100, 60, 10], q2=[10, 100, 100]).tolist()
    [1, 0, 2]
    """
    q1, q2 = np.broadcast_arrays(np.atleast_1d(q1), np.atleast_1d(q2))
    helps1 = q1 > border(model, as_cost(cost), 1, q2)
    helps2 = q2 > border(model, as_cost(cost), 2, q1)
    return np.select([helps1, helps2], [1, 2], 0)
