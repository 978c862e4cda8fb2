"""An extension of Jupyter's server, which tidies a notebook that imports xmodel_paper as JupyterLab saves it.

It drops our sliders, which would reopen as an error for want of their kernel. And it leaves a notebook that
was only opened as it is, where JupyterLab would write into it the version of Python.
JupyterLab's own settings, for autosave and for the state of widgets, would apply to every notebook.
"""

import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import nbformat

from .figures import NEEDS_KERNEL

if TYPE_CHECKING:
    from jupyter_server.serverapp import ServerApp
    from jupyter_server.services.contents.manager import ContentsManager

IMPORT = re.compile(r"^\s*(from|import) xmodel_paper", re.MULTILINE)


def tidy(model: dict[str, object], path: str, contents_manager: "ContentsManager") -> None:
    """Change the ``model`` of a file before it is saved."""
    if model.get("type") != "notebook":
        return
    notebook = nbformat.from_dict(model["content"])
    if not any(cell.cell_type == "code" and IMPORT.search("".join(cell.source)) for cell in notebook.cells):
        return
    model["content"] = notebook
    for cell in notebook.cells:
        if "outputs" in cell:
            cell.outputs = [out for out in cell.outputs if NEEDS_KERNEL not in out.get("metadata", {})]
    with suppress(OSError, ValueError):  # there may be no such notebook yet
        stored = nbformat.read(Path(contents_manager.root_dir, path.lstrip("/")), 4)
        as_saved = nbformat.reads(nbformat.writes(notebook), 4)
        as_saved.metadata.language_info = stored.metadata.get("language_info")
        if as_saved == stored:
            for kept, cell in zip(stored.cells, notebook.cells, strict=True):
                kept.metadata = cell.metadata  # which also says whether the reader trusts the cell
            model["content"] = stored


def _load_jupyter_server_extension(server: "ServerApp") -> None:
    server.contents_manager.register_pre_save_hook(tidy)
