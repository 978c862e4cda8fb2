"""Having Sphinx build the book."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib.metadata import distribution
from pathlib import Path

import nbformat

from xmodel.cores import usable_threads

from .. import sources
from ..results import Notebooks
from . import cells, pages

FONT = "STIXTwoMath-Regular.ttf"  # few systems have a font for mathematics
UNUSED = ["*.map", "*.po", "*.mo", ".buildinfo", "objects.inv"]  # of what Sphinx and its theme write


def file_names(notebooks: Iterable[str]) -> list[str]:
    """The files of a book of these notebooks, but for its downloads and the folders _static and frames."""
    names = ["index.html", "scorecard.html", "checks.html", "search.html", "searchindex.js"]
    for name in notebooks:
        names += [f"{name}.html", f"{name}.ipynb"]
    names += [f"manual-{name}.html" for name in sources.manual()]
    return names + list(sources.examples())


def _sphinx(inputs: Mapping[str, bytes], strict: bool) -> dict[str, bytes]:
    """The files that Sphinx makes of these."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        source = Path(scratch, "source")
        site = Path(scratch, "html")
        source.mkdir()
        for name, content in inputs.items():
            (source / name).write_bytes(content)
        # -Wignore overrides the user's PYTHONWARNINGS. Sphinx's own warnings are not Python's, and remain.
        command: list[str | Path] = [sys.executable, "-P", "-Wignore", "-m", "sphinx", "-q", source, site]
        command += ["--conf-dir", Path(__file__).parent, "--doctree-dir", Path(scratch, "doctrees")]
        command += ["--jobs", str(usable_threads())]
        # Sphinx fails in a locale that is not installed.
        plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "1"}
        done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", env=plain)
        cause = re.search(r"\[Errno \d+\] (.*)", done.stderr)
        if done.returncode and cause:  # the fault is the system's, whatever Sphinx's report asks for
            raise OSError(f"cannot build the book in the temporary folder {Path(scratch).parent}: {cause[1]}")
        if done.returncode or (strict and done.stderr):
            raise RuntimeError(f"Sphinx could not build the book:\n{done.stderr.strip()[-2000:]}")
        files = [path for path in site.rglob("*") if path.is_file() and not any(map(path.match, UNUSED))]
        return {path.relative_to(site).as_posix(): path.read_bytes() for path in files}


def book(
    notebooks: Notebooks,
    frames: Mapping[str, bytes] | None = None,
    manual: Mapping[str, str] | None = None,
    strict: bool = False,
    downloads: Mapping[str, bytes] | None = None,
) -> dict[str, bytes | str]:
    """The book's files by name. A figure whose ``frames`` are missing stands still.

    The ``downloads`` are copied into it, under their names in the output folder, and the pages link to them.
    A link that leads nowhere becomes plain text. With ``strict``, that and any other warning is an error.
    """
    downloads = downloads or {}
    files: dict[str, bytes | str] = {**sources.examples(), **downloads}
    texts = pages.texts(notebooks, manual or sources.manual(), downloads)
    for name, notebook in notebooks.items():
        chapter = cells.Chapter(name, notebook, frames or {}, downloads)
        texts[f"{name}.ipynb"] = nbformat.writes(chapter.page())
        files[f"{name}.ipynb"] = nbformat.writes(notebook) + "\n"  # to download
        files |= chapter.files
    with suppress(OSError):  # without it, the browser falls back on a font of its own
        font = distribution("ziamath").locate_file(f"ziamath/fonts/{FONT}")
        files[f"_static/{FONT}"] = Path(str(font)).read_bytes()
    built = _sphinx({name: text.encode() for name, text in texts.items()}, strict)
    return files | {name: data.decode() if name.endswith(".html") else data for name, data in built.items()}
