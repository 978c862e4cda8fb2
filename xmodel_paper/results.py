"""What executed notebooks hold. Each figure, verdict and recorded result is in an output's metadata."""

import json
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, NotRequired, TypedDict, cast

from nbformat import NotebookNode

from .claims.catalogue import all_claims, explanations
from .claims.scorecard import claim_row
from .claims.verdicts import Row
from .parameters import as_column, assignments
from .rebuild.folder import STUDY, OutputFolder
from .sources import has_tag, open_notebook

if TYPE_CHECKING:
    import pandas as pd

NUMBERS = ["name", "value", "half_width"]  # the columns of a result
Location = str | os.PathLike[str]
Notebooks = Mapping[str, NotebookNode]


class Run(TypedDict):
    """One run of a notebook: its parameters as ``columns``, and its ``results``."""

    columns: dict[str, object]
    results: list[dict[str, object]]
    point: NotRequired[str]  # in a study, all its parameters exactly


class Study(TypedDict):
    """A study's points by their notebooks' files, and the hash of each thing that they ``depend`` on."""

    varied: list[str]
    depend: dict[str, str]
    points: dict[str, Run]


def outputs(notebooks: Notebooks, key: str) -> Iterator[tuple[str, NotebookNode, NotebookNode]]:
    """(notebook name, cell, output) for each output whose metadata has ``key``."""
    for name, notebook in sorted(notebooks.items()):
        for cell in notebook.cells:
            for out in cell.get("outputs", []):
                if key in out.get("metadata", {}):
                    yield name, cell, out


def link_to(name: str, notebook: NotebookNode, cell_id: str) -> str:
    """A link from the top of the checkout to the heading above a cell, with Jupyter's anchor for it."""
    above = notebook.cells[: [cell.id for cell in notebook.cells].index(cell_id)]
    text = "\n".join(cell.source for cell in above if cell.cell_type == "markdown")
    *_, heading = "", *re.findall("^#+ (.*)", text, re.MULTILINE)
    return f"notebooks/{name}.ipynb#" + heading.replace("*", "").replace(" ", "-")


def recorded(notebook: NotebookNode) -> list[dict[str, object]]:
    """A notebook's results, each with the keys `NUMBERS`. A second value of one name is numbered."""
    found: dict[str, list[object]] = {}
    for _, _, out in outputs({"": notebook}, "results"):
        for name, *numbers in out.metadata.results.numbers:
            names = chain([name], (f"{name} ({number})" for number in count(2)))
            found[next(each for each in names if found.get(each, numbers) == numbers)] = numbers
    return [dict(zip(NUMBERS, [name, *numbers], strict=True)) for name, numbers in found.items()]


def as_columns(parameters: Mapping[str, object]) -> dict[str, object]:
    """Parameters as the columns beside a result. One whose name is taken gets the prefix ``parameter_``."""
    taken = ["notebook", *NUMBERS]
    return {
        f"parameter_{name}" if name in taken else name: as_column(value) for name, value in parameters.items()
    }


def parameters_of(notebook: NotebookNode) -> dict[str, object]:
    """As `prepare` recorded them. In a notebook that does not call it, as they are written."""
    for _, _, out in outputs({"": notebook}, "parameters"):
        return dict(out.metadata.parameters)
    tags = {"parameters", "injected-parameters"}
    return assignments("\n".join(c.source for c in notebook.cells if tags & {*c.metadata.get("tags", [])}))


def _read_run(path: Path) -> Run:
    notebook = open_notebook(path)
    for number, cell in enumerate((cell for cell in notebook.cells if cell.cell_type == "code"), 1):
        failed = not has_tag(cell, "raises-exception") and any(
            out.output_type == "error" for out in cell.outputs
        )
        stopped = cell.metadata.get("papermill", {}).get("status") in ("pending", "running")
        if failed or stopped or is_unexecuted(cell):
            raise ValueError(f"{path} did not run to its end: see its code cell {number}. Run it again")
    found = recorded(notebook)
    if not found:
        warnings.warn(f"{path} records no results", RuntimeWarning, stacklevel=2)
    return {"columns": as_columns(parameters_of(notebook)), "results": found}


def is_unexecuted(cell: NotebookNode) -> bool:
    """Whether a code cell should have run, and has not."""
    is_due = cell.source.strip() and not has_tag(cell, "skip-execution")
    return bool(is_due) and cell.execution_count is None


def _runs(location: Location) -> dict[Path, Run]:
    """What each notebook in a place ran with and recorded. In a study's folder, only its own points count."""
    path = Path(location)
    if not path.is_dir():
        return {path: _read_run(path)}
    if (path / STUDY).exists():
        return {path / name: run for name, run in read_study(path)["points"].items()}
    files = sorted(path.glob("notebooks/[!.]*.ipynb")) or sorted(path.glob("[!.]*.ipynb"))
    folder = OutputFolder(path)
    if folder.holds_study():  # of version 0.5.0
        files = [file for file in files if f"notebooks/{file.name}" in folder.record()]
    return {file: _read_run(file) for file in files}


