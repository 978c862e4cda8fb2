"""The figures: their look (`style`), drawing them (`plots`, `drawings`, `planner`), showing and saving them
(`showing`, `pictures`), and checking them (`digest`).
"""

from collections.abc import Iterable

FIGURE_FOLDER = "XMODEL_FIGURES"  # the environment variable by which the rebuild asks for figure files
NEEDS_KERNEL = "needs_kernel"  # in the metadata of an output that is not worth saving


def frame_name(figure: str, places: Iterable[int]) -> str:
    """The file that shows a figure with its sliders at these stops, counted from 0."""
    return "-".join([figure, *map(str, places)]) + ".png"
