"""A notebook is the reader's to play in. Each test runs cells in a real kernel, watched or in a batch."""

import os

import nbformat
import pytest
import tiny
from conftest import python
from jupyter_client.manager import start_new_kernel

from xmodel_paper import lab
from xmodel_paper.rebuild.execute import RebuildFailed, execute

RUN_ALL = [tiny.PARAMETERS, tiny.BEGIN, tiny.MODEL, tiny.CHECK, "claims.verdicts()"]
EDITED = tiny.PARAMETERS.replace("130", "140")


@pytest.fixture
def run():
    """Runs cells as any front end does, and returns what they showed. None may raise."""
    environment = {name: value for name, value in os.environ.items() if name != "JPY_SESSION_NAME"}
    manager, client = start_new_kernel(env=environment)

    def run(*cells):
        shown = []
        for cell in cells:
            reply = client.execute_interactive(cell, allow_stdin=True, output_hook=shown.append, timeout=120)
            assert reply["content"]["status"] == "ok", reply["content"]
        outputs = [message["content"] for message in shown if message["msg_type"] != "execute_input"]
        return str([output.get("data") or output.get("text") for output in outputs])

    yield run
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def has_verdicts(shown):
    return "| match" in shown or "differs" in shown


def test_a_result_that_is_not_the_recorded_one_is_no_verdict_and_no_error(run):
    assert "| match" in run(*RUN_ALL)
    shown = run("queue = 7", tiny.CHECK, "claims.verdicts()")
    assert not has_verdicts(shown)
    assert "notice" in shown
    assert "| match" in run(tiny.MODEL, tiny.CHECK, "claims.verdicts()")
    skipped = run(tiny.BEGIN, "claims.verdicts()")
    assert not has_verdicts(skipped)
    assert "not computed" in skipped


def test_a_changed_parameter_ends_its_verdicts_until_all_is_run_again(run):
    run(*RUN_ALL)
    assert "parameter seed" in run("seed = 2")
    assert "| match" in run(tiny.CHECK)
    assert "notice" not in run(EDITED)
    assert not has_verdicts(run("claims.verdicts()"))
    shown = run("x = surge - 109.9", tiny.PARAMETERS, "queue = round(x)\n" + tiny.CHECK)
    assert "queue 30" in shown
    assert not has_verdicts(shown)
    shown = run(*RUN_ALL)
    assert "| match" in shown
    assert "notice" not in shown


def test_a_cell_of_the_readers_may_begin_as_papermills_does(run):
    run(*RUN_ALL, "# Parameters\nmine = 1\nsizes = range(3)")
    assert "| match" in run(*RUN_ALL[1:])


def test_a_parameter_changed_in_the_cell_that_checks_gets_no_verdict(run):
    run(*RUN_ALL)
    assert not has_verdicts(run("surge = 131\n" + tiny.CHECK))


def test_the_readers_own_plots_and_tables_are_normal_and_sliders_appear(run):
    run("import matplotlib.pyplot as plt; plt.rc('lines', linewidth=7); plt.close(plt.figure())")
    run("import pandas as pd; before = dict(plt.rcParams), pd.options.display.max_rows")
    assert "widget-view" in run(*RUN_ALL, tiny.FIGURE, "plots.panels(('never', 'shown'));")
    run("assert before == (dict(plt.rcParams), pd.options.display.max_rows)")
    assert "image/png" in run("plt.loglog([1, 10, 1000], [1, 100, 1e4]);")
    assert len(run("pd.DataFrame({'x': range(20_000)})")) < 5000


def test_a_loop_over_a_parameter_runs_in_a_batch_and_is_named(tmp_path):
    looping = tiny.notebook(tiny.BEGIN, tiny.MODEL, "for surge in (25, 50): pass", *RUN_ALL[3:])
    home = tiny.checkout(tmp_path, looping=looping)
    cells = execute({home / "notebooks/looping.ipynb": {}}, tmp_path)["looping"].cells
    assert "parameter surge" in tiny.texts(cells[4])[0]
    assert not has_verdicts(str(tiny.texts(cells[-1])))


def test_a_batch_run_fails_on_an_unexpected_result_even_when_started_from_jupyterlab(tmp_path, monkeypatch):
    monkeypatch.setenv("JPY_SESSION_NAME", "mine.ipynb")
    home = tiny.checkout(tmp_path, wrong=tiny.notebook(tiny.BEGIN, "queue = 7", *RUN_ALL[3:]))
    with pytest.raises(RebuildFailed, match="intro.relief is 'differs'"):
        execute({home / "notebooks/wrong.ipynb": {}}, tmp_path)


@pytest.mark.parametrize(
    "parameters", [tiny.PARAMETERS, "sizes = [1]\nseed = 1"], ids=["declared", "guessed"]
)
def test_plain_papermill_converts_text_among_the_readers_cells(tmp_path, parameters):
    begin = "from xmodel_paper.notebook import prepare\n\nprepare(globals())"
    notebook = tiny.notebook("inserted = 1", begin, "print(sum(sizes))", parameters=parameters)
    notebook.cells.insert(0, tiny.code("a = 1\nb = 2\nc = 3\nd = 4"))
    tiny.checkout(tmp_path, plain=notebook)
    arguments = "notebooks/plain.ipynb", "out.ipynb", "-p", "sizes", "[9,36]", "--inject-paths"
    done = python("-m", "papermill", *arguments, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert tiny.texts(nbformat.read(tmp_path / "out.ipynb", 4).cells[-1]) == ["45\n"]


def test_plain_papermill_refuses_a_misspelled_parameter(tmp_path):
    tiny.checkout(tmp_path, plain=tiny.notebook(tiny.BEGIN))
    done = python("-m", "papermill", "notebooks/plain.ipynb", "out.ipynb", "-p", "srge", "1", cwd=tmp_path)
    assert done.returncode != 0
    assert "Did you mean 'surge'" in done.stderr


@pytest.mark.parametrize("code", ["import xmodel_paper", "print('xmodel_paper')"])
def test_a_trusted_notebook_is_still_trusted_after_it_is_saved(tmp_path, code):
    manager = pytest.importorskip("jupyter_server.services.contents.filemanager").FileContentsManager(
        root_dir=str(tmp_path)
    )
    manager.notary.db_file = ":memory:"
    manager.notary.secret = b"test"
    manager.register_pre_save_hook(lab.tidy)
    notebook = tiny.notebook(code)
    notebook.cells[-1].outputs = [nbformat.v4.new_output("display_data", {"text/html": "<b>x</b>"})]
    notebook.metadata.language_info = {"name": "python"}
    nbformat.write(notebook, tmp_path / "mine.ipynb")
    model = manager.get("mine.ipynb")
    model["content"].metadata.language_info.version = "3"
    for cell in model["content"].cells[1:]:
        cell.metadata.trusted = True
    manager.save(model, "mine.ipynb")
    saved = manager.get("mine.ipynb")["content"]
    assert saved.cells[-1].metadata.trusted
    assert ("version" in saved.metadata.language_info) == code.startswith("print")
