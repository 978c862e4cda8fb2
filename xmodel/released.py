"""What this package keeps only for earlier releases: their import paths, and their saved sweeps.

`MOVED` is the one place where `xmodel` refers to the packages built on it, and nothing there is imported
until it is asked for. What the notebooks and the rebuild keep is in `xmodel_paper.released`.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from xmodel_planner.files.arrivals import read_arrivals as read_arrivals

FILES = "xmodel_planner.files"
ADVICE = "xmodel_planner.advice"
REPORT = "xmodel_planner.report"
CLAIMS = "xmodel_paper.claims"
FIGURES = "xmodel_paper.figures"
NOTEBOOK = "xmodel_paper.notebook"
REBUILD = "xmodel_paper.rebuild"
BOOK = "xmodel_paper.book"
RELEASED = "xmodel_paper.released"


def _modules(old: str, new: str, names: str) -> dict[str, list[str]]:
    """Modules that went from one package to another under their own names."""
    return {f"{old}.{name}": [f"{new}.{name}"] for name in names.split()}


# Each released module, of any of the three packages, and the modules that now hold its names. A module that
# was renamed needs only its line here. One that still exists also sets ``__getattr__ = forwarder(__name__)``.
MOVED = {
    "xmodel.released": [f"{FILES}.arrivals"],  # for xmodel.read_arrivals
    "xmodel.cautions": ["xmodel.runtime_warnings"],
    "xmodel.exact.survey": ["xmodel.exact.pilot"],
    "xmodel.fluid.doubts": ["xmodel.fluid.validity"],
    "xmodel.simulation.settling": ["xmodel.simulation.warmup"],
    f"{FILES}.stamps": [f"{FILES}.timestamps"],
    f"{REPORT}.words": [f"{REPORT}.sentences"],
    "xmodel.simulation.day": ["xmodel.laws"],
    "xmodel.simulation.jobs": ["xmodel.simulation.progress"],
    "xmodel.files": [FILES],
    **_modules("xmodel.files", FILES, "arrivals counts intervals logs names options records sheets stamps"),
    "xmodel.files.laws": [f"{FILES}.laws", f"{FILES}.calls"],
    "xmodel.centers": [],
    **_modules("xmodel.centers", FILES, "arrivals counts sheets stamps"),
    **_modules("xmodel.centers", ADVICE, "history inputs plan roster rules search timeline trials"),
    "xmodel.centers.advice": [
        f"{ADVICE}.choice",
        f"{ADVICE}.replays",
        f"{REPORT}.words",
        f"{RELEASED}.planner",
    ],
    "xmodel.centers.words": [f"{REPORT}.words", f"{ADVICE}.replays", f"{RELEASED}.planner"],
    "xmodel.cli": ["xmodel_paper.cli"],
    "xmodel.paper": [FIGURES],
    **_modules("xmodel.paper", CLAIMS, "protocol statements table1 verdicts"),
    **_modules(
        "xmodel.paper.statements",
        f"{CLAIMS}.statements",
        "section_1 section_2 section_3 section_4 section_5 section_6 section_7 section_8",
    ),
    **_modules("xmodel.paper", FIGURES, "digest drawings pictures plots"),
    **_modules("xmodel.paper", REBUILD, "execute folder"),
    "xmodel.paper.book": [f"{BOOK}.site", f"{BOOK}.pages"],
    "xmodel.paper.cells": [f"{BOOK}.cells"],
    "xmodel.paper.prose": [f"{BOOK}.extension"],
    "xmodel.paper.claims": [f"{CLAIMS}.catalogue", f"{CLAIMS}.scorecard", f"{CLAIMS}.verdicts"],
    "xmodel.paper.figures": [f"{FIGURES}.showing", f"{FIGURES}.pictures"],
    "xmodel.paper.kernels": [f"{REBUILD}.execute"],
    "xmodel.paper.notebook": [NOTEBOOK, f"{RELEASED}.planner"],
    "xmodel.paper.notices": [f"{NOTEBOOK}.notices"],
    "xmodel.paper.parameters": ["xmodel_paper.parameters", f"{NOTEBOOK}.declared"],
    "xmodel.paper.planner": [f"{REPORT}.page"],
    "xmodel.paper.planner_figures": [f"{FIGURES}.planner"],
    f"{REPORT}.figures": [f"{FIGURES}.planner"],
    "xmodel.paper.rebuild": [f"{REBUILD}.command"],
    "xmodel.paper.reports": [f"{REBUILD}.reports", "xmodel_paper.results", "xmodel_paper.sources"],
    "xmodel.paper.reruns": [f"{NOTEBOOK}.judging"],
    "xmodel.paper.sources": ["xmodel_paper.sources"],
}


def forwarder(module: str) -> Callable[[str], object]:
    """A module's ``__getattr__``, which looks for a name wherever that module's names have gone."""

    def forward(name: str) -> object:
        if f"{module}.{name}" in MOVED:
            return import_module(f"{module}.{name}")
        homes = map(import_module, MOVED[module])
        if name == "__all__" and sys.modules[module].__loader__ is _Finder:
            return [name for home in homes for name in dir(home) if name[0] != "_"]
        if not name.startswith("__"):
            for home in homes:
                if hasattr(home, name):
                    return getattr(home, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return forward


class _Finder:
    """Imports a released module that no longer has a file."""

    @classmethod
    def find_spec(cls, name: str, path: list[str] | None, *_: object) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        on_disk = PathFinder.find_spec(name, path)
        if on_disk and on_disk.origin:  # a folder that holds only a stale __pycache__ has no origin
            return None
        return ModuleSpec(name, cls, is_package=True)  # type: ignore[arg-type]

    @staticmethod
    def create_module(spec: ModuleSpec) -> None:
        """Python makes the empty module."""

    @staticmethod
    def exec_module(module: ModuleType) -> None:
        """A module that moved whole is its new self. Any other forwards its names."""
        name = module.__name__
        homes = MOVED[name]
        has_submodules = any(other.startswith(f"{name}.") for other in MOVED)
        if len(homes) == 1 and not has_submodules:
            sys.modules[name] = import_module(homes[0])
        else:
            vars(module)["__getattr__"] = forwarder(name)


sys.meta_path.insert(0, _Finder)  # type: ignore[arg-type]  # first, or a stale __pycache__ would be found
__getattr__ = forwarder(__name__)
