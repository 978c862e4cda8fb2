"""What is written from executed notebooks: two CSV files, Table 1, an index, and pages of the manual."""

import csv
import io
import re
from collections.abc import Iterable, Mapping

from ..claims.catalogue import IN_WORDS
from ..claims.verdicts import Row, tally
from ..parameters import as_text, assignments
from ..ranges import RULES, all_ranges
from ..results import NUMBERS, Notebooks, Run, differences, outputs
from ..sources import parameters_cell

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
    lines = [
        "# Figures\n",
        "`figure_1` to `figure_5` redraw the paper's. Ours are named by section.",
        *(f"`{name.removeprefix('figures/')}` is a table in LaTeX." for name in latex_tables(notebooks)),
        "`xmodel rebuild` writes this page.\n",
        "| Figure | Drawn in | Shows |\n|---|---|---|",
    ]
    found = [
        (out.metadata["figure"], name, out.metadata["image/png"]["alt"])
        for name, _, out in outputs(notebooks, "figure")
    ]
    for figure, name, alt in sorted(found):
        links = f"[{figure}]({figure}.png) ([PDF]({figure}.pdf))"
        lines.append(f"| {links} | [{name}](../notebooks/{name}.ipynb) | {alt} |")
    return "\n".join(lines) + "\n"


def differences_page(rows: list[Row]) -> str:
    """The text of docs/differences.md."""
    lines = [
        "# Differences from the paper\n",
        f"{tally(rows)}.\n",
        "These are the claims that [differ](verdicts.md), by cause, the most important first.",
        "For a simulated value, the brackets hold the central 99% of what the paper's own protocol gives.",
        "Our copy of the paper is a machine transcription, so a misprint in it may not be in print.",
        "The order and the explanations are model-written. `xmodel rebuild --update` writes this page.",
    ]
    for rank, difference in enumerate(differences(rows), 1):
        first = difference.rows[0]
        link = f"[{first['place']}](../notebooks/{first['notebook']}.ipynb)"
        lines.append(f"\n## {rank}. {difference.title}\n")
        lines.append(f"{difference.kind.capitalize()}, in {link}. {difference.note}\n")
        for row in difference.rows:
            printed = "" if row["printed"] == IN_WORDS else f" Printed: {row['printed']}."
            lines.append(f"- `{row['id']}`, {row['what']}.{printed} Computed: {row['computed']}.")
    return "\n".join(lines).replace("*", r"\*") + "\n"


def parameters_page(notebooks: Notebooks) -> str:
    """The text of docs/parameters.md."""
    lines = [
        "# Notebook parameters\n",
        "Set them with `xmodel rebuild 3 -p surge 140`, in a YAML file given with `-f`, with papermill,",
        "or in the notebook's first code cell. Each is listed with its default. Text such as `1e5` is",
        "converted. A misspelled name is an error, and so is a value outside its range, unless you delete",
        "`ranges=` from the setup cell. Every notebook also takes a `seed`, from 0 up.",
        "`xmodel rebuild --update` writes this page.",
    ]
    for name, notebook in sorted(notebooks.items()):
        cell = parameters_cell(notebook)
        meanings = dict(re.findall(r"^(\w+) = .*  # (.*)", cell, re.MULTILINE))
        lines.append(_heading(name))
        for parameter, default in assignments(cell).items():
            shown = "" if isinstance(default, dict) else f"={as_text(default)}"
            allowed = re.sub("^a (number from )?", "", str(all_ranges().get(name, {}).get(parameter, "")))
            meaning = f" ({meanings[parameter]})" if parameter in meanings else ""
            if parameter != "seed":
                lines.append(f"- `{parameter}{shown}`{meaning}: {allowed}")
        lines += [f"\nAlso, {rule}." for rule in RULES.get(name, {})]
    return "\n".join(lines) + "\n"


def results_page(notebooks: Notebooks) -> str:
    """The text of docs/results.md."""
    lines = [
        "# Recorded results\n",
        "These are the names in `results.csv` and in [`read_results`](studies.md), and later releases keep",
        "them. `{a,b}` stands for `a` or `b`, and any other field in braces for a value of that kind, as in",
        "the example. Shares are fractions, and times are in mean service times. A result that the",
        "parameters leave undefined, such as a share of a cost of zero, has no row.",
        "`xmodel rebuild --update` writes this page.",
    ]
    for name, notebook in sorted(notebooks.items()):
        lines.append(_heading(name))
        for _, _, out in outputs({name: notebook}, "results"):
            group = out.metadata.results
            has_open_field = re.search(r"\{\w+\}", group.pattern)
            example = f", as in `{group.numbers[0][0]}`" if has_open_field and group.numbers else ""
            lines.append(f"- `{group.pattern}`: {group.meaning}{example}")
    return "\n".join(lines) + "\n"


def _heading(notebook: str) -> str:
    return f"\n## [{notebook}](../notebooks/{notebook}.ipynb)\n"
