"""The bookkeeping of Table 1: its rows from any engine's result, its cells as claims, and its LaTeX."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from xmodel.exact.stationary import Solution
from xmodel.fluid import FluidState
from xmodel.fluid.refined import RefinedState
from xmodel.simulation.estimates import Estimate
from xmodel.simulation.markov import Run

from ..formats import formatted
from ..templating import render
from .protocol import Protocol
from .scorecard import Scorecard, Value

ROWS = {"q1": "Q₁", "q2": "Q₂", "ratio": "Ratio", "z12": "Z₁,₂", "cost": "Cost"}
PER_AGENT = ("q1", "q2", "z12")
Printed = dict[str, str]
Result = FluidState | RefinedState | Run | Solution | Printed


def _unit(row: str) -> float:
    return 0.001 if row == "cost" else 1.0


def printed(claims: Scorecard, thresholds: Mapping[int, float]) -> dict[int, Printed]:
    """The paper's simulated column, for each size at which all the parameters are the paper's."""
    papers = np.transpose([claims.inputs["sizes"], claims.inputs["thresholds"]]).tolist()
    return {
        n: {
            row: " ± ".join(claims.printed(f"table1.n{n}.{row}.{part}") for part in ("sim", "pm"))
            for row in ROWS
        }
        for n, kappa in thresholds.items()
        if [n, kappa] in papers and claims.due(f"table1.n{n}.")
    }


def _text(result: Result, row: str) -> str:
    if isinstance(result, dict):
        return result[row]
    if isinstance(result, Solution) and row == "ratio":
        q1, q2 = np.indices(result.joint.shape)
        return f"{(result.joint * q1 / np.maximum(q2, 1))[:, 1:].sum():.3f}"
    value = getattr(result, row, None)
    if value is None:
        return ""
    if isinstance(value, Estimate):  # over a thousand runs, its interval is far narrower than the paper's
        value = value.mean
    return _cell(value * _unit(row), 3 if row == "ratio" else 2)


def _cell(value: Estimate | float, decimals: int) -> str:
    is_defined = isinstance(value, Estimate) or math.isfinite(value)  # all but the ratio to an empty queue
    return formatted(value, decimals) if is_defined else "no queue 2"


def side_by_side(columns: Mapping[str, Mapping[int, Result]]) -> pd.DataFrame:
    """Table 1 with a column for each way of finding it. A way may lack some sizes, or be left out."""
    columns = {name: column for name, column in columns.items() if column}
    lines = {
        (n, label): [_text(column[n], row) if n in column else "" for column in columns.values()]
        for n in sorted({n for column in columns.values() for n in column})
        for row, label in ROWS.items()
    }
    return pd.DataFrame(lines, index=list(columns)).T.rename_axis(["n", ""])


def cells(
    sizes: Mapping[int, Printed], fluid: Mapping[int, FluidState], protocol: Mapping[int, Protocol]
) -> dict[str, Value]:
    """What to judge each printed cell by: the fluid's value, and the protocol's means and half-widths."""
    values: dict[str, Value] = {}
    for n in sizes:
        scales = [(row, row, _unit(row)) for row in ROWS]
        scales += [(f"{row}_per_n", row, 1 / n) for row in PER_AGENT]
        for name, row, scale in scales:
            outcomes = getattr(protocol[n], row) * scale
            values[f"table1.n{n}.{name}.fluid"] = getattr(fluid[n], row) * scale
            values[f"table1.n{n}.{name}.sim"] = outcomes.mean
            values[f"table1.n{n}.{name}.pm"] = outcomes.margin
    return values


def latex(fluid: Mapping[int, FluidState], runs: Mapping[int, Run], **parameters: object) -> str:
    """Table 1 in the paper's layout, three sizes abreast. Its notes give the ``parameters``."""
    return render("table1.tex", fluid=fluid, runs=runs, cell=_cell, **parameters)
