"""That the book's links lead somewhere, and that its front page says only what its rows bear out."""

import copy
import html
import inspect
import re
from importlib import import_module
from urllib.parse import unquote

import nbformat
import pytest
import tiny
from conftest import ROOT
from markupsafe import Markup
from nbformat.v4 import new_markdown_cell
from pages import FINDINGS

from xmodel_paper import results, sources
from xmodel_paper.book import site as book
from xmodel_paper.claims.catalogue import all_claims
from xmodel_paper.claims.scorecard import claim_row
from xmodel_paper.claims.verdicts import tally

NOTEBOOKS = {path.stem: notebook for path, notebook in sources.read_all().items()}
SEVEN = "07_simulation_experiments"


def words(page):
    return Markup(page.partition("<article")[2].partition("</article>")[0]).striptags()


def broken_links(files):
    for name in (name for name in files if name.endswith(".html") and "/" not in name):
        for link in re.findall(r'<a [^>]*href="(?!https?:)([^"]*)"', files[name]):
            file, _, anchor = unquote(html.unescape(link)).partition("#")
            if (file or name) not in files or (anchor and f'id="{anchor}"' not in files[file or name]):
                yield name, link


@pytest.fixture(scope="module")
def whole():
    return book.book(NOTEBOOKS, strict=True)


def test_every_link_leads_somewhere_and_every_file_was_foreseen(whole):
    assert list(broken_links(whole)) == []
    assert sorted(name for name in whole if not name.startswith("_static/")) == sorted(
        book.file_names(NOTEBOOKS)
    )


def jupyters_anchors(path):
    """JupyterLab names a heading by its text, with hyphens for its spaces."""
    headings = re.findall(r"(?m)^#+ (.*)", re.sub(r"(?s)```.*?```", "", markdown_of(path)))
    return {re.sub("[*`]", "", heading).replace(" ", "-") for heading in headings}


def markdown_of(path):
    if path.suffix == ".md":
        return path.read_text(encoding="utf-8")
    cells = nbformat.read(path, 4).cells
    outputs = [out.get("data", {}) for cell in cells for out in cell.get("outputs", [])]
    texts = [data.get(kind, "") for data in outputs for kind in ("text/markdown", "text/html")]
    return "\n".join([cell.source for cell in cells if cell.cell_type == "markdown"] + texts)


def test_every_link_to_a_heading_lands_in_jupyterlab_too():
    paths = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("notebooks/**/[!.]*.ipynb")]
    links = [
        (path, *unquote(written or raw).partition("#")[::2])
        for path in paths
        if ".ipynb_checkpoints" not in path.parts
        for written, raw in re.findall(r'\]\(((?:[^()\s]|\([^()]*\))+)\)|href="(.*?)"', markdown_of(path))
        if not (written or raw).startswith("http")
    ]
    assert len(links) > 200
    for path, file, anchor in links:
        target = path.parent / file if file else path
        assert target.exists(), (path.name, file)
        assert file or path.suffix == ".md", anchor  # a bare anchor scrolls by guessed heights of cells
        assert not anchor or anchor in jupyters_anchors(target), (path.name, file, anchor)


def test_the_front_page_leads_to_the_exhibits_the_solutions_and_a_given_repository(whole, monkeypatch):
    for anchor in "table-1", *(f"figure-{number}" for number in range(1, 6)):
        assert f'.html#{anchor}"' in whole["index.html"]
    assert 'href="solutions.ipynb"' in whole["manual-problems.html"]
    assert whole["solutions.ipynb"] == (ROOT / "notebooks/solutions/solutions.ipynb").read_bytes()
    assert "github.com" not in "".join(re.findall(r'<a [^>]*href="(.*?)"', whole["index.html"]))
    monkeypatch.setenv("XMODEL_REPOSITORY", "https://example.org/owner/name")
    assert 'href="https://example.org/owner/name"' in book.book({}, manual={"a": "# A"})["index.html"]
    monkeypatch.setenv("XMODEL_REPOSITORY", "https://user:secret@example.org/name")
    with pytest.raises(ValueError, match="XMODEL_REPOSITORY") as refusal:
        book.book({}, manual={"a": "# A"})
    assert "secret" not in str(refusal.value)


def test_next_and_previous_pass_through_every_page(whole):
    order = ["index.html"]
    while found := re.search(r'rel="next" title=".*?" href="(.*?)"', whole[order[-1]]):
        assert re.search(f'rel="prev" title=".*?" href="{order[-1]}"', whole[found[1]])
        order.append(found[1])
    assert sorted(order) == sorted(name for name in whole if re.fullmatch(r"(?!search)[\w-]+\.html", name))
    titles = [re.search("<title>(.*?)</title>", whole[name])[1] for name in order]
    assert len(set(titles)) == len(titles)
    assert order[8:11] == ["08_conclusions.html", "how_good.html", "own_control.html"]


def is_cited(row, page):
    return f'#cell-{row["cell"]}">{row["place"]}</a>' in page


def test_the_front_page_says_what_the_manual_says(whole):
    rows, front = results.verdict_rows(NOTEBOOKS), words(whole["index.html"])
    assert tally(rows) in words(whole["scorecard.html"])
    assert "<figure" in whole["index.html"]
    assert 'class="notice"' not in whole["index.html"]
    assert all(finding in front.replace("’", "'") for finding in FINDINGS.values())
    assert {row["id"] for row in rows if is_cited(row, whole["index.html"])} > {"ex2.unstable", "prop2"}
    places = [front.index(difference.title) for difference in results.differences(rows)[:3]]
    assert places == sorted(places)
    assert all(
        f'<a href="{row["notebook"]}.html#cell-{row["cell"]}">' in whole["scorecard.html"] for row in rows
    )


