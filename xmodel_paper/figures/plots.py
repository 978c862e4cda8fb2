"""What the notebooks draw with: panels, colors, and the parts of a figure that are not mathematics."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from xmodel import XModel

from . import style
from .style import BLACK as BLACK
from .style import CLASS_1, CLASS_2, GREY, STYLE
from .style import GREEN as GREEN
from .style import ORANGE as ORANGE
from .style import PURPLE as PURPLE
from .style import band as band
from .style import queues as queues

TIME = "time (mean service times)"

_style = ExitStack()  # open while one of our figures is being drawn


def use_style() -> None:
    """Give the reader's own figures our look too."""
    matplotlib.style.use(["default", STYLE | {"text.parse_math": True}])


def panels(*labels: tuple[str, ...], **layout: Any) -> tuple[Figure, Axes | np.ndarray]:
    """`style.panels`, with our look in force from here until the figure is shown, or the cell ends."""
    _style.enter_context(style.styled())
    return style.panels(*labels, **layout)


def end_style() -> None:
    """Give the reader their own look back."""
    _style.close()


def shade(axes: Axes | Sequence[Axes] | np.ndarray, start: float, end: float) -> None:
    """Mark the span of an overload."""
    for ax in np.array(axes, dtype=object).flat:
        ax.axvspan(start, end, color=GREY, alpha=0.13, linewidth=0)


def joint_law(ax: Axes, joint: np.ndarray) -> None:
    """Shade the smallest sets of queue lengths that hold 50%, 90% and 99% of the probability."""
    ranked = np.sort(joint, axis=None)[::-1]
    last_inside = np.searchsorted(np.cumsum(ranked), [0.99, 0.9, 0.5]).clip(max=ranked.size - 1)
    levels = np.unique(ranked[last_inside])
    padded = np.pad(joint, (0, 1)).T
    ax.contourf(padded, [*levels, 2], colors=["#CDE9DF", "#6CC3A8", "#00684C"][-len(levels) :])
    ax.set_aspect("equal")


@style.styled()
def x_model(model: XModel) -> Figure:
    """Figure 1, labeled with a model's parameters."""
    figure = Figure(figsize=(6.2, 4.2), layout="constrained")
    ax = figure.subplots()
    ax.set(xlim=(-3.3, 3.3), ylim=(-0.75, 3.9), aspect="equal")
    ax.axis("off")

    def arrow(start: tuple[float, float], end: tuple[float, float], color: str, line: str = "-") -> None:
        ax.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": color, "linestyle": line})

    for i, (side, color, own, other) in enumerate([(-1, CLASS_1, "₁", "₂"), (1, CLASS_2, "₂", "₁")]):
        x = 1.3 * side
        outer, inner = ("right", "left") if side < 0 else ("left", "right")  # how labels are aligned
        for place in range(4):
            ax.add_patch(Rectangle((x - 0.3, 2 + 0.22 * place), 0.6, 0.22, fill=False, color=color))
        ax.add_patch(Circle((x, 0), 0.62, color=color, alpha=0.18))
        arrow((x, 3.5), (x, 2.9), color)
        arrow((x + 0.35 * side, 2.4), (x + 1.1 * side, 2.4), color)
        arrow((x, 2), (x, 0.64), color)
        arrow((x - 0.2 * side, 2), (-x + 0.45 * side, 0.45), color, "--")
        ax.text(x, 3.6, f"class {i + 1}: λ{own} = {model.arrival[i]:g}", ha="center", color=color)
        ax.text(x + 0.42 * side, 2.52, f"abandon, θ{own} = {model.abandonment[i]:g}", ha=outer, color=color)
        ax.text(x - 0.42 * side, 2.4, f"Q{own}", ha=inner, color=color)
        ax.text(x + 0.1 * side, 1.25, f"μ{own}{own} = {model.service[i][i]:g}", ha=outer, color=color)
        lent = f"μ{own}{other} = {model.service[i][1 - i]:g}"
        ax.text(-x + 0.62 * side, 0.24, lent, ha=outer, color=color, fontsize=8)
        ax.text(x, 0, f"pool {i + 1}\nm{own} = {model.agents[i]}", ha="center", va="center")
    return figure


def sharing_regions(
    ax: Axes, other: np.ndarray, curves: Sequence[np.ndarray], spare: float, labels: bool = True
) -> None:
    """Figure 4's regions, from `fluid.ratio_curves` on the queues ``other``, down to the queue -``spare``."""
    top = other[-1]
    # Each edge runs along the axis from -spare to 0, and then follows its curve until well out of sight.
    edge1, edge2 = (np.concatenate([[0, 0], np.minimum(curve, 2 * top)]) for curve in curves)
    along = np.concatenate([[-spare, 0], other])
    ax.fill_betweenx(
        along, edge1, 2 * top, color=CLASS_1, alpha=0.13, linewidth=0, label="pool 2 helps class 1"
    )
    ax.fill_between(
        along, edge2, 2 * top, color=CLASS_2, alpha=0.13, linewidth=0, label="pool 1 helps class 2"
    )
    ax.plot(edge1[1:], along[1:], color=CLASS_1, linestyle="-", label="Q₁ = r₁₂* Q₂")
    ax.plot(along[1:], edge2[1:], color=CLASS_2, linestyle="-", label="Q₁ = r₂₁* Q₂")
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.axvline(0, color=GREY, linewidth=0.6)
    ax.set(xlim=(-spare, top), ylim=(-spare, top))
    if not labels:
        for artist in [*ax.lines, *ax.collections]:
            artist.set_label(None)
