"""The verdict rule, and the claims as data."""

import re
from dataclasses import replace

import numpy as np
import pytest

from xmodel.paper.claims import VERDICTS, Claim, Scorecard, all_claims, judge

CLAIM = Claim("id", 3, "§3", "a queue", "formula", "match", [], "1.25")
OUTCOMES = np.linspace(0, 10, 10_001)  # the central 99% runs from 0.05 to 9.95
PAPER = {"abandonment": 0.4, "overload": 1.3, "sizes": [25, 100, 400, 1600, 6400, 25600]}
RIGHT = {"order.normal": 0.5, "order.overload": 1, "settle.few": (True, ""), "settle.many": (True, "")}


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
    with pytest.raises(AssertionError, match="order.normal is 'differs'.*order.overload was not computed"):
        card.verdicts()
    card.check(RIGHT)
    assert [row["verdict"] for row in card.verdicts().rows] == ["match"] * 4


def test_other_parameters_get_no_verdict():
    card = Scorecard(2, PAPER | {"overload": 2})
    card.check(RIGHT | {"order.normal": 0.7})
    assert {row["verdict"] for row in card.verdicts().rows} == {""}


def test_the_claims_are_complete():
    claims = all_claims().values()
    assert sum(bool(re.fullmatch(r"table1\.n\d+\.\w+\.(fluid|sim)", claim.id)) for claim in claims) == 48
    for claim in claims:
        assert claim.expect in VERDICTS and isinstance(claim.printed, str)
        assert claim.note or claim.expect != "differs"
        assert (claim.printed == "holds") == (claim.kind == "statement")
