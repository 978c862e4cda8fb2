"""The marks on particular figures: the paper's 4 and 5, and the graph of who helps whom."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from xmodel.simulation.estimates import Estimate

from .style import BLACK, GREEN, GREY


def slide(ax: Axes, start: tuple[float, float], end: tuple[float, float]) -> None:
    """A star at the queues without sharing, joined to a circle at the best queues."""
    ax.plot(*zip(start, end, strict=True), color=BLACK, linestyle=":")
    ax.plot(*start, "*", color=BLACK, markersize=12)
    ax.plot(*end, "o", color=BLACK, markerfacecolor="white", markersize=8)
    # The label goes on the star's side of the curve, clear of the dotted line and of the other label.
    offset, side = ((12, 0), "left") if start[0] > end[0] else ((-12, -4), "right")
    label = f"({max(end[0], 0):.1f}, {max(end[1], 0):.1f})"
    backing = {"color": "white", "alpha": 0.75, "pad": 1}  # for the settings at which a curve runs under it
    ax.annotate(label, end, offset, textcoords="offset points", ha=side, va="center", bbox=backing)


def two_controls(
    ax: Axes,
    lent: Mapping[float, int],
    steady: Mapping[str, Mapping[float, float]],
    once: Sequence[Estimate],
) -> None:
    """Each control's ``steady`` cost by ratio, in thousands. ``once`` has one experiment for every point."""
    places = np.array(list(lent.values()))
    experiments = once[: len(lent)], once[len(lent) :]
    looks = zip(("o", "o-"), (GREEN, BLACK), (-0.1, 0.1), strict=True)
    for name, runs, (mark, color, shift) in zip(steady, experiments, looks, strict=True):
        ax.plot(places, [cost / 1000 for cost in steady[name].values()], mark, color=color, label=name)
        ax.errorbar(
            places + shift,
            [run.mean / 1000 for run in runs],
            [run.margin / 1000 for run in runs],
            fmt="s",
            color=color,
            alpha=0.45,
            markerfacecolor="white",
            linewidth=1,
            label=f"{name}, one experiment",
        )
    labels = {z: str(z) for z in lent.values()}
    for ratio, z in lent.items():  # several ratios may have the same loan
        labels[z] += f"\nr = {ratio:g}"
    ax.set_xticks(list(labels), list(labels.values()))


def help_graph(ax: Axes, lent: np.ndarray, planned: np.ndarray) -> None:
    """Centers on a circle. Arrows show the eight largest loans of an agent or more, in fact or in plan."""
    count = len(lent)
    angles = 2 * np.pi * np.arange(count) / count
    places = np.column_stack([np.sin(angles), np.cos(angles)])
    for i, (x, y) in enumerate(places):
        ax.text(x, y, str(i + 1), ha="center", va="center", bbox={"boxstyle": "circle", "color": "#CDE9DF"})
    sizes = np.maximum(lent, planned) * (1 - np.eye(count))  # a center lends nothing to itself
    eighth_largest = np.sort(sizes, axis=None)[-8:].min()
    for i, j in np.argwhere(sizes >= max(eighth_largest, 1)):
        arrow = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 11, "shrinkB": 11}
        ax.annotate("", places[i], places[j], arrowprops=arrow)
        x, y = 0.6 * places[j] + 0.4 * places[i]
        label = f"{lent[i, j]:.0f} ({planned[i, j]:.0f})"
        ax.text(x, y, label, ha="center", va="center", fontsize=8, backgroundcolor="white")
    ax.set(xlim=(-1.3, 1.3), ylim=(-1.1, 1.2))
    ax.axis("off")
