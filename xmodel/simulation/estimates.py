"""From independent replications to a mean and its interval."""

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

import numpy as np

from ..tables import Tabular

if TYPE_CHECKING:
    import pandas as pd

SHRINK = 0.99  # see `controlled`
COLLINEAR = 1e-11  # a control with less than this share of its square left unexplained adds nothing new


@dataclass(frozen=True, eq=False)
class Estimate:
    """A mean with its 95% t interval.

    Estimates made with the same seed can be added and subtracted, which pairs their replications. A number
    can be added to one, taken from it, or multiply or divide it.

    Attributes
    ----------
    mean, half_width : float
        The interval is mean ± half_width. Along a path, both are arrays. Replications that all agree, as on
        an event that none saw, show nothing of the error, so the half-width is then NaN. Where only a few saw
        the event, only they count towards the degrees of freedom.
    values : array
        One entry for each replication, along its last axis. For a ratio of totals these are the jackknife's
        values, and not each replication's own ratio.
    samples : int or None
        How many replications saw anything of the measure, if not all did.
    """

    values: np.ndarray = field(repr=False)
    samples: int | None = None

    @property
    def mean(self) -> float:
        """NaN if there was nothing to measure."""
        mean = self.values.mean(axis=-1, dtype=float)
        return mean if mean.ndim else float(mean)

    def _width(self, samples: int | np.ndarray) -> float:
        from scipy.special import stdtrit  # slow to import

        count = self.values.shape[-1]
        if count < 2:
            return self.mean * np.nan
        width = stdtrit(samples - 1, 0.975) * self.values.std(axis=-1, ddof=1, dtype=float) / count**0.5
        return width if width.ndim else float(width)

    @property
    def margin(self) -> float:
        """The plain t half-width, which is 0 if all replications agree. It is for comparing and drawing."""
        return self._width(self.samples or self.values.shape[-1])

    @property
    def half_width(self) -> float:
        """NaN where the replications give no interval."""
        varies = np.ptp(self.values.astype(float), axis=-1) > 1e-12 * abs(self.mean)
        seen = np.count_nonzero(self.values, axis=-1) * varies
        return self._width(np.minimum(seen, self.samples or seen))

    def __add__(self, other: "Estimate | float") -> Self:
        if not isinstance(other, Estimate):
            return type(self)(self.values + other, self.samples)
        counts = self.values.shape[-1], other.values.shape[-1]
        if counts[0] != counts[1]:
            raise ValueError(f"Estimates of {counts[0]} and {counts[1]} replications cannot be paired")
        samples = min((part.samples for part in (self, other) if part.samples), default=None)
        return type(self)(self.values + other.values, samples)

    def __mul__(self, factor: float) -> Self:
        if isinstance(factor, Estimate):
            raise TypeError("an Estimate can be multiplied by a number, such as the other's .mean")
        return type(self)(self.values * factor, self.samples)

    def __truediv__(self, divisor: float) -> Self:
        if isinstance(divisor, Estimate):
            raise TypeError("an Estimate can be divided by a number, such as the other's .mean")
        return type(self)(self.values / divisor, self.samples)

    def __neg__(self) -> Self:
        return self * -1

    def __sub__(self, other: "Estimate | float") -> Self:
        return self + -other

    def __rsub__(self, other: float) -> Self:
        return -self + other

    __radd__, __rmul__ = __add__, __mul__

    def __format__(self, spec: str) -> str:
        """Both parts take the format, with more decimals if the half-width would round to zero."""
        if self.values.ndim > 1:
            return f"<Estimate at {len(self.values)} points>"
        mean = format(self.mean, spec or ".6g")
        if np.isnan(self.half_width):
            return f"{mean} (no interval)"
        width = format(self.half_width, spec.lstrip("+") or ".2g")
        finer = re.sub(r"(?<=\.)\d+", lambda decimals: str(int(decimals[0]) + 1), spec)
        if not re.search("[1-9]", width) and finer != spec:
            return format(self, finer)
        return f"{mean} ± {width}"

    def __repr__(self) -> str:
        return format(self)


