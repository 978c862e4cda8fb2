"""The look that all our figures share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import matplotlib.style
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from xmodel.simulation.estimates import Estimate

# Okabe and Ito's colors, which stay apart under color blindness. Blue and red belong to the classes.
CLASS_1, CLASS_2 = "#0072B2", "#D55E00"
BLACK, GREEN, PURPLE, ORANGE, GREY = "#222222", "#009E73", "#CC79A7", "#E69F00", "#888888"
STYLE = {
    "axes.prop_cycle": cycler(color=[BLACK, GREEN, PURPLE, ORANGE, GREY])
    + cycler(linestyle=["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10.5,
    "axes.formatter.useoffset": False,
    "legend.fontsize": 9,
    "legend.edgecolor": "none",
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # a center's name may hold a dollar sign
}


@contextmanager
def styled() -> Iterator[None]:
    """Our look for a while, in place of the reader's own."""
    with matplotlib.style.context(["default", STYLE]):
        yield
        interactive = matplotlib.is_interactive()  # pyplot's first use in a notebook turns this on for good
    matplotlib.interactive(interactive)


def panels(
    *labels: tuple[str, ...], rows: int = 1, height: float = 3.5, **sharing: object
) -> tuple[Figure, Axes | np.ndarray]:
    """A figure with one panel for each (x label, y label) or (x label, y label, title)."""
    columns = len(labels) // rows
    figure = Figure(figsize=(6.2 if columns == 1 else 9.4, height * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **sharing).ravel()  # type: ignore[call-overload]
    for ax, texts in zip(axes, labels, strict=True):
        ax.set(**dict(zip(("xlabel", "ylabel", "title"), texts, strict=False)))
        ax.tick_params(labelleft=True)  # on a phone, each column stands alone
    return figure, axes if len(axes) > 1 else axes[0]


def band(ax: Axes, x: ArrayLike, estimate: Estimate, label: str | None = None, **style: object) -> None:
    """A mean curve inside its 95% interval."""
    (line,) = ax.plot(x, estimate.mean, label=label, **style)  # type: ignore[arg-type]
    low, high = estimate.mean - estimate.margin, estimate.mean + estimate.margin
    ax.fill_between(x, low, high, color=line.get_color(), alpha=0.25, linewidth=0)


def queues(
    ax: Axes, x: ArrayLike, q1: Estimate, q2: Estimate, names: Sequence[str | None] = ("class 1", "class 2")
) -> None:
    """A curve for each class, in its color."""
    for estimate, name, color in zip((q1, q2), names, (CLASS_1, CLASS_2), strict=True):
        band(ax, x, estimate, name, color=color, linestyle="-", linewidth=1.3)
