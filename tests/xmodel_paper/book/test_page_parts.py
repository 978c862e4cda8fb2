"""What each thing that an author may write becomes on a page. One small book holds them all."""

import base64
import io
import json
import re

import nbformat
import pytest
import tiny
from markupsafe import Markup
from nbformat.v4 import new_markdown_cell, new_output
from PIL import Image

from xmodel_paper.book.cells import Chapter
from xmodel_paper.book.site import book
from xmodel_paper.figures import frame_name

FOUR = "04_proposed_control"
TO_4, TO_4_2 = f"{FOUR}.html", f"{FOUR}.html#42-the-control"

MATHEMATICS = [  # the source, how many formulas it has, and something else that the page must hold
    ("$a_1 * b$ and $c_2 * d$", 2, "and"),
    ("<details><summary>Answer</summary>\n\n**It is** $x_1$.\n\n</details>", 1, "<strong>It is</strong>"),
    ("| a | b |\n|---|---|\n| $x$ | y |", 1, "<p>y</p>"),
    ("$$a\n- b \\tag{3}$$", 1, "(3)"),
    ("`$HOME` and `$PATH`", 0, "$HOME"),
    ("from $5 to $6, or $5-$6", 0, "$5-$6"),
    ("\\begin{align}\na &= b \\\\\nc &= d\n\\end{align}", 1, "<mtable"),
    ("\\begin{align*}\na &= b \\\\\nc &= d\n\\end{align*}", 1, "<mtable"),
    ("\\begin{gather}\na = b \\\\\nc = d\n\\end{gather}", 1, "</mtr><mtr>"),
    ("\\begin{equation}\na = b \\tag{7}\n\\end{equation}", 1, "(7)"),
]
MENTIONS = {  # the source, and where its links lead
    "As in §4, and in §4.2.": [TO_4, TO_4_2],
    "**§4's rule** (§4.2)": [TO_4, TO_4_2],
    "the paper's §4, or §4.2 of the paper": [TO_4, TO_4_2],
    "<p>A note on §4.2.</p>": [TO_4_2],
    "§4.3, §4.21, §42, §5 and §EC.4 are not in this book": [],
    "their §4, Whitt's §4, Whitt (2004, §4), Whitt (2004), §4.2": [],
    "§4.2 of the sequel, §4 of the e-companion, the e-companion's §4": [],
    "`§4`\n\n```text\n§4\n```\n\n$\\text{§4}$": [],
    "[as in §4](https://example.org)": ["https://example.org"],
    '<span title="see §4">text</span>': [],
    "<details><summary>On §4</summary>\n\nSee §4.2.\n\n</details>": [TO_4_2],
}


def png(shade):
    with io.BytesIO() as file:
        Image.new("L", (4, 4), shade).save(file, "png")
        return file.getvalue()


PICTURE = base64.b64encode(png(0)).decode()
LABELS = [  # a folded cell's source, its output, and the label of its fold
    ("draw()", {"image/png": PICTURE}, "Code for this figure"),
    ("table", {"text/html": "<table></table>"}, "Code for this table"),
    ("answer", {"text/plain": "42"}, "Code for this result"),
    ("import math", None, "Imports and setup"),
    ('fence = """\n```\n</details>\n"""', None, "Code that prepares the next step"),
    ("# Runs with <b>n</b> < 5.\ndraw()", {"image/png": PICTURE}, "Code: Runs with <b>n</b> < 5"),
]


def cell_showing(data, source="pass", *tags):
    cell = tiny.code(source, *tags)
    cell.outputs = [new_output("display_data", data)] if data else []
    return cell


def notebook(*cells):
    made = tiny.notebook(*cells)
    made.metadata["language_info"] = {"name": "python"}
    return made


