"""The static book: every notebook as a page, behind the scorecard. It has no scripts and needs no network.

nbconvert renders the cells. Mathematics in Markdown becomes MathML while the book is built, so text in
outputs, which may be a user's, is never typeset.
"""

import re
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from latex2mathml.converter import convert
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments.formatters import HtmlFormatter

from . import reports
from .claims import tally

TEMPLATES = Path(__file__).with_name("templates")


class _Renderer(IPythonRenderer):
    def inline_math(self, body: str) -> str:
        return str(convert(body))

    def block_math(self, body: str) -> str:
        number = "".join(f"<span>({tag})</span>" for tag in re.findall(r"\\tag\{(\w+)\}", body))
        formula = convert(re.sub(r"\\tag\{\w+\}", "", body), display="block")
        return f'<span class="equation">{formula}{number}</span>'


def _markdown(source: str, pages: dict[str, str]) -> str:
    def link(found: re.Match[str]) -> str:
        return f"[{found[1]}]({found[2]}.html)" if found[2] in pages else found[1]

    source = re.sub(r"\[([^\]]+)\]\((\w+)\.ipynb\)", link, source)
    return str(MarkdownWithMath(renderer=_Renderer(escape=False, exclude_anchor_links=True)).render(source))


def book(notebooks: dict[str, Any]) -> dict[str, bytes | str]:
    """The book's files by name."""
    titles = {
        name: nb.cells[0].source.partition("\n")[0].lstrip("# ") for name, nb in sorted(notebooks.items())
    }
    templates = jinja2.Environment(loader=jinja2.FileSystemLoader(TEMPLATES), autoescape=True)
    exporter = HTMLExporter(template_name="basic", template_file=str(TEMPLATES / "cells.html.j2"))
    exporter.register_filter("prose", lambda source: _markdown(source, titles))
    rows = reports.verdict_rows(notebooks)
    scores = {"rows": rows, "tally": tally(rows), "differences": reports.differences(rows)}
    pages: dict[str, bytes | str] = {
        "index.html": templates.get_template("index.html.j2").render(titles=titles, **scores)
    }
    for name in titles:
        body = exporter.from_notebook_node(notebooks[name])[0]
        pages[f"{name}.html"] = templates.get_template("page.html.j2").render(
            titles=titles, name=name, body=body
        )
    style = (TEMPLATES / "book.css").read_text() + HtmlFormatter().get_style_defs(".highlight")
    font = (
        files("ziamath.fonts").joinpath("STIXTwoMath-Regular.ttf").read_bytes()
    )  # few systems have a math font
    return pages | {"book.css": style, "STIXTwoMath-Regular.ttf": font}
