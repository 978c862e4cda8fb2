"""`xmodel rebuild`: execute the notebooks, and publish their results only when all have succeeded."""

import re
import sys
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from .. import results, sources
from ..book import pages
from ..book import site as book
from ..claims.verdicts import tally
from . import CELL_TIMEOUT, reports
from .arguments import assign_parameters, output_folder
from .execute import execute

Notebooks = dict[str, NotebookNode]
DOWNLOAD = re.compile(r"(claims|results)\.csv|figures/.*\.(png|pdf|tex)")  # the book has a copy of these


def _encoded(files: Mapping[str, bytes | str], within: str = "") -> dict[str, bytes]:
    return {within + name: data.encode() if isinstance(data, str) else data for name, data in files.items()}


def _expected_files(chosen: Notebooks, out: Path) -> list[str]:
    """The files that a rebuild will write, as far as can be told before it runs."""
    figures = [output.metadata["figure"] for _, _, output in results.outputs(chosen, "figure")]
    earlier = [path.stem for path in out.glob("notebooks/*.ipynb")]
    assets = [path for figure in figures for path in out.glob(f"html/frames/**/{figure}-*.png")]
    assets += [path for path in out.glob("html/_static/**/*") if path.is_file()]
    downloads = ["claims.csv", "results.csv", *reports.latex_tables(chosen)]
    downloads += [f"figures/{figure}.{kind}" for figure in figures for kind in ("png", "pdf")]
    return [
        *downloads,
        "figures/README.md",
        *(f"notebooks/{name}.ipynb" for name in chosen),
        *(f"html/{name}" for name in downloads + book.file_names([*chosen, *earlier])),
        *(path.relative_to(out).as_posix() for path in assets),
    ]


def _earlier_notebooks(out: Path, written: Mapping[str, bytes], fresh: Notebooks) -> Notebooks:
    """The other notebooks that a rebuild left in this folder."""
    found = {}
    for name in sorted(path.stem for path in out.glob("notebooks/*.ipynb")):
        if name in fresh or sources.RESERVED_NAME.fullmatch(name):
            continue
        file = f"notebooks/{name}.ipynb"
        if file in written:
            found[name] = nbformat.reads(written[file].decode(), 4)
        else:
            print(f"xmodel: {out / file} is not as a rebuild wrote it, so the book omits it", file=sys.stderr)
    return found


def _updates(fresh: Notebooks, before: Mapping[Path, bytes], made: Mapping[str, bytes]) -> dict[Path, bytes]:
    """What ``--update`` writes: each notebook in its place, and in a checkout the figures and pages."""
    for path, content in before.items():
        if path.read_bytes() != content:
            raise ValueError(f"{path} was edited during the rebuild, so nothing was written")
    if any(path.parent.resolve() != (sources.HOME / "notebooks").resolve() for path in before):
        return {path: made[f"notebooks/{path.stem}.ipynb"] for path in before}
    written = {**made, **_encoded(_generated_pages(fresh))}
    return {sources.HOME / name: content for name, content in written.items()}


def _generated_pages(fresh: Notebooks) -> dict[str, str]:
    committed = sources.collection() | fresh
    readmes = sources.HOME.glob("README.md")
    return {
        **{path.name: pages.readme(path.read_text("utf-8"), committed) for path in readmes},
        "figures/README.md": reports.figure_index(committed),
        **reports.manual_pages(committed),
    }


def _unmark_copies(notebooks: Notebooks) -> list[str]:
    """Find the readers' copies of our notebooks. Each keeps its page, and adds no claim or figure file."""
    ours = {name: notebook for name, notebook in notebooks.items() if name in sources.COLLECTION}
    others = sorted(notebooks.keys() - ours.keys())
    taken = results.products(sources.collection() | ours) if others else set()
    copies = [name for name in others if taken & results.products({name: notebooks[name]})]
    for name in copies:
        print(f"{name} repeats claims or figures of ours, so those are not counted or saved again.")
        results.unmark(notebooks[name])
    return copies


def _figure_files(scratch: Path, names: Iterable[str], pattern: str) -> dict[str, bytes]:
    """The files that these notebooks' kernels wrote."""
    return {path.name: path.read_bytes() for name in names for path in (scratch / name).glob(pattern)}


def rebuild(
    names: list[str],
    out: Path,
    parameters: Mapping[str, object],
    update: bool = False,
    jobs: int | None = None,
    timeout: float = CELL_TIMEOUT,
) -> None:
    """Run the named notebooks, or all. Each parameter goes to those of them that have it.

    ``jobs`` notebooks run at once, and a cell may take ``timeout`` seconds.
    """
    sources.repository()  # which refuses a bad address before the work
    chosen = sources.select(names)
    assigned = assign_parameters(chosen, parameters)
    before = {path: path.read_bytes() for path in chosen}
    for path in chosen:
        sources.require_free_name(path)
    if update and (parameters or any(path.is_relative_to(sources.PACKAGE) for path in chosen)):
        raise ValueError("--update rewrites your own notebooks or a checkout's, and takes no parameters")
    folder = output_folder(out, jobs, timeout, is_study=False)
    folder.check(_expected_files({path.stem: notebook for path, notebook in chosen.items()}, out))

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        scratch = Path(temporary)
        fresh = execute(assigned, scratch, jobs, timeout)
        originals = fresh.keys() - _unmark_copies(fresh)
        made = _encoded(_figure_files(scratch, originals, "figures/*.*"), within="figures/")
        frames = _figure_files(scratch, originals, "figures/frames/*")
    made |= _encoded({f"notebooks/{name}.ipynb": nbformat.writes(nb) + "\n" for name, nb in fresh.items()})
    made |= _encoded(reports.latex_tables(fresh))

    print("Building the book")
    with folder.lock():
        written = folder.written()
        notebooks = _earlier_notebooks(out, written, fresh) | fresh
        _unmark_copies(notebooks)
        earlier_frames = {name.removeprefix("html/frames/"): content for name, content in written.items()}
        updates = _updates(fresh, before, made) if update else {}
        manual = sources.manual()
        manual |= {path.stem: text.decode() for path, text in updates.items() if path.match("docs/*.md")}
        files = made | {"claims.csv": reports.claims_csv(results.verdict_rows(notebooks)).encode()}
        runs = [
            results.Run(columns={"notebook": name}, results=results.recorded(notebooks[name]))
            for name in sorted(notebooks)
        ]
        files["results.csv"] = reports.results_csv(["notebook"], runs).encode()
        downloads = {name: content for name, content in (written | files).items() if DOWNLOAD.fullmatch(name)}
        site = book.book(notebooks, earlier_frames | frames, manual, downloads=downloads)
        files |= _encoded(site, within="html/")
        files["figures/README.md"] = reports.figure_index(notebooks).encode()
        folder.publish(files, updates, whole="html/")

    rows = results.verdict_rows(fresh)
    if rows:
        print(f"{len(rows)} claims: {tally(rows)}")
    page = next(iter(fresh)) if len(fresh) == 1 else "index"
    print(f"Open {out / 'html' / page}.html")
