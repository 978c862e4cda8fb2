"""The committed notebooks: their text, their stored results, and their code run in this process."""

import linecache
import symtable

import nbformat
from conftest import ROOT

from xmodel_paper import results

NOTEBOOKS = {path.stem: nbformat.read(path, 4) for path in sorted((ROOT / "notebooks").glob("*.ipynb"))}
FINDINGS = {
    out.metadata["finding"]: out.data["text/plain"] for _, _, out in results.outputs(NOTEBOOKS, "finding")
}


def cells(start):
    """The cells of the notebook whose name starts so."""
    (name,) = (name for name in NOTEBOOKS if name.startswith(start))
    return NOTEBOOKS[name].cells


def prose(start):
    return "\n".join(cell.source for cell in cells(start) if cell.cell_type == "markdown")


def names_read(table):
    """The module's names that this code, or any function in it, reads."""
    read = {s.get_name() for s in table.get_symbols() if s.is_referenced() and s.is_global()}
    return read.union(*map(names_read, table.get_children()))


def names_of(cell):
    """The names that a code cell defines, and those that it reads."""
    table = symtable.symtable(cell.source, cell.id, "exec")
    defined = {s.get_name() for s in table.get_symbols() if s.is_assigned() or s.is_imported()}
    return defined, names_read(table)


def cells_defining(names, code):
    """The ids of the cells that last define these names, and of those that they depend on."""
    wanted, ids = set(names), set()
    for cell in reversed(code):
        defined, read = names_of(cell)
        if defined & wanted:
            ids.add(cell.id)
            wanted = (wanted | read) - defined
    return ids


class Notebook:
    """What a notebook leaves behind when it is run with these parameters.

    It runs the cells behind the names in ``needs``, or the cells with the ids in ``only``, or else all.
    """

    def __init__(self, start, only=None, needs=None, **parameters):
        code = [cell for cell in cells(start) if cell.cell_type == "code"]
        if needs:
            only = cells_defining(needs.split(), code)
        for cell in code:
            is_parameters = "parameters" in cell.metadata.get("tags", [])
            if only is None or cell.id in only or is_parameters:
                name = f"<{start} {cell.id}>"
                linecache.cache[name] = (
                    0,
                    None,
                    cell.source.splitlines(keepends=True),
                    name,
                )  # as a kernel does
                exec(compile(cell.source, name, "exec"), vars(self))
            if is_parameters:
                vars(self).update(parameters)
