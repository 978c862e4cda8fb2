"""What is written from executed notebooks: two CSV files, Table 1, an index, and pages of the manual."""

import csv
import io
import re
from collections.abc import Iterable, Mapping

from ..claims.verdicts import Row
from ..parameters import as_text, assignments
from ..ranges import RULES, all_ranges
from ..results import NUMBERS, Notebooks, Run, differences, outputs, verdict_rows
from ..sources import parameters_cell
from ..templating import render

OPEN_FIELD = re.compile(r"\{\w+\}")  # of a result's name, which an example then fills in
COLUMNS = ["id", "section", "printed", "computed", "verdict", "note"]
COLUMNS += ["place", "what", "reading", "restates", "difference"]


def _csv(columns: list[str], rows: Iterable[Mapping[str, object]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def claims_csv(rows: list[Row]) -> str:
    """The text of claims.csv."""
    return _csv(COLUMNS, rows)


def _never_a_formula(cell: object) -> object:
    """A spreadsheet would run text that begins as a formula does, unless an apostrophe comes first."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) else cell


def results_csv(columns: list[str], runs: Iterable[Run]) -> str:
    """The text of results.csv, with these of the runs' columns first."""
    rows = [run["columns"] | result for run in runs for result in run["results"]]
    return _csv([*columns, *NUMBERS], ({key: _never_a_formula(row[key]) for key in row} for row in rows))


def latex_tables(notebooks: Notebooks) -> dict[str, str]:
    """The tables that the notebooks set in LaTeX, by their place in the output folder."""
    tables = [out.metadata.latex for _, _, out in outputs(notebooks, "latex")]
    return {f"figures/{name}.tex": text for table in tables for name, text in table.items()}


def figure_index(notebooks: Notebooks) -> str:
    """The text of figures/README.md."""
    return render("figures.md", tables=latex_tables(notebooks), figures=outputs(notebooks, "figure"))


def manual_pages(notebooks: Notebooks) -> dict[str, str]:
    """The pages of the manual that are written from the notebooks."""
    rows = verdict_rows(notebooks)
    cells = {name: parameters_cell(notebook) for name, notebook in notebooks.items()}
    return {
        "docs/differences.md": render("differences.md", rows=rows, differences=differences(rows)),
        "docs/parameters.md": render(
            "parameters.md",
            cells=cells,
            ranges=all_ranges(),
            rules=RULES,
            assignments=assignments,
            as_text=as_text,
        ),
        "docs/results.md": render(
            "results.md", results=outputs(notebooks, "results"), open_field=OPEN_FIELD.search
        ),
    }
