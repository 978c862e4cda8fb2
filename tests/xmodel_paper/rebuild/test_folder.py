"""That a rebuild loses nothing. No kernel runs here: the notebooks come back with their parameters noted."""

import hashlib
import json
import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import nbformat
import pytest
import tiny
from conftest import ROOT

from xmodel_paper import cli, sources
from xmodel_paper.book import site
from xmodel_paper.claims.catalogue import all_claims
from xmodel_paper.claims.scorecard import claim_row
from xmodel_paper.rebuild import command as rebuild
from xmodel_paper.rebuild import folder

TWO = "02_literature_review"


def judged(section):
    """A notebook whose outputs name a figure, and the verdict on a section's first claim."""
    claim = next(claim for claim in all_claims().values() if claim.section == section)
    notebook = tiny.notebook("1")
    notes = (
        {"verdicts": [claim_row(claim, "1", "match")]},
        {"figure": f"of_{section}", "image/png": {"alt": ""}},
    )
    notebook.cells[-1].outputs = [nbformat.v4.new_output("display_data", metadata=note) for note in notes]
    return notebook


def sources_as_pages(inputs, strict):
    """Stands in for Sphinx."""
    return {f"{name.rpartition('.')[0]}.html": text for name, text in inputs.items() if "yaml" not in name}


@pytest.fixture
def home(tmp_path, monkeypatch):
    home = tiny.checkout(tmp_path / "home", **{tiny.NAME: judged(1), TWO: judged(2)})
    monkeypatch.setattr(sources, "HOME", home)
    monkeypatch.setattr(cli, "_prepare_process", lambda: None)
    monkeypatch.setattr(site, "_sphinx", sources_as_pages)
    monkeypatch.chdir(tmp_path)
    return home


@pytest.fixture
def work(home, monkeypatch):
    """Stands in for the kernels. ``runs`` counts its calls, and ``meanwhile`` happens during each."""

    def execute(assigned, scratch, jobs, timeout):
        execute.runs += 1
        execute.meanwhile()
        notebooks = {path.stem: nbformat.read(path, 4) for path in assigned}
        for path, parameters in assigned.items():
            notebooks[path.stem].cells[1].source += f"\n# {parameters}"
            write(scratch / path.stem / "figures" / f"of_{path.stem[1]}.png", f"{path.stem} {parameters}")
        return notebooks

    execute.runs = 0
    execute.meanwhile = lambda: None
    monkeypatch.setattr(rebuild, "execute", execute)
    return execute


def xmodel(arguments=""):
    return cli.main(["rebuild", *arguments.split()])


def write(path, text="mine"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def sections(out):
    return [line.split(",")[1] for line in (out / "claims.csv").read_text("utf-8").splitlines()[1:]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("1 -p srge 5", "Did you mean 'surge'"),
        ("7 -p surge 1", "not a known notebook"),
        ("elsewhere/01_introduction.ipynb", "there is no notebook"),
        ("1 -p surge nan", "surge must be"),
        ("1 -p seed 10.5", "seed must be a whole number"),
        ("1 --jobs 0", "--jobs must be a whole number, 1 or more"),
        ("1 --timeout -5", "--timeout must be"),
        ("9", "not a known notebook"),
        ("1 -f missing.yaml", "missing.yaml"),
        ("1 -p seed 2 --update", "no parameters"),
        ("1 --out home", "committed notebooks"),
        (f"1 --out home/notebooks/{TWO}.ipynb", "is a file"),
    ],
)
def test_bad_input_gets_one_line_before_any_work(work, tmp_path, capsys, arguments, message):
    before = tiny.contents(tmp_path)
    assert xmodel(arguments) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert work.runs == 0
    assert tiny.contents(tmp_path) == before


@pytest.mark.parametrize("rebuilt_before", [False, True])
@pytest.mark.parametrize(
    "name",
    [
        "claims.csv",
        "html/index.html",
        "html/_static/book.css",
        f"notebooks/{TWO}.ipynb",
        "figures/of_2.png",
        "figures/README.md",
    ],
)
def test_a_readers_file_is_refused_before_any_work(work, tmp_path, capsys, name, rebuilt_before):
    if rebuilt_before:
        assert xmodel() == 0
    write(tmp_path / "build" / name)
    before = tiny.contents(tmp_path)
    work.runs = 0
    assert xmodel() == 1
    assert name in capsys.readouterr().err
    assert work.runs == 0
    assert tiny.contents(tmp_path) == before


