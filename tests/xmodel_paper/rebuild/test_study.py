"""`xmodel study`, on a small notebook and on the manual's worked example."""

import re
import shlex
import subprocess

import pandas as pd
import pytest
import tiny
from conftest import ROOT, python

from xmodel_paper import sources
from xmodel_paper.rebuild.study import study
from xmodel_paper.results import read_results

WORK = """import time
from xmodel_paper.notebook import prepare, record

prepare(globals())
time.sleep(600 * (surge == 7))
record("share", "", sum(sizes) * seed / surge)"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    tiny.checkout(tmp_path, mine=tiny.notebook(WORK, parameters=tiny.PARAMETERS + "\nnote = ''"))
    monkeypatch.setattr(sources, "HOME", tmp_path)
    return tmp_path


def run(home, arguments, verb="study"):
    command = tiny.command(home, "mine", "--out", "out", *arguments.split(), verb=verb)
    return subprocess.run(command, cwd=home, capture_output=True, text=True)


def test_a_study_covers_the_product_and_a_later_one_replaces_it(home):
    assert run(home, "--vary surge 3,1e1 --vary sizes [1],[2,4] -p seed 2").returncode == 0
    table = pd.read_csv(home / "out/results.csv")
    assert list(table) == ["surge", "sizes", "name", "value", "half_width"]
    assert table.sizes.tolist() == ["[1]", "[2, 4]"] * 2
    assert table.value.tolist() == pytest.approx([2 / 3, 12 / 3, 2 / 10, 12 / 10], rel=1e-14)
    pd.testing.assert_frame_equal(read_results(home / "out")[list(table)], table)

    assert run(home, "--vary note =1+1").returncode == 0
    assert pd.read_csv(home / "out/results.csv").note.tolist() == ["'=1+1"]
    assert read_results(home / "out").note.tolist() == ["=1+1"]

    before = tiny.contents(home / "out")
    assert "study" in run(home, "", verb="rebuild").stderr
    (home / "out/results.csv").write_text("mine")
    assert "results.csv" in run(home, "--vary seed 1").stderr
    assert tiny.contents(home / "out") == before | {home / "out/results.csv": b"mine"}


def test_a_point_that_fails_or_never_ends_is_named_and_loses_no_other(home):
    done = run(home, "--vary surge 0,7,3 --timeout 20")
    assert done.returncode == 1
    assert re.search(r"surge = 0 .*\nZeroDivisionError", done.stderr)
    assert re.search(r"surge = 7 .*\n.*--timeout", done.stderr)
    assert pd.read_csv(home / "out/results.csv")[["surge", "value"]].to_numpy().tolist() == [[3, 1]]


def test_a_rebuild_writes_its_results_and_keeps_its_folder(home):
    assert run(home, "-p surge 6", verb="rebuild").returncode == 0
    assert (home / "out/results.csv").read_text() == "notebook,name,value,half_width\nmine,share,0.5,\n"
    assert "rebuild" in run(home, "--vary seed 1").stderr


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ([("abandonment", "0.2,0.5,-1")], "abandonment = -1"),
        ([("abandonmnt", "1")], "'abandonment'"),
        ([("sizes", "[1,2,3],[1,2]")], "thresholds"),
        ([("seed", "")], "seed"),
        ([("seed", "[1")], "seed"),
        ([("abandonment", "1,1.0")], "twice"),
        ([("seed", "1"), ("seed", "2")], "twice"),
        ([(name, ",".join(map(str, range(1, 100)))) for name in ("seed", "agents", "threshold")], "970,299"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_runs(tmp_path, vary, message):
    with pytest.raises(ValueError, match=message):
        study("7", vary, tmp_path / "out", {})
    assert not (tmp_path / "out").exists()


@pytest.mark.long
def test_the_manuals_worked_study(tmp_path, monkeypatch):
    page = (ROOT / "docs/studies.md").read_text("utf-8")
    command, plot = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)[:2]
    program = "import sys; from xmodel_paper import cli; sys.exit(cli.main())"
    python("-c", program, *shlex.split(command)[1:], cwd=tmp_path, check=True)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(plot, names)
    assert names["saving"].abandonment.tolist() == [0.2, 0.5, 1, 2]
    assert (names["saving"].value > names["saving"].half_width).all()
    assert list(tmp_path.rglob("*.png"))
