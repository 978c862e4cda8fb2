"""Closes two gaps in `pytest --nbval notebooks`."""

import os

import matplotlib.font_manager  # noqa: F401  (builds its cache now, or the first notebook would report it)
import nbformat
import pytest

os.environ.pop("JPY_SESSION_NAME", None)  # no sliders or progress bars, even when started from JupyterLab


def pytest_collection_modifyitems(items):
    """nbval passes a cell that was never executed, having nothing to compare."""
    for path in {item.path for item in items if item.path.suffix == ".ipynb"}:
        cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code" and cell.source]
        if any(cell.execution_count is None for cell in cells):
            raise pytest.UsageError(f"{path.name} has unexecuted cells; run `xmodel rebuild --update`")