def test_a_name_in_the_record_that_leads_out_of_the_folder_is_not_ours(work, tmp_path):
    write(tmp_path / "notes.txt")
    hashes = {"html/../../notes.txt": [hashlib.sha256(b"mine").hexdigest()]}
    write(tmp_path / "build" / folder.RECORD, json.dumps({"files": hashes}))
    assert xmodel() == 0
    assert (tmp_path / "notes.txt").exists()


def test_a_file_where_a_folder_should_be_is_refused(work, tmp_path, capsys):
    write(tmp_path / "build" / "html")
    assert xmodel() == 1
    assert ": html." in capsys.readouterr().err
    assert work.runs == 0


def test_another_clone_is_no_output_folder(work, home, tmp_path):
    shutil.copytree(home, tmp_path / "clone")
    assert xmodel("--out clone") == 1
    assert work.runs == 0


def test_files_that_are_not_in_the_way_stay(work, tmp_path, capsys):
    strays = [tmp_path / "build" / name for name in ("notes.txt", "html/mine.html", f"notebooks/{TWO}.ipynb")]
    for path in strays:
        write(path, "")
    assert xmodel("1") == xmodel("1 -p seed 2") == 0
    assert all(path.read_text() == "" for path in strays)
    assert "the book omits it" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["build/claims.csv", f"home/notebooks/{TWO}.ipynb"])
def test_an_edit_made_during_the_run_is_kept(work, tmp_path, name):
    work.meanwhile = lambda: write(tmp_path / name)
    assert xmodel("--update") == 1
    assert (tmp_path / name).read_text() == "mine"


@pytest.mark.parametrize("content", ["", "{}", "[]", nbformat.writes(nbformat.v4.new_notebook())])
def test_a_stray_source_is_left_out_and_a_damaged_section_is_named(work, home, capsys, content):
    write(home / "notebooks" / "Untitled.ipynb", content)
    shutil.copy(home / "notebooks" / f"{TWO}.ipynb", home / "notebooks" / f"{TWO}-Copy1.ipynb")
    assert xmodel("--update") == 0
    assert "Untitled.ipynb" in capsys.readouterr().err
    assert sections(home.parent / "build") == ["1", "2"]
    write(home / "notebooks" / f"{TWO}.ipynb", content)
    assert xmodel() == 1
    assert f"{TWO}.ipynb" in capsys.readouterr().err
    assert work.runs == 1


@pytest.mark.parametrize(
    "name", ["index", "Index", "search", "genindex", "scorecard", "checks", "manual-rebuild", "self"]
)
def test_a_notebook_named_like_a_page_of_ours_is_left_out_with_a_message(work, home, capsys, name):
    assert xmodel() == 0
    front_page = home.parent / "build/html/index.html"
    before = front_page.read_bytes()
    tiny.checkout(home, **{name: tiny.notebook()})
    assert xmodel() == 0
    assert f"{name}.ipynb has a name that the book needs" in capsys.readouterr().err
    assert front_page.read_bytes() == before
    assert sorted(path.stem for path in home.parent.glob("build/notebooks/*")) == [tiny.NAME, TWO]
    assert xmodel(name) == 1


def test_every_page_of_the_book_has_a_reserved_name():
    pages = [name.removesuffix(".html") for name in site.file_names([]) if name.endswith(".html")]
    assert "index" in pages
    assert [name for name in pages if not sources.RESERVED_NAME.fullmatch(name)] == []


def test_subfolders_and_other_files_among_the_notebooks_are_not_rebuilt(work, home, capsys):
    write(home / "notebooks" / "ruff.toml")
    write(home / "notebooks" / "solutions" / "solutions.ipynb", nbformat.writes(tiny.notebook()))
    assert xmodel() == 0
    assert capsys.readouterr().err == ""
    assert sorted(path.stem for path in home.parent.glob("build/notebooks/*")) == [tiny.NAME, TWO]


