"""The one check of our notebooks' parameters, by each route that leads to it."""

import re

import numpy as np
import pytest
from conftest import ROOT, python
from IPython.core.interactiveshell import InteractiveShell
from pages import NOTEBOOKS, cells

from xmodel_paper import sources
from xmodel_paper.parameters import assignments
from xmodel_paper.ranges import all_ranges
from xmodel_paper.rebuild.arguments import assign_parameters

REFUSED = [  # a notebook, what is set, and the words that the error must hold
    ("01", "lent_servce", 0.2, "lent_servce lent_service"),
    ("your", "gaol", "queue cost", "gaol goal"),
    ("your", "goal", "queue cots", "goal cost"),
    ("your", "sharing_limit", "1", "sharing_limit"),
    ("your", "surge", {"facter": 2}, "facter factor"),
    ("your", "file", "absent.csv", "file"),
    ("03", "incident", -6, "incident 1,000"),
    ("03", "minutes", -5, "minutes"),
    ("01", "surge", -130, "surge 10,000"),
    ("01", "agents", True, "agents"),
    ("03", "lent", [10, 20], "lent"),
    ("03", "agents", 20, "lent agents"),
    ("05", "cost_weights", 3, "cost_weights"),
    ("05", "cost_weights", [1, 1, 5], "cost_weights convex"),
    ("05", "abandonment", 0, "abandonment"),
    ("06", "replications", 8, "replications 64"),
    ("07", "protocol_runs", 32, "protocol_runs 500"),
    ("07", "sizes", [10, 50], "sizes thresholds"),
    ("many", "weights", [1, 2], "weights"),
    ("refined", "overload", 1, "overload"),
]


@pytest.fixture
def run_top():
    """Runs a notebook down to its setup cell, with lines added to its first. Returns what it then holds."""
    shell = InteractiveShell()

    def run_top(start, added="", without=None):
        first, *rest = (cell.source for cell in cells(start) if cell.cell_type == "code")
        if without:
            first = re.sub(rf"\n{without} = .*", "", first)
        for source in [f"{first}\n{added}", *rest]:
            shell.run_cell(source, store_history=True).raise_error()
            if "ranges=" in source:
                return shell.user_ns

    return run_top


@pytest.mark.parametrize(("start", "name", "value", "words"), REFUSED)
def test_a_typed_value_and_the_rebuild_meet_the_same_refusal(run_top, start, name, value, words):
    run_top(start)  # so that every parameter has an old value
    with pytest.raises(ValueError) as typed:
        run_top(start, f"{name} = {value!r}")
    (notebook,) = (each for each in NOTEBOOKS if each.startswith(start))
    with pytest.raises(ValueError) as given:
        assign_parameters(sources.select([notebook]), {name: value})
    for word in words.split():
        assert word in str(typed.value)
        assert word in str(given.value)
    run_top(start)  # and the slip is forgotten


def test_plain_papermill_meets_it_too(tmp_path):
    notebook = ROOT / "notebooks" / "03_modelling_approach.ipynb"
    done = python("-m", "papermill", notebook, tmp_path / "out.ipynb", "-p", "agents", "20")
    assert done.returncode != 0
    assert "lent = 25, agents = 20" in done.stderr


@pytest.mark.parametrize(
    ("typed", "name", "value"),
    [
        ('agents = "50"', "agents", 50),
        ("abandonment = 1", "abandonment", 1.0),
        ("ratios = 2, 1", "ratios", [2.0, 1.0]),
        ("sizes = range(10, 40, 10)", "sizes", [10, 20, 30]),
        ("import numpy\nsizes = numpy.array([1, 2, 3])", "sizes", [1, 2, 3]),
        ("size = 20\nagents = 2 * size", "agents", 40),
        ("note = -1\nmy_agents = 'a'", "my_agents", "a"),
    ],
)
def test_what_is_typed_is_converted_and_a_readers_names_are_free(run_top, typed, name, value):
    assert repr(run_top("07", typed)[name]) == repr(value)


def test_a_parameter_that_is_left_out_does_not_keep_its_old_value(run_top):
    run_top("01")
    with pytest.raises(ValueError, match="lent_service"):
        run_top("01", "speed = 0.2", without="lent_service")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_each_parameter_has_a_range_that_holds_its_default_and_its_ends(name):
    defaults = assignments(sources.parameters_cell(NOTEBOOKS[name]))
    assert list(defaults) == list(all_ranges()[name])
    assigned = assign_parameters(sources.select([name]), defaults)
    assert list(assigned.values()) == [defaults]
    for parameter, allowed in all_ranges()[name].items():
        if allowed.least is not None:
            below = (np.zeros_like(defaults[parameter]) + allowed.least - 1).tolist()
            with pytest.raises(ValueError, match=parameter):
                assign_parameters(sources.select([name]), {parameter: below})
