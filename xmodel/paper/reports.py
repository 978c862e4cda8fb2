"""What is written from executed notebooks: claims.csv, the index of figures, and two pages of the manual."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple, cast

from .claims import all_claims, claim_row, explanations
from .verdicts import Row, tally

if TYPE_CHECKING:
    from nbformat import NotebookNode  # slow to import

COLUMNS = ["id", "section", "printed", "computed", "verdict", "note"]
COLUMNS += ["place", "what", "reading", "restates", "difference"]

Notebooks = Mapping[str, "NotebookNode"]


def outputs(notebooks: Notebooks, key: str) -> Iterator[tuple[str, NotebookNode, NotebookNode]]:
    """(notebook name, cell, output) for each output whose metadata has ``key``."""
    for name, notebook in sorted(notebooks.items()):
        for cell in notebook.cells:
            yield from (
                (name, cell, out) for out in cell.get("outputs", []) if key in out.get("metadata", {})
            )


def _completed(stored: NotebookNode) -> Row:
    """A row as a notebook stored it. Those of version 0.1 lack the keys from ``reading`` on."""
    if "reading" in stored:
        return cast(Row, dict(stored))
    row = claim_row(all_claims()[stored.id], "", stored.verdict)
    row["reading"] = ""
    if stored.verdict == "differs" and not row["title"]:
        row.update({"title": f"{stored.place}, as an earlier version judged it", "difference": "unclassed"})
    return cast(Row, {**row, **stored})


def verdict_rows(notebooks: Notebooks) -> list[Row]:
    """Every judged claim, with the notebook and the cell that computed it."""
    cells = {
        id: cell.id for _, cell, out in outputs(notebooks, "computes") for id in out.metadata["computes"]
    }
    return [
        _completed(row) | {"notebook": name, "cell": cells.get(row.id, cell.id)}
        for name, cell, out in outputs(notebooks, "verdicts")
        for row in out.metadata["verdicts"]
    ]


def claims_csv(rows: list[Row]) -> str:
    with io.StringIO() as text:
        writer = csv.DictWriter(text, COLUMNS, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        return text.getvalue()


def figure_index(notebooks: Notebooks) -> str:
    lines = [
        "# Figures\n",
        "`figure_1` to `figure_5` redraw the paper's. Ours are named by section.",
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
        if first := next((row for row in group if row["verdict"] == "differs"), None):
            found.append(Difference(title, first["difference"], first["note"], group))
    return found


def differences_page(rows: list[Row]) -> str:
    lines = [
        "# Differences from the paper\n",
        f"{tally(rows)}.\n",
        "Here is every claim whose verdict is `differs`, grouped by cause, in order of what it means",
        "to a reader.",
        "For a simulated value, the brackets hold the central 99% of what the paper's own protocol gives.",
        "Table 1 is judged under the control that §7 describes, which is simpler than that of §4.2:",
        "see [verdicts](verdicts.md).",
        "We worked from a text copy of the paper, so a misprint may be the copy's.",
        "The order and the explanations are model-written. `xmodel rebuild --update` writes this page.",
    ]
    for rank, difference in enumerate(differences(rows), 1):
        name, place = difference.rows[0]["notebook"], difference.rows[0]["place"]
        lines.append(f"\n## {rank}. {difference.title}\n")
        lines.append(
            f"{difference.kind.capitalize()}, in [{place}](../notebooks/{name}.ipynb). {difference.note}\n"
        )
        lines.append("| Claim | Printed | Computed | Verdict |\n|---|---|---|---|")
        lines += [
            f"| {row['what']} (`{row['id']}`) | {row['printed']} | {row['computed']} | {row['verdict']} |"
            for row in difference.rows
        ]
    return "\n".join(lines).replace("*", r"\*") + "\n"


def parameters_page(notebooks: Notebooks) -> str:
    lines = [
        "# Notebook parameters\n",
        "Set them with `xmodel rebuild 3 -p surge 140`, in a YAML file given with `-f`, or by editing the",
        "notebook's first code cell. A value takes the type of its default, so `1e5`, `false` and `[25,100]`",
        "all work. An unknown name, a negative number or a fractional count is an error.",
        "A claim that depends on a changed model parameter gets no verdict.",
        "Seeds and run lengths keep the verdicts.",
        "`xmodel rebuild --update` writes this page.",
    ]
    for name, notebook in sorted(notebooks.items()):
        lines.append(f"\n## [{name}](../notebooks/{name}.ipynb)\n\n```text\n{parameters_cell(notebook)}\n```")
    return "\n".join(lines) + "\n"


def parameters_cell(notebook: NotebookNode) -> str:
    return str(next(cell.source for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])))
