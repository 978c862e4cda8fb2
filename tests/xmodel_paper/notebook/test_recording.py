"""Results as a notebook records them, and as they are read back."""

import math
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import tiny
from conftest import COST, ROOT, python, table1
from pages import NOTEBOOKS, Notebook

import xmodel as xm
from xmodel.simulation.estimates import Estimate
from xmodel_paper import results
from xmodel_paper.claims import table1 as layout
from xmodel_paper.formats import formatted
from xmodel_paper.notebook import assert_agree, record, recording
from xmodel_paper.rebuild.execute import RebuildFailed, execute

RECORD = """import numpy as np
from xmodel.simulation.estimates import Estimate
from xmodel_paper.notebook import prepare, record

prepare(globals())
record("third", "", surge / 3)
record("n{n}.{low,high,none}", "", {n: (n, Estimate(np.array([1.0, 3.0])), None) for n in sizes})"""


def test_plain_papermills_notebooks_are_read_with_their_parameters(tmp_path):
    tiny.checkout(tmp_path, mine=tiny.notebook(RECORD, parameters=tiny.PARAMETERS + "\nname = 'a'"))
    (tmp_path / "runs").mkdir()
    for surge in "1e2", "50":
        settings = "-p", "surge", surge, "-p", "sizes", "[7]"
        python("-m", "papermill", "notebooks/mine.ipynb", f"runs/{surge}.ipynb", *settings, cwd=tmp_path)
    table = results.read_results(tmp_path / "runs")
    assert table.name.tolist() == ["third", "n7.low", "n7.high"] * 2
    assert table.value.tolist() == [100 / 3, 7, 2, 50 / 3, 7, 2]
    assert table.half_width.tolist() == pytest.approx([math.nan, math.nan, 12.7062] * 2, 1e-5, nan_ok=True)
    assert table.groupby(["surge", "sizes", "parameter_name"]).size().to_dict() == {
        (50, "[7]", "a"): 3,
        (100, "[7]", "a"): 3,
    }
    with pytest.raises(ValueError, match="mine.ipynb"):
        results.read_results([tmp_path / "notebooks/mine.ipynb"])


@pytest.mark.skipif(os.name == "nt", reason="sends SIGTERM")
def test_a_run_that_was_cut_short_is_named(tmp_path):
    stop = "import os, time; os.kill(os.getppid(), 15); time.sleep(3); os._exit(0)"
    tiny.checkout(tmp_path, mine=tiny.notebook(RECORD, f"{stop}\nrecord('late', '', 1)"))
    python("-m", "papermill", "notebooks/mine.ipynb", "cut.ipynb", cwd=tmp_path)
    with pytest.raises(ValueError, match="cut.ipynb"):
        results.read_results(tmp_path / "cut.ipynb")


def test_no_name_gets_two_values(tmp_path):
    first = "from xmodel_paper.notebook import record\nrecord('shift{k}', '', {-2: 10, -1: 20, 1: 40})"
    home = tiny.checkout(
        tmp_path, once=tiny.notebook(first), twice=tiny.notebook(first, "record('shift1', '', 7)")
    )
    notebook = execute({home / "notebooks/once.ipynb": {}}, tmp_path)["once"]
    assert {row["name"]: row["value"] for row in results.recorded(notebook)} == {
        "shift-2": 10,
        "shift-1": 20,
        "shift1": 40,
    }
    notebook.cells[-1].outputs[0].metadata.results.numbers[0][0] = "shift1"  # as version 0.5.0 could store
    assert len({row["name"] for row in results.recorded(notebook)}) == 3
    with pytest.raises(RebuildFailed, match="shift1"):
        execute({home / "notebooks/twice.ipynb": {}}, tmp_path)
    with pytest.raises(ValueError, match="a_b"):
        record("{k}", "", {"a+b": 1, "a-b": 2})


def test_what_is_not_a_notebook_is_refused(tmp_path):
    with pytest.raises(ValueError, match="no notebooks"):
        results.read_results(tmp_path)
    with pytest.raises(ValueError, match="README.md"):
        results.read_results(ROOT / "README.md")


