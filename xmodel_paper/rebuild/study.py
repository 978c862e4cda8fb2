"""`xmodel study`: one notebook at every combination of some parameters' values.

The points in a folder all come from the same notebook, code and input files. So a study adds the points that
are missing, and refuses the folder once any of those has changed.
"""

import itertools
import json
import math
import os
import re
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path

import nbformat
from filelock import Timeout
from nbformat import NotebookNode
from tqdm import tqdm

from xmodel import checks
from xmodel.installed import HOME

from .. import results, sources
from ..parameters import as_text, overlaid, read_values
from ..results import Run, Study
from . import CELL_TIMEOUT, reads, reports
from .arguments import Parameters, output_folder
from .execute import Job, RebuildFailed, outcomes
from .folder import POINT, STUDY, OutputFolder, sha

MAX_POINTS = 1000  # hours of work, and hundreds of megabytes of notebooks
QUOTED_FILE = re.compile(r"""["']([^"'\n]+\.\w+)["']""")
Point = dict[str, object]


def _label(point: Mapping[str, object], varied: Sequence[str]) -> str:
    return ", ".join(f"{name} = {as_text(point[name])}" for name in varied)


def _points(
    parameters: Parameters, lists: Mapping[str, list[object]], fixed: Mapping[str, object]
) -> dict[str, Point]:
    """What each point sets, checked, by a text that holds all its parameters. The last list moves fastest."""
    count = math.prod(map(len, lists.values()))
    checks.at_most("the number of points", count, MAX_POINTS, "Vary fewer values, or split the study")
    checks.known("parameter", [*lists, *fixed], parameters.examples)
    points: dict[str, Point] = {}
    for values in itertools.product(*lists.values()):
        given = overlaid(fixed, dict(zip(lists, values, strict=True)))
        label = _label(given, list(lists))
        try:
            point = parameters.checked(given)
        except ValueError as error:
            raise ValueError(f"at {label}: {error}") from None
        key = repr(parameters.defaults | point)
        if key in points:
            raise ValueError(f"--vary gives {label} twice")
        points[key] = point
    return points


def _setting(source: Path, notebook: NotebookNode) -> dict[str, str]:
    """What every point depends on, beside the files that it reads."""
    cells = [(cell.source, cell.metadata.get("tags") or []) for cell in notebook.cells]
    places = sys.version, sys.prefix, os.environ.get("PYTHONPATH"), HOME, source.resolve()
    return {"the notebook": sha(repr(cells).encode()), "the place of the code": sha(repr(places).encode())}


def _earlier_points(folder: OutputFolder, setting: dict[str, str]) -> Study:
    """The study that the folder holds. Refuses one whose points would now come out otherwise."""
    if (folder.path / STUDY).exists():
        kept = results.read_study(folder.path)
        changed = [
            name for name, was in kept["depend"].items() if (setting.get(name) or reads.digest(name)) != was
        ]
        kept["points"] = {name: run for name, run in kept["points"].items() if (folder.path / name).exists()}
        if not changed:
            return kept
        cause = f"{changed[0]} has changed"
    elif folder.holds_study() and STUDY not in folder.record():
        cause = "an earlier version of xmodel made them"
    else:
        return Study(varied=[], depend=setting, points={})
    raise ValueError(
        f"{folder.path} holds points that cannot be reused, since {cause}. "
        "Choose another folder with --out, or give --replace to delete them"
    )


