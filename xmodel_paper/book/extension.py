"""What Sphinx needs to know to build our pages: Jupyter's links, an index, and mathematics as MathML."""

import html
import re
from pathlib import PurePosixPath
from urllib.parse import unquote, urlsplit

from docutils import nodes
from latex2mathml.converter import convert
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

from ..sources import COLLECTION, examples
from .section_links import link_sections

logger = logging.getLogger(__name__)
LABEL = re.compile(r"((?:Figure|Table|Proposition|Corollary) [A-Z]?[\d.]*\d)(?: \(ours\))?\.(?!\d)")
HEADING = re.compile(r"(?:(\d(?:\.\d)?)\.? |(Example \d)$)(?:.*: (FQR-T))?")


def anchor(heading: str) -> str:
    """A heading's anchor, as on GitHub. Jupyter's anchor for it gives the same."""
    return re.sub(r"[^\w-]", "", heading.strip().lower().replace(" ", "-"))


class Links(SphinxTransform):
    """Links are written to work in the checkout. Here they are turned towards the pages of the book."""

    default_priority = 400  # before the table of contents is collected

    def apply(self, **_: object) -> None:
        self._name_sections()
        for link in list(self.document.findall(nodes.reference)):
            url = html.unescape(link.get("refuri", ""))
            is_external = re.match(r"\w+:", url)
            if not url or is_external:
                continue
            address = self._address(url)
            if address:
                link["refuri"] = address
                link["internal"] = True
                continue
            link.parent.replace(link, link.children)
            logger.warning("%s is not in the book", url, location=link)  # a partial rebuild lacks some pages

    def _name_sections(self) -> None:
        taken = set()
        for section in self.document.findall(nodes.section):
            name = anchor(section[0].astext())
            while name in taken:
                name += "-again"
            taken.add(name)
            section["ids"] = [name]

    def _address(self, url: str) -> str | None:
        """Where a link of the checkout leads in the book, or None if the book has no such page."""
        parts = urlsplit(url)
        path = PurePosixPath(unquote(parts.path))
        fragment = unquote(parts.fragment)
        if fragment:
            is_python_name = re.match(r"xmodel\w*\.", fragment)  # an entry of the reference
            fragment = "#" + (fragment if is_python_name else anchor(fragment))
        if not parts.path:
            return fragment
        if path.name in examples():
            return path.name
        if path.name == "README.md":
            page = "index"
        elif path.suffix == ".md":
            page = f"manual-{path.stem}"
        else:
            page = path.stem
        return f"{page}.html{fragment}" if page in self.env.found_docs else None


class Numbered(SphinxTransform):
    """Index our sections, figures, tables, propositions and equations, so that a search finds them."""

    default_priority = 400

    def apply(self, **_: object) -> None:
        if self.env.docname not in COLLECTION:
            return
        for paragraph in list(self.document.findall(nodes.paragraph)):
            is_bold = paragraph.next_node(nodes.strong) is not None
            if is_bold and (label := LABEL.match(paragraph.astext())):
                paragraph["ids"].append(anchor(label[1]))
                self._index(paragraph, [label[1]], anchor(label[1]))
        for section in self.document.findall(nodes.section):
            if found := HEADING.match(section[0].astext()):
                names = [f"§{found[1]}" if found[1] else found[2], *filter(None, [found[3]])]
                self._index(section[0], names, section["ids"][0])
        for equation in list(self.document.findall(nodes.math_block)):
            for number in re.findall(r"\\tag\{(\d+)\}", equation.astext()):
                names = [f"({number})", f"equation ({number})", f"equation {number}"]
                self._index(equation, names, f"equation-{number}")

    def _index(self, node: nodes.Element, names: list[str], target: str) -> None:
        node.parent += addnodes.index(entries=[("single", name, target, "main", None) for name in names])


def _mathml(latex: str, display: str) -> str:
    """MathML, with the thin space that TeX puts between a function's name and its argument."""
    spaced = re.sub(r"(\\(?:ln|log|exp)) +(?=[\w\\])", r"\1\\,", latex)
    try:
        mathml = convert(spaced, display=display)
    except Exception:  # latex2mathml's errors have no common base
        logger.warning("cannot typeset %s", latex)
        return html.escape(latex)
    # In the font for mathematics θ and κ look like ∂ and x, so the style sheet gives them another.
    return re.sub("<mi(?=>&#x003B[8A];)", '<mi class="text-font"', mathml)


def _inline(page: HTML5Translator, node: nodes.math) -> None:
    page.body.append(_mathml(node.astext(), "inline"))
    raise nodes.SkipNode


def _equation(page: HTML5Translator, node: nodes.math_block) -> None:
    """An equation with a \\tag gets that number, and an anchor such as equation-15."""
    # latex2mathml numbers the lines of align, and runs those of the others together.
    source = re.sub(r"\{(align|aligned|gather|gathered|multline|eqnarray)\*?\}", "{align*}", node.astext())
    latex, _, tag = source.partition(r"\tag{")
    number, _, rest = tag.partition("}")
    label = f'<span id="equation-{anchor(number)}">({html.escape(number)})</span>' if number else ""
    page.body.append(f'<div class="equation"><div>{_mathml(latex + rest, "block")}</div>{label}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_transform(Links)
    app.add_transform(Numbered)
    app.connect("html-page-context", link_sections)
    app.add_html_math_renderer("mathml", (_inline, None), (_equation, None))
    return {"parallel_read_safe": True}
