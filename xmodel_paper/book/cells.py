"""A notebook as Sphinx is given it: with anchors, folded code, and its figures and verdicts as HTML."""

import base64
import copy
import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_output

from .. import results, sources
from ..claims.verdicts import Verdicts
from ..figures import frame_name
from ..figures.pictures import stacked
from ..sources import has_tag
from ..templating import render


def _data_url(picture: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(picture).decode()


@dataclass
class Picture:
    """A figure on a page, ``wide`` as it was drawn and ``narrow`` with its panels stacked for a phone.

    ``frames`` has those two addresses for each position of the sliders, and None for the one they start at.
    """

    alt: str
    wide: str
    narrow: str | None
    sliders: Sequence[NotebookNode] = ()
    frames: Sequence[tuple[str, str] | None] = ()


def picture(output: NotebookNode) -> Picture:
    """A figure's output, standing still."""
    wide = base64.b64decode(output.data["image/png"])
    narrow = stacked(wide)
    alt = output.metadata.get("image/png", {}).get("alt", "")
    return Picture(alt, _data_url(wide), _data_url(narrow) if narrow else None)


def title(name: str, notebook: NotebookNode) -> str:
    """A notebook's first heading. A reader's gets its file name too, since it may be a copy of ours."""
    first = notebook.cells[0]
    if first.cell_type != "markdown" or not first.source.startswith("# "):
        return name
    heading = first.source.partition("\n")[0].removeprefix("# ")
    return heading if name in sources.COLLECTION else f"{heading} ({name})"


def _html(output: NotebookNode) -> str:
    return output.get("data", {}).get("text/html", "")


def _is_shown(output: NotebookNode) -> bool:
    """A notice of changed parameters moves to the top of the page. A finished progress bar is empty."""
    notes = output.get("metadata", {})
    return "changed" not in notes and (output.get("data") != {} or "latex" in notes)


def _fold(cell: NotebookNode) -> NotebookNode:
    """A fold with a cell's code, to go under the cell's outputs.

    The table of a check is a fold already. It is taken out of the cell, and the code goes inside it.
    """
    shown = [_html(output) for output in cell.outputs]
    check = next((html for html in shown if html.startswith('<details class="claims"')), None)
    if check:
        del cell.outputs[shown.index(check)]
    return new_markdown_cell(render("fold.md", source=cell.source, outputs=shown, check=check))


def _embed_pasted_images(cell: NotebookNode) -> None:
    """Jupyter keeps a pasted image beside the text, where myst-nb does not look for it."""
    for name, formats in cell.pop("attachments", {}).items():
        for mime_type, data in formats.items():
            cell.source = cell.source.replace(f"attachment:{name}", f"data:{mime_type};base64,{data}")


class Chapter:
    """One notebook's page. Of the ``frames`` on offer, ``files`` collects those that it uses.

    A figure or a table gets links to those of its files that are among the ``downloads``.
    """

    def __init__(
        self, name: str, notebook: NotebookNode, frames: Mapping[str, bytes], downloads: Collection[str] = ()
    ) -> None:
        self.downloads = downloads
        self.name = name
        self.notebook = notebook
        self.frames = frames
        self.rows = {row["id"]: row for row in results.verdict_rows({name: notebook})}
        self.files: dict[str, bytes] = {}

    def page(self) -> NotebookNode:
        """A copy of the notebook, with its title, its notices and a link to download it at the top."""
        page = copy.deepcopy(self.notebook)
        heading = title(self.name, page)
        if heading != self.name:  # it came from the first cell, and must not show twice
            page.cells[0].source = page.cells[0].source.partition("\n")[2]
        notices = [_html(output) for _, _, output in results.outputs({self.name: page}, "changed")]
        download = render("download.html", notebook=self.name)

        kept = [cell for cell in page.cells if not has_tag(cell, "remove-cell")]
        is_report = not any(has_tag(cell, "parameters") for cell in kept)  # which opens with its answer
        top = [f"# {heading}", "" if is_report else download, *notices]
        page.cells = list(map(new_markdown_cell, top))
        for cell in kept:
            page.cells += self._cells(cell)
        if is_report:
            page.cells.append(new_markdown_cell(download))
        return page

    def _cells(self, cell: NotebookNode) -> list[NotebookNode]:
        """What stands for a cell on the page: an anchor, the cell, and perhaps a fold with its code."""
        anchor = new_markdown_cell(f'<div id="cell-{cell.id}"></div>')
        if cell.cell_type != "code":
            _embed_pasted_images(cell)
            return [anchor, cell]
        is_summary = any("verdicts" in output.get("metadata", {}) for output in cell.outputs)
        cell.outputs = [self._output(output) for output in cell.outputs if _is_shown(output)]
        if has_tag(cell, "hide-input") and not has_tag(cell, "remove-input"):
            cell.metadata.tags.append("remove-input")
            if not is_summary:  # whose one line of code would tell a reader nothing
                return [anchor, cell, _fold(cell)]
        return [anchor, cell]

    def _output(self, output: NotebookNode) -> NotebookNode:
        """A section's verdicts, a check or a figure as the book's own HTML. Any other output is unchanged."""
        notes = output.get("metadata", {})
        checked = notes.get("computes", [])
        if "verdicts" in notes:
            rows = list(self.rows.values())
            html = render("verdicts.html", rows=rows, differences=results.differences(rows), page=self.name)
        elif checked and all(id in self.rows for id in checked):
            html = Verdicts([self.rows[id] for id in checked], final=False).html(in_book=True)
        elif "image/png" in output.get("data", {}):
            files = self._offered([f"{notes.get('figure')}.{kind}" for kind in ("png", "pdf")])
            html = render("figure.html", picture=self._with_sliders(output), files=files)
        elif "latex" in notes:
            html = render("files.html", files=self._offered([f"{name}.tex" for name in notes.latex]))
        else:
            return output
        return new_output("display_data", {"text/html": html})

    def _offered(self, names: list[str]) -> list[str]:
        return [f"figures/{name}" for name in names if f"figures/{name}" in self.downloads]

    def _with_sliders(self, output: NotebookNode) -> Picture:
        """A figure, with its sliders if every frame is at hand.

        The frames are listed with the last slider moving fastest, which is how book.js looks them up.
        """
        figure = picture(output)
        sliders = output.metadata.get("sliders", [])
        start = tuple(slider.start for slider in sliders)
        positions = list(itertools.product(*(range(len(slider.stops)) for slider in sliders)))
        names = {at: frame_name(output.metadata.figure, at) for at in positions if at != start}
        if names and all(name in self.frames for name in names.values()):
            figure.sliders = sliders
            figure.frames = [None if at == start else self._frame(names[at]) for at in positions]
        return figure

    def _frame(self, name: str) -> tuple[str, str]:
        """Put a frame among the book's files, and return its addresses, wide and narrow."""
        wide = narrow = f"frames/{name}"
        self.files[wide] = self.frames[name]
        stack = stacked(self.frames[name])
        if stack:
            narrow = f"frames/narrow/{name}"
            self.files[narrow] = stack
        return wide, narrow
