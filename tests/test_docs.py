"""The manual's examples run, its links lead somewhere, and the lists of packages agree."""

import re
import tomllib

import pytest
import yaml
from conftest import ROOT
from packaging.requirements import Requirement

import xmodel

PAGES = [ROOT / "README.md", ROOT / "figures" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_examples(page, tmp_path, monkeypatch):
    text, namespace = page.read_text(encoding="utf-8"), {}
    for link in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / link).exists()
    monkeypatch.chdir(tmp_path)
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, namespace)


def test_the_interface_page_names_everything_promised():
    text = (ROOT / "docs" / "interface.md").read_text(encoding="utf-8")
    assert [name for name in xmodel.__all__ if not re.search(rf"\b{name}\b", text)] == []


def test_conda_users_get_the_same_packages():
    conda = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))["dependencies"]
    python, *packages, _, with_pip = conda
    by_pypi_name = [name.replace("-base", "").replace("_", "-") for name in packages]
    needed = [*PROJECT["dependencies"], *EXTRAS["lab"], *EXTRAS["dask"]]
    strictest = {Requirement(text).name: text for text in needed}
    assert by_pypi_name == [
        text for name, text in strictest.items() if name not in ("latex2mathml", "ziamath")
    ]
    assert with_pip == {"pip": ["--editable .[test]"]} and python == "python" + PROJECT["requires-python"]


def test_every_dependency_is_pinned_to_a_version_that_it_allows():
    pins = dict(re.findall(r"^([\w.-]+)==(\S+)", (ROOT / "requirements.txt").read_text(), re.MULTILINE))
    for requirement in map(Requirement, sum(EXTRAS.values(), PROJECT["dependencies"])):
        assert pins[requirement.name] in requirement.specifier
