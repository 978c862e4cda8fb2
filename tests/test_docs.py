"""The manual's examples print what they say, its links lead somewhere, and the lists of packages agree."""

import ast
import doctest
import inspect
import io
import pkgutil
import re
import tokenize
import tomllib
from contextlib import redirect_stdout

import pytest
import yaml
from conftest import ROOT
from packaging.requirements import Requirement

import xmodel
from xmodel_paper.book.pages import REFERENCE_ENTRY

PAGES = [ROOT / "README.md", ROOT / "figures" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]


def stated_output(example, last_line):
    """The comment that ends a statement's last line, and any lines of comment right below it."""
    stated = []
    next_line = last_line + 1
    for token in tokenize.generate_tokens(io.StringIO(example).readline):
        if token.type != tokenize.COMMENT:
            continue
        if token.start[0] == last_line:
            stated.append(token.string[1:])
        elif token.start == (next_line, 0):
            stated.append(token.string[1:])
            next_line += 1
    return "\n".join(stated)


def run_example(example, namespace):
    """The comment on a statement that prints must be what it prints, but for spacing. "..." is any text."""
    for statement in ast.parse(example).body:
        with redirect_stdout(io.StringIO()) as output:
            exec(compile(ast.Module([statement], []), "<example>", "exec"), namespace)
        printed = output.getvalue()
        stated = stated_output(example, statement.end_lineno)
        if printed and stated:
            flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
            agrees = doctest.OutputChecker().check_output(stated, printed, flags)
            assert agrees, f"{ast.unparse(statement)} prints\n{printed}but its comment says\n{stated}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_examples(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    for link in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / link).exists()
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        run_example(example, namespace)


@pytest.mark.parametrize(
    "example",
    [
        "print(6 * 7)  # {}\n",
        "x = 42  # not output\nprint('#', x, 1)  # # {} ...\n",
        "for x in (1, 42):\n    print(x)\n# 1\n# {}\n\n# not output\n",
    ],
)
def test_an_example_whose_comment_is_wrong_fails(example):
    run_example(example.format(42), {})
    with pytest.raises(AssertionError, match="its comment says"):
        run_example(example.format(4), {})


REFERENCE = [name for name, _ in REFERENCE_ENTRY.findall((ROOT / "docs/reference.md").read_text("utf-8"))]


def test_the_reference_lists_everything_promised():
    assert {f"xmodel.{name}" for name in xmodel.__all__} <= set(REFERENCE)


@pytest.mark.parametrize("name", REFERENCE)
def test_a_docstring_covers_its_parameters_and_its_example_runs(name, tmp_path, monkeypatch):
    thing = pkgutil.resolve_name(name)
    text = inspect.getdoc(thing)
    described = re.findall(r"\w+", " ".join(re.findall(r"^([\w*, ]+)(?: : .*)?\n    ", text, re.MULTILINE)))
    assert [
        name for name in inspect.signature(thing).parameters if name not in described and name[0] != "_"
    ] == []
    assert inspect.isclass(thing) or "\nReturns\n" in text
    monkeypatch.chdir(tmp_path)
    result = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, name, name, 0))
    assert result.failed == 0
    assert result.attempted or "\nAttributes\n" in text


def test_conda_users_get_the_pinned_versions():
    conda = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))["dependencies"]
    python, pip, *packages, with_pip = conda
    pins = {line.split()[0] for line in (ROOT / "requirements.txt").read_text().splitlines()}
    assert {name.replace("-base", "").replace("_", "-") for name in packages} <= pins
    assert with_pip == {"pip": ["--constraint requirements.txt", ".[test,lab,dask]"]}
    assert python.startswith("python=" + PROJECT["requires-python"][1:] + ".")
    assert pip.startswith("pip==")


@pytest.mark.parametrize("system", ["linux", "darwin"])
def test_every_dependency_is_pinned_to_a_version_that_it_allows(system):
    def applying(lines):
        here = {"sys_platform": system, "platform_machine": "x86_64"}
        return [r for r in map(Requirement, lines) if not r.marker or r.marker.evaluate(here)]

    pins = {
        r.name: str(r.specifier)[2:] for r in applying((ROOT / "requirements.txt").read_text().splitlines())
    }
    for requirement in applying(sum(EXTRAS.values(), PROJECT["dependencies"])):
        assert pins[requirement.name] in requirement.specifier
