"""What the paper prints, and the one rule that judges it. The claims themselves are in claims.yaml."""

import html
import math
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from .. import checks

VERDICTS = ("match", "consistent", "differs")
BAND = (0.005, 0.995)
EDGE = 0.15  # a claim marked `edge` may lie this share of the band's width to either side of its end


@dataclass(frozen=True)
class Claim:
    """``kind`` is formula, simulated or statement. ``needs`` names the parameters that it depends on."""

    id: str
    section: int
    place: str
    what: str
    kind: str
    expect: str
    needs: list[str]
    printed: str = "holds"
    note: str = ""
    edge: bool = False


@cache
def _data() -> Any:
    return yaml.safe_load(Path(__file__).with_name("claims.yaml").read_text(encoding="utf-8"))


def all_claims() -> dict[str, Claim]:
    """Every claim by its id, in the paper's order."""
    claims: dict[str, Claim] = {}
    for section, content in _data().items():
        for group in content["groups"]:
            shared = {"needs": list(content["inputs"])} | {k: v for k, v in group.items() if k != "claims"}
            claims |= {id: Claim(id, section, **shared | entry) for id, entry in group["claims"].items()}
    return claims


def judge(claim: Claim, value: Any) -> tuple[str, str, bool]:
    """The computed value as text, the verdict, and whether that is the verdict expected.

    ``value`` is a number for a formula, the outcomes of the paper's protocol for a simulated value, and
    (whether it holds, the evidence) for a statement.
    """
    if claim.kind == "statement":
        holds, evidence = value
        verdict = "match" if checks.flag(claim.id, holds) else "differs"
        return str(evidence), verdict, verdict == claim.expect
    digits, unit = claim.printed.removesuffix("%"), "%" * claim.printed.endswith("%")
    decimals, value = len(digits.partition(".")[2]), np.multiply(value, 100 if unit else 1)
    printed, rounding = float(digits), 0.5 * 10.0**-decimals * (1 + 1e-9)
    if claim.kind == "formula":
        verdict = "match" if abs(value - printed) <= rounding else "differs"
        return f"{value:.{decimals + 2}f}{unit}", verdict, verdict == claim.expect
    with np.errstate(invalid="ignore"):
        low, high = np.quantile(value, BAND)
    outside = max(low - printed, printed - high) - rounding
    verdict = "consistent" if outside <= 0 else "differs"
    mean, low_text, high_text = (f"{x:.{decimals + 1}f}{unit}" for x in (np.mean(value), low, high))
    expected = verdict == claim.expect or (claim.edge and abs(outside) <= EDGE * (high - low))
    return f"{mean} ({low_text} to {high_text})", verdict, bool(expected and math.isfinite(outside))


def tally(rows: list[dict[str, Any]]) -> str:
    """The count of each verdict, in a line."""
    counts = Counter(row["verdict"] for row in rows)
    parts = [f"{counts[verdict]} {verdict}" for verdict in VERDICTS]
    return ", ".join(parts + ([f"{counts['']} without a verdict"] if counts[""] else []))


class Verdicts:
    """Judged claims as a table. The rows also go into the output's metadata, where the rebuild finds them."""

    def __init__(self, rows: list[dict[str, Any]], final: bool, only_notable: bool = False) -> None:
        self.rows, self.final, self.only_notable = rows, final, only_notable

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, Any]]:
        columns = ["place"] * self.final + ["what", "printed", "computed", "verdict"]
        shown = [row for row in self.rows if row["note"] or not self.only_notable]
        frame = pd.DataFrame(shown, columns=columns).replace({"verdict": {"": "no verdict"}})
        frame = frame.rename(columns={"what": "claim"})
        notes: dict[str, list[str]] = {}
        for row in self.rows:
            if row["note"] and row["verdict"]:
                notes.setdefault(row["note"], []).append(row["what"])
        lines = [tally(self.rows)] if self.final else [f"{'; '.join(v)}: {note}" for note, v in notes.items()]
        if self.only_notable:
            lines.insert(0, f"{tally(self.rows)}. The rows not shown here are in the last table.")
        page = frame.to_html(index=False, border=0, justify="left", classes="verdicts")
        page = page.replace("<td>differs</td>", "<td><b>differs</b></td>")
        page += "".join(f"\n<p>{html.escape(line)}</p>" for line in lines)
        text = "\n".join([" | ".join(row) for row in frame.to_numpy()] + lines)
        key = "verdicts" if self.final else "computes"
        return {"text/html": page, "text/plain": text}, {
            key: self.rows if self.final else [r["id"] for r in self.rows]
        }


class Scorecard:
    """One section's claims, judged as its notebook computes them. ``inputs`` are the paper's parameters."""

    def __init__(self, section: int, parameters: dict[str, Any]) -> None:
        self.claims = {id: claim for id, claim in all_claims().items() if claim.section == section}
        self.inputs = _data()[section]["inputs"]
        self.changed = {
            name for name, value in self.inputs.items() if not np.array_equal(parameters[name], value)
        }
        self.rows: dict[str, dict[str, Any]] = {}
        self.surprises: dict[str, str] = {}

    def _row(self, claim: Claim, computed: str, verdict: str) -> dict[str, Any]:
        note = claim.note if verdict else "No verdict: the parameters are not the paper's."
        if verdict and claim.edge:
            computed += ", at the edge"
            note = note or "It lies at the edge of the 99% band, so another seed may change the verdict."
        named = {name: getattr(claim, name) for name in ("id", "section", "place", "what", "printed")}
        return named | {"computed": computed, "verdict": verdict, "note": note}

    def printed(self, id: str) -> str:
        """The paper's digits."""
        return self.claims[id].printed

    def check(self, values: dict[str, Any], only_notable: bool = False) -> Verdicts:
        """Judge these claims, given by id, and show printed, computed and verdict side by side.

        With ``only_notable``, those that have no note are counted here and left to the final table.
        """
        checks.known("claim of this section", values, self.claims)
        for id, value in values.items():
            claim = self.claims[id]
            computed, verdict, expected = judge(claim, value)
            applies = not self.changed & set(claim.needs)
            self.rows[id] = self._row(claim, computed, verdict if applies else "")
            self.surprises.pop(id, None)
            if applies and not expected:
                self.surprises[id] = (
                    f"{id} is '{verdict}', not '{claim.expect}' ({claim.printed}; {computed})"
                )
        return Verdicts([self.rows[id] for id in values], final=False, only_notable=only_notable)

    def verdicts(self) -> Verdicts:
        """The whole section's table. A claim left out, or with an unexpected verdict, is an error."""
        missing = [f"{id} was not computed" for id in self.claims if id not in self.rows and not self.changed]
        if problems := [*self.surprises.values(), *missing]:
            raise AssertionError("; ".join(problems))
        return Verdicts(
            [self.rows.get(id) or self._row(c, "", "") for id, c in self.claims.items()], final=True
        )
