"""What a rebuild and a study check before any notebook runs."""

from collections import ChainMap
from collections.abc import Mapping
from contextlib import chdir
from pathlib import Path

from nbformat import NotebookNode

from xmodel import checks
from xmodel.installed import stale_copy

from .. import sources
from ..parameters import assignments, check_parameters, convert, examples_of, with_absolute_paths
from ..ranges import all_ranges
from .folder import OutputFolder


class Parameters:
    """The parameters of one notebook, checked as its kernel will check them."""

    def __init__(self, source: Path, notebook: NotebookNode) -> None:
        self.folder = source.parent
        self.cell = sources.parameters_cell(notebook)
        self.defaults = assignments(self.cell)
        code = "".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
        self.ranges = next((name for name in all_ranges() if f'ranges="{name}"' in code), "")
        self.examples = examples_of(self.defaults, self.ranges)

    def converted(self, name: str, value: object) -> object:
        """The value in this parameter's type, whatever its range."""
        return convert(name, value, self.examples[name], is_ours=name in all_ranges().get(self.ranges, {}))

    def fits(self, name: str, value: object) -> bool:
        """Whether the value has this parameter's type, whatever its range."""
        try:
            self.converted(name, value)
        except ValueError:
            return False
        return True

    def checked(self, given: Mapping[str, object]) -> dict[str, object]:
        """The given values, converted. They must also go with the defaults of the other parameters."""
        if not given:
            return {}
        ours = all_ranges().get(self.ranges, {})
        values = dict(given)
        for name, value in given.items():
            may_hold_paths = name == "file" or name not in ours or isinstance(value, dict)
            if may_hold_paths and self.fits(name, value):
                values[name] = with_absolute_paths(self.converted(name, value))
        others = {name: value for name, value in self.defaults.items() if name in ours and value is not None}
        with chdir(self.folder):  # where the kernel will look for a file
            converted = check_parameters(others | values, self.defaults, self.ranges, self.cell)
        return {name: converted[name] for name in given}


def assign_parameters(
    chosen: Mapping[Path, NotebookNode], parameters: Mapping[str, object]
) -> dict[Path, dict[str, object]]:
    """Each notebook's parameters. A value goes wherever it has the right type, and must be allowed there."""
    notebooks = {source: Parameters(source, notebook) for source, notebook in chosen.items()}
    checks.known("parameter", parameters, ChainMap(*(each.examples for each in notebooks.values())))
    assigned: dict[Path, dict[str, object]] = {source: {} for source in chosen}
    for name, value in parameters.items():
        having = [source for source in chosen if name in notebooks[source].examples]
        fitting = [source for source in having if notebooks[source].fits(name, value)] or having
        for source in fitting:
            assigned[source][name] = value
        others = [source.stem for source in having if source not in fitting]
        if others:
            print(
                f"{name} goes to {', '.join(source.stem for source in fitting)}. "
                f"It does not fit {', '.join(others)}, where the default stays."
            )
    for source, given in assigned.items():
        try:
            assigned[source] = notebooks[source].checked(given)
        except ValueError as error:
            raise ValueError(f"in {source.stem}, {error}") from None
    return assigned


def output_folder(out: Path, jobs: int | None, timeout: float, is_study: bool) -> OutputFolder:
    """Check the options that both commands have. Both write a results.csv, so they cannot share a folder."""
    if stale_copy():
        raise ValueError(stale_copy())
    if jobs is not None:
        checks.whole("--jobs", jobs, 1)
    checks.positive("--timeout", timeout)
    if out.resolve() == sources.HOME.resolve():
        hint = "" if is_study else ", or use --update"
        raise ValueError(f"--out would overwrite the committed notebooks; choose another folder{hint}")
    folder = OutputFolder(out)
    if out.is_dir() and folder.record() and folder.holds_study() != is_study:
        other = "rebuild" if is_study else "study"
        raise ValueError(f"{out} holds the output of a {other}; choose another folder with --out")
    return folder
