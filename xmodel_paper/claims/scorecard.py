"""The one rule that judges a claim, and a section's claims as its notebook computes them."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from xmodel import checks

from .catalogue import IN_WORDS, Claim, all_claims, explanations, paper_inputs
from .verdicts import Row, Verdicts

BAND = (0.005, 0.995)
EDGE = 0.15  # a claim marked `edge` may lie this share of the band's width to either side of its end
AT_THE_EDGE = "It lies at the edge of the 99% band, so another seed may change the verdict."
UNDEFINED = re.compile(
    r"^$|\b(nan|inf)\b|± [0.]+(?![.\d])"
)  # what a check may give far from the paper's values

Value = float | np.ndarray | tuple[bool, str]


def judge(claim: Claim, value: Value) -> tuple[str, str, bool]:
    """The computed value as text, the verdict, and whether that is the verdict expected.

    ``value`` is a number for a formula, the outcomes of the paper's protocol for a simulated value, and
    (whether it holds as printed, the evidence) for a statement or a slip.
    """
    if claim.kind in ("statement", "slip"):
        if not isinstance(value, tuple | list):
            raise ValueError(f"{claim.id} is a statement, and needs (holds, evidence); got {value!r}")
        holds, evidence = value
        verdict = "match" if checks.flag(claim.id, holds) else "differs"
        return str(evidence), verdict, verdict == claim.expect
    unit = "%" if claim.printed.endswith("%") else ""
    digits = claim.printed.removesuffix("%")
    printed = float(digits)
    decimals = len(digits.partition(".")[2])
    rounding = 0.5 * 10.0**-decimals * (1 + 1e-9)
    found = np.asarray(value, float) * (100 if unit else 1)
    if claim.kind == "formula":
        verdict = "match" if abs(found - printed) <= rounding else "differs"
        return f"{found:.{decimals + 2}f}{unit}", verdict, verdict == claim.expect

    with np.errstate(invalid="ignore"):
        low, high = np.quantile(found, BAND)
    outside = max(low - printed, printed - high) - rounding
    verdict = "consistent" if outside <= 0 else "differs"
    at_the_edge = claim.edge and abs(outside) <= EDGE * (high - low)
    expected = math.isfinite(outside) and (verdict == claim.expect or at_the_edge)
    mean, low_text, high_text = (f"{x:.{decimals + 1}f}{unit}" for x in (found.mean(), low, high))
    return f"{mean} ({low_text} to {high_text})", verdict, bool(expected)


def _is_as_found(claim: Claim, value: Value, computed: str) -> bool:
    """Any wrong value differs from the paper's. So ours is recorded too, and is judged by the same rule."""
    if not claim.found:
        return True
    if claim.kind == "statement":
        return computed == claim.found
    return judge(replace(claim, printed=claim.found), value)[1] != "differs"


def _surprise(claim: Claim, computed: str, verdict: str) -> str:
    """One line on a result that is not the recorded one."""
    if verdict == claim.expect and claim.found:
        return f"{claim.id} moved from {claim.found} to {computed}"
    printed = "" if claim.printed == IN_WORDS else f", and the paper prints {claim.printed}"
    return f"{claim.id} is '{verdict}', not '{claim.expect}': we compute {computed}{printed}"


def claim_row(claim: Claim, computed: str, verdict: str) -> Row:
    """A judged claim. An empty ``verdict`` means that the parameters were not the paper's."""
    note = claim.note if verdict else "No verdict: the parameters are not the paper's."
    if not verdict and UNDEFINED.search(computed):
        computed = "not computed"
    if verdict and claim.edge:
        computed += ", at the edge"
        note = note or AT_THE_EDGE
    explanation = explanations().get(claim.difference) if verdict else None
    return Row(
        id=claim.id,
        section=claim.section,
        place=claim.place,
        what=claim.what,
        printed=claim.printed,
        computed=computed,
        verdict=verdict,
        note=note,
        reading=claim.reading,
        restates=claim.restates,
        difference=explanation["kind"] if explanation and verdict == "differs" else "",
        title=explanation["title"] if explanation else "",
    )


class Scorecard:
    """One section's claims, judged as its notebook computes them. ``inputs`` are the paper's parameters."""

    def __init__(self, section: int, parameters: Mapping[str, object]) -> None:
        self.claims = {id: claim for id, claim in all_claims().items() if claim.section == section}
        self.inputs = paper_inputs(section)
        self.changed = {
            name
            for name, value in self.inputs.items()
            if not np.array_equal(np.asarray(parameters.get(name, value)), value)
        }
        self.rows: dict[str, Row] = {}
        self.surprises: dict[str, str] = {}

    def printed(self, id: str) -> str:
        """The paper's digits."""
        return self.claims[id].printed

    def applies(self, id: str) -> bool:
        """Whether the parameters that a claim depends on are the paper's."""
        return self.changed.isdisjoint(self.claims[id].needs)

    def due(self, *beginnings: str) -> bool:
        """Whether any claim whose id begins so can get a verdict. If not, its work can be skipped."""
        return any(self.applies(id) for id in self.claims if id.startswith(beginnings))

    def check(self, values: Mapping[str, Value]) -> Verdicts:
        """Judge these claims, given by id, and show printed, computed and verdict side by side."""
        checks.known("claim of this section", values, self.claims)
        for id, value in values.items():
            claim = self.claims[id]
            computed, verdict, expected = judge(claim, value)
            expected = expected and _is_as_found(claim, value, computed)
            applies = self.applies(id)
            self.rows[id] = claim_row(claim, computed, verdict if applies else "")
            self.surprises.pop(id, None)
            if applies and not expected:
                self.surprises[id] = _surprise(claim, computed, verdict)
        return Verdicts([self.rows[id] for id in values], final=False)

    def problems(self) -> list[str]:
        """The claims with an unexpected result, and those left out. Other parameters may skip claims."""
        problems = list(self.surprises.values())
        if not self.changed:
            problems += [f"{id} was not computed" for id in self.claims if id not in self.rows]
        return problems

    def table(self) -> Verdicts:
        """The whole section's table as it stands."""
        rows = [self.rows.get(id) or claim_row(claim, "", "") for id, claim in self.claims.items()]
        return Verdicts(rows, final=True)

    def verdicts(self) -> Verdicts:
        """The whole section's table. A claim left out, or with an unexpected result, is an error."""
        if problems := self.problems():
            raise AssertionError("\n".join(problems))
        return self.table()
