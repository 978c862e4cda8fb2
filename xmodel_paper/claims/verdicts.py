"""Judged claims as a notebook shows them, and their count."""

from collections import Counter
from collections.abc import Sequence
from typing import NotRequired, TypedDict

from xmodel_planner.files.text import counted

from ..templating import TEMPLATES, render

MISPRINT = "misprint"
TECHNICALITY = "technicality"
ILLUSTRATION = "illustration"
RESTATEMENT = "restatement"
DIFFERS = {  # what is said of one claim that differs in this way, and of several
    MISPRINT: ("is a misprint in our copy", "are misprints in our copy"),
    TECHNICALITY: ("differs slightly", "differ slightly"),
    ILLUSTRATION: ("is an illustration that differs", "are illustrations that differ"),
}


class Row(TypedDict):
    """A judged claim. ``difference`` is the kind of difference, and ``title`` its headline."""

    id: str
    section: int
    place: str
    what: str
    printed: str
    computed: str
    verdict: str
    note: str
    reading: str
    restates: str
    difference: str
    title: str
    notebook: NotRequired[str]  # these two say where it was computed
    cell: NotRequired[str]


def counted_apart(row: Row) -> str:
    """Why a claim is left out of the count. It is empty for an independent result."""
    if row.get("difference") == MISPRINT:
        return MISPRINT
    if row.get("restates") == ILLUSTRATION:
        return ILLUSTRATION
    return RESTATEMENT if row.get("restates") else ""


def is_result(row: Row) -> bool:
    """Whether it is an independent result. One that differs is counted, however slightly it differs."""
    return not counted_apart(row)


def _by_verdict(rows: Sequence[Row]) -> str:
    counts = Counter(row["verdict"] for row in rows)
    differ = "differs" if counts["differs"] == 1 else "differ"
    labels = {"match": "match", "consistent": "consistent", "differs": differ, "": "without a verdict"}
    return ", ".join(f"{counts[verdict]} {label}" for verdict, label in labels.items() if counts[verdict])


def tally(rows: Sequence[Row]) -> str:
    """The verdicts on the independent results, and then what is counted apart."""
    results = [row for row in rows if is_result(row)]
    line = counted(len(results), "independent result")
    if results:
        line += f": {_by_verdict(results)}"
    slight = [row for row in results if row.get("difference") == TECHNICALITY]
    if slight:
        line += f" ({len(slight)} only slightly)"

    apart = []
    for reason in MISPRINT, ILLUSTRATION, RESTATEMENT:
        group = [row for row in rows if counted_apart(row) == reason]
        if group:
            verdicts = " in our copy" if reason == MISPRINT else f" ({_by_verdict(group)})"
            apart.append(counted(len(group), reason) + verdicts)
    return f"{line}. Counted apart: {', '.join(apart)}" if apart else line


def _outcome(row: Row) -> tuple[str, str]:
    """What is said of one such claim, and of several. A claim holds if it matches or is consistent."""
    if row["verdict"] == "differs":
        return DIFFERS.get(row["difference"], ("differs", "differ"))
    if row["verdict"]:
        return "holds", "hold"
    return "has no verdict", "have no verdict"


def _headline(rows: Sequence[Row]) -> str:
    """Such as "5 claims: all hold"."""
    counts = Counter(map(_outcome, rows)).most_common()
    outcomes = ", ".join(f"{count} {one if count == 1 else many}" for (one, many), count in counts)
    if outcomes == f"{len(rows)} hold":
        outcomes = "all hold"
    return f"{counted(len(rows), 'claim')}: {outcomes}"


TEMPLATES.filters |= {"tally": tally, "by_verdict": _by_verdict, "headline": _headline, "counted": counted}


class Verdicts:
    """Judged claims as one line that opens to a table. ``final`` marks a whole section's.

    The rows also go into the output's metadata, where the rebuild finds them.
    """

    def __init__(self, rows: list[Row], final: bool) -> None:
        self.rows = rows
        self.final = final

    def html(self, in_book: bool = False) -> str:
        """In the book, each statement also leads to its check."""
        folded = [
            row for row in self.rows if counted_apart(row) == RESTATEMENT and row["verdict"] != "differs"
        ]
        return render("claims.html", rows=self.rows, folded=folded, final=self.final, in_book=in_book)

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, str], dict[str, list[Row] | list[str]]]:
        text = [
            " | ".join((r["what"], r["verdict"] and r["printed"], r["computed"], r["verdict"]))
            for r in self.rows
        ]
        if self.final:
            text.append(tally(self.rows))
        bundle = {"text/html": self.html(), "text/plain": "\n".join(text)}
        if self.final:
            return bundle, {"verdicts": self.rows}
        return bundle, {"computes": [row["id"] for row in self.rows]}
