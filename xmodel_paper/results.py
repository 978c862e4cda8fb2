"""What executed notebooks hold. Each figure, verdict and recorded result is in an output's metadata."""

import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from nbformat import NotebookNode

from .claims.catalogue import explanations
from .claims.verdicts import Row
from .parameters import as_column, assignments
from .released.notebooks import completed_row
from .sources import open_notebook

if TYPE_CHECKING:
    import pandas as pd

NUMBERS = ["name", "value", "half_width"]  # the columns of a result
Location = str | os.PathLike[str]
Notebooks = Mapping[str, NotebookNode]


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
    """A notebook's results, each with the keys `NUMBERS`. A name recorded twice has its last value."""
    groups = [out.metadata.results for _, _, out in outputs({"": notebook}, "results")]
    by_name = {row[0]: row for group in groups for row in group.numbers}
    return [dict(zip(NUMBERS, row, strict=True)) for row in by_name.values()]


def as_columns(parameters: Mapping[str, object]) -> dict[str, object]:
    """Parameters as the columns beside a result. One whose name is taken gets the prefix ``parameter_``."""
    taken = ["notebook", *NUMBERS]
    return {
        f"parameter_{name}" if name in taken else name: as_column(value) for name, value in parameters.items()
    }


def _parameters(notebook: NotebookNode) -> dict[str, object]:
    """As `prepare` recorded them. In a notebook that does not call it, as they are written."""
    for _, _, out in outputs({"": notebook}, "parameters"):
        return dict(out.metadata.parameters)
    tags = {"parameters", "injected-parameters"}
    return assignments("\n".join(c.source for c in notebook.cells if tags & {*c.metadata.get("tags", [])}))


def _notebook_files(location: Location) -> list[Path]:
    path = Path(location)
    if not path.is_dir():
        return [path]
    return sorted(path.glob("notebooks/[!.]*.ipynb")) or sorted(path.glob("[!.]*.ipynb"))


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

    Warns
    -----
    RuntimeWarning
        For a notebook that holds no results, or that stopped at an error.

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
    paths = [path for location in locations for path in _notebook_files(location)]
    if not paths:
        raise ValueError(f"there are no notebooks in {list(map(str, locations))}")
    rows: list[dict[str, object]] = []
    for path in paths:
        notebook = open_notebook(path)
        found = recorded(notebook)
        shown = [out for cell in notebook.cells for out in cell.get("outputs", [])]
        if any(out.output_type == "error" for out in shown):
            warnings.warn(f"{path} met an error, so it may lack results", RuntimeWarning, stacklevel=2)
        elif not found:
            warnings.warn(f"{path} holds no results; run it with this version", RuntimeWarning, stacklevel=2)
        columns = {"notebook": str(path), **as_columns(_parameters(notebook))}
        rows += [columns | result for result in found]
    first = dict.fromkeys(name for row in rows for name in row if name not in NUMBERS) or ["notebook"]
    return pd.DataFrame(rows, columns=[*first, *NUMBERS]).astype({"value": float, "half_width": float})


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