def test_a_notebook_records_the_known_values(monkeypatch):
    found = {}
    monkeypatch.setattr(
        recording, "attach", lambda results: found.update({row[0]: row[1] for row in results["numbers"]})
    )
    Notebook("07", needs="notes", sizes=[18], thresholds=[3.0])
    assert found["table1.n18.fluid.q1"] == pytest.approx(0.3 * 18 / 1.8 / 0.3, rel=1e-9)
    exact = xm.solve(table1(18), xm.FQRT((1, 1), (0, 3.005), drop_threshold=False), cost=COST, tolerance=1e-3)
    assert found["table1.n18.simulated.cost"] == pytest.approx(exact.cost, rel=0.01)


def test_a_small_weight_is_set_as_a_power_of_ten(other_table):
    runs = other_table[1]
    fluid = {n: xm.fluid.allocate(table1(n), cost=COST) for n in runs}
    notes = {"overload": 1.3, "lent_service": 0.8, "abandonment": 0.3, "kappas": dict.fromkeys(runs, 2)}
    assert r"$1 \times 10^{-5} Q_1^2" in layout.latex(fluid, runs, cost=xm.Quadratic(1e-5), **notes)


def test_two_methods_may_differ_by_their_sampling_error_only():
    noisy = Estimate(np.random.default_rng(0).normal(100, 1, 400))
    assert_agree("Q", {"simulate": noisy, "solve": 100.0})
    for other in 101.0, math.nan:
        with pytest.raises(AssertionError, match="Q is .* by simulate"):
            assert_agree("Q", {"simulate": noisy, "solve": other})


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.02062, "0.0206"),
        (12345.6, "12,346"),
        (Estimate(np.array([106.39, 106.41])), "106.4 ± 0.1"),
        (Estimate(np.zeros(4)), "0 in every run"),
    ],
)
def test_a_number_keeps_its_digits(value, text):
    assert formatted(value) == text


@pytest.fixture(scope="module")
def other_table():
    """Table 1 with four sizes of our own, and its runs."""
    control = xm.FQRT((1, 1), (0, 2), drop_threshold=False)
    sizes = 3, 5, 8, 13
    fluid = {n: xm.fluid.allocate(table1(n), z12=n / 6, cost=COST) for n in sizes}
    runs = {n: xm.simulate(table1(n), control, cost=COST, start="empty", arrivals=2000) for n in sizes}
    notes = {"overload": 1.3, "lent_service": 0.8, "abandonment": 0.3}
    return layout.latex(fluid, runs, kappas=dict.fromkeys(sizes, 2), cost=COST, **notes), runs


def test_the_latex_holds_each_mean_over_its_half_width(other_table):
    text, runs = other_table
    means, widths = re.search(r"\$Q_2\$ (.*)\n(.*)", text).groups()
    means, widths = (pd.to_numeric(re.findall(r"\d+\.\d+", line)) for line in (means, widths))
    assert means[::2] == pytest.approx([n / 1.8 for n in (3, 5, 8)], abs=0.005)
    assert means[1::2] == pytest.approx([runs[n].q2.mean for n in (3, 5, 8)], abs=0.005)
    assert widths == pytest.approx([runs[n].q2.half_width for n in (3, 5, 8)], abs=0.005)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.parametrize("main", ["table", "paper"])
def test_the_latex_compiles_alone_and_in_a_paper(tmp_path, other_table, main):
    (tmp_path / "table.tex").write_text(other_table[0])
    (tmp_path / "paper.tex").write_text(r"\documentclass{article}\begin{document}\input{table}\end{document}")
    subprocess.run(["pdflatex", "-halt-on-error", main], cwd=tmp_path, check=True, stdin=subprocess.DEVNULL)
    assert "Overfull" not in (tmp_path / f"{main}.log").read_text(errors="replace")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_no_two_results_share_a_name(name):
    groups = [out.metadata.results for _, _, out in results.outputs({name: NOTEBOOKS[name]}, "results")]
    assert sum(len(group.numbers) for group in groups) == len(results.recorded(NOTEBOOKS[name])) > 0
