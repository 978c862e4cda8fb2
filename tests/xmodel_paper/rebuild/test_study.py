"""`xmodel study`, on a small notebook and on the manual's worked example."""

import os
import random
import re
import shlex
import shutil
import signal
import subprocess
import time

import nbformat
import pandas as pd
import pytest
import tiny
from conftest import ROOT, allow_ctrl_c, python

from xmodel_paper import sources
from xmodel_paper.rebuild import reads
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


def notebooks(home):
    return {path.name: path.stat().st_mtime_ns for path in home.glob("out/notebooks/*.ipynb")}


def table_of(folder):
    """results.csv, which must be what `read_results` finds."""
    table = pd.read_csv(folder / "results.csv")
    pd.testing.assert_frame_equal(read_results(folder)[list(table)], table, check_dtype=False)
    return table


def test_a_study_covers_the_product_and_later_ones_add_what_is_missing(home):
    assert run(home, "--vary surge 3,1e1 --vary sizes [1],[2,4] -p seed 2").returncode == 0
    table = table_of(home / "out")
    assert list(table) == ["surge", "sizes", "name", "value", "half_width"]
    assert table.sizes.tolist() == ["[1]", "[2, 4]"] * 2
    assert table.value.tolist() == pytest.approx([2 / 3, 12 / 3, 2 / 10, 12 / 10], rel=1e-14)

    first = notebooks(home)
    (home / "out/results.csv").write_text("mine")
    assert run(home, "--vary surge -4,3 -p sizes [1] -p seed 2").returncode == 0
    assert len(notebooks(home).items() - first.items()) == 1
    assert (home / "out/backup-1/results.csv").read_text() == "mine"
    assert run(home, "--vary surge 3 -p sizes [1]").returncode == 0
    table = table_of(home / "out")
    assert table.query("sizes == '[1]'")[["surge", "seed", "value"]].to_numpy().tolist() == [
        [10, 2, 2 / 10],
        [-4, 2, -2 / 4],
        [3, 2, 2 / 3],
        [3, 1, 1 / 3],
    ]
    assert "study" in run(home, "", verb="rebuild").stderr

    edited = home / "out/notebooks/point-1.ipynb"
    edited.write_text(mine := edited.read_text("utf-8").replace("Tiny", "Mine"), "utf-8")
    assert run(home, "--vary note =1+1 --replace").returncode == 0
    assert pd.read_csv(home / "out/results.csv").note.tolist() == ["'=1+1"]
    assert read_results(home / "out").note.tolist() == ["=1+1"]
    assert edited.read_text("utf-8") == mine
    assert len(notebooks(home)) == 2


READS = """import glob, sqlite3
import helper
from xmodel_paper.notebook import record

open("notes.txt", "a").write("ran")
sqlite3.connect("calls.db").close()
total = sum(float(open(name).read()) for name in glob.glob("*.csv"))
record("total", "", total * helper.FACTOR * pair[1] * weights[1])"""


def test_no_point_is_reused_once_anything_that_it_read_has_changed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"helper.py": "FACTOR = 2", "a.csv": "3", "calls.db": ""}
    files["mine.ipynb"] = nbformat.writes(tiny.notebook(READS, parameters="pair = (1, 1)\nweights = {1: 1}"))
    for name, text in files.items():
        (tmp_path / name).write_text(text, "utf-8")

    def again(**options):
        study("mine.ipynb", [("pair", "(1, 5)")], None, {"weights": "{1: 7}"}, **options)
        return table_of(tmp_path / "build/study/mine").value.tolist()

    assert again() == [3 * 2 * 5 * 7]
    (tmp_path / "unrelated.txt").touch()
    assert again() == [3 * 2 * 5 * 7]
    assert (tmp_path / "notes.txt").read_text() == "ran"
    before = tiny.contents(tmp_path / "build")
    changes = {"helper.py": "FACTOR = 20", "a.csv": "4", "calls.db": "x", "b.csv": "1"}
    for name, text in (changes | {"mine.ipynb": files["mine.ipynb"].replace("total *", "total +")}).items():
        (tmp_path / name).write_text(text, "utf-8")
        with pytest.raises(ValueError, match="--replace"):
            again()
        assert tiny.contents(tmp_path / "build") == before
        (tmp_path / name).write_text(files[name], "utf-8") if name in files else (tmp_path / name).unlink()
    (tmp_path / "a.csv").write_text("4")
    assert again(replace=True) == [4 * 2 * 5 * 7]


@pytest.mark.skipif(os.name == "nt", reason="sends signals")
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, 6))])
def test_a_study_that_is_killed_at_random_moments_ends_as_one_that_ran_through(home, seed):
    grid = "--vary surge 1,2,3,4,5,6"
    started = time.monotonic()
    assert run(home, f"{grid} --out whole").returncode == 0
    seconds = time.monotonic() - started
    rng = random.Random(seed)
    kept = {}
    for number in signal.SIGKILL, signal.SIGINT, signal.SIGKILL:
        command = tiny.command(home, "mine", "--out", "out", *grid.split(), verb="study")
        with subprocess.Popen(command, cwd=home, preexec_fn=allow_ctrl_c) as child:
            time.sleep(rng.uniform(0.2, 0.6) * seconds)
            child.send_signal(number)
        assert kept.items() <= notebooks(home).items()
        kept = notebooks(home)
    assert run(home, grid).returncode == 0
    assert (home / "out/results.csv").read_bytes() == (home / "whole/results.csv").read_bytes()
    assert len(table_of(home / "out")) == len(notebooks(home)) == 6


def test_a_table_that_is_held_open_loses_no_point(home, monkeypatch):
    replace = os.replace

    def as_on_windows(source, target):
        if target.name == "results.csv":
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="results.csv"):
        patch.setattr(os, "replace", as_on_windows)
        study("mine", [("surge", "1,2")], home / "out", {})
    kept = notebooks(home)
    study("mine", [("surge", "1,2")], home / "out", {})
    assert notebooks(home) == kept
    assert table_of(home / "out").surge.tolist() == [1, 2]


def test_a_study_of_version_0_5_0_opens_and_is_replaced_only_on_request(home):
    """Its point-3 is the reader's edit of a still earlier study."""
    shutil.copytree(ROOT / "tests/data/study-0.5.0", home / "out")
    assert table_of(home / "out").value.tolist() == [3 / 4, 3 / 5]
    before = tiny.contents(home / "out")
    with pytest.raises(ValueError, match="--replace"):
        study("mine", [("surge", "6")], home / "out", {})
    assert before.items() <= tiny.contents(home / "out").items()
    study("mine", [("surge", "6")], home / "out", {}, replace=True)
    assert table_of(home / "out").value.tolist() == [3 / 6]
    assert sorted(notebooks(home)) == ["point-1.ipynb", "point-3.ipynb"]


def test_a_point_that_fails_or_never_ends_is_named_and_loses_no_other(home):
    done = run(home, "--vary surge 0,7,3 --timeout 10")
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


@pytest.mark.skipif(os.name == "nt", reason="Windows keeps no time of the last change but the one set here")
def test_an_edit_that_keeps_a_files_size_and_date_is_seen(tmp_path):
    path = tmp_path / "rates.csv"
    path.write_text("1")
    before, status = reads.digest(str(path)), path.stat()
    time.sleep(0.05)  # longer than a tick of the file system's clock
    path.write_text("2")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert reads.digest(str(path)) != before
