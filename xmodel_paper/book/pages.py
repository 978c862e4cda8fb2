"""The book's pages that are not notebooks, as Markdown: the front page, the scorecard and the manual."""

from collections.abc import Collection, Mapping

from .. import results, sources
from ..claims.verdicts import is_result
from .cells import picture, render, title
from .checks import definitions

COVER = "section_1_overload"
AFTER_NOTEBOOKS = ["problems", "bibliography"]  # pages of docs/ that belong to the book, not to its manual
MANUAL_FIRST = [
    "differences",
    "verdicts",
    "notation",
    "parameters",
    "rebuild",
    "studies",
    "results",
    "book",
    "interface",
    "reference",
]
# The paper's argument, claim by claim. The front page lists those that held.
ARGUMENT = {
    "ex2.unstable": "Always serving the longer queue can make two stable centers unstable",
    "intro.quiet": "The paper's rule prevents most sharing on a normal day",
    "prop2": "If chance is left out, help need run only one way",
    "fig4.fixed": "Under the paper's cost, one ratio each way serves mild and heavy overloads",
    "kappa.insensitive": "On the paper's busy day and in its surge, the exact threshold matters little",
    "table1.improves": "Leaving chance out does less harm as the centers grow",
    "fig5.below": "In the paper's overload, its rule is cheaper than lending a fixed number of agents",
}


def _in_order(names: Collection[str], first: list[str]) -> list[str]:
    """Those of the names that are in ``first``, in its order, and then the others alphabetically."""
    return [name for name in first if name in names] + sorted(set(names) - set(first))


def texts(notebooks: results.Notebooks, manual: Mapping[str, str]) -> dict[str, str]:
    """Each page by its file name. They count only the notebooks given."""
    rows = results.verdict_rows(notebooks)
    matches = {row["id"]: row for row in rows if row["verdict"] == "match"}
    figures = {out.metadata.figure: out for _, _, out in results.outputs(notebooks, "figure")}
    titles = {name: title(name, notebooks[name]) for name in _in_order(notebooks, sources.COLLECTION)}
    titles |= {f"manual-{name}": name.capitalize() for name in AFTER_NOTEBOOKS if name in manual}
    table1_verdicts = {row["verdict"] for row in rows if row["place"] == "Table 1"}
    facts = {
        "titles": titles,
        "manual": _in_order(manual.keys() - AFTER_NOTEBOOKS, MANUAL_FIRST),
        "rows": rows,
        "counted": [row for row in rows if is_result(row) and row["verdict"]],
        "differences": results.differences(rows),
        "changed": {name: out.metadata.changed for name, _, out in results.outputs(notebooks, "changed")},
        "sections": len({row["section"] for row in rows}),
        "all_sections": len(sources.SECTIONS),
        "cover": picture(figures[COVER]) if COVER in figures else None,
        "held": [(step, matches[id]) for id, step in ARGUMENT.items() if id in matches],
        "table1_held": table1_verdicts == {"match", "consistent"},
        "findings": list(results.outputs(notebooks, "finding")),
        "definitions": definitions,
    }
    computed = ["index.md", "scorecard.md", "checks.md"] if rows else ["index.md"]
    pages = {name: render(name, **facts) for name in computed}
    return pages | {f"manual-{name}.md": text for name, text in manual.items()}
