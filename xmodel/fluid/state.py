"""The fluid's answer for a control, with a warning where it does not apply."""

from ..controls import Control
from ..costs import CostLike
from ..model import XModel
from .steady import Fluid, FluidState, Patience
from .validity import FOR_COSTS, warn_if_inaccurate, why_inaccurate


def fluid_state(
    model: XModel, control: Control, *, cost: CostLike | None = None, patience: Patience | None = None
) -> FluidState:
    """The fluid's steady state under a control, starting from no sharing: (6), with the agents lent that
    hold the ratio.

    Parameters
    ----------
    model : XModel
        The two centers.
    control : NoSharing, FixedPartition, FQRT or QRT
        The rule.
    cost : callable, optional
        The cost rate C(Q1, Q2) of §3.2, such as a `Quadratic`.
    patience : pair of distributions, optional
        Each class's distribution of patience, such as ``Erlang(mean=3, stages=2)``, in place of the model's
        abandonment rates.

    Returns
    -------
    FluidState
        Table 1's columns "Approx."

    Warns
    -----
    RuntimeWarning
        Where fluctuations or the threshold make the answer poor, with the cause and a better call.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> control = xm.FQRT(ratios=(1, 1), thresholds=(10, 10))
    >>> state = xm.fluid_state(model, control)
    >>> round(state.q1, 1), round(state.z12, 1)
    (55.6, 16.7)
    """
    fluid = Fluid(model, cost, patience)
    instead = "simulate or solve" if patience is None else "simulate on a Day"
    warn_if_inaccurate("fluid_state", why_inaccurate(fluid, control, FOR_COSTS), instead)
    return fluid.steady_state(control)
