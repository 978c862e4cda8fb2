"""A result in prose is printed by code, or is checked here by its name. The words around it are free."""

import re
from functools import cache
from operator import attrgetter

import numpy as np
import pytest
from conftest import ROOT
from pages import NOTEBOOKS, Notebook, prose
from scipy.optimize import brentq

from xmodel_paper import population, results, sources
from xmodel_paper.book import pages
from xmodel_paper.claims.catalogue import all_claims, explanations
from xmodel_paper.parameters import assignments

SPAN = re.compile(r'<span data-result="(.*?)">(.*?)</span>', re.DOTALL)
NUMBER = re.compile(r"(?<![_\d.])\d+(?:,\d{3})*(?:\.\d+)?")  # but no subscript


def numbers(text):
    return [float(number.replace(",", "")) for number in NUMBER.findall(text)]


@cache
def short_incident():
    return Notebook("03", needs="errors", incident=6.0).errors


@cache
def impatient():
    return Notebook("06", needs="detect erlang_a", abandonment=2.0, thresholds=[10.0, 30.0])


def deep(load):
    return Notebook("refined", only=["imports", "setup", "system", "difference"], overload=load)


# What a span named test:NAME stands for. Most are the answers to exercises, at other parameters.
COMPUTED = {
    "settling": lambda: brentq(lambda time: 1 - np.exp(-0.1 * time) - 0.9, 0, 100),
    "too_high_apart": lambda: short_incident()[0],
    "too_high_shared": lambda: short_incident()[1],
    "equal_queues": lambda: np.mean(attrgetter("q1", "q2")(Notebook("03", needs="exact", lent=22).exact)),
    "settled_queue": lambda: impatient().erlang_a(130, 100, 1, 2).mean_queue,
    "time_to_detect": lambda: impatient().detect[10].mean,
    "missed": lambda: np.isnan(impatient().detect[30].values).mean(),
    "deep_load": lambda: brentq(lambda load: deep(load).share - 0.5, 1.5, 2.5, xtol=1e-3),
    "deep_lead": lambda: deep(2).mean_difference,
}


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
        if kind == "paper":
            is_right = shown == all_claims()[key].printed
        else:
            decimals = len(NUMBER.findall(shown)[-1].partition(".")[2])
            value = COMPUTED[key]() if kind == "test" else value_of(name, notebook)
            is_right = round(value * (100 if shown.endswith("%") else 1), decimals) == numbers(shown)[-1]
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
        ("test:settling", "23", "230"),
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
    assert results_of(text) == results_of(fresh) != []


def test_the_arithmetic_on_the_papers_abandonment():
    claims, difference = all_claims(), explanations()["abandon"]
    queue = float(claims["fqrt.queue"].printed)
    assert {claims["fqrt.abandon"].printed, f"{0.2 * queue / 99:.1%}"} == set(
        re.findall(r"[\d.]+%", difference["title"] + difference["note"])
    )
