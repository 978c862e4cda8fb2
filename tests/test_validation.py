"""That validation bites, and that what is committed follows from the notebooks."""

import base64
import io
import os
import shutil

import nbformat
import pytest
from conftest import ROOT, python
from PIL import Image

from xmodel.paper import plots, reports
from xmodel.paper.claims import all_claims, tally
from xmodel.paper.figures import digest

NOTEBOOKS = {path.stem: nbformat.read(path, 4) for path in sorted((ROOT / "notebooks").glob("*.ipynb"))}


@pytest.fixture
def copy(tmp_path):
    for folder in ("xmodel", "notebooks"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    return tmp_path


def edit(path, old, new):
    assert old in (text := path.read_text(encoding="utf-8"))
    path.write_text(text.replace(old, new), encoding="utf-8")


def validate(copy, name):
    command = "-m", "pytest", "-x", "--nbval", "--nbval-current-env", f"notebooks/{name}.ipynb"
    return python(*command, cwd=copy, env=os.environ | {"PYTHONPATH": str(copy)})


def test_the_untouched_copy_passes(copy):
    assert validate(copy, "01_introduction").returncode == 0


def test_a_wrong_routing_rule_fails_even_with_compiled_code_at_hand(copy):
    edit(copy / "xmodel" / "routing.py", "(stop if active else start)", "start")
    run = validate(copy, "01_introduction")
    assert run.returncode == 1 and "Cell outputs differ" in run.stdout


def test_a_changed_printed_value_fails(copy):
    edit(copy / "xmodel" / "paper" / "claims.yaml", 'printed: "0.5",', 'printed: "0.6",')
    run = validate(copy, "02_literature_review")
    assert run.returncode == 1 and "Cell outputs differ" in run.stdout


def test_an_unexecuted_notebook_fails(copy):
    notebook = nbformat.read(path := copy / "notebooks" / "01_introduction.ipynb", 4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    nbformat.write(notebook, path)
    run = validate(copy, "01_introduction")
    assert run.returncode != 0 and "unexecuted" in run.stderr


def test_the_digest_follows_the_data_and_the_labels():
    def drawn(y, label="y"):
        figure, ax = plots.panels(("x", label))
        ax.plot(y)
        return digest(figure)

    assert drawn([1, 2, 3]) == drawn([1, 2, 3 + 1e-12])
    assert len({drawn([1, 2, 3]), drawn([1, 2, 3.01]), drawn([3, 2, 1]), drawn([1, 2, 3], "z")}) == 4


def test_the_committed_figures_are_those_of_the_notebooks():
    """nbval checks each digest against the code. This checks the files against the digests."""
    expected = {"README.md"}
    for _, _, out in reports.outputs(NOTEBOOKS, "figure"):
        name, label = out.metadata["figure"], out.data["text/plain"].strip("<>")
        picture = (ROOT / "figures" / f"{name}.png").read_bytes()
        assert picture == base64.b64decode(out.data["image/png"])
        assert Image.open(io.BytesIO(picture)).text["Title"] == label
        vector = (ROOT / "figures" / f"{name}.pdf").read_bytes()
        assert label.encode() in vector and b"/Subtype /Image" not in vector
        expected |= {f"{name}.png", f"{name}.pdf"}
    assert (
        {path.name for path in (ROOT / "figures").iterdir()}
        == expected
        >= {f"figure_{i}.pdf" for i in range(1, 6)}
    )


def test_the_written_pages_are_current():
    rows = reports.verdict_rows(NOTEBOOKS)
    assert [row["id"] for row in rows] == list(all_claims())
    pages = {
        "figures/README.md": reports.figure_index(NOTEBOOKS),
        "docs/differences.md": reports.differences_page(rows),
        "docs/parameters.md": reports.parameters_page(NOTEBOOKS),
    }
    for name, text in pages.items():
        assert (ROOT / name).read_text(encoding="utf-8") == text
    assert f"{len(rows)} claims: {tally(rows)}" in (ROOT / "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_reads_well(name):
    cells = NOTEBOOKS[name].cells
    assert "parameters" in cells[1].metadata.tags and "## Things to try" in cells[-1].source
    for cell, following in zip(cells, cells[1:], strict=False):
        if cell.cell_type == "code":
            assert len(cell.source.splitlines()) <= 25
            assert not any(out.get("name") == "stderr" for out in cell.outputs)
            if any("figure" in out.get("metadata", {}) for out in cell.outputs):
                assert following.cell_type == "markdown" and following.source.startswith("**")