def read_study(folder: Path) -> Study:
    """What a study has kept of its points."""
    try:
        study = json.loads((folder / STUDY).read_bytes())
        return Study(**{key: study[key] for key in Study.__annotations__})  # type: ignore[typeddict-item]
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{folder / STUDY} is damaged; read the notebooks in its notebooks/") from None


def read_results(notebooks: Location | Iterable[Location]) -> "pd.DataFrame":
    """The numbers that executed notebooks recorded, beside the parameters that they ran with.

    Parameters
    ----------
    notebooks : path, or several
        Notebooks that were run in any way, or folders of them, or the output folder of a rebuild or a study.

    Returns
    -------
    DataFrame
        One row for each result. The columns are ``notebook``, which is the file's path, one for each
        parameter, and ``name``, ``value`` and ``half_width``. The last is that of the 95% interval, and is
        NaN for a value that has none. A parameter that is a list or a block is given as text.

    Raises
    ------
    ValueError
        For a notebook that did not run to its end.

    Examples
    --------
    >>> from xmodel_paper.results import read_results
    >>> from xmodel_paper.sources import notebook_sources
    >>> table = read_results(notebook_sources()["03_modelling_approach"]).set_index("name")
    >>> table.loc["erlang.alone.mean_queue", ["surge", "value"]].astype(float).round().tolist()
    [130.0, 75.0]
    """
    import pandas as pd  # the rebuild has no need of it

    locations = [notebooks] if isinstance(notebooks, str | os.PathLike) else list(notebooks)
    runs = {path: run for location in locations for path, run in _runs(location).items()}
    if not runs:
        raise ValueError(f"there are no notebooks in {list(map(str, locations))}")
    rows = [
        {"notebook": str(path)} | run["columns"] | row for path, run in runs.items() for row in run["results"]
    ]
    first = dict.fromkeys(name for row in rows for name in row if name not in NUMBERS) or ["notebook"]
    return pd.DataFrame(rows, columns=[*first, *NUMBERS]).astype({"value": float, "half_width": float})


def completed_row(stored: Mapping[str, str]) -> Row:
    """A row as a notebook stored it. Those of version 0.1.0 lack the keys from ``reading`` on."""
    if "reading" in stored:
        return cast(Row, dict(stored))
    row = claim_row(all_claims()[stored["id"]], "", stored["verdict"])
    row["reading"] = ""
    if stored["verdict"] == "differs" and not row["title"]:
        row["title"] = f"{stored['place']}, as an earlier version judged it"
        row["difference"] = "unclassed"
    return cast(Row, {**row, **stored})


def verdict_rows(notebooks: Notebooks) -> list[Row]:
    """Every judged claim, with the notebook and the cell that computed it."""
    computed_in = {}
    for _, cell, out in outputs(notebooks, "computes"):
        computed_in.update(dict.fromkeys(out.metadata["computes"], cell.id))
    return [
        completed_row(row) | {"notebook": name, "cell": computed_in.get(row.id, cell.id)}
        for name, cell, out in outputs(notebooks, "verdicts")
        for row in out.metadata["verdicts"]
    ]


class Difference(NamedTuple):
    """One way in which we differ from the paper, with the claims that show it."""

    title: str
    kind: str
    note: str
    rows: list[Row]


def differences(rows: list[Row]) -> list[Difference]:
    """The differences that these rows show, the one that means most to a reader first."""
    groups: dict[str, list[Row]] = {entry["title"]: [] for entry in explanations().values()}
    for row in rows:
        if row["title"]:  # a claim at the edge may fit the explanation without differing
            groups.setdefault(row["title"], []).append(row)
    found = []
    for title, group in groups.items():
        differing = [row for row in group if row["verdict"] == "differs"]
        if differing:
            found.append(Difference(title, differing[0]["difference"], differing[0]["note"], group))
    return found


def products(notebooks: Notebooks) -> set[str]:
    """The names of the figures that these notebooks draw, and the ids of the claims that they judge."""
    figures = {out.metadata["figure"] for _, _, out in outputs(notebooks, "figure")}
    claims = {row.id for _, _, out in outputs(notebooks, "verdicts") for row in out.metadata["verdicts"]}
    return figures | claims


def unmark(notebook: NotebookNode) -> None:
    """Leave a notebook's outputs to be seen, but not to be counted or indexed."""
    for key in ("figure", "sliders", "verdicts", "computes", "changed", "finding", "latex"):
        for _, _, out in outputs({"": notebook}, key):
            del out.metadata[key]
