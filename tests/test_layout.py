"""Imports point one way."""

import ast
import graphlib
import sys
from importlib.util import resolve_name

import pytest
from conftest import ROOT, python

import xmodel

PACKAGES = ["xmodel", "xmodel_planner", "xmodel_paper"]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
}


def imports(module):
    """The modules that one imports: at its top, inside a function, or for type checkers alone."""
    path, found = MODULES[module], set()
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            home = resolve_name("." * node.level + (node.module or ""), package)
            found |= {f"{home}.{a.name}" if f"{home}.{a.name}" in MODULES else home for a in node.names}
    return found


GRAPH = {module: imports(module) for module in MODULES} | {"xmodel.arrivals": set()}  # the one exception


@pytest.mark.parametrize(
    ("lower", "higher"),
    [
        ("xmodel", "xmodel_planner"),
        ("xmodel", "xmodel_paper"),
        ("xmodel_planner", "xmodel_paper"),
        ("xmodel.fluid", "xmodel.simulation"),
        ("xmodel.fluid", "xmodel.exact"),
        ("xmodel.simulation", "xmodel.exact"),
        ("xmodel_planner.files", "xmodel_planner.advice"),
        ("xmodel_planner.advice", "xmodel_planner.report"),
        ("xmodel_paper.claims", "xmodel_paper.notebook"),
        ("xmodel_paper.book", "xmodel_paper.rebuild"),
    ],
)
def test_imports_point_down(lower, higher):
    inside = [module for module in GRAPH if f"{module}.".startswith(f"{lower}.")]
    assert inside
    assert [m for m in inside for name in GRAPH[m] if f"{name}.".startswith(f"{higher}.")] == []


def test_no_modules_import_each_other():
    assert set(graphlib.TopologicalSorter(GRAPH).static_order()) >= set(MODULES)


def test_the_mathematics_needs_few_libraries():
    used = {name.partition(".")[0] for m in GRAPH if m.partition(".")[0] == "xmodel" for name in GRAPH[m]}
    assert used - sys.stdlib_module_names == {
        "xmodel",
        "numpy",
        "scipy",
        "numba",
        "lazy_loader",
        "loky",
        "tqdm",
        "pandas",
        "IPython",
    }
    code = "import sys, xmodel; [getattr(xmodel, n) for n in xmodel.__all__ if n != 'read_arrivals']"
    loaded = python("-c", f"{code}; print(*sys.modules)", check=True).stdout.split()
    assert not {"pandas", "IPython", "xmodel_planner", "xmodel_paper"} & set(loaded)


def test_the_version_is_the_one_to_cite():
    assert f"version: {xmodel.__version__}" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