class _Folder:
    """A study's folder, as points are added to it."""

    def __init__(self, folder: OutputFolder, source: Path, notebook: NotebookNode, replace: bool) -> None:
        self.folder = folder
        self.source = source
        self.code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
        self.to_delete = "notebooks/" if replace else ""
        if (folder.path / STUDY).exists() and not folder.written([STUDY]):
            raise ValueError(f"{folder.path / STUDY} is damaged; choose another folder with --out")
        setting = _setting(source, notebook)
        self.kept = (
            Study(varied=[], depend=setting, points={}) if replace else _earlier_points(folder, setting)
        )

    def arrange(self, points: Mapping[str, Point], varied: list[str]) -> None:
        """Take the points of this study in their order, after any others in the folder."""
        self.place = {key: place for place, key in enumerate(points)}
        self.kept["varied"] = list(
            dict.fromkeys([*self.kept["varied"], *results.as_columns(dict.fromkeys(varied))])
        )

    def free_names(self) -> Iterator[str]:
        """Files for new points. What the reader has edited is not written over."""
        ours = self.folder.written().keys() - self.kept["points"].keys()
        for number in itertools.count(1):
            name = f"{POINT}{number}.ipynb"
            if name in ours or not os.path.lexists(self.folder.path / name):
                yield name

    def add(self, name: str, key: str, point: Point, notebook: NotebookNode, scratch: Path) -> None:
        named = [self.source.parent / text for text in QUOTED_FILE.findall(f"{self.code} {point}")]
        read = reads.files_read(scratch, filter(os.path.isfile, map(os.path.abspath, named)))
        for path, digest in read.items():
            if digest == reads.CHANGED or self.kept["depend"].get(path, digest) != digest:
                raise ValueError(f"{path} changed during the study, so it stops here")
        self.kept["depend"] |= read
        columns = results.as_columns(results.parameters_of(notebook) | point)
        runs = self.kept["points"] | {
            name: Run(columns=columns, results=results.recorded(notebook), point=key)
        }
        self.kept["points"] = dict(
            sorted(runs.items(), key=lambda item: self.place.get(item[1]["point"], -1))
        )
        self.save({name: nbformat.writes(notebook).encode() + b"\n"})

    def save(self, notebooks: Mapping[str, bytes]) -> None:
        """Write new points, and the table of all. The points are written even if the table cannot be."""
        runs, varied = self.kept["points"].values(), self.kept["varied"]
        names = dict.fromkeys([*varied, *(name for run in runs for name in run["columns"])])
        columns = [
            name for name in names if name in varied or len({run["columns"].get(name) for run in runs}) > 1
        ]
        files = {**notebooks, STUDY: json.dumps(self.kept).encode()}
        table = self.folder.path / "results.csv"
        try:
            if table.is_file() and not self.folder.written([table.name]):
                self.folder.back_up([table.name])
                table.unlink()
            text = reports.results_csv(columns, runs)
            self.folder.publish(files | {table.name: text.encode()}, {}, self.to_delete)
        except OSError:
            if not notebooks:
                raise
            self.folder.publish(files, {}, self.to_delete)
        self.to_delete = ""


def _complete(
    folder: _Folder, points: Mapping[str, Point], varied: list[str], jobs: int | None, timeout: float
) -> None:
    """Run the points that the folder lacks, and save each as it ends."""
    done = {run["point"] for run in folder.kept["points"].values()}
    missing = dict(zip(folder.free_names(), (key for key in points if key not in done), strict=False))
    files = {Path(name).stem: name for name in missing}
    work = {stem: Job(folder.source, points[missing[name]], in_study=True) for stem, name in files.items()}
    failed = []
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        closing(outcomes(work, Path(scratch), jobs, timeout)) as ending,
    ):
        for stem, outcome in ending:
            key = missing[files[stem]]
            if isinstance(outcome, RebuildFailed):
                failed.append(_label(points[key], varied))
                tqdm.write(f"xmodel: {failed[-1]} {outcome}", sys.stderr)
            else:
                folder.add(files[stem], key, points[key], outcome, Path(scratch, stem))
    if folder.kept["points"]:
        folder.save({})
        print(f"{folder.folder.path / 'results.csv'} has {len(folder.kept['points'])} points")
    if failed:
        raise RebuildFailed(f"{len(failed)} of the {len(points)} points failed: {'; '.join(failed)}")


def study(
    name: str,
    vary: Sequence[tuple[str, str]],
    out: Path | None,
    parameters: Mapping[str, object],
    jobs: int | None = None,
    timeout: float = CELL_TIMEOUT,
    replace: bool = False,
) -> None:
    """Run a notebook at the product of the lists in ``vary``, each a name and its values as text.

    ``parameters`` are the same at every point. With ``replace``, the first to end deletes the earlier study.
    """
    ((source, notebook),) = sources.select([name]).items()
    lists = {key: read_values(key, text) for key, text in vary}
    if len(lists) < len(vary):
        raise ValueError("--vary names a parameter twice; give all its values in one list")
    points = _points(Parameters(source, notebook), lists, parameters)
    folder = output_folder(out or Path("build", "study", source.stem), jobs, timeout, is_study=True)
    folder.check([] if folder.record() else ["results.csv"])
    try:
        with folder.lock().acquire(timeout=0):
            growing = _Folder(folder, source, notebook, replace)
            growing.arrange(points, list(lists))
            _complete(growing, points, list(lists), jobs, timeout)
    except Timeout:
        raise ValueError(f"another study is running in {folder.path}; choose another with --out") from None