class Curve(Estimate):
    """An `Estimate` at each of many times, so that its mean and half-width are arrays."""

    if TYPE_CHECKING:
        mean: np.ndarray  # type: ignore[assignment]
        half_width: np.ndarray  # type: ignore[assignment]
        margin: np.ndarray  # type: ignore[assignment]


class Estimates(Tabular):
    """Base of the simulators' results. The table has one row for each single `Estimate`."""

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows = {name: (e.mean, e.half_width) for name, e in vars(self).items() if isinstance(e, Estimate)}
        return pd.DataFrame.from_dict(rows, "index", columns=["mean", "half_width"]).rename_axis("measure")


def ratio(amounts: np.ndarray, counts: np.ndarray) -> Estimate:
    """The total of ``amounts`` over the total of ``counts``, given by replication. NaN for no counts.

    The mean of each replication's own ratio would be biased, and has no value where a count is zero. Here
    the ``values`` are the ratio of totals plus the jackknife's measure of each replication's pull on it. So
    their mean is that ratio, their spread gives its interval, and differences can be paired as usual.

    References
    ----------
    Efron, B. (1982). *The Jackknife, the Bootstrap and Other Resampling Plans*. SIAM.
    doi:10.1137/1.9781611970319
    """
    size = len(counts)
    samples = int(np.count_nonzero(counts))
    if samples == 0:
        return Estimate(np.full(size, np.nan))
    overall = amounts.sum() / counts.sum()
    if samples == 1:
        return Estimate(np.full(size, overall), samples)
    pull = (size - 1) * (amounts - overall * counts) / (counts.sum() - counts)
    return Estimate(overall + (pull - pull.mean()), samples)


def controlled(time: np.ndarray, areas: np.ndarray, controls: np.ndarray) -> np.ndarray:
    """Time averages by [replication, measure], less the noise that control variates of mean zero explain.

    ``time[replication, batch]``, ``areas[replication, batch, measure]`` and ``controls`` hold integrals.
    Three things protect the intervals. A replication's coefficients are fitted on the other replications,
    so its value stays unbiased. They are used only where they at least halve the variance. And they are
    shrunk by 1%, which caps the reduction at 10,000-fold: beyond that, what is left comes from events too
    rare for a run to see. The regression avoids BLAS, whose rounding depends on the processor.
    """
    # For each replication, the sums of products of every two columns, over the batches of all the others.
    columns = np.concatenate([time[..., None], controls, areas], axis=-1)
    own = (columns[..., :, None] * columns[..., None, :]).sum(axis=1)
    products = own.sum(axis=0) - own
    of_controls = slice(1, 1 + controls.shape[-1])
    of_areas = slice(of_controls.stop, None)

    # Least squares by Gauss-Jordan elimination: first on time alone, and then on each control in turn.
    at_first = _squares(products)
    _eliminate(products, 0, at_first)
    plain_variance = _squares(products)[:, of_areas]
    for column in range(of_controls.start, of_controls.stop):
        _eliminate(products, column, at_first)
    slopes = products[:, of_controls, of_areas]
    worthwhile = _squares(products)[:, of_areas] < plain_variance / 2

    explained = (controls.sum(axis=1)[:, :, None] * slopes).sum(axis=1)
    correction = np.where(worthwhile, SHRINK * explained, 0)
    return (areas.sum(axis=1) - correction) / time.sum(axis=1)[:, None]


def _squares(products: np.ndarray) -> np.ndarray:
    """By [replication, column], the sum of squares that is not yet explained."""
    return products.diagonal(axis1=1, axis2=2).copy()


def _eliminate(products: np.ndarray, column: int, at_first: np.ndarray) -> None:
    """Regress all columns on this one, in place. Its row then holds the slopes, or 0 if it adds nothing."""
    square = products[:, column, column]
    is_new = square > COLLINEAR * at_first[:, column]
    slopes = products[:, column] / np.where(is_new, square, np.inf)[:, None]
    products -= products[:, :, column, None] * slopes[:, None, :]
    products[:, column] = slopes
