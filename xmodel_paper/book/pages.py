"""The book's pages that are not notebooks, as Markdown: the front page, the scorecard and the manual.

The README's results are here too, since they repeat the front page's.
"""

import re
from collections.abc import Collection, Mapping

from .. import results, sources
from ..claims.verdicts import Row, is_result
from ..templating import render
from .cells import picture, title
from .checks import definitions

COVER = "section_1_overload"
README_RESULTS = re.compile(r"(?<=<!-- results -->\n).*(?=\n<!-- end of results -->)", re.DOTALL)
REFERENCE_ENTRY = re.compile(r"^- `([\w.]+)`( and its methods)?$", re.MULTILINE)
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


def _in_order(names: Collection[str], first: list[str]) -> list[str]:
    """Those of the names that are in ``first``, in its order, and then the others alphabetically."""
    return [name for name in first if name in names] + sorted(set(names) - set(first))


def _outcome(notebooks: results.Notebooks, rows: list[Row]) -> dict[str, object]:
    """What the front page and the README say of the results."""
    return {
        "rows": rows,
        "counted": [row for row in rows if is_result(row) and row["verdict"]],
        "differences": results.differences(rows),
        "findings": sorted(results.outputs(notebooks, "finding"), key=lambda found: found[0], reverse=True),
    }


def readme(text: str, notebooks: results.Notebooks) -> str:
    """The README, with the part between its two markers written from these notebooks."""
    facts = _outcome(notebooks, results.verdict_rows(notebooks))
    part = render("readme.md", notebooks=notebooks, link_to=results.link_to, **facts)
    return README_RESULTS.sub(lambda _: part, text)


def _with_docstrings(reference: str) -> str:
    """The reference, in which each listed name becomes Sphinx's order to describe it."""

    def directive(entry: re.Match[str]) -> str:
        kind = "class" if entry[1].rpartition(".")[2][0].isupper() else "function"
        members = "   :members:\n" if entry[2] else ""
        return f"```{{eval-rst}}\n.. auto{kind}:: {entry[1]}\n{members}```"

    return REFERENCE_ENTRY.sub(directive, reference)


def texts(
    notebooks: results.Notebooks, manual: Mapping[str, str], downloads: Collection[str] = ()
) -> dict[str, str]:
    """Each page by its file name. They count only the notebooks given."""
    rows = results.verdict_rows(notebooks)
    figures = {out.metadata.figure: out for _, _, out in results.outputs(notebooks, "figure")}
    titles = {name: title(name, notebooks[name]) for name in _in_order(notebooks, sources.COLLECTION)}
    titles |= {f"manual-{name}": name.capitalize() for name in AFTER_NOTEBOOKS if name in manual}
    facts = _outcome(notebooks, rows) | {
        "titles": titles,
        "manual": _in_order(manual.keys() - AFTER_NOTEBOOKS, MANUAL_FIRST),
        "repository": sources.repository(),
        "downloads": sorted(downloads),
        "changed": {name: out.metadata.changed for name, _, out in results.outputs(notebooks, "changed")},
        "all_sections": len(sources.SECTIONS),
        "cover": picture(figures[COVER]) if COVER in figures else None,
        "definitions": definitions,
    }
    computed = ["index.md", "scorecard.md", "checks.md"] if rows else ["index.md"]
    pages = {name: render(name, **facts) for name in computed}
    for name, text in manual.items():
        pages[f"manual-{name}.md"] = _with_docstrings(text) if name == "reference" else text
    return pages