def test_a_partial_book_counts_and_links_only_what_it_has():
    files = book.book({SEVEN: NOTEBOOKS[SEVEN]})
    assert list(broken_links(files)) == []
    assert "<figure" not in files["index.html"]
    assert re.findall(r"\d+", re.search('class="notice">(.*?)</p>', files["index.html"], re.S)[1]) == [
        "1",
        "8",
    ]
    assert tally(results.verdict_rows({SEVEN: NOTEBOOKS[SEVEN]})) in words(files["scorecard.html"])
    assert any(is_cited(row, files["index.html"]) for row in results.verdict_rows(NOTEBOOKS))


def test_nothing_is_said_to_hold_or_to_differ_without_a_verdict():
    seven = copy.deepcopy(NOTEBOOKS[SEVEN])
    ((_, _, table),) = results.outputs({SEVEN: seven}, "verdicts")
    table.metadata["verdicts"] = [claim_row(all_claims()[row.id], "1", "") for row in table.metadata.verdicts]
    page = book.book({SEVEN: nbformat.from_dict(seven)}, manual={"short": "# Short"})["index.html"]
    front = words(page)
    assert 'class="tally"' not in page
    assert "#difference-" not in page
    assert "agrees" not in front
    assert not any(is_cited(row, page) for row in results.verdict_rows(NOTEBOOKS))


def test_each_statement_leads_to_its_own_check(whole):
    sections = dict(part.split('">', 1) for part in whole["checks.html"].split('<h3 id="check-')[1:])
    stated = [row for row in results.verdict_rows(NOTEBOOKS) if row["reading"]]
    assert sections.keys() == {row["id"] for row in stated}
    for row in stated:
        link = f'checks.html#check-{row["id"]}"'
        assert link in whole[f"{row['notebook']}.html"]
        assert link in whole["scorecard.html"]
        assert f"def {row['id'].replace('.', '_')}(" in Markup(sections[row["id"]]).striptags()


def test_the_checks_are_shown_whole_with_their_helpers(whole):
    shown = words(whole["checks.html"])
    for section in range(1, 9):
        module = import_module(f"xmodel_paper.claims.statements.section_{section}")
        for _, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__.startswith("xmodel_paper.claims.statements"):
                assert shown.count(" ".join(inspect.getsource(function).split())) == 1, function


def test_a_sections_verdicts_are_in_plain_sight(whole):
    for name in sources.SECTIONS:
        rows = results.verdict_rows({name: NOTEBOOKS[name]})
        summary = whole[f"{name}.html"].partition('class="section-verdicts">')[2].partition("</section>")[0]
        text = Markup(summary).striptags()
        assert "<details" not in summary
        assert tally(rows) in text
        assert [row["id"] for row in rows if row["verdict"] == "differs" and row["title"] not in text] == []


def test_no_folded_code_is_lost_and_a_check_is_one_fold(whole):
    for name, notebook in NOTEBOOKS.items():
        for cell in notebook.cells:
            notes = {key for output in cell.get("outputs", []) for key in output.get("metadata", {})}
            if "hide-input" not in cell.metadata.get("tags", []) or "verdicts" in notes:
                continue
            shown = whole[f"{name}.html"].partition(f'id="cell-{cell.id}"')[2].partition('id="cell-')[0]
            _, kind, fold = re.split('<details class="(code|claims)"', shown, maxsplit=1)
            assert kind == ("claims" if "computes" in notes else "code")
            assert '<details class="code"' not in fold
            assert " ".join(cell.source.split()) in Markup(fold.rpartition("</details>")[0]).striptags()
            assert "<figure" not in fold


def test_released_anchors_and_the_reference_are_there(whole):
    assert 'id="71-accuracy-of-the-fluid-approximation"' in whole[f"{SEVEN}.html"]
    assert all(f'id="cell-{cell.id}"' in whole[f"{SEVEN}.html"] for cell in NOTEBOOKS[SEVEN].cells)
    assert 'id="xmodel.simulate"' in whole["manual-reference.html"]


def test_a_readers_faults_fail_our_tests_but_not_their_book():
    faulty = tiny.notebook(new_markdown_cell("[gone](nowhere.ipynb), $x^{$ and ![no picture](none.png)"))
    untitled = tiny.notebook()
    del untitled.cells[0]
    arguments = {"notebooks": {"mine": faulty, "my copy": faulty, "bare": untitled}, "manual": {"a": "# A"}}
    files = book.book(**arguments)
    assert "gone" in words(files["mine.html"])
    assert list(broken_links(files)) == []
    assert all(title in files["index.html"] for title in ("Tiny θ (mine)", "Tiny θ (my copy)", "bare"))
    with pytest.raises(RuntimeError, match="nowhere.ipynb is not in the book"):
        book.book(**arguments, strict=True)


def test_the_users_warnings_are_not_errors_for_sphinx(monkeypatch):
    monkeypatch.setenv("PYTHONWARNINGS", "error")
    assert "manual-a.html" in book.book({"mine": tiny.notebook()}, manual={"a": "# A"})
