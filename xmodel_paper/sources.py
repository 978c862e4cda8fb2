"""Finding the notebooks and the manual, in a checkout or in an installed wheel."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from xmodel import checks

PACKAGE = Path(__file__).parent
# HOME holds notebooks/, docs/ and examples/. A wheel has its own copies, which yield to those of a checkout
# in the current folder, so that a reader's edits there are what is rebuilt.
HOME = PACKAGE.parent
if (PACKAGE / "notebooks").is_dir():
    HOME = Path.cwd() if Path("xmodel_paper/sources.py").is_file() else PACKAGE

# Our notebooks, in the order of the book. Any other in their folder is the reader's.
SECTIONS = [
    "01_introduction",
    "02_literature_review",
    "03_modelling_approach",
    "04_proposed_control",
    "05_fluid_approximation",
    "06_thresholds",
    "07_simulation_experiments",
    "08_conclusions",
]
COLLECTION = [*SECTIONS, "how_good", "own_control", "refined_fluid", "many_centers", "your_own_centers"]
# The book's other pages, and the names that Sphinx keeps for itself. Windows and macOS ignore their case.
RESERVED_NAME = re.compile(
    "index|scorecard|checks|manual-.*|search|genindex|(py-)?modindex|self", re.IGNORECASE
)


def notebook_sources() -> dict[str, Path]:
    """The notebooks by name: those of the checkout, or else those packed in the wheel."""
    return {path.stem: path for path in sorted(HOME.glob("notebooks/[!.]*.ipynb"))}


def manual() -> dict[str, str]:
    """The Markdown of the manual's pages, by name."""
    return {path.stem: path.read_text("utf-8") for path in sorted(HOME.glob("docs/[!.]*.md"))}


def examples() -> dict[str, bytes]:
    """The example settings and the solutions, which the manual links to, by name."""
    paths = [*sorted(HOME.glob("examples/[!.]*.yaml")), *HOME.glob("notebooks/solutions/solutions.ipynb")]
    return {path.name: path.read_bytes() for path in paths}


def repository() -> str:
    """The address that a published book links to. Git's own may hold a password, so it is never read."""
    address = os.environ.get("XMODEL_REPOSITORY", "")
    if not re.fullmatch(r"(https://[\w.:/~-]+)?", address):
        raise ValueError(
            "XMODEL_REPOSITORY must be an address that begins https://, with no user or password"
        )
    return address


def open_notebook(path: Path) -> NotebookNode:
    """Any notebook. For another kind of file, a ValueError says so."""
    try:
        return nbformat.read(path, 4)
    except (ValueError, AttributeError, TypeError, nbformat.ValidationError):
        raise ValueError(f"{path.name} is empty, or is not a notebook") from None


def require_free_name(path: Path) -> None:
    if RESERVED_NAME.fullmatch(path.stem):
        raise ValueError(f"{path.name} has a name that the book needs for a page of its own")


def read_notebook(path: Path) -> NotebookNode:
    """A notebook that can be rebuilt. For any other file, a ValueError says why not."""
    if re.search(r"-Copy\d+$", path.stem):
        raise ValueError(f"{path.name} is a copy made by Jupyter")
    require_free_name(path)
    notebook = open_notebook(path)
    if not parameters_cell(notebook):
        raise ValueError(f"{path.name} has no cell tagged 'parameters'")
    return notebook


def read_all() -> dict[Path, NotebookNode]:
    """Every notebook. A stray one is left out with a message, but a damaged one of ours is an error."""
    found = {}
    for name, path in notebook_sources().items():
        try:
            found[path] = read_notebook(path)
        except ValueError as error:
            if name in COLLECTION:
                raise
            print(f"xmodel: {error}, so it is left out", file=sys.stderr)
    return found


def collection() -> dict[str, NotebookNode]:
    """Those of our own notebooks that can be read, as they are stored."""
    found = {}
    for name, path in notebook_sources().items():
        if name in COLLECTION:
            with suppress(ValueError):
                found[name] = read_notebook(path)
    return found


def select(names: list[str]) -> dict[Path, NotebookNode]:
    """The notebooks with these paths, names or section numbers, or all of the collection for none."""
    if not names:
        return read_all()
    sources = notebook_sources()
    aliases = {name.lower(): path for name, path in sources.items()}
    for name, path in sources.items():
        if name in SECTIONS:
            number, _, title = name.partition("_")
            for alias in (number, number.lstrip("0"), title):
                aliases.setdefault(alias, path)
    chosen: dict[str, Path] = {}
    for name in names:
        path = Path(name).absolute()
        if not (path.suffix == ".ipynb" and path.is_file()):
            if Path(name).parent not in (Path(), Path("notebooks")):
                raise ValueError(f"there is no notebook {name}")
            alias = path.name.removesuffix(".ipynb").lower()
            checks.known("notebook or section", {alias} - aliases.keys(), sources)
            path = aliases[alias]
        if not chosen.setdefault(path.stem, path).samefile(path):
            raise ValueError(f"two of the notebooks have the name {path.name}")
    return {path: open_notebook(path) for path in sorted(chosen.values())}


def parameters_cell(notebook: NotebookNode) -> str:
    """The source of the cell that is tagged 'parameters'."""
    return "".join([cell.source or "#" for cell in notebook.cells if has_tag(cell, "parameters")][:1])


def has_tag(cell: NotebookNode, tag: str) -> bool:
    return tag in cell.metadata.get("tags", [])
