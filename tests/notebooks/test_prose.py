"""A result in prose is printed by code, or is checked here by its name. The words around it are free."""

import re

import pytest
from conftest import ROOT
from pages import NOTEBOOKS, prose
from prose_figures import NUMBER, SPAN, numbers

from xmodel_paper import population, results, sources
from xmodel_paper.book import pages
from xmodel_paper.claims.catalogue import all_claims, explanations
from xmodel_paper.parameters import assignments

TESTS = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py"))


def value_of(expression, notebook):
    """Arithmetic on the notebook's results and parameters, and on the ranges of the random pairs."""
    known = {row["name"]: row["value"] for row in results.recorded(notebook)}
    known |= assignments(sources.parameters_cell(notebook)) | vars(population)
    return eval(re.sub(r"[A-Za-z][\w.]*", lambda name: repr(known[name[0]]), expression))


def wrong_figures(text, notebook):
    """The names of the spans whose last number is not what they name, to the digits shown."""
    wrong = []
    for name, shown in SPAN.findall(text):
        kind, _, key = name.partition(":")
        if kind == "test":
            is_right = f'"{key}"' in TESTS
        elif kind == "paper":
            is_right = shown == all_claims()[key].printed
        else:
            decimals = len(NUMBER.findall(shown)[-1].partition(".")[2])
            value = value_of(name, notebook) * (100 if shown.endswith("%") else 1)
            is_right = round(value, decimals) == numbers(shown)[-1]
        if not is_right:
            wrong.append(name)
    return wrong


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_each_named_figure_is_right(name):
    assert prose(name).count("data-result") == len(SPAN.findall(prose(name)))
    assert wrong_figures(prose(name), NOTEBOOKS[name]) == []


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        ("erlang.alone.abandon_probability", "23%", "80%"),
        ("surge - agents", "30", "31"),
        ("paper:ex1.queue", "1.1", "1"),
    ],
)
def test_a_wrong_figure_is_noticed_and_other_numbers_are_free(name, right, wrong):
    sentence = 'In 2009, on Ubuntu 24.04, it was <span data-result="{}">{}</span>.'
    notebook = NOTEBOOKS["03_modelling_approach"]
    assert wrong_figures(sentence.format(name, right), notebook) == []
    assert wrong_figures(sentence.format(name, wrong), notebook) == [name]


def test_the_readmes_results_are_those_of_the_notebooks():
    def results_of(readme):
        return numbers(re.sub(r"\]\(\S*\)", "", pages.README_RESULTS.search(readme)[0]))

    text = (ROOT / "README.md").read_text(encoding="utf-8")
    fresh = pages.readme("<!-- results -->\n\n<!-- end of results -->", NOTEBOOKS)
    assert sorted(results_of(text)) == sorted(results_of(fresh)) != []


def test_the_arithmetic_on_the_papers_abandonment():
    claims, difference = all_claims(), explanations()["abandon"]
    queue = float(claims["fqrt.queue"].printed)
    assert {claims["fqrt.abandon"].printed, f"{0.2 * queue / 99:.1%}"} == set(
        re.findall(r"[\d.]+%", difference["title"] + difference["note"])
    )
