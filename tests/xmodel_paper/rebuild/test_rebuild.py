"""`xmodel rebuild` with real kernels, run as a user would run it."""

import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from types import SimpleNamespace

import nbformat
import pandas as pd
import psutil
import pytest
import tiny
from conftest import ROOT, allow_ctrl_c, python

import xmodel
from xmodel_paper import cli
from xmodel_paper.book.site import book
from xmodel_paper.parameters import assignments
from xmodel_paper.rebuild import environment, execute
from xmodel_paper.rebuild.arguments import assign_parameters
from xmodel_paper.rebuild.command import rebuild
from xmodel_paper.sources import parameters_cell, select

posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals or terminals")
PREPARE = "from xmodel_paper.notebook import prepare\n\nprepare(globals(), written_for={'surge': 130})"
ODD_RC = (
    "text.usetex: True\nfont.family: No Such Font\nsavefig.bbox: tight\nlines.linewidth: 9\nno.such.key: 1"
)


def read(out, name=tiny.NAME):
    return nbformat.read(out / "notebooks" / f"{name}.ipynb", 4)


@pytest.fixture(scope="module")
def builds(tmp_path_factory):
    """A rebuild with the paper's parameters, one among odd settings, and one with other parameters."""
    home = tmp_path_factory.mktemp("built") / "a {folder}"
    hidden = tiny.notebook(
        "inserted = 1", PREPARE, "print(sizes)", tiny.code("'unseen'", "remove-cell"), tags=["remove-cell"]
    )
    tiny.checkout(home, **{tiny.NAME: tiny.section(), "hidden": hidden})

    def run(*arguments, **settings):
        done = subprocess.run(
            tiny.command(home, *arguments), cwd=home, env=os.environ | settings, capture_output=True
        )
        assert (done.returncode, done.stderr) == (0, b"")

    run("--out", "changed", "-p", "surge", "140", "-p", "sizes", "[3,4,5]")
    run("--out", "plain", "--jobs", "1")
    (home / "matplotlibrc").write_text(ODD_RC)
    (home / "notebooks" / "matplotlibrc").write_text(ODD_RC)
    startup = home / "ipython" / "profile_default" / "startup"
    startup.mkdir(parents=True)
    (startup / "mine.py").write_text("print('hello'); get_ipython().run_line_magic('precision', '1')")
    odd = {"IPYTHONDIR": str(home / "ipython"), "PYTHONSTARTUP": str(startup / "mine.py")}
    odd |= {
        "PYTHONIOENCODING": "latin-1",
        "LC_ALL": "xx_XX.UTF-8",
        "MPLBACKEND": "nonesuch",
        "JPY_SESSION_NAME": "x",
    }
    odd |= {"PYTHONWARNINGS": "error"}
    run("--out", "odd", "--jobs", "3", **odd)
    return home


def test_the_readers_settings_and_the_number_of_jobs_change_no_byte(builds):
    plain, odd = (
        {p.relative_to(out): data for p, data in tiny.contents(out).items()}
        for out in (builds / "plain", builds / "odd")
    )
    assert plain == odd
    (table,) = (cell for cell in read(builds / "odd").cells if cell.source == tiny.TABLE)
    assert "θ" in tiny.texts(table)[0]


def test_other_parameters_change_results_and_figures_and_lose_their_verdicts(builds):
    plain, changed = (
        pd.read_csv(builds / out / "claims.csv", keep_default_na=False) for out in ("plain", "changed")
    )
    assert list(plain)[:6] == ["id", "section", "printed", "computed", "verdict", "note"]
    assert (set(plain.computed), set(plain.verdict)) == ({"queue 30"}, {"match"})
    assert (set(changed.computed), set(changed.verdict)) == ({"queue 40"}, {""})
    for name in ("section_1_overload.png", "section_1_overload.pdf"):
        assert (builds / "plain/figures" / name).read_bytes() != (
            builds / "changed/figures" / name
        ).read_bytes()


def test_other_parameters_are_named_at_the_top_and_beside_each_figure_and_table(builds):
    noted = [
        cell.source
        for cell in read(builds / "changed").cells
        if "outputs" in cell and "surge = 140" in str(tiny.texts(cell))
    ]
    assert noted == [tiny.BEGIN, tiny.FIGURE, tiny.TABLE]
    page = (builds / "changed/html" / f"{tiny.NAME}.html").read_text("utf-8")
    assert page.index("surge = 140 (not 130)") < page.index('id="cell-')
    assert "surge = 140" in (builds / "changed/html/index.html").read_text("utf-8")
    assert "notice" not in (builds / "plain/notebooks" / f"{tiny.NAME}.ipynb").read_text("utf-8")


