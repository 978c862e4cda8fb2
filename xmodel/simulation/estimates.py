"""From independent replications to a mean and its interval."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from ..tables import Tabular

if TYPE_CHECKING:
    import pandas as pd

SHRINK = 0.99  # see `controlled`


@dataclass(frozen=True, eq=False)
class Estimate:
    """A mean with its 95% t interval. ``values`` has one entry for each replication, along its last axis.

    Subtracting two estimates made with the same seed pairs their replications.
    """

    values: np.ndarray = field(repr=False)

    @property
    def mean(self) -> Any:
        mean = self.values.mean(axis=-1, dtype=float)
        return mean if mean.ndim else float(mean)

    @property
    def half_width(self) -> Any:
        """NaN for a single replication."""
        from scipy.special import stdtrit  # slow to import

        count = self.values.shape[-1]
        if count < 2:
            return self.mean * np.nan
        width = stdtrit(count - 1, 0.975) * self.values.std(axis=-1, ddof=1, dtype=float) / count**0.5
        return width if width.ndim else float(width)

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.values - other.values)

    def __mul__(self, factor: float) -> "Estimate":
        return Estimate(self.values * factor)

    __rmul__ = __mul__

    def __format__(self, spec: str) -> str:
        return f"{self.mean:{spec or '.6g'}} ± {self.half_width:{spec.lstrip('+') or '.2g'}}"

    def __repr__(self) -> str:
        return format(self) if self.values.ndim == 1 else f"<Estimate at {len(self.values)} points>"


class Estimates(Tabular):
    """Base of the simulators' results. The table has one row for each single `Estimate`."""

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        result: Any = self
        found = {f.name: getattr(self, f.name) for f in fields(result)}
        rows = {k: (e.mean, e.half_width) for k, e in found.items() if isinstance(e, Estimate)}
        return pd.DataFrame.from_dict(rows, "index", columns=["mean", "half_width"]).rename_axis("measure")


def controlled(time: np.ndarray, areas: np.ndarray, controls: np.ndarray) -> np.ndarray:
    """Time averages by [replication, measure], less the noise that control variates of mean zero explain.

    ``time[replication, batch]``, ``areas[replication, batch, measure]`` and ``controls`` hold integrals.
    Three things protect the intervals. A replication's coefficients are fitted on the other replications,
    so its value stays unbiased. They are used only where they at least halve the variance. And they are
    shrunk by 1%, which caps the reduction at 10,000-fold: beyond that, what is left comes from events too
    rare for a run to see. The regression avoids BLAS, whose rounding depends on the processor.
    """
    rows = np.concatenate([time[..., None], controls, areas], axis=-1)
    own = (rows[..., :, None] * rows[..., None, :]).sum(axis=1)
    gram = own.sum(axis=0) - own
    size, k = np.einsum("rii->ri", gram).copy(), controls.shape[-1] + 1
    for pivot in range(k):  # Gauss-Jordan elimination, skipping a control that adds nothing new
        usable = gram[:, pivot, pivot] > 1e-11 * size[:, pivot]
        row = gram[:, pivot] / np.where(usable, gram[:, pivot, pivot], np.inf)[:, None]
        gram -= gram[:, :, pivot, None] * row[:, None, :]
        gram[:, pivot] = row
        if pivot == 0:
            plain = np.einsum("rii->ri", gram)[:, k:].copy()
    worthwhile = np.einsum("rii->ri", gram)[:, k:] < plain / 2
    explained = (controls.sum(axis=1)[:, :, None] * gram[:, 1:k, k:]).sum(axis=1)
    return (areas.sum(axis=1) - SHRINK * worthwhile * explained) / time.sum(axis=1)[:, None]
