"""The verdict rule, and the claims as data."""

import re
from dataclasses import replace

import nbformat
import numpy as np
import pytest

from xmodel_paper import results
from xmodel_paper.claims.catalogue import Claim, all_claims, explanations
from xmodel_paper.claims.scorecard import Scorecard, claim_row, judge
from xmodel_paper.claims.verdicts import Verdicts, tally
from xmodel_paper.rebuild import reports

CLAIM = Claim("id", 3, "§3", "a queue", "formula", "match", [], "1.25")
OUTCOMES = np.linspace(0, 10, 10_001)  # the central 99% runs from 0.05 to 9.95
PAPER = {"abandonment": 0.4, "overload": 1.3, "sizes": [25, 100, 400, 1600, 6400, 25600]}
RIGHT = {"order.normal": 0.5, "order.overload": 1}
RIGHT |= dict.fromkeys(["settle.few", "settle.many", "slack.helps"], (True, ""))


@pytest.mark.parametrize(
    ("printed", "value", "verdict"),
    [
        ("1.25", 1.2549, "match"),
        ("1.25", 1.2551, "differs"),
        ("82%", 0.8179, "match"),
        ("1.0", np.nan, "differs"),
    ],
)
def test_a_formula_must_round_to_the_printed_digits(printed, value, verdict):
    assert judge(replace(CLAIM, printed=printed), value)[1] == verdict


@pytest.mark.parametrize(
    ("printed", "verdict"),
    [("5.00", "consistent"), ("9.96", "differs"), ("0.04", "differs"), ("10", "consistent")],
)
def test_a_simulated_value_must_lie_in_the_band_allowing_for_rounding(printed, verdict):
    assert judge(replace(CLAIM, kind="simulated", printed=printed), OUTCOMES)[1] == verdict


def test_an_edge_forgives_a_near_miss_only():
    edge = replace(CLAIM, kind="simulated", expect="consistent", edge=True)
    assert judge(replace(edge, printed="10.2"), OUTCOMES)[1:] == ("differs", True)
    assert judge(replace(edge, printed="14.0"), OUTCOMES)[1:] == ("differs", False)


def test_an_unexpected_verdict_and_a_missing_claim_both_fail():
    card = Scorecard(2, PAPER)
    card.check({"order.normal": 0.7})
    with pytest.raises(AssertionError, match="order.normal is 'differs'.*\\norder.overload was not computed"):
        card.verdicts()
    card.check(RIGHT)
    assert [row["verdict"] for row in card.verdicts().rows] == ["match"] * 5


def test_other_parameters_get_no_verdict():
    card = Scorecard(2, PAPER | {"overload": 2})
    card.check(RIGHT | {"order.normal": 0.7})
    assert {row["verdict"] for row in card.verdicts().rows} == {""}


def test_what_has_no_verdict_is_not_due_and_is_not_set_beside_the_printed_value():
    card = Scorecard(2, PAPER | {"threshold": 3})
    assert card.due("order.")
    assert not card.due("slack.")
    card = Scorecard(2, PAPER | {"overload": 2})
    shown = card.check({"order.normal": 0.7, "order.overload": np.nan}).html()
    assert ">0.700<" in shown
    assert ">0.5<" not in shown
    assert "nan" not in shown
    assert all(row["computed"] for row in card.verdicts().rows)


def test_a_difference_that_moves_names_both_values():
    card = Scorecard(4, {})
    card.check({"ex2.queue": 12.0})
    assert re.findall(r"\d+\.\d+", card.surprises["ex2.queue"]) == ["87.39", "12.00"]


def test_the_claims_are_complete():
    claims = all_claims().values()
    assert sum(bool(re.fullmatch(r"table1\.n\d+\.\w+\.(fluid|sim)", claim.id)) for claim in claims) == 48
    for claim in claims:
        assert claim.expect in ("match", "consistent", "differs")
        assert isinstance(claim.printed, str)
        assert claim.note or claim.expect != "differs"
        assert (claim.printed in ("in words", "a formula")) == (claim.kind in ("statement", "slip"))
        assert bool(claim.reading) == (claim.kind == "statement")
        assert claim.expect != "differs" or not claim.id.startswith("table1.")
    assert {claim.difference for claim in claims} - {""} == set(explanations())
    kinds = {entry["kind"] for entry in explanations().values()}
    assert kinds == {
        "misprint",
        "result that does not hold",
        "program unlike its text",
        "technicality",
        "illustration",
    }


def judged(*ids):
    rows = [claim_row(all_claims()[id], "", all_claims()[id].expect) for id in ids]
    return [row | {"notebook": "notebook"} for row in rows]


def test_the_tally_counts_misprints_and_restatements_apart():
    rows = judged(
        "ex1.queue", "ex1.wait_seconds", "ex2.arrival", "ex2.queue", "ex2.wait", "ex2.lent", "fqrt.lent"
    )
    assert tally(rows) == (
        "4 independent results: 1 match, 1 consistent, 2 differ (1 only slightly). "
        "Counted apart: 1 misprint in our copy, 2 restatements (1 match, 1 differs)"
    )


def test_an_illustration_is_counted_apart_whether_it_holds_or_not():
    assert tally(judged("incident.settle", "incident.recover")) == (
        "0 independent results. Counted apart: 2 illustrations (1 match, 1 differs)"
    )


def test_a_check_shows_one_line_that_opens_to_its_table():
    def line(rows):
        return re.match("<details[^>]*><summary>(.*?)</summary>\\s*<table", Verdicts(rows, False).html())[1]

    assert line(judged("ex1.queue", "ex2.lent", "fqrt.queue")) == "3 claims: all hold"
    mixed = judged("ex1.queue", "ex2.lent", "ex2.arrival", "fqrt.lent")
    assert line(mixed) == "4 claims: 2 hold, 1 is a misprint in our copy, 1 differs"
    assert line([row | {"verdict": ""} for row in mixed]) == "4 claims: 4 have no verdict"


def test_differences_are_grouped_by_cause_and_ranked():
    found = results.differences(judged("ex2.arrival", "fqrt.lent", "fqrt.queue", "ex2.queue", "ex1.queue"))
    ids = [[row["id"] for row in difference.rows] for difference in found]
    assert ids == [["fqrt.lent", "fqrt.queue"], ["ex2.queue"], ["ex2.arrival"]]
    assert results.differences(judged("fqrt.queue")) == []  # it does not differ itself


def test_rows_stored_by_the_first_release_keep_their_verdicts():
    row = {"id": "table1.n25.q2.sim", "section": 7, "place": "Table 1", "what": "Q2", "printed": "15.7"}
    row |= {"computed": "15.00", "verdict": "differs", "note": "Its note."}
    cell = {"id": "c", "outputs": [{"metadata": {"verdicts": [row]}}]}
    (read,) = results.verdict_rows({"07": nbformat.from_dict({"cells": [cell]})})
    assert read.items() >= row.items()
    assert results.differences([read])[0].note == "Its note."
    assert reports.claims_csv([read]).startswith("id,section,printed,computed,verdict,note,")


def test_a_difference_is_expected_only_at_our_own_value():
    card = Scorecard(4, {})
    card.check({"ex2.queue": 87.391, "fqrt.lent": np.linspace(2.4, 2.8)})
    assert not card.surprises
    card.check({"ex2.queue": 12.0, "fqrt.lent": np.linspace(7, 8)})
    assert list(card.surprises) == ["ex2.queue", "fqrt.lent"]