def test_tags_fold_and_remove_cells(builds):
    folded = [
        c.source for c in read(builds / "plain").cells if c.metadata.get("jupyter", {}).get("source_hidden")
    ]
    assert folded == [tiny.BEGIN, tiny.FIGURE]
    page = (builds / "plain/html" / f"{tiny.NAME}.html").read_text("utf-8")
    assert page.count('<details class="code">') == 1
    assert "pandas" not in page
    page = (builds / "changed/html/hidden.html").read_text("utf-8")
    assert "[3, 4, 5]" in page
    assert "surge = 140 (not 130)" in page
    assert "# Parameters" not in page
    assert "seed" not in page
    assert "unseen" not in page


def test_frames_are_in_the_book_and_not_in_the_notebook(builds):
    frames = [path.read_bytes() for path in (builds / "plain/html/frames").glob("*.png")]
    assert len(set(frames)) == 2
    assert (builds / "plain/notebooks" / f"{tiny.NAME}.ipynb").read_text("utf-8").count("iVBORw0KGgo") == 1


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("raise ValueError('no steady state')", "ValueError: no steady state"),
        ("import os; os._exit(9)", "Its kernel died"),
        ("import sys; sys.exit()", "SystemExit$"),
        ("exit()", "SystemExit$"),
        ("%nonesuch", "UsageError: .*%nonesuch"),
        ("type('Odd', (), {'_repr_html_': lambda self: 1 / 0})()", "ZeroDivisionError"),
    ],
)
def test_a_failure_names_the_cell_and_the_cause_and_stops_the_others(tmp_path, cell, cause):
    tiny.checkout(
        tmp_path, short=tiny.notebook("1", cell, "2"), slow=tiny.notebook("import time; time.sleep(600)")
    )
    before = psutil.Process().children()
    with pytest.raises(execute.RebuildFailed, match=rf"^failed in short, code cell 3 \(.*\)\n{cause}"):
        execute.execute(dict.fromkeys(sorted(tmp_path.glob("notebooks/*")), {}), tmp_path, jobs=2)
    assert not any(is_alive(child) for child in psutil.Process().children() if child not in before)


def test_a_cell_that_never_ends_is_named_while_it_runs_and_at_the_limit(tmp_path, monkeypatch, capsys):
    tiny.checkout(tmp_path, stuck=tiny.notebook("import time; time.sleep(600)"))
    monkeypatch.setattr(execute, "SLOW_CELL", 1)
    with pytest.raises(execute.RebuildFailed, match=r"stuck, code cell 2 .*\n.* after 5 s. Use --timeout"):
        execute.execute({tmp_path / "notebooks" / "stuck.ipynb": {}}, tmp_path, timeout=5)
    assert capsys.readouterr().out.count("Still in stuck, code cell 2") == 1


def test_a_readers_notebook_runs_as_in_jupyterlab_and_its_parameters_paths_still_lead_to_their_files(
    tmp_path,
):
    cells = [
        "# Parameters\nmine = 1",
        PREPARE,
        tiny.code("1 / 0", "raises-exception"),
        "print(*(open(name).read() for name in ('beside.txt', file, other)))",
    ]
    parameters = tiny.PARAMETERS + "\nfile = ''\nother = ''"
    tiny.checkout(
        tmp_path, mine=tiny.notebook(*cells, parameters=parameters), plain=tiny.notebook(*cells[:2])
    )
    (tmp_path / "settings").mkdir()
    (tmp_path / "settings" / "mine.yaml").write_text("file: calls.txt\nother: here.txt")
    (tmp_path / "notebooks" / "beside.txt").write_text("one")
    (tmp_path / "settings" / "calls.txt").write_text("two")
    (tmp_path / "here.txt").write_text("three")
    done = subprocess.run(
        tiny.command(tmp_path, "-f", "settings/mine.yaml"), cwd=tmp_path, capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")
    *_, raising, last = read(tmp_path / "build", "mine").cells
    assert raising.outputs[0].ename == "ZeroDivisionError"
    assert tiny.texts(last) == ["one two three\n"]
    assert b"\r" not in done.stdout.replace(b"\r\n", b"")  # a log gets no bar


@pytest.mark.parametrize(("names", "limit", "threads"), [("a", "", 6), ("ab", "9", 3), ("a", "1", 1)])
def test_the_notebooks_share_the_cores_within_the_readers_limit(tmp_path, monkeypatch, names, limit, threads):
    jobs = 6
    monkeypatch.setenv("NUMBA_NUM_THREADS", limit)
    monkeypatch.setattr("xmodel.cores.cpu_count", lambda: 6)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "6")
    probe = "import os; print(os.environ['NUMBA_NUM_THREADS'], os.environ['OPENBLAS_NUM_THREADS'])"
    tiny.checkout(tmp_path, **dict.fromkeys(names, tiny.notebook(probe)))
    executed = execute.execute(dict.fromkeys(tmp_path.glob("notebooks/*"), {}), tmp_path, jobs)
    assert tiny.texts(executed["a"].cells[-1]) == [f"{threads} 1\n"]


