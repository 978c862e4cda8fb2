"""That validation bites, and that what is committed follows from the notebooks."""

import base64
import io
import os
import re
import shutil

import nbformat
import pytest
import tiny
from conftest import ROOT, python
from pages import NOTEBOOKS
from PIL import Image

from xmodel_paper import results, sources
from xmodel_paper.claims.catalogue import all_claims
from xmodel_paper.notebook.declared import DECLARATION
from xmodel_paper.rebuild import reports
from xmodel_paper.rebuild.execute import execute

SIMULATION = """from xmodel import FQRT, XModel, simulate

model = XModel((13, 10), (10, 10), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
lent = simulate(model, FQRT((1, 1), (5, 5)), arrivals=20_000).z12
print(f"{lent.mean:.3f}")"""
RECORD = """from xmodel_paper.notebook import record

record("lent", "Agents lent", lent)"""
SPAN = """from xmodel_paper.notebook import show

figure, ax = plots.panels(("x", "y"), height=1)
plots.shade(ax, 20, 60)
show(figure, "span", "A span.")"""


@pytest.fixture(scope="module")
def executed(tmp_path_factory):
    home = tiny.checkout(tmp_path_factory.mktemp("executed"), tiny=tiny.section(SIMULATION, RECORD, SPAN))
    return execute({home / "notebooks" / "tiny.ipynb": {}}, home)["tiny"]


@pytest.fixture
def copy(tmp_path, executed):
    """The package with its compiled code, and an executed notebook."""
    for package in ("xmodel", "xmodel_planner", "xmodel_paper"):
        shutil.copytree(ROOT / package, tmp_path / package)
    return tiny.checkout(tmp_path, tiny=executed)


def edit(path, old, new):
    assert old in (text := path.read_text(encoding="utf-8"))
    path.write_text(text.replace(old, new), encoding="utf-8")


def validate(copy, **settings):
    command = "-m", "pytest", "-rf", "--nbval", "--nbval-current-env", "notebooks"
    return python(*command, cwd=copy, env=os.environ | {"PYTHONPATH": str(copy)} | settings)


def test_the_untouched_copy_passes_whatever_the_readers_settings(copy):
    (startup := copy / "ipython" / "profile_default" / "startup").mkdir(parents=True)
    (startup / "mine.py").write_text("import pandas; pandas.options.display.precision = 2; print(1)")
    (copy / "matplotlibrc").write_text("text.usetex: True\nno.such.key: 1")
    run = validate(copy, IPYTHONDIR=str(copy / "ipython"), MATPLOTLIBRC=str(copy), PYTHONIOENCODING="latin-1")
    assert run.returncode == 0, run.stdout


def test_a_wrong_rule_claim_or_picture_fails_even_with_compiled_code_at_hand(copy, executed):
    edit(copy / "xmodel" / "routing.py", "(stop if active else start)", "start")
    edit(copy / "xmodel_paper/claims/catalogue.py", 'IN_WORDS = "in words"', 'IN_WORDS = "otherwise"')
    edit(copy / "xmodel_paper/figures/plots.py", "axvspan(start, end,", "axvspan(start, 40,")
    run = validate(copy)
    sources = [cell.source for cell in executed.cells if cell.cell_type == "code"]
    failed = [sources[int(number)] for number in re.findall(r"FAILED .*Cell (\d+)", run.stdout)]
    assert failed == [tiny.CHECK, "claims.verdicts()", SIMULATION, RECORD, SPAN]
    assert run.stdout.count("Cell outputs differ") >= 4
    ((_, stored, _),) = (row.values() for row in results.recorded(executed))
    before_failures = run.stdout.partition("FAILURES")[0]
    assert re.search(rf"^tiny: lent .* {stored:.6g} to \d\.\d+$", before_failures, re.MULTILINE)


@pytest.mark.parametrize(("error", "passes"), [(1e-9, True), (1e-3, False)])
def test_a_recorded_result_may_differ_in_its_last_digits_only(copy, executed, error, passes):
    ((_, stored, _),) = (row.values() for row in results.recorded(executed))
    edit(copy / "notebooks" / "tiny.ipynb", repr(stored), repr(stored * (1 + error)))
    assert (validate(copy).returncode == 0) == passes


