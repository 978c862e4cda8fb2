"""A plugin for nbval's run: the notebooks, as they execute now, record every result that a release named."""

from pathlib import Path

import pytest

PROMISED = [
    line.split(" ", 1) for line in (Path(__file__).parent / "data/result-names.txt").read_text().splitlines()
]
SEEN = set()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    yield
    for output in item.test_outputs or []:
        rows = output.get("metadata", {}).get("results", {}).get("numbers", [])
        SEEN.update((item.path.stem, name) for name, value, _ in rows if value is not None)
    if item.cell is [cell for cell in item.parent.nb.cells if cell.cell_type == "code"][-1]:
        lost = [name for page, name in PROMISED if page == item.path.stem and (page, name) not in SEEN]
        if lost:
            pytest.fail(f"{item.path.stem} no longer records {', '.join(lost)}")
