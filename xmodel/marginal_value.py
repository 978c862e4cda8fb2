"""A control that prices a caller at each center, and lends an agent where the call saves more than it costs.

A price is the *marginal value* h(n; λ): the extra cost, over all the future, of having n + 1 callers present
and not n, at a center that works alone at the arrival rate λ. It solves

    λ·h(n) − d(n)·h(n − 1) = g − C(n),

where d(n) is the rate of service and abandonment, C(n) the cost rate, and g its mean. To act on such prices
is a heuristic with no guarantee: it guesses the arrival rates, and counts a slow lent call as an ordinary
one. With very slow help it can cost more than no sharing. Unlike a threshold, it does not make sharing on a
normal day fade as the centers grow.

References
----------
Bhulai, S. (2009). Dynamic routing policies for multiskill call centers. *Probability in the Engineering and
Informational Sciences* 23(1), 101-119.
"""

import math
from functools import cache

import numpy as np
from scipy.special import gammaln, pdtr

from . import checks
from .costs import CostLike, Power, Quadratic
from .erlang import erlang_a
from .model import XModel
from .policy import Policy, State
from .regions import require_abandonment

# A center is priced at a load of √m below its m agents if it is helped, and of √m above the number present
# if it helps. The helper's load must stay below m, so it leaves this share of √m spare.
LEAST_SPARE = 0.25
MAX_AGENTS = 100_000
MAX_TABULATED = 100_000  # beyond some length of the queue, a price rises in a straight line


def marginal_values(load: float, agents: int, theta: float, longest: int) -> np.ndarray:
    """h(m + Q) for Q from 0 to ``longest``, for the cost Q², a service rate of 1 and a load below m.

    The recursion runs down from far out, in which direction an error fades.
    """
    mean_cost = mean_square(load, agents, theta)
    start = longest + math.ceil(40 * agents / (agents - load))
    values = np.zeros(start + 1)
    for queue in range(start, 0, -1):
        values[queue - 1] = (load * values[queue] + queue**2 - mean_cost) / (agents + theta * queue)
    return values[: longest + 1]


def mean_square(load: float, agents: int, theta: float) -> float:
    """E[Q²] at a center alone, whose service rate is 1."""
    pool = erlang_a(load, agents, 1, theta)
    return pool.mean_queue**2 + pool.queue_variance


def _prices(agents: int, theta: float, idle: int, longest: int) -> tuple[np.ndarray, np.ndarray]:
    """One center's prices when it is helped and when it helps, for Q less idle from -``idle`` on."""
    root = math.sqrt(agents)
    most = agents - LEAST_SPARE * root
    # Below m no cost is paid, and the equations add up to h(n) = g·P(N ≤ n) / (λ·P(N = n)).
    present = np.arange(agents - idle, agents).clip(min=0)
    loads = np.minimum(present + root, most)
    mean_costs = np.array([mean_square(load, agents, theta) for load in loads])
    poisson = np.exp(present * np.log(loads) - loads - gammaln(present + 1))
    with_idle = mean_costs * pdtr(present, loads) / (loads * poisson)
    helped = marginal_values(agents - root, agents, theta, longest)
    helper = marginal_values(most, agents, theta, longest)
    return np.append(np.zeros(idle), helped), np.append(with_idle, helper)


def _price(data: np.ndarray, row: int, excess: int) -> float:
    """``data`` holds the number of idle agents that are priced, and then four rows of equal length."""
    length = (len(data) - 1) // 4
    place = max(excess + int(data[0]), 0)
    last = 1 + row * length + min(place, length - 1)
    if place < length:
        return data[last]
    return data[last] + (place - length + 1) * (data[last] - data[last - 1])


def _lends(helped: int, state: State) -> bool:
    helper = 1 - helped
    saving = _price(state.data, 2 * helped, state.queue[helped] - 1)
    return saving > _price(state.data, 2 * helper + 1, state.queue[helper] - state.idle[helper])


@cache
def _unpriced() -> Policy:
    return Policy(_lends)


def _weights(cost: CostLike) -> tuple[float, float]:
    if type(cost) is Power and cost.exponents == (2, 2):
        cost = Quadratic(*cost.weights)
    if type(cost) is not Quadratic or cost != Quadratic(cost.q1q1, cost.q2q2) or not cost.q1q1 * cost.q2q2:
        raise ValueError(
            f"cost must be c1·Q1² + c2·Q2² with c1 and c2 above zero, such as Quadratic(3, 2); got {cost!r}"
        )
    return cost.q1q1, cost.q2q2


def marginal_value_policy(model: XModel, cost: CostLike) -> Policy:
    """A heuristic one-way control that needs no arrival rates.

    A free agent of pool 2 takes a class 1 caller if μ12·c1·h1 > μ22·c2·h2, where each h is the marginal value
    of a caller at that center. For long queues that is the ratio of Proposition 5. For short ones it puts a
    price on the helper's spare agents, which the fluid approximation does not.

    Parameters
    ----------
    model : XModel
        The two centers, whose callers must abandon. Their arrival rates are not read.
    cost : Quadratic
        c1·Q1² + c2·Q2², the only kind that it can price.

    Returns
    -------
    Policy
        The control, for centers of this size.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> cost = xm.Quadratic(1, 1)
    >>> round(xm.simulate(model, xm.marginal_value_policy(model, cost), cost=cost).cost.mean, -2)
    6500.0
    """
    require_abandonment(checks.instance("model", model, XModel))
    weights = _weights(cost)
    for agents in model.agents:
        checks.whole("agents", agents, 1, MAX_AGENTS)
    own = np.diag(model.service)
    thetas = model.abandonment / own  # each center is priced in its own mean service times
    idle = math.ceil(12 * math.sqrt(max(model.agents)))  # with more, the next one is worth nothing
    longest = min(math.ceil(max(20 * np.sqrt(model.agents) * (1 + 1 / thetas))), MAX_TABULATED)
    rows = []
    for i in 0, 1:
        helped, helper = _prices(model.agents[i], thetas[i], idle, longest)
        rows += [weights[i] * model.service[i][1 - i] / own[i] * helped, weights[i] * helper]
    return _unpriced().with_data(np.concatenate([[idle], *rows]))