@pytest.mark.parametrize(
    ("cores", "free", "limit", "jobs"),
    [(8, 99, "max", 8), (8, 3.5, "max", 3), (8, 0, "max", 1), (64, 99, 2.5, 2)],
)
def test_the_default_jobs_fit_the_cores_and_the_memory(tmp_path, monkeypatch, cores, free, limit, jobs):
    """``free`` and the container's ``limit`` are in units of one job's memory."""
    unit = environment.MEMORY_PER_JOB
    (tmp_path / "limit").write_text("max\n" if limit == "max" else f"{int(limit * unit)}\n")
    monkeypatch.setattr(environment, "CONTAINER_LIMITS", [tmp_path / "absent", tmp_path / "limit"])
    monkeypatch.setattr(environment, "cpu_count", lambda: cores)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=int(free * unit)))
    assert environment.default_jobs() == jobs


@posix
def test_a_terminal_shows_progress_and_the_running_notebook(tmp_path):
    import termios

    tiny.checkout(tmp_path, busy=tiny.notebook("import time; time.sleep(3)", "1 / 0"))
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    subprocess.run(tiny.command(tmp_path), cwd=tmp_path, stdout=terminal, stderr=terminal)
    os.close(terminal)
    shown = b""
    with open(screen, "rb", buffering=0) as stream, suppress(OSError):  # Linux ends a terminal with an error
        for chunk in stream:
            shown += chunk
    assert re.search(rb"\r 75% \|.*\| [\d:]+ busy", shown)


def test_the_command_says_its_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        cli.main(["--version"])
    assert capsys.readouterr().out == f"xmodel {xmodel.__version__}\n"


def test_nbval_leaves_out_strays_and_takes_the_solutions(tmp_path):
    tiny.checkout(
        tmp_path,
        unexecuted=tiny.notebook("from xmodel_paper.notebook import record; record('x', '', 1)"),
        index=tiny.notebook(),
    )
    folder = tmp_path / "notebooks"
    shutil.copy(ROOT / "notebooks" / "conftest.py", folder)
    (folder / "Untitled.ipynb").touch()
    (folder / "solutions").mkdir()
    solutions = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("x = 1", execution_count=1)])
    nbformat.write(solutions, folder / "solutions" / "solutions.ipynb")
    done = python("-m", "pytest", "--nbval", "--nbval-current-env", "notebooks", cwd=tmp_path)
    assert "Untitled.ipynb is empty" in done.stdout
    assert "unexecuted.ipynb has unexecuted cells" in done.stdout
    assert re.search(r"1 passed, \d+ warnings, 2 errors", done.stdout)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGHUP", "SIGKILL"])
def test_a_stopped_rebuild_spoils_nothing_and_leaves_no_process(tmp_path, name):
    home = tiny.checkout(tmp_path, slow=tiny.notebook("import time; open('begun', 'w'); time.sleep(600)"))

    def as_in_a_terminal():
        allow_ctrl_c()
        signal.signal(signal.SIGHUP, signal.SIG_DFL)

    setup = {"cwd": home, "env": os.environ | {"TMPDIR": str(home)}, "preexec_fn": as_in_a_terminal}
    with subprocess.Popen(tiny.command(home), stderr=subprocess.PIPE, **setup) as child:
        while child.poll() is None and not (home / "notebooks" / "begun").exists():
            time.sleep(0.05)
        family = psutil.Process(child.pid).children(recursive=True)
        for _ in range(2):  # as a closing terminal does
            child.send_signal(getattr(signal, name))
        said = child.communicate(timeout=120)[1]
    if name != "SIGKILL":
        assert child.returncode == 130
        assert b"interrupted in slow, code cell 2" in said
    deadline = time.monotonic() + 60
    while any(map(is_alive, family)):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert len(family) == 1
    assert tiny.contents(home / "build") == {}


def test_a_centers_name_stays_text(tmp_path):
    name = "<img src=x> $a^$ **b**"
    defaults = assignments(parameters_cell(read(ROOT, "your_own_centers")))
    short_day = {"hours": "11:30-14:30", "replications": "8"}
    rebuild(["your_own_centers"], tmp_path, {"center_1": defaults["center_1"] | {"name": name}} | short_day)
    page = (tmp_path / "html" / "your_own_centers.html").read_text(encoding="utf-8")
    assert "<img src=x>" not in page
    assert page.count("&lt;img src=x&gt; $a^$ **b**") > 3


def test_a_centers_name_is_no_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "North", "wait":
        (tmp_path / name).touch()
    center = assignments(parameters_cell(read(ROOT, "your_own_centers")))["center_1"]
    given = {"center_1": center, "goal": "wait"}
    assert list(assign_parameters(select(["your_own_centers"]), given).values()) == [given]


def test_a_full_temporary_folder_is_named_as_the_cause(monkeypatch):
    report = "OSError: [Errno 28] No space left on device\n\nTo report this error to the developers..."
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: SimpleNamespace(returncode=2, stderr=report))
    with pytest.raises(OSError, match="temporary folder .*No space left on device$"):
        book({})
