"""What is written from executed notebooks: claims.csv, the index of figures, and two pages of the manual."""

import csv
import io
from collections.abc import Iterator
from typing import Any

COLUMNS = ["id", "section", "printed", "computed", "verdict", "note"]


def outputs(notebooks: dict[str, Any], key: str) -> Iterator[tuple[str, Any, Any]]:
    """(notebook name, cell, output) for each output whose metadata has ``key``."""
    for name, notebook in sorted(notebooks.items()):
        for cell in notebook.cells:
            yield from (
                (name, cell, out) for out in cell.get("outputs", []) if key in out.get("metadata", {})
            )


def verdict_rows(notebooks: dict[str, Any]) -> list[dict[str, Any]]:
    """Every judged claim, with the notebook and the cell that computed it."""
    cells = {
        id: cell.id for _, cell, out in outputs(notebooks, "computes") for id in out.metadata["computes"]
    }
    return [
        dict(row, notebook=name, cell=cells.get(row["id"], cell.id))
        for name, cell, out in outputs(notebooks, "verdicts")
        for row in out.metadata["verdicts"]
    ]


def claims_csv(rows: list[dict[str, Any]]) -> str:
    with io.StringIO() as text:
        writer = csv.DictWriter(text, COLUMNS, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        return text.getvalue()


def figure_index(notebooks: dict[str, Any]) -> str:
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


def differences(rows: list[dict[str, Any]]) -> dict[str, list[dict[str, Any]]]:
    """The claims that differ, grouped by their explanation."""
    groups: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        if row["verdict"] == "differs":
            groups.setdefault(row["note"], []).append(row)
    return groups


def differences_page(rows: list[dict[str, Any]]) -> str:
    lines = [
        "# Differences from the paper\n",
        "Every claim whose verdict is `differs`, with the cause or with what was tried.",
        "For a simulated value, the brackets hold the central 99% of what the paper's own protocol gives.",
        "We worked from a text copy of the paper,",
        "so a slip in a formula may be the copy's. The explanations are model-written.",
        "`xmodel rebuild --update` writes this page from `xmodel/paper/claims.yaml` and the notebooks.",
    ]
    for note, group in differences(rows).items():
        name = group[0]["notebook"]
        lines.append(f"\n## {group[0]['place']}: {group[0]['what']}\n")
        lines.append("| Claim | Printed | Computed |\n|---|---|---|")
        lines += [
            f"| {row['what']} (`{row['id']}`) | {row['printed']} | {row['computed']} |" for row in group
        ]
        lines.append(f"\n{note} See [{name}](../notebooks/{name}.ipynb).")
    return "\n".join(lines).replace("*", r"\*") + "\n"


def parameters_page(notebooks: dict[str, Any]) -> str:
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


def parameters_cell(notebook: Any) -> str:
    return str(next(cell.source for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])))
