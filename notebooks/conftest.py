"""Makes nbval choose and run notebooks as the rebuild does, and say what moved."""

import math
import os
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import matplotlib.font_manager  # noqa: F401  (builds its cache now, or the first notebook would report it)
import pytest

from xmodel_paper import sources
from xmodel_paper.rebuild.environment import plain_environment

OURS = [*sources.COLLECTION, "solutions"]
# Processors differ in the last bits, and an optimizer magnifies that. So a recorded
# result may differ by this much.
TOLERANCE = {"rel_tol": 1e-4, "abs_tol": 1e-5}


def pytest_ignore_collect(collection_path):
    """Leave out a stray file, such as an empty Untitled.ipynb."""
    if collection_path.suffix == ".ipynb" and collection_path.stem not in OURS:
        try:
            sources.read_notebook(collection_path)
        except ValueError as error:
            with warnings.catch_warnings(action="always"):
                warnings.warn(f"{error}, so it is left out", stacklevel=1)
            return True
    return None


def pytest_runtest_setup(item):
    """nbval would pass a cell that was never executed, having nothing to compare."""
    cell = getattr(item, "cell", None)
    if cell and cell.source.strip() and cell.execution_count is None:
        pytest.fail(
            f"{item.path.name} has unexecuted cells; run `xmodel rebuild --update`",
            pytrace=False,
        )


@pytest.hookimpl(wrapper=True)
def pytest_runtestloop():
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        environment = plain_environment(Path(scratch))
        with mock.patch.dict(os.environ, environment, clear=True):
            return (yield)


def _numbers(outputs):
    groups = [out.get("metadata", {}).get("results", {}) for out in outputs]
    rows = [row for group in groups for row in group.get("numbers", [])]
    return {name: value for name, value, _ in rows}


def _lines(outputs):
    texts = [
        out.get("text") or out.get("data", {}).get("text/plain", "") for out in outputs
    ]
    return [" ".join(line.split()) for text in texts for line in text.splitlines()]


def _moved(item):
    """A line for each recorded result that is not the stored one."""
    fresh = _numbers(item.test_outputs or [])
    lines = []
    for name, old in _numbers(item.cell.outputs).items():
        new = fresh.get(name)
        if old is None or new is None:
            if old != new:
                lines.append(f"{name} moved from {old} to {new}")
        elif not math.isclose(old, new, **TOLERANCE):
            lines.append(f"{name} moved from {old:.6g} to {new:.6g}")
    return lines


def _explanation(item, failed):
    """The results that moved and any error, or else the lines that changed."""
    outputs = item.test_outputs or []
    errors = [out for out in outputs if failed and out.output_type == "error"]
    lines = _moved(item) if _numbers(outputs) or not errors else []
    for error in errors:
        lines += f"{error.ename}: {error.evalue}".removeprefix(
            "AssertionError: "
        ).splitlines()
    if lines or not failed:
        return lines
    pairs = zip(_lines(item.cell.outputs), _lines(outputs), strict=False)
    return [f'"{old}" became "{new}"' for old, new in pairs if old != new]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """nbval ignores recorded results, and shows a changed table as HTML, cut short."""
    report = yield
    if call.when == "call" and hasattr(item, "cell") and not report.skipped:
        lines = _explanation(item, report.failed)
        if lines:
            report.moved = [f"{item.path.stem}: {line}" for line in lines]
            report.longrepr = "\n".join([*lines, "", report.longreprtext])
            report.outcome = "failed"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_terminal_summary(terminalreporter):
    """Before the failures in full, every result that moved."""
    failures = terminalreporter.stats.get("failed", [])
    lines = [line for report in failures for line in getattr(report, "moved", [])]
    lines.sort(key=lambda line: " moved from " not in line)  # the named results first
    if lines:
        terminalreporter.section("What moved")
        terminalreporter.write_line("\n".join(lines))
    return (yield)
