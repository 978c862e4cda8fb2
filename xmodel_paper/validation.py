"""A plugin of pytest, which has nbval compare recorded results and say what moved.

It leaves alone any notebook that records nothing. Every run of pytest loads it, so it imports little.
"""

import math
import os
import re
import tempfile
from collections.abc import Generator, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any
from unittest import mock

import pytest

if TYPE_CHECKING:
    from nbformat import NotebookNode

TOLERANCE = 1e-4  # relative, since processors differ in the last bits, and an optimizer magnifies that
RECORDS = re.compile(r"(from|import) xmodel_paper.*\brecord\(", re.DOTALL)
Cell = Any  # nbval's item, which has the stored ``cell`` and, once it has run, its ``test_outputs``


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("xmodel_absolute_tolerance", "how far any recorded result may move", default="1e-12")


def _numbers(outputs: Iterable["NotebookNode"]) -> dict[str, float | None]:
    groups = [out.get("metadata", {}).get("results") for out in outputs]
    rows = [row for group in groups if isinstance(group, dict) for row in group.get("numbers", [])]
    return {name: value for name, value, _ in rows}


def _records(item: Cell) -> bool:
    """Whether this is a cell of a notebook that has recorded results, or that would if it were run."""
    if not hasattr(getattr(item.parent, "nb", None), "cells"):
        return False
    cells = [cell for cell in item.parent.nb.cells if cell.cell_type == "code"]
    calls = RECORDS.search("\n".join(re.sub("#.*", "", cell.source) for cell in cells))
    return bool(calls) or any(_numbers(cell.outputs) for cell in cells)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item: Cell) -> Generator[None, None, None]:
    """Start the kernel as the rebuild does. And nbval would pass a cell that was never executed."""
    if not _records(item):
        return (yield)
    import matplotlib.font_manager  # noqa: F401  (builds its cache now, or the notebook would report it)

    from .rebuild.environment import plain_environment
    from .results import is_unexecuted

    scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    item.config.add_cleanup(scratch.cleanup)
    with mock.patch.dict(os.environ, plain_environment(Path(scratch.name)), clear=True):
        yield
    if "skip-execution" in item.cell.metadata.get("tags", []):
        pytest.skip("tagged skip-execution")
    if is_unexecuted(item.cell) and not item.options["skip"]:
        remedy = f"xmodel rebuild {item.location[0]} --update"
        pytest.fail(f"{item.path.name} has unexecuted cells; run `{remedy}`", pytrace=False)


def _lines(outputs: Iterable["NotebookNode"]) -> list[str]:
    texts = [out.get("text") or out.get("data", {}).get("text/plain", "") for out in outputs]
    return [" ".join(line.split()) for text in texts for line in text.splitlines()]


def _moved(item: Cell) -> list[str]:
    """A line for each recorded result that is not the stored one."""
    stored, fresh = _numbers(item.cell.outputs), _numbers(item.test_outputs or [])
    absolute = float(item.config.getini("xmodel_absolute_tolerance"))
    lines = []
    for name in stored | fresh:
        old, new = stored.get(name), fresh.get(name)
        if old is None or new is None:
            if old != new:
                lines.append(f"{name} moved from {old} to {new}")
        elif not math.isclose(old, new, rel_tol=TOLERANCE, abs_tol=absolute):
            lines.append(f"{name} moved from {old:.6g} to {new:.6g}")
    return lines


def _explanation(item: Cell, failed: bool) -> list[str]:
    """The results that moved and any error, or else the lines that changed."""
    outputs = item.test_outputs or []
    errors = [out for out in outputs if failed and out.output_type == "error"]
    lines = _moved(item) if _numbers(outputs) or not errors else []
    for error in errors:
        lines += f"{error.ename}: {error.evalue}".removeprefix("AssertionError: ").splitlines()
    if lines or not failed:
        return lines
    pairs = zip(_lines(item.cell.outputs), _lines(outputs), strict=False)
    return [f'"{old}" became "{new}"' for old, new in pairs if old != new]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: Cell, call: pytest.CallInfo[None]) -> Generator[None, Any, Any]:
    """nbval ignores recorded results, and shows a changed table as HTML, cut short."""
    report = yield
    if call.when == "call" and _records(item) and not report.skipped:
        lines = _explanation(item, report.failed)
        if lines:
            report.moved = [f"{item.path.stem}: {line}" for line in lines]
            report.longrepr = "\n".join([*lines, "", report.longreprtext])
            report.outcome = "failed"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_terminal_summary(terminalreporter: Any) -> Generator[None, None, None]:
    """Before the failures in full, every result that moved."""
    failures = terminalreporter.stats.get("failed", [])
    lines = [line for report in failures for line in getattr(report, "moved", [])]
    lines.sort(key=lambda line: " moved from " not in line)  # the named results first
    if lines:
        terminalreporter.section("What moved")
        terminalreporter.write_line("\n".join(lines))
    return (yield)