def test_a_readers_copy_of_a_section_gets_a_page_but_is_not_counted(work, home, capsys):
    shutil.copy(home / "notebooks" / f"{TWO}.ipynb", home / "notebooks" / "02_my_version.ipynb")
    out = home.parent / "build"
    for arguments in ("", "2", "02_my_version", "--update"):
        assert xmodel(arguments) == 0
        assert sections(out) == ["1", "2"]
        assert (out / "figures/of_2.png").read_text().startswith(TWO)
    assert (out / "html/02_my_version.html").exists()
    assert "not counted" in capsys.readouterr().out


@pytest.mark.parametrize(("value", "taker"), [("150", tiny.NAME), ("{factor: 2}", "planner")])
def test_a_parameter_goes_where_it_fits(work, home, capsys, value, taker):
    tiny.checkout(home, planner=tiny.notebook(parameters="surge = {'factor': 1.5}"))
    assert cli.main(["rebuild", "1", "planner", "-p", "surge", value]) == 0
    assert f"surge goes to {taker}." in capsys.readouterr().out
    given = [
        path.stem for path in home.parent.glob("build/notebooks/*") if "{'surge'" in path.read_text("utf-8")
    ]
    assert given == [taker]
    assert xmodel("planner -p surge 150") == 1
    assert "block of settings" in capsys.readouterr().err


def test_two_rebuilds_at_once_keep_each_others_claims(work, tmp_path):
    work.meanwhile = threading.Barrier(2, timeout=60).wait
    with ThreadPoolExecutor() as pool:
        assert list(pool.map(xmodel, ["1", "2"])) == [0, 0]
    assert sections(tmp_path / "build") == ["1", "2"]


@pytest.mark.parametrize("error", [PermissionError(13, "Access is denied"), KeyboardInterrupt()])
def test_a_file_held_open_leaves_no_half_result(work, tmp_path, monkeypatch, capsys, error):
    assert xmodel("1") == 0
    before = tiny.contents(tmp_path)
    replace = os.replace

    def as_on_windows(source, target):
        if target.name == "claims.csv":
            raise error
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    assert xmodel("-p seed 2") != 0
    assert tiny.contents(tmp_path) == before
    if isinstance(error, PermissionError):
        assert "claims.csv" in capsys.readouterr().err


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(ROOT / "tests" / "data" / "rebuild-0.1.0", tmp_path / "build")


def test_a_folder_of_the_released_version_is_kept_whole_and_rebuilt(work, released):
    assert xmodel("1") == 0
    assert sections(released) == ["1", "2", "2", "2", "2"]
    assert "An empty figure" in (released / "html" / f"{TWO}.html").read_text("utf-8")
    assert xmodel("2") == 0
    assert sections(released) == ["1", "2"]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        (f"notebooks/{TWO}.ipynb", "overload = 1.3", "overload = 1.4"),
        (f"notebooks/{TWO}.ipynb", "**fine**", "**long**"),
        (f"notebooks/{TWO}.ipynb", "$", "$2"),
        ("claims.csv", "match,", "match,my note"),
        ("html/book.css", "body", "mine"),
    ],
)
def test_an_edit_in_a_folder_of_the_released_version_is_kept(work, released, name, old, new):
    edited = (released / name).read_bytes().replace(old.encode(), new.encode())
    (released / name).write_bytes(edited)
    assert xmodel("2") == xmodel("2") == 0
    assert [path.read_bytes() for path in released.glob(f"backup-*/{name}")] == [edited]


def test_a_notebook_is_taken_by_its_path_whatever_its_name(work, home, tmp_path):
    mine = tiny.checkout(tmp_path / "project", **{TWO: tiny.notebook("'mine'"), "other": tiny.notebook()})
    before = tiny.contents(home)
    assert xmodel(f"project/notebooks/{TWO}.ipynb --update") == xmodel("project/notebooks/other.ipynb") == 0
    assert "'mine'" in (tmp_path / f"build/html/{TWO}.html").read_text("utf-8")
    assert "# {}" in (mine / f"notebooks/{TWO}.ipynb").read_text("utf-8")
    assert tiny.contents(home) == before
    assert xmodel(f"2 project/notebooks/{TWO}.ipynb") == 1
