"""A short hash of what a figure shows. nbval ignores images, but compares this.

Numbers enter through rounded sums, so that the last bits, which differ between processors, do not count.
"""

import hashlib
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Annotation
from matplotlib.ticker import FixedFormatter, FixedLocator, FuncFormatter
from numpy.typing import ArrayLike


def _numbers(values: ArrayLike) -> str:
    """Sums that see sign and order. Irrational weights keep round numbers away from ties in the rounding."""
    given: np.ndarray = np.ma.filled(np.ma.asarray(values, float), np.nan).ravel()
    finite = np.where(np.isfinite(given), given, 0)
    ramp = np.sqrt(np.arange(len(finite)) + np.pi)
    sums = [
        (part * weights).sum()
        for part in (finite.clip(0), -finite.clip(None, 0))
        for weights in (ramp, 1 / ramp)
    ]
    return " ".join(f"{abs(round(float(total), 7)):.4g}" for total in sums)


def _points(ax: Axes, points: ArrayLike) -> str:
    """Points as the axes' scales place them, so that a small value counts on a logarithmic axis."""
    columns: np.ndarray = np.ma.asarray(points, float).reshape(-1, 2).T
    return " ".join(
        _numbers(np.ma.log(column) if axis.get_scale() == "log" else column)
        for axis, column in zip((ax.xaxis, ax.yaxis), columns, strict=True)
    )


def _frame(ax: Axes) -> Iterator[str]:
    yield from (ax.get_title(), *ax.get_legend_handles_labels()[1])
    yield _points(ax, np.transpose([ax.get_xlim(), ax.get_ylim()]))
    for axis in (ax.xaxis, ax.yaxis):
        yield from (axis.get_label_text(), axis.get_scale())
        if isinstance(axis.get_major_locator(), FixedLocator):
            places, formatter = list(axis.get_majorticklocs()), axis.get_major_formatter()
            yield _numbers(places)
            if isinstance(formatter, FixedFormatter | FuncFormatter):  # matplotlib's own vary by version
                yield from formatter.format_ticks(places)


def _marks(ax: Axes) -> Iterator[str]:
    for line in ax.lines:
        yield _points(ax, line.get_xydata())
        yield f"{to_hex(line.get_color())} {line.get_linestyle()} {line.get_marker()} {line.get_drawstyle()}"
    for collection in ax.collections:
        yield from (_points(ax, path.vertices) for path in collection.get_paths())
        yield _points(ax, collection.get_offsets())
        values = collection.get_array()  # with values, the colors are not known before drawing
        yield _numbers(np.asarray(collection.get_facecolor()) if values is None else values)
    for patch in ax.patches:
        yield _points(ax, patch.get_patch_transform().transform(patch.get_path().vertices))
        yield to_hex(patch.get_facecolor())
    for image in ax.images:
        yield _numbers(np.ma.asarray(image.get_array())) + _numbers(image.get_extent())
    for text in ax.texts:
        yield text.get_text() + _numbers(text.get_unitless_position())
        if isinstance(text, Annotation):
            yield _numbers(text.xy)


def digest(figure: Figure) -> str:
    """A hash of the labels, scales and limits, and of every line, band, span, patch and image."""
    parts = [text.get_text() for text in figure.texts]
    for ax in figure.axes:
        parts += [
            *_frame(ax),
            *_marks(ax),
            *(str(mark.get_visible()) for mark in [*ax.lines, *ax.collections]),
        ]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:12]
