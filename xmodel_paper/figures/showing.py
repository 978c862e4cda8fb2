"""Showing a figure: inline, as files during a rebuild, and with sliders in JupyterLab and in the book.

nbval ignores images. So a figure's text form, which it does compare, carries a digest of the picture, and
the files carry the same digest.
"""

import base64
import html
import itertools
import os
import sys
import textwrap
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from IPython.display import DisplayHandle, display
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from xmodel import checks
from xmodel.simulation.progress import headless_kernel

from . import FIGURE_FOLDER, NEEDS_KERNEL, frame_name
from .digest import digest
from .pictures import pdf, png
from .plots import end_style
from .style import styled

Slider = tuple[float, float, float, float]  # start, least, most, step
WIDGET = "application/vnd.jupyter.widget-view+json"


def _add_legends_and_ticks(figure: Figure) -> None:
    """Add the legends, and plain numbers on logarithmic axes."""
    for ax in figure.axes:
        _, labels = ax.get_legend_handles_labels()
        has_legend = ax.get_legend() or figure.legends
        if labels and not has_legend:
            ax.legend()
        for axis in (ax.xaxis, ax.yaxis):
            if axis.get_scale() == "log":
                axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
                axis.set_minor_formatter(NullFormatter())


def _picture(figure: Figure, title: str) -> bytes:
    end_style()
    if "matplotlib.pyplot" in sys.modules:  # which would show a figure of its own again
        sys.modules["matplotlib.pyplot"].close(figure)
    with styled():
        _add_legends_and_ticks(figure)
        return png(figure, title)


def _bundle(figure: Figure, name: str) -> dict[str, str]:
    """A figure's output, as a picture and as text. During a rebuild its files are written too."""
    label = f"{name}, data {digest(figure)}"
    picture = _picture(figure, label)
    folder = os.environ.get(FIGURE_FOLDER)
    if folder:
        Path(folder, f"{name}.png").write_bytes(picture)
        with styled():
            Path(folder, f"{name}.pdf").write_bytes(pdf(figure, label))
    return {"image/png": base64.b64encode(picture).decode(), "text/plain": f"<{label}>"}


def show(figure: Figure, name: str, alt: str) -> None:
    """Display a figure, with the text ``alt`` for those who cannot see it. ``name`` is that of its files."""
    display(_bundle(figure, name), metadata={"image/png": {"alt": alt}, "figure": name}, raw=True)


def _draw_frames(
    draw: Callable[..., Figure],
    name: str,
    start: dict[str, float],
    stops: dict[str, list[float]],
    folder: Path,
) -> None:
    """Draw every combination of the stops, but for the start, which is the figure itself."""
    folder.mkdir(exist_ok=True)
    for places in itertools.product(*(range(len(values)) for values in stops.values())):
        setting = start | {key: stops[key][place] for key, place in zip(stops, places, strict=True)}
        if setting != start:
            (folder / frame_name(name, places)).write_bytes(_picture(draw(**setting), name))


def _show_sliders(redraw: Callable[[dict[str, float]], None], sliders: dict[str, Slider]) -> None:
    import ipywidgets as widgets

    message = widgets.HTML()
    handles = {
        key: widgets.FloatSlider(
            value=value,
            min=min(least, value),
            max=max(most, value),
            step=step,
            description=key,
            continuous_update=False,
            style={"description_width": "initial"},
        )
        for key, (value, least, most, step) in sliders.items()
    }

    def on_move(_: object) -> None:
        try:
            redraw({key: handle.value for key, handle in handles.items()})
            message.value = ""
        except (ValueError, RuntimeError) as error:
            message.value = html.escape(str(error))

    for handle in handles.values():
        handle.observe(on_move, "value")
    box = widgets.HBox([*handles.values(), message], layout={"flex_flow": "row wrap"})
    view = {"version_major": 2, "version_minor": 0, "model_id": box.model_id}
    # It has no text form, which nbval would compare.
    display({WIDGET: view}, metadata={NEEDS_KERNEL: True}, raw=True)


def _title_for_moved_sliders(start: dict[str, float], setting: dict[str, float]) -> str:
    moved = [
        f"{key} = {value:.4g}, not {start[key]:.4g}" for key, value in setting.items() if value != start[key]
    ]
    return "Sliders moved from where the caption has them:\n" + textwrap.fill("; ".join(moved), 80)


def explore(
    draw: Callable[..., Figure],
    name: str,
    alt: str,
    frames: Mapping[str, Iterable[float]] | None = None,
    **sliders: Slider,
) -> None:
    """`show` what ``draw`` returns, with a slider (start, least, most, step) for each of its arguments.

    In JupyterLab a slider draws afresh. The picture is an output of its own, so that it outlives the kernel.
    In the book, the sliders named in ``frames`` stop at the values given there and at their start. A rebuild
    draws every combination of those stops.
    """
    checks.known("slider", frames or {}, sliders)
    start = {key: ends[0] for key, ends in sliders.items()}
    stops = {key: sorted({start[key], *values}) for key, values in (frames or {}).items()}
    data = _bundle(draw(**start), name)
    picture = DisplayHandle()
    metadata: dict[str, object] = {"image/png": {"alt": alt}, "figure": name}
    if stops:
        metadata["sliders"] = [
            {"name": key, "stops": [f"{value:.4g}" for value in values], "start": values.index(start[key])}
            for key, values in stops.items()
        ]
        folder = os.environ.get(FIGURE_FOLDER)
        if folder:
            _draw_frames(draw, name, start, stops, Path(folder, "frames"))

    def redraw(setting: dict[str, float]) -> None:
        try:
            figure = draw(**setting)
            if setting != start:  # the picture may be saved, and the sliders will not be
                figure.suptitle(_title_for_moved_sliders(start, setting), fontsize=9)
        finally:
            end_style()
        picture.update(_bundle(figure, name), metadata=metadata, raw=True)

    if not headless_kernel():
        _show_sliders(redraw, sliders)
    picture.display(data, metadata=metadata, raw=True)
