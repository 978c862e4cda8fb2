"""`xmodel rebuild` and plain papermill, run as a user would run them."""

import json
import os
import shutil
import signal
import site
import subprocess
import sys
import time
import venv

import nbformat
import pandas as pd
import pytest
from conftest import ROOT, allow_ctrl_c, python

XMODEL = "-c", "import sys; from xmodel.cli import main; sys.exit(main())"
SECTION_2 = ROOT / "notebooks" / "02_literature_review.ipynb"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    out = tmp_path_factory.mktemp("built") / "a {folder}"
    run = python(*XMODEL, "rebuild", "3", "-p", "surge", "140", "--out", out)
    assert run.returncode == 0, run.stderr
    return out


def test_other_parameters_change_results_and_figures_and_lose_their_verdicts(built):
    claims = pd.read_csv(built / "claims.csv", dtype=str, keep_default_na=False).set_index("id")
    assert list(claims) == ["section", "printed", "computed", "verdict", "note"]
    assert list(claims.loc["ex1.surge.queue", ["computed", "verdict"]]) == ["100.00", ""]
    assert claims.verdict["ex1.queue"] == "match"
    name = "figures/section_3_incident.png"
    assert (built / name).read_bytes() != (ROOT / name).read_bytes()
    assert (built / "html" / "index.html").exists() and (built / "figures" / "figure_1.pdf").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("3 -p agnets 5", "Did you mean 'agents'"),
        ("3 -p arrival -1", "arrival must be"),
        ("3 -p arrival nan", "arrival must be"),
        ("3 -p agents 10.5", "agents must be a whole number"),
        ("9", "not a known notebook"),
        ("3 -f missing.yaml", "missing.yaml"),
        ("3 -p seed 2 --update", "no parameters"),
        ("3 -p abandonment 0", "03_modelling_approach, code cell 7"),
    ],
)
def test_bad_input_gets_one_message_and_spoils_nothing(built, arguments, message):
    before = contents(built)
    run = python(*XMODEL, "rebuild", *arguments.split(), "--out", built)
    assert run.returncode == 1 and message in run.stderr and len(run.stderr.splitlines()) <= 2
    assert "abandonment" not in arguments or "no steady state" in run.stderr
    assert contents(built) == before


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_an_interrupted_rebuild_names_the_cell_and_spoils_nothing(built, tmp_path):
    before = contents(built)
    command = [sys.executable, *XMODEL, "rebuild", "4", "-p", "protocol_runs", "200000", "--out", built]
    with subprocess.Popen(
        command, env=os.environ | {"TMPDIR": str(tmp_path)}, stderr=subprocess.PIPE, preexec_fn=allow_ctrl_c
    ) as child:
        while child.poll() is None and not list(tmp_path.glob("*/figures/figure_3.pdf")):
            time.sleep(0.1)
        child.send_signal(signal.SIGINT)
        assert b"interrupted in 04_proposed_control, code cell" in child.communicate(timeout=120)[1]
    assert child.returncode == 130 and contents(built) == before


def test_plain_papermill_converts_text_and_refuses_a_misspelling(tmp_path):
    command = "-m", "papermill", SECTION_2, tmp_path / "out.ipynb"
    run = python(*command, "-p", "sizes", "[9,36]", "-p", "replications", "64", cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    assert "<th>36</th>" in (tmp_path / "out.ipynb").read_text(encoding="utf-8")
    run = python(*command, "-p", "size", "9", cwd=tmp_path)
    assert run.returncode != 0 and "Did you mean 'sizes'" in run.stderr


def test_a_centers_name_stays_text(tmp_path):
    name = "<img src=x> $a^$ **b**"
    example = (ROOT / "examples" / "centers.yaml").read_text(encoding="utf-8")
    (tmp_path / "centers.yaml").write_text(
        example.replace("name: North", f"name: '{name}'"), encoding="utf-8"
    )
    run = python(
        *XMODEL, "rebuild", "your_own_centers", "-f", "centers.yaml", "-p", "replications", "8", cwd=tmp_path
    )
    assert run.returncode == 0, run.stderr
    page = (tmp_path / "build" / "html" / "your_own_centers.html").read_text(encoding="utf-8")
    assert "<img src=x>" not in page and page.count("&lt;img src=x&gt; $a^$ **b**") > 3


@pytest.mark.skipif(os.name == "nt" or not (ROOT / ".git").exists(), reason="needs a POSIX git checkout")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_rebuilds_anywhere_in_its_own_kernel(tmp_path, source):
    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        python("-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT, check=True)
        (target,) = tmp_path.glob("*.whl")
    venv.create(home := tmp_path / "env", symlinks=True)
    python("-m", "pip", "--python", home / "bin" / "python", "install", "--no-deps", target, check=True)
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))  # and not the checkout
    (decoy := tmp_path / "data" / "kernels" / "python3").mkdir(parents=True)
    (decoy / "kernel.json").write_text(json.dumps({"argv": [shutil.which("false")], "language": "python"}))
    shared = [str(tmp_path / "data"), os.path.join(sys.prefix, "share", "jupyter")]  # nbconvert's templates
    setup = {"cwd": tmp_path, "env": os.environ | {"JUPYTER_PATH": os.pathsep.join(shared)}, "text": True}
    run = subprocess.run([home / "bin" / "xmodel", "rebuild", "2"], capture_output=True, **setup)
    assert "4 claims: 4 match" in run.stdout, run.stderr
    assert list(packages.glob("xmodel/simulation/__pycache__/*.nbi"))  # the installed copy did the work
    rebuilt, committed = (
        nbformat.read(p, 4) for p in (tmp_path / "build/notebooks" / SECTION_2.name, SECTION_2)
    )
    assert rebuilt.cells[-2].outputs == committed.cells[-2].outputs != []


@pytest.mark.skipif(os.name == "nt", reason="uses a POSIX path that cannot be a folder")
def test_it_simulates_with_nowhere_to_keep_compiled_code(tmp_path):
    shutil.copytree(ROOT / "xmodel", tmp_path / "xmodel", ignore=shutil.ignore_patterns("__pycache__"))
    for module in tmp_path.rglob("__init__.py"):
        module.with_name("__pycache__").touch()  # a file in its place stops even the superuser
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], os.devnull)
    code = "from xmodel import XModel, FQR, simulate as s; m = XModel((3, 0), (0, 0), [(1, 1)] * 2, (1, 1))"
    run = python(
        "-c", f"{code}; print(s(m, FQR()).q1.mean)", cwd=tmp_path, env=os.environ | nowhere, check=True
    )
    assert float(run.stdout) == pytest.approx(3, rel=0.001) and not list(tmp_path.rglob("*.nbi"))
