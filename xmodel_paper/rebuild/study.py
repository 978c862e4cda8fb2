"""`xmodel study`: one notebook at every combination of some parameters' values."""

import itertools
import math
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from tqdm import tqdm

from xmodel import checks

from .. import results, sources
from ..parameters import as_text, read_values
from . import CELL_TIMEOUT, reports
from .arguments import POINT, Parameters, output_folder
from .execute import Job, RebuildFailed, outcomes
from .folder import OutputFolder

MAX_POINTS = 1000  # hours of work, and hundreds of megabytes of notebooks
Point = dict[str, object]


def _label(point: Mapping[str, object], varied: Sequence[str]) -> str:
    return ", ".join(f"{name} = {as_text(point[name])}" for name in varied)


def _points(
    parameters: Parameters, lists: Mapping[str, list[object]], fixed: Mapping[str, object]
) -> dict[str, Point]:
    """All the parameters of each point, checked, by the name of its notebook. The last list moves fastest."""
    count = math.prod(map(len, lists.values()))
    checks.at_most("the number of points", count, MAX_POINTS, "Vary fewer values, or split the study")
    checks.known("parameter", [*lists, *fixed], parameters.examples)
    points: dict[str, Point] = {}
    for number, values in enumerate(itertools.product(*lists.values()), 1):
        given = {**fixed, **dict(zip(lists, values, strict=True))}
        label = _label(given, list(lists))
        try:
            point = parameters.checked(given)
        except ValueError as error:
            raise ValueError(f"at {label}: {error}") from None
        if point in points.values():
            raise ValueError(f"--vary gives {label} twice")
        points[f"{POINT}{number:0{len(str(count))}}"] = point
    return points


def _publish(
    folder: OutputFolder, points: Mapping[str, Point], varied: list[str], done: Mapping[str, NotebookNode]
) -> None:
    """Write the points that have ended, in place of any earlier study's."""
    columns = {name: results.as_columns({key: points[name][key] for key in varied}) for name in sorted(done)}
    header = list(columns[min(done)])
    files = {f"notebooks/{name}.ipynb": nbformat.writes(done[name]) + "\n" for name in done}
    files["results.csv"] = reports.results_csv(header, [(columns[name], done[name]) for name in columns])
    with folder.lock():
        folder.publish({name: text.encode() for name, text in files.items()}, {}, whole="notebooks/")
    print(f"{folder.path / 'results.csv'} has {len(done)} of the {len(points)} points")


def study(
    name: str,
    vary: Sequence[tuple[str, str]],
    out: Path,
    parameters: Mapping[str, object],
    jobs: int | None = None,
    timeout: float = CELL_TIMEOUT,
) -> None:
    """Run a notebook at the product of the lists in ``vary``, each a name and its values as text.

    ``parameters`` are the same at every point. Whatever fails or is interrupted, the rest is written.
    """
    ((source, notebook),) = sources.select([name]).items()
    lists = {key: read_values(key, text) for key, text in vary}
    if len(lists) < len(vary):
        raise ValueError("--vary names a parameter twice; give all its values in one list")
    varied = list(lists)
    points = _points(Parameters(source, notebook), lists, parameters)
    folder = output_folder(out, jobs, timeout, is_study=True)
    folder.check(["results.csv", *(f"notebooks/{name}.ipynb" for name in points)])

    work = {name: Job(source, point, files=False) for name, point in points.items()}
    done = {}
    try:
        with (
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
            closing(outcomes(work, Path(scratch), jobs, timeout)) as ending,
        ):
            for name, outcome in ending:
                if isinstance(outcome, RebuildFailed):
                    tqdm.write(f"xmodel: {_label(points[name], varied)} {outcome}", sys.stderr)
                else:
                    done[name] = outcome
    finally:
        if done:
            _publish(folder, points, varied, done)
    failed = [_label(point, varied) for name, point in points.items() if name not in done]
    if failed:
        raise RebuildFailed(f"{len(failed)} of the {len(points)} points failed: {'; '.join(failed)}")
