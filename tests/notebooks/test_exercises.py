"""Each "thing to try" is run, and its folded answer is held against the result."""

import re

import numpy as np
import pytest
from nbformat.v4 import new_code_cell
from pages import NOTEBOOKS, Notebook, cells, names_of
from pytest import approx

EXERCISES = {}
LESSONS = [
    name for name in NOTEBOOKS if name[0].isdigit() or name in ("own_control", "how_good", "many_centers")
]  # others: elsewhere
SOLUTION = re.compile(r"```python\n(.*?)```", re.DOTALL)


def texts(start):
    return re.split(r"\*\*\d\.\*\*", cells(start)[-1].source)[1:]


def exercise(start, number, **parameters):
    def register(check):
        EXERCISES[start, number] = parameters, check
        return check

    return register


@exercise("01", 1, lent_service=0.2)
def slow_help_is_worse_than_none(n):
    assert n.runs["surge at 1", "FQR-T"].cost.mean > 1.05 * n.runs["surge at 1", "no sharing"].cost.mean


@exercise("02", 1, abandonment=0.1)
def patient_callers_settle_slowly(n):
    assert [curve.time_to(0.9) for curve in n.surged.values()] == approx([np.log(10) / 0.1] * 3, abs=2)


@exercise("03", 1, incident=6.0)
def a_short_incident_never_settles(n):
    assert (n.totals.loc["FQR-T"] < n.totals.loc["no sharing"]).all()


@exercise("03", 2, lent=22)
def equal_queues(n):
    assert n.exact.q1 == approx(n.exact.q2, abs=1.5)


@exercise("04", 1, lent_service=1.0)
def free_sharing_pools_the_centers(n):
    assert n.wreck.q1.mean[-100:].mean() < n.pool.mean_queue / 2
    assert n.wreck.z21.mean[-100:].mean() > n.agents / 4


@exercise("05", 1, lent_service=1.0)
def the_wedge_closes(n):
    q2 = np.array([20.0, 100.0])
    q1 = n.fluid.ratio_curves(n.model, n.cost, q2)[0]
    assert n.fluid.ratio_curves(n.model, n.cost, q1)[1] == approx(q2, rel=1e-3)


@exercise("06", 1, abandonment=2.0)
def impatient_callers_need_a_small_threshold(n):
    assert np.nanmean(n.detect[30].values) > 2 * n.detect[10].mean


@exercise("07", 1, exact_up_to=100, exact_ratios=[0.83])
def the_saving_exactly(n):
    assert 1 - n.checked[0.83] / n.partition_cost[0.83] == approx(
        1 - n.long_runs[0.83].mean / n.partition_cost[0.83], abs=0.0005
    )


@exercise("08", 1, overload=1.1)
def a_mild_surge_widens_the_gap(n):
    assert n.gaps["Table 1"].iloc[0] > 3 * Notebook("08", needs="optima").gaps["Table 1"][3, "dropped"].mean


@pytest.mark.parametrize("name", LESSONS)
def test_each_exercise_has_a_folded_answer_and_a_check(name):
    checked = {number: EXERCISES[start, number][0] for start, number in EXERCISES if name.startswith(start)}
    for number, text in enumerate(texts(name), 1):
        assert "<details>" in text
        assert SOLUTION.search(text) or all(f"`{parameter}`" in text for parameter in checked[number])


@pytest.mark.long
@pytest.mark.parametrize(("start", "number"), EXERCISES)
def test_the_answer_is_right(start, number):
    parameters, check = EXERCISES[start, number]
    check(Notebook(start, **parameters))


@pytest.mark.parametrize("name", [name for name in LESSONS if SOLUTION.search(cells(name)[-1].source)])
def test_a_solution_prints_what_its_answer_says(name, capsys):
    for text in filter(SOLUTION.search, texts(name)):
        _, solution, answer = SOLUTION.split(text)
        defined, read = names_of(new_code_cell(solution))
        notebook = Notebook(name, needs=" ".join(read - defined))
        capsys.readouterr()
        exec(solution, vars(notebook))
        printed = capsys.readouterr().out.split()
        assert printed
        assert set(printed) <= set(re.findall(r"\w+(?:\.\d+)?", answer))