@pytest.fixture(scope="module")
def pages():
    four = notebook(new_markdown_cell("## 4.2 The control\n\n### More on §4"))
    four.cells[0].source = "# 4. Proposed control"
    pasted = new_markdown_cell("![a sketch](attachment:image.png)")
    pasted.attachments = {"image.png": {"image/png": PICTURE}}
    widget = {"application/vnd.jupyter.widget-view+json": {"model_id": "1"}, "text/plain": "IntSlider(3)"}
    notebooks = {
        FOUR: four,
        "04_my_copy": four,
        "solutions": notebook(),  # a reader's own
        "folds": notebook(*(cell_showing(data, source, "hide-input") for source, data, _ in LABELS)),
        "pasted": notebook(pasted),
        "widget": notebook(cell_showing(widget)),
        "markdown": notebook(
            cell_showing({"text/markdown": "Before\n\n## Results\n\n| a |\n|---|\n| $x^2$ |"}),
            new_markdown_cell("After"),
        ),
    }
    manual = {f"math{k}": f"# Page\n\n{source}" for k, (source, _, _) in enumerate(MATHEMATICS)}
    manual |= {f"mention{k}": f"# Page\n\n{source}" for k, source in enumerate(MENTIONS)}
    manual["problems"] = "# Problems\n\nSee [the solutions](../notebooks/solutions/solutions.ipynb)."
    manual["bibliography"] = "# Bibliography"
    return book(notebooks, manual=manual, strict=True)


def article(page):
    return page.partition('<article class="bd-article">')[2].partition("</article>")[0]


def links(page):
    return re.findall(r'<a [^>]*href="([^#"][^"]*)"', article(page))


@pytest.mark.parametrize("number", range(len(MATHEMATICS)))
def test_mathematics_is_typeset_and_nothing_else_is(pages, number):
    _, formulas, text = MATHEMATICS[number]
    page = article(pages[f"manual-math{number}.html"])
    assert page.count("<math") == formulas
    assert text in page
    assert "\\" not in page
    assert "(1)" not in page  # only a \tag gives a number
    assert not re.search("[0-9a-f]{8}-[0-9a-f]{4}", page)  # MyST labels a numbered environment at random


@pytest.mark.parametrize(("number", "source"), list(enumerate(MENTIONS)))
def test_a_section_sign_links_to_our_section_and_to_nothing_else(pages, number, source):
    assert links(pages[f"manual-mention{number}.html"]) == MENTIONS[source]


def test_a_heading_gets_no_link(pages):
    assert "<h3>More on §4<" in pages[TO_4]


def test_each_fold_says_what_its_code_is_for(pages):
    labels = re.findall("<summary>(.*?)</summary>", article(pages["folds.html"]))
    assert [Markup(label).striptags() for label in labels] == [label for _, _, label in LABELS]
    assert article(pages["folds.html"]).count("</details>") == len(LABELS)


def test_the_problems_and_the_bibliography_follow_the_notebooks(pages):
    chapters = pages["index.html"].partition('class="caption-text">Manual')[0]
    order = re.findall(r'toctree-l1"><a class="reference internal" href="(.*?)\.html"', chapters)
    assert order[-3:] == ["widget", "manual-problems", "manual-bibliography"]


def test_the_solutions_are_a_download_whatever_the_readers_notebooks_are_called(pages):
    assert links(pages["manual-problems.html"]) == ["solutions.ipynb"]


def test_a_pasted_image_is_shown(pages):
    assert f'src="data:image/png;base64,{PICTURE}"' in pages["pasted.html"]


def test_a_widget_shows_its_text_form(pages):
    assert "IntSlider(3)" in Markup(article(pages["widget.html"])).striptags()


def test_displayed_markdown_keeps_its_order_its_tables_and_its_mathematics(pages):
    places = [
        article(pages["markdown.html"]).index(part)
        for part in ("Before", "Results", "<table", "<math", "After")
    ]
    assert places == sorted(places)


def test_each_position_of_the_sliders_has_its_own_frame():
    """book.js finds the frame of stops (i, j) at 2 i + j, if the second slider has two stops."""
    sliders = [
        {"name": "height", "stops": ["1", "3", "8"], "start": 0},
        {"name": "width", "stops": ["1", "2"], "start": 1},
    ]
    cell = cell_showing({"image/png": PICTURE})
    cell.outputs[0].metadata = nbformat.from_dict({"figure": "bar", "sliders": sliders})
    drawn = {frame_name("bar", (i, j)): png(2 * i + j) for i in range(3) for j in range(2)}
    chapter = Chapter("mine", notebook(cell), drawn)
    (output,) = (output for cell in chapter.page().cells for output in cell.get("outputs", []))
    frames = json.loads(re.search("data-frames='(.*?)'", output.data["text/html"])[1])
    shown = [frame and chapter.files[frame[0]] for frame in frames]
    assert shown == [png(0), None, png(2), png(3), png(4), png(5)]  # None is the figure itself
