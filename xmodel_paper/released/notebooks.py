"""What the notebooks of earlier releases leave unsaid."""

from collections.abc import Mapping
from typing import cast

from ..claims.catalogue import all_claims
from ..claims.scorecard import Value, claim_row
from ..claims.verdicts import Row
from ..parameters import assignments


def guess_parameters(cells: list[str], candidates: list[str]) -> tuple[dict[str, object], dict[str, object]]:
    """What was injected into a notebook that does not declare its parameters, and their defaults.

    None did up to version 0.2.0. ``candidates`` are the cells that begin as papermill's does, and the first
    may be the parameters cell itself. Of the cells before the last, we take the one that sets most of the
    injected names, then most literals, and then the latest.
    """
    injected = {}
    if candidates:
        injected = assignments(candidates[-1])
        cells = cells[: cells.index(candidates[-1])]

    def likeness(found: dict[str, object]) -> tuple[int, int]:
        return len(found.keys() & injected), sum(value is not None for value in found.values())

    return injected, max(map(assignments, reversed(cells)), key=likeness, default={})


def completed_row(stored: Mapping[str, str]) -> Row:
    """A row as a notebook stored it. Those of version 0.1.0 lack the keys from ``reading`` on."""
    if "reading" in stored:
        return cast(Row, dict(stored))
    row = claim_row(all_claims()[stored["id"]], "", stored["verdict"])
    row["reading"] = ""
    if stored["verdict"] == "differs" and not row["title"]:
        row["title"] = f"{stored['place']}, as an earlier version judged it"
        row["difference"] = "unclassed"
    return cast(Row, {**row, **stored})


def revised(values: Mapping[str, Value]) -> Mapping[str, Value]:
    """Earlier notebooks judge the printed saving by the true one, and not by the paper's experiment."""
    if {"fig5.saving", "fig5.saving_run"} <= values.keys():
        return {**values, "fig5.saving": values["fig5.saving_run"]}
    return values
