"""The package as pip installs it, far from the checkout."""

import json
import os
import re
import shutil
import site
import subprocess
import venv

import matplotlib
import nbformat
import pytest
import tiny
from conftest import ROOT, python

from xmodel.installed import PACKAGES
from xmodel_paper import results


def verdicts(folder):
    return results.verdict_rows({"2": nbformat.read(folder / "notebooks/02_literature_review.ipynb", 4)})


@pytest.mark.parametrize("in_checkout", [False, True])
def test_an_installed_package_takes_the_notebooks_of_the_checkout_that_it_is_run_in(tmp_path, in_checkout):
    package = tmp_path / "site" / "xmodel_paper"
    (package / "notebooks").mkdir(parents=True)
    (package / "notebooks" / "packed.ipynb").touch()
    for name in ("__init__.py", "sources.py"):
        shutil.copy(ROOT / "xmodel_paper" / name, package)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(package.parent), str(ROOT)])}
    program = "from xmodel_paper import sources; print(*sources.notebook_sources())"
    done = python("-P", "-c", program, cwd=ROOT if in_checkout else tmp_path, env=environment, check=True)
    assert done.stdout.split()[0] == ("01_introduction" if in_checkout else "packed")


def test_an_edit_that_an_installed_copy_lacks_is_told_and_stops_an_update(tmp_path):
    site, clone = tmp_path / "site", tiny.checkout(tmp_path / "clone", mine=tiny.notebook("1"))
    for package in PACKAGES:
        for folder in site, clone:
            shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
    (site / "xmodel_paper" / "notebooks").mkdir(exist_ok=True)  # as in a wheel
    shutil.copytree(ROOT / "tests", clone / "tests", ignore=shutil.ignore_patterns("__pycache__"))
    settings = {"env": os.environ | {"PYTHONPATH": str(site)}}
    routing = clone / "xmodel" / "routing.py"
    routing.write_bytes(b"\r\n".join(routing.read_bytes().splitlines()))
    assert python("-c", "import xmodel", cwd=clone / "notebooks", **settings).stderr == ""

    routing.write_bytes(routing.read_bytes() + b"\nTIE = 1")
    before = tiny.contents(clone / "notebooks")
    assert "xmodel/routing.py" in python("-c", "import xmodel", cwd=clone / "notebooks", **settings).stderr
    command = "import sys; from xmodel_paper import cli; sys.exit(cli.main())"
    for arguments in ["-c", command, "rebuild", "--update"], ["-m", "pytest", "tests/xmodel/test_erlang.py"]:
        done = python("-P", *arguments, cwd=clone, **settings)
        assert done.returncode != 0
        assert "xmodel/routing.py" in done.stderr
    assert tiny.contents(clone / "notebooks") == before


@pytest.mark.skipif(os.name == "nt" or not (ROOT / ".git").exists(), reason="needs a POSIX git checkout")
def test_a_wheel_built_from_git_rebuilds_in_its_own_kernel_with_nowhere_to_keep_compiled_code(tmp_path):
    python("-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, f"git+{ROOT.as_uri()}", check=True)
    home = tmp_path / "env"
    venv.create(home, symlinks=True)
    install = "install", "--no-deps", "--no-compile", *tmp_path.glob("*.whl")
    python("-m", "pip", "--python", home / "bin" / "python", *install, check=True)
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))  # and not the checkout
    for module in packages.glob("xmodel*/**/__init__.py"):
        module.with_name("__pycache__").touch()  # a file in its place stops even the superuser
    decoy = tmp_path / "data" / "kernels" / "python3"
    decoy.mkdir(parents=True)
    (decoy / "kernel.json").write_text(json.dumps({"argv": [shutil.which("false")], "language": "python"}))

    environment = os.environ | dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], os.devnull)
    environment |= {
        "PYTHONPATH": "",
        "JUPYTER_PATH": str(tmp_path / "data"),
        "MPLCONFIGDIR": matplotlib.get_cachedir(),
    }
    command = [home / "bin" / "xmodel", "rebuild", "2"]
    run = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=environment)
    assert run.returncode == 0, run.stderr
    assert not list(tmp_path.rglob("*.nbi"))

    assert verdicts(tmp_path / "build") == verdicts(packages / "xmodel_paper") != []
    assert (tmp_path / "build/html/manual-interface.html").exists()
    assert (tmp_path / "build/html/centers.yaml").exists()

    # The manual's recipe, from an empty folder to a failing check.
    recipe = (ROOT / "docs/studies.md").read_text("utf-8").partition("## A project of your own")[2]
    parameters, work, commands = re.findall(r"```\w+\n(.*?)```", recipe, re.DOTALL)[:3]
    (project := tmp_path / "project").mkdir()
    nbformat.write(tiny.notebook(work, parameters=parameters), project / "mine.ipynb")
    environment |= {"PATH": f"{home / 'bin'}{os.pathsep}{os.environ['PATH']}", "HOME": str(tmp_path)}
    del environment["JUPYTER_PATH"]
    options = {"shell": True, "capture_output": True, "text": True, "cwd": project, "env": environment}
    for command in commands.replace("pytest", "python -m pytest").splitlines():
        run = subprocess.run(command, **options)
        assert run.returncode == 0, run.stdout + run.stderr
    assert len(results.read_results(project / "build/study/mine")) == 2
    text = (project / "mine.ipynb").read_text("utf-8")
    (project / "mine.ipynb").write_text(text.replace("abandonment=0.4", "abandonment=0.5"), "utf-8")
    run = subprocess.run(command, **options)
    assert run.returncode == 1
    assert "queue moved from" in run.stdout