def test_an_unexecuted_notebook_fails(copy):
    run = validate(tiny.checkout(copy, tiny=tiny.section(SIMULATION, RECORD)))
    assert run.returncode != 0
    assert "unexecuted" in run.stdout


def test_a_notebook_that_records_nothing_is_left_to_nbval(tmp_path):
    plain = tiny.notebook("import os; assert os.environ['MPLBACKEND'] == 'pdf'")
    assert validate(tiny.checkout(tmp_path, plain=plain), MPLBACKEND="pdf").returncode == 0


def test_a_skipped_cell_passes_and_the_readers_metadata_stays(tmp_path):
    mine = tiny.notebook("lent = 2e-7", RECORD, tiny.code("1 / 0", "skip-execution"))
    mine.metadata.authors = [{"name": "A reader"}]
    mine.cells[0].metadata.slideshow = {"slide_type": "slide"}
    mine.cells.append(nbformat.v4.new_raw_cell("x", metadata={"raw_mimetype": "text/latex"}))
    path = tiny.checkout(tmp_path, mine=mine) / "notebooks/mine.ipynb"
    executed = execute({path: {}}, tmp_path)["mine"]
    assert executed.metadata.authors == mine.metadata.authors
    assert [cell.metadata for cell in executed.cells] == [cell.metadata for cell in mine.cells]
    nbformat.write(executed, path)
    assert validate(tmp_path).returncode == 0
    edit(path, "lent = 2e-7", "lent = 3e-7")
    assert "lent moved" in validate(tmp_path).stdout


def test_the_committed_figures_are_those_of_the_notebooks():
    """nbval checks each digest against the code. This checks the files against the digests."""
    expected = {"README.md", "table_1.tex"}
    for _, _, out in results.outputs(NOTEBOOKS, "figure"):
        name, label = out.metadata["figure"], out.data["text/plain"].strip("<>")
        picture = (ROOT / "figures" / f"{name}.png").read_bytes()
        assert picture == base64.b64decode(out.data["image/png"])
        assert Image.open(io.BytesIO(picture)).text["Title"] == label
        vector = (ROOT / "figures" / f"{name}.pdf").read_bytes()
        assert label.encode() in vector
        assert b"/Subtype /Image" not in vector
        expected |= {f"{name}.png", f"{name}.pdf"}
    assert (
        {path.name for path in (ROOT / "figures").iterdir()}
        == expected
        >= {f"figure_{i}.pdf" for i in range(1, 6)}
    )


def test_the_written_pages_are_current():
    rows = results.verdict_rows(NOTEBOOKS)
    assert [row["id"] for row in rows] == list(all_claims())
    pages = {
        "figures/README.md": reports.figure_index(NOTEBOOKS),
        **reports.manual_pages(NOTEBOOKS),
        **reports.latex_tables(NOTEBOOKS),
    }
    for name, text in pages.items():
        assert (ROOT / name).read_text(encoding="utf-8") == text


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_reads_well(name):
    cells = NOTEBOOKS[name].cells
    assert "parameters" in cells[1].metadata.tags
    assert "<details>" in cells[-1].source  # its exercises
    for cell, following in zip(cells, cells[1:], strict=False):
        if cell.cell_type == "code":
            is_lesson = not cell.metadata.get("tags")  # and not the parameters, or folded away
            assert not is_lesson or len(cell.source.splitlines()) <= 25
            assert not any(out.get("name") == "stderr" for out in cell.outputs)
            if any("figure" in out.get("metadata", {}) for out in cell.outputs):
                assert following.cell_type == "markdown"
                assert following.source.startswith("**")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_declares_its_parameters_and_stores_nothing_cut_short_or_in_doubt(name):
    cells = NOTEBOOKS[name].cells
    assert cells[1].source.startswith(DECLARATION)
    assert name in sources.COLLECTION
    for cell in cells:
        for out in cell.get("outputs", []):
            page, text = (out.get("data", {}).get(kind, "") for kind in ("text/html", "text/plain"))
            assert 'class="notice"' not in page
            assert "...</t" not in page
            assert " rows x " not in text
