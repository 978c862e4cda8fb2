"""Numbers as the notebooks' tables show them, at whatever size the parameters give them."""

import math

from xmodel.simulation.estimates import Estimate

MAX_DECIMALS = 6


def formatted(value: Estimate | float, decimals: int = 0) -> str:
    """With these decimals, or as many more as show three digits. Runs that were all alike get no ±."""
    mean = value.mean if isinstance(value, Estimate) else value
    if isinstance(value, Estimate) and value.margin <= 1e-12 * abs(mean):
        return f"{formatted(mean, decimals)} in every run"
    if 0 < abs(mean) < math.inf:
        needed = 2 - math.floor(math.log10(abs(mean)))
        decimals = max(decimals, min(needed, MAX_DECIMALS))
    return f"{value:z,.{decimals}f}"


def excess(value: Estimate | float, base: float) -> Estimate | float | None:
    """The share by which a cost is above ``base``, or None if that is zero but for rounding."""
    return value / base - 1 if base > 1e-9 else None


def percent(share: Estimate | float | None, decimals: int = 1) -> str:
    """An `excess`, without its interval."""
    if share is None:
        return "no cost to compare with"
    mean = share.mean if isinstance(share, Estimate) else share
    return f"{mean:z,.{decimals}%}"
