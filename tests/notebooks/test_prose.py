"""A result in prose is checked too. A number must be the paper's, an input, or tied here to a result."""

import re
from functools import cache

import pytest
from conftest import COST, ROOT, table1
from pages import FINDINGS, NOTEBOOKS
from test_findings import QUOTES

from xmodel import FQRT, simulate
from xmodel_paper import results
from xmodel_paper.claims.catalogue import all_claims, explanations
from xmodel_paper.claims.protocol import ARRIVALS
from xmodel_paper.claims.verdicts import is_result
from xmodel_paper.population import ABANDONMENT, AGENTS, HELPER_LOAD, LENT_SERVICE, OVERLOAD

ROWS = {row["id"]: row for row in results.verdict_rows(NOTEBOOKS)}
FIGURE = r"\d+(?:\.\d+)?%|\d+\.\d+|\d+(?:,\d{3})+|\d\d+"
NOT_RESULTS = "|".join(
    [
        r"\]\(.*?\)|```.*?```|`.*?`|\d\d_\w+",  # links, code and file names
        r"§\d(\.\d)?|Figure \w+\d\.\d|^#.*?$",  # places
        r"\(1[0-6]\)|\\tag\{\d+\}|(?<![\d,])(19|20)\d\d(?=[ab)])",  # equations and years
        r"9[059]% (interval|band|of)",
    ]
)
# Numbers that a notebook's own test file holds against a result.
TIED_ELSEWHERE = {"many_centers": {"0.75"}, "refined_fluid": {"2%", "3.5"}}


def computed(id):
    return float(re.match(r"[\d.]+", ROWS[id]["computed"])[0])


def numbers(text, pattern=FIGURE):
    return set(re.findall(pattern, re.sub(NOT_RESULTS, "", text, flags=re.MULTILINE | re.DOTALL)))


def printed(*sections):
    claims = [claim for claim in all_claims().values() if claim.section in sections]
    return numbers(" ".join(f"{claim.printed} {claim.what}" for claim in claims))


def test_the_readme_takes_every_result_from_the_notebooks():
    text = " ".join((ROOT / "README.md").read_text(encoding="utf-8").replace("## ", "").split())
    rows = list(ROWS.values())
    counted = [row for row in rows if is_result(row)]
    holding = [row for row in counted if row["verdict"] != "differs"]
    slight = [row for row in counted if row["difference"] == "technicality"]
    misprints = [row for row in rows if row["difference"] == "misprint"]
    held = (
        f"Of the {len(counted)} results that we recomputed, {len(holding)} hold. "
        f"Of the {len(counted) - len(holding)} that differ, {len(slight)} differ only slightly. "
        f"Misprints are counted apart, and we found {len(misprints)}."
    )
    titles = [difference.title for difference in results.differences(rows)[:3]]
    for sentence in [held, *titles, *FINDINGS.values()]:
        assert sentence in text
        text = text.replace(sentence, "")
    citation, versions_and_limits = {"55", "1353", "1367", "2009"}, {"3.11", "3.14", "400", "100"}
    assert numbers(text.removeprefix("# "), r"\d+\.\d+%?|\d\d+%?|\d%") == citation | versions_and_limits


def test_the_front_page_has_no_number_of_its_own():
    template = (ROOT / "xmodel_paper/book/templates/index.md.j2").read_text(encoding="utf-8")
    assert numbers(template.replace("Font License 1.1", "")) == set()


def test_the_differences_quote_only_the_paper_and_our_results():
    derived = {f"{0.2 * 9.4 / 99:.1%}", f"{computed('fig5.lent_span'):.1f}", "99"}
    notes = " ".join(f"{entry['title']} {entry['note']}" for entry in explanations().values())
    assert numbers(notes) - printed(*range(1, 9)) == derived


def worked_in(name):
    """The results that a notebook's prose works out, each worked out afresh here."""
    fluid = {n: 1000 * computed(f"table1.n{n}.cost.fluid") for n in (100, 400)}
    from_empty = 1000 * computed("table1.n400.cost.sim")
    return {
        "01": lambda: [
            130 / 100,
            f"{130 / 100 - 1:.0%}",
            5 / 0.4,
            f"{130 / 90 - 1:.0%}",
            60 / 2,
            300 / ABANDONMENT[1],
            5 / ABANDONMENT[0],
        ],
        "03": lambda: [130 - 100, f"{30 / 130:.0%}"],
        "04": lambda: [f"{1 - 0.99:.0%}", f"{0.2 * computed('ex2.lent') / 100:.0%}"],
        "05": lambda: [1 - 0.8],
        "07": lambda: [
            f"{1 - fluid[100] / steady_cost(100):.0%}",
            f"{1 - from_empty / steady_cost(400):.0%}",
        ],
        "08": lambda: [130 - 100, 0.4, 30 / 0.4, 1 / 0.8, round(1.25 * (100 / 0.4) ** 0.5)],
    }.get(name[:2], list)()


@cache
def steady_cost(n):
    return simulate(table1(n), FQRT((1, 1), (0, 0.1 * n), drop_threshold=False), cost=COST).cost.mean


def inputs_of(name):
    """Each literal in the code, also as a percentage, and the ranges of the random pairs."""
    code = " ".join(cell.source for cell in NOTEBOOKS[name].cells if cell.cell_type == "code")
    literals = {float(number) for number in re.findall(r"\b\d+(?:_\d+)*(?:\.\d+)?", code)}
    if name.startswith("01"):
        literals |= {*AGENTS, *LENT_SERVICE, *OVERLOAD, *HELPER_LOAD}
    shares = {f"{share:.0%}" for x in literals for share in (x, x - 1)}
    return {f"{x:,g}" for x in literals} | shares


def stray_numbers(name, text):
    for _, quote in QUOTES:  # these are tried on random pairs
        text = text.replace(quote, "")
    worked = {value if isinstance(value, str) else f"{value:g}" for value in worked_in(name)}
    the_papers = printed(int(name[1]) if name[0].isdigit() else 7) | {f"{ARRIVALS:,}"}
    return numbers(text) - inputs_of(name) - the_papers - worked - TIED_ELSEWHERE.get(name, set())


def prose_before_the_exercises(name):
    """The exercises have their own tests."""
    return "\n".join(cell.source for cell in NOTEBOOKS[name].cells[:-1] if cell.cell_type == "markdown")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebooks_prose_has_no_stray_result(name):
    assert stray_numbers(name, prose_before_the_exercises(name)) == set()


def test_a_wrong_whole_number_is_noticed():
    text = prose_before_the_exercises("04_proposed_control")
    assert stray_numbers("04_proposed_control", text.replace("39", "59")) == {"59"}
