"""The static book: every notebook as a page, behind the scorecard. It needs no network."""

from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path

import jinja2
from markupsafe import Markup
from nbformat import NotebookNode
from pygments.formatters import HtmlFormatter

from . import reports
from .cells import Cells
from .claims import tally
from .prose import Prose

TEMPLATES = Path(__file__).with_name("templates")


def book(
    notebooks: dict[str, NotebookNode], frames: Mapping[str, bytes] | None = None
) -> dict[str, bytes | str]:
    """The book's files by name."""
    titles = {
        name: nb.cells[0].source.partition("\n")[0].lstrip("# ") for name, nb in sorted(notebooks.items())
    }

    def address(url: str) -> str | None:
        stem = url.partition(".ipynb")[0]
        return url if ":" in url else f"{stem}.html" if stem in titles else None

    templates = jinja2.Environment(loader=jinja2.FileSystemLoader(TEMPLATES), autoescape=True)
    rows, cells = reports.verdict_rows(notebooks), Cells(frames or {})
    scores = {"rows": rows, "tally": tally(rows), "differences": reports.differences(rows)}
    pages: dict[str, bytes | str] = {
        "index.html": templates.get_template("index.html.j2").render(titles=titles, **scores)
    }
    for name in titles:
        notices = [
            Markup(out.data["text/html"]) for *_, out in reports.outputs({name: notebooks[name]}, "changed")
        ]
        pages[f"{name}.html"] = templates.get_template("page.html.j2").render(
            titles=titles, name=name, cells=cells.render(notebooks[name], Prose(address)), notices=notices
        )
    style = (TEMPLATES / "book.css").read_text("utf-8") + HtmlFormatter().get_style_defs(".highlight")
    font = files("ziamath.fonts").joinpath("STIXTwoMath-Regular.ttf").read_bytes()
    script = (TEMPLATES / "book.js").read_text("utf-8")
    return pages | cells.files | {"book.css": style, "book.js": script, "STIXTwoMath-Regular.ttf": font}
