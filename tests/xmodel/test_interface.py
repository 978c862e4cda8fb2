"""What a user's editor and type checker see of the package, and what importing it costs."""

import inspect
import os
import re

from conftest import ROOT, python

import xmodel
from xmodel import simulation

SCRIPT = """
import numpy as np
import xmodel
from xmodel import *

model = XModel((13, 10), (10, 10), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
control, cost, law = FQRT((1, 1), (2, 2)), Quadratic(3, 2), Empirical([1, 2.5])
day = Day(30, [(5, 4), (8, 4)], (22, 18), [[law, Exponential(5)], [law, law]], (law, None))
sweep({"a": model}, {"apart": NoSharing(), "scaled": lambda m: FQR(m.agents[0])}, cost=cost)
sweep([day], [Overflow((8, 8), (7, 7)), control], within=0.5)
sweep(model, control, engine=solve)
"""
REVEALED = {
    "simulate(model, control, cost=lambda a, b: a + b, precision=0.01)": "Run",
    "simulate(model, control).q1.mean": "float",
    "simulate(day, control, within=(1, 2))": "DayRun",
    "(simulate(day, control).both.wait - simulate(day, control).centers[0].wait).half_width": "float",
    "simulate(day, control).by_interval['q1'].mean": "ndarray",
    "simulate_paths(model, control, duration=9).q1.mean": "ndarray",
    "solve(model, control, cost=cost).cost": "float",
    "optimal_control(model, cost).lower": "float",
    "erlang_a(90, 100, 1, 0.4).mean_wait": "float",
    "fluid_path(model, control, duration=9).q1": "ndarray",
    "refined_state(model, control).q1": "float",
    "model.replace(arrival=(1, 2))": "XModel",
    "cost(1, 2)": "float",
    "cost(np.ones(3), 2)": "ndarray",
}
MISTAKES = [
    "simulate(model, control, within=1)",
    "simulate(day, control, arrivals=5)",
    "simulate(model, control, start='full')",
    "simulate(model, control).centers",
    "model.replace(arival=(1, 2))",
    "sweep(model, [3])",
    "xmodel.simulat",
]


def test_what_a_users_mypy_sees(tmp_path):
    """The package is found as an installed one would be, so only its ``py.typed`` lets mypy read it."""
    names = [f"xmodel.{name}" for name in xmodel.__all__]
    lines = [*SCRIPT.splitlines(), *(f"reveal_type({code})" for code in [*names, *REVEALED]), *MISTAKES]
    (tmp_path / "script.py").write_text("\n".join(lines))
    options = "--strict", "--cache-dir", ROOT / ".mypy_cache" / "user", "script.py"
    output = python("-m", "mypy", *options, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)}).stdout

    revealed = re.findall(r'Revealed type is "(.*)"', output)
    errors = [lines[int(number) - 1] for number in re.findall(r"script.py:(\d+): error", output)]
    assert errors == MISTAKES, output
    assert len(revealed) == len(names) + len(REVEALED), output
    assert all(signature.startswith(("def (", "def [", "Overload(")) for signature in revealed[: len(names)])
    classes = [kind.partition("[")[0].rpartition(".")[2] for kind in revealed[len(names) :]]
    assert dict(zip(REVEALED, classes, strict=True)) == REVEALED


def test_every_promised_name_exists_and_is_fully_annotated():
    for name in xmodel.__all__:
        thing = getattr(xmodel, name)
        signature = inspect.signature(thing)
        assert thing.__name__ == name
        assert signature.return_annotation is not signature.empty
        assert all(p.annotation is not p.empty for p in signature.parameters.values())
        assert not re.search(r"\bAny\b", re.sub(r"numpy\.dtype\[.*?\]", "", str(signature))), name


def test_simulate_shows_every_option_that_type_checkers_know():
    options = simulation.MarkovOptions.__annotations__ | simulation.DayOptions.__annotations__
    assert set(inspect.signature(xmodel.simulate).parameters) == {"model", "control", *options}


def test_importing_loads_nothing_until_it_is_used():
    code = "import sys, xmodel; assert 'numpy' not in sys.modules; xmodel.simulate; print(*sys.modules)"
    loaded = python("-c", code, cwd=ROOT, check=True).stdout.split()
    assert "numba" in loaded
    assert not {"pandas", "matplotlib", "scipy.stats"} & set(loaded)
