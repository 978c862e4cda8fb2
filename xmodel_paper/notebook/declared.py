"""A running notebook's parameters. A kernel sees no tags, so their cell declares itself by a comment.

The values are those that the names have now. The cells that have run are read only for what a namespace
cannot show: which names the parameters cell and papermill set, and the types of a reader's own parameters.
"""

from xmodel.simulation.progress import headless_kernel

from ..parameters import assignments, check_parameters
from ..ranges import all_ranges

DECLARATION = "# This notebook's parameters"
INJECTED = "# Parameters\n"  # how papermill begins its cell, and how a reader may begin one too


def convert_injected(namespace: dict[str, object], strict: bool = True, ranges: str = "") -> list[str]:
    """Check and convert what papermill injected, and every parameter in ``ranges``. Returns all their names.

    With ``strict``, an injected name that is not a parameter is an error. Without it, such a name is taken
    to be the reader's own.
    """
    history = namespace.get("In")
    cells: list[str] = history[:-1] if isinstance(history, list) else []
    ours = all_ranges()[ranges] if ranges else {}
    candidates = [cell for cell in cells if cell.startswith(INJECTED)]
    declaration = ""
    for cell in cells:  # the reader may have changed the comment, and then the cell is known by its names
        sets_nearly_all = len(ours.keys() & assignments(cell)) >= max(len(ours) - 2, 1)
        if DECLARATION in cell or (sets_nearly_all and not (headless_kernel() and cell in candidates)):
            declaration = cell
    if declaration:  # papermill's cell comes before any of the reader's
        injected = assignments(candidates[0]) if candidates else {}
        defaults = assignments(declaration)
    else:
        injected, defaults = guess_parameters(cells, candidates)
    parameters = [*defaults | ours]
    names = [name for name in injected if not name.startswith("PAPERMILL_")]
    if not parameters:
        return names
    if not strict:
        names = [name for name in names if name in parameters and injected[name] is not None]
    given = {name: namespace[name] for name in [*names, *ours] if name in namespace}
    namespace.update(check_parameters(given, defaults, ranges, declaration))
    return parameters


def guess_parameters(cells: list[str], candidates: list[str]) -> tuple[dict[str, object], dict[str, object]]:
    """What was injected into a notebook that does not declare its parameters, and their defaults.

    ``candidates`` are the cells that begin as papermill's does, and the first
    may be the parameters cell itself. Of the cells before the last, we take the one that sets most of the
    injected names, then most literals, and then the latest.
    """
    injected = {}
    if candidates:
        injected = assignments(candidates[-1])
        cells = cells[: cells.index(candidates[-1])]

    def likeness(found: dict[str, object]) -> tuple[int, int]:
        return len(found.keys() & injected), sum(value is not None for value in found.values())

    return injected, max(map(assignments, reversed(cells)), key=likeness, default={})
