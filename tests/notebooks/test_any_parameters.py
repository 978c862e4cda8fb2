"""Every notebook at random parameters in its ranges: it is refused at the top, or has finite results."""

import math
import os
import re

import numpy as np
import pytest
from conftest import ROOT
from pages import NOTEBOOKS

from xmodel_paper import results, sources
from xmodel_paper.parameters import assignments, check_parameters
from xmodel_paper.ranges import all_ranges
from xmodel_paper.rebuild.execute import execute

FIRST_SEED = int(os.environ.get("XMODEL_TEST_SEED", 0))
RUN_LENGTHS = {"replications", "protocol_runs", "trials", "pairs", "max_states", "exact_up_to", "gap_agents"}
RUN_LENGTHS |= {"exact_sizes", "days", "fresh_pairs"}  # these stay near their defaults, to save time
SAME_LENGTH = {
    "07_simulation_experiments": ["sizes", "thresholds"],
    "many_centers": ["arrival_rates", "pool_sizes", "service_rates", "abandonment_rates", "weights"],
}
UNEXPLAINED = re.compile(r"\b(nan|inf)\b|± 0(\.0+)?(?![.\d])", re.IGNORECASE)


def draw_number(rng, least, most):
    """Evenly on a logarithmic scale, and now and then an end of the range."""
    most = min(most, 10**9)
    value = np.exp(rng.uniform(np.log(least or min(most / 1000, 1) or 1), np.log(most)))
    value = rng.choice([least, most, value], p=[0.1, 0.1, 0.8])
    return round(value) if isinstance(least, int) else float(f"{value:.4g}")


def draw_center(rng, name):
    return {
        "name": name,
        "volume": f"{draw_number(rng, 5, 1500)} calls per hour",
        "service_level": f"{rng.integers(50, 96)}% in {rng.integers(5, 120)} s",
        "handle_time": f"{rng.integers(30, 900)} s",
        "other_handle_time": f"{rng.uniform(0.8, 3):.2f} times",
        "patience": f"{rng.integers(20, 3000)} s",
        "queue_cost": int(rng.integers(1, 9)),
    }


def draw(name, rng):
    """Two parameters in three are drawn, so that changed values also meet the defaults."""
    defaults = assignments(sources.parameters_cell(NOTEBOOKS[name]))
    together = SAME_LENGTH.get(name, [])
    shared_length = rng.integers(2, 6)
    given = {}
    for parameter, allowed in all_ranges()[name].items():
        if allowed.least is None or (parameter not in together and rng.random() < 1 / 3):
            continue
        most = max(np.max(defaults[parameter]), 3) if parameter in RUN_LENGTHS else allowed.most
        shape = ()
        if allowed.items:
            fewest, longest = allowed.items
            length = shared_length if parameter in together else rng.integers(fewest, min(longest, 5) + 1)
            shape = (length,) * np.ndim(allowed.example)
        values = [draw_number(rng, allowed.least, most) for _ in range(math.prod(shape))]
        given[parameter] = np.reshape(values, shape).tolist()
    if name == "your_own_centers":
        given |= {"center_1": draw_center(rng, "East"), "center_2": draw_center(rng, "West")}
        given["goal"] = str(rng.choice(["service level", "abandonment", "wait", "queue cost"]))
        given["surge"] = {"center": int(rng.integers(1, 3)), "factor": round(rng.uniform(1, 3), 2)}
    return defaults | given


def draw_until_allowed(name, rng):
    """Every refusal on the way must name a parameter."""
    for _ in range(1000):
        parameters = draw(name, rng)
        try:
            return check_parameters(parameters, parameters, name)
        except ValueError as refusal:
            assert set(re.findall(r"\w+", str(refusal))) & parameters.keys()  # noqa: PT017
    raise AssertionError("the rules leave next to nothing of the ranges")


@pytest.mark.long
@pytest.mark.parametrize("name", NOTEBOOKS)
@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + 3))
def test_a_notebook_ends_with_finite_results(name, seed, tmp_path):
    parameters = draw_until_allowed(name, np.random.default_rng([seed, *name.encode()]))
    print(parameters)
    notebook = execute({ROOT / "notebooks" / f"{name}.ipynb": parameters}, tmp_path)[name]
    recorded = results.recorded(notebook)
    assert recorded
    assert [row["name"] for row in recorded if row["value"] is None] == []
    for out in (out for cell in notebook.cells for out in cell.get("outputs", [])):
        data = out.get("data", {})
        shown = out.get("text", "") + data.get("text/plain", "") + data.get("text/html", "")
        assert not UNEXPLAINED.search(shown), shown
        assert not re.search("(divide by zero|invalid value|overflow) encountered|UserWarning", shown), shown
