"""Showing a figure: inline, as files during a rebuild, and with sliders in JupyterLab.

nbval ignores images. So a figure's text form, which it does compare, carries a digest of the plotted data,
and the files carry the same digest.
"""

import base64
import hashlib
import html
import io
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from IPython.display import display
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from ..simulation.jobs import headless_kernel
from . import FIGURE_FOLDER

DPI = 110


def digest(figure: Figure) -> str:
    """A hash of the labels, and of summaries of the data coarse enough to be the same on any processor."""
    parts = []
    for ax in figure.axes:
        parts += [ax.get_xlabel(), ax.get_ylabel(), ax.get_title(), *ax.get_legend_handles_labels()[1]]
        parts += [text.get_text() for text in ax.texts]
        shapes: list[Any] = [line.get_xydata() for line in ax.lines]
        shapes += [path.vertices for collection in ax.collections for path in collection.get_paths()]
        shapes += [collection.get_offsets() for collection in ax.collections]
        for points in shapes:
            for values in np.abs(np.nan_to_num(np.asarray(points, float), posinf=0, neginf=0)).T:
                ramp = np.sqrt(np.arange(2, len(values) + 2))
                parts += [f"{round(float((values * w).sum()), 7):.4g}" for w in (ramp, 1 / ramp)]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:12]


def _render(figure: Figure, kind: str, **metadata: Any) -> bytes:
    for ax in figure.axes:
        if ax.get_legend_handles_labels()[1] and not (ax.get_legend() or figure.legends):
            ax.legend()
        for axis in (ax.xaxis, ax.yaxis):
            if axis.get_scale() == "log":
                axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
                axis.set_minor_formatter(NullFormatter())
    with io.BytesIO() as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        figure.savefig(file, format=kind, dpi=DPI, metadata=metadata)
        return file.getvalue()


def _bundle(figure: Figure, name: str, alt: str) -> tuple[dict[str, Any], dict[str, Any]]:
    label = f"{name}, data {digest(figure)}"
    picture = _render(figure, "png", Title=label, Software=None)
    if folder := os.environ.get(FIGURE_FOLDER):
        Path(folder, f"{name}.png").write_bytes(picture)
        unstamped = {"CreationDate": None, "Creator": None, "Producer": None}
        Path(folder, f"{name}.pdf").write_bytes(_render(figure, "pdf", Title=label, **unstamped))
    data = {"image/png": base64.b64encode(picture).decode(), "text/plain": f"<{label}>"}
    return data, {"image/png": {"alt": alt}, "figure": name}


def show(figure: Figure, name: str, alt: str) -> None:
    """Display a figure, with the text ``alt`` for those who cannot see it. ``name`` is that of its files."""
    data, metadata = _bundle(figure, name, alt)
    display(data, metadata=metadata, raw=True)


def explore(
    draw: Callable[..., Figure], name: str, alt: str, **sliders: tuple[float, float, float, float]
) -> None:
    """`show` what ``draw`` returns, with a slider (start, least, most, step) for each of its arguments.

    The sliders appear in JupyterLab only. The first call is made directly, so that an error is never lost.
    """
    data, metadata = _bundle(draw(**{key: ends[0] for key, ends in sliders.items()}), name, alt)
    if not headless_kernel():
        import ipywidgets as widgets

        image, message = widgets.Image(value=base64.b64decode(data["image/png"])), widgets.HTML()
        handles = {
            key: widgets.FloatSlider(
                value=value,
                min=min(least, value),
                max=max(most, value),
                step=step,
                description=key,
                continuous_update=False,
            )
            for key, (value, least, most, step) in sliders.items()
        }

        def redraw(_: Any) -> None:
            try:
                image.value = _render(draw(**{key: handle.value for key, handle in handles.items()}), "png")
                message.value = ""
            except ValueError as error:
                message.value = html.escape(str(error))

        for handle in handles.values():
            handle.observe(redraw, "value")
        box = widgets.VBox(
            [widgets.HBox(list(handles.values()), layout={"flex_flow": "row wrap"}), message, image]
        )
        box.layout.align_items = "flex-start"
        data = box._repr_mimebundle_() | data
    display(data, metadata=metadata, raw=True)
