"""The machine code that runs is that of the source which was imported."""

import os
import shutil
from collections import namedtuple

import numba
import pytest
from conftest import ROOT, python

import xmodel as xm
from xmodel.compiled import inlined, kernel

LENT = """
import xmodel as xm
model = xm.XModel((13, 10), (10, 10), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
print(xm.simulate_paths(model, xm.FQRT((1, 1), (1, 1)), duration=50).z12.values.max())
"""
EDIT = """
import pathlib, xmodel.routing
path = pathlib.Path("xmodel/routing.py")
path.write_text(path.read_text("utf-8").replace("lent12 = _min(want1, spare2)", "lent12 = ZERO"), "utf-8")
"""


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))


def test_an_edit_under_an_open_kernel_takes_effect_after_a_restart(tmp_path):
    shutil.copytree(ROOT / "xmodel", tmp_path / "xmodel", ignore=shutil.ignore_patterns("__pycache__"))
    settings = {"cwd": tmp_path, "env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}, "check": True}
    assert float(python("-c", EDIT + LENT, **settings).stdout) > 0
    assert float(python("-c", LENT, **settings).stdout) == 0


def scaled(factor):
    """A kernel whose own code never changes, though its callee's constant does."""
    global callee
    callee = inlined(lambda x: factor * x)
    return kernel(lambda x: callee(x))


def test_a_change_in_what_a_callee_reads_is_never_served_from_the_cache():
    assert [scaled(factor)(1) for factor in (2, 3, 2)] == [2, 3, 2]
    again = scaled(3)
    assert again(1) == 3
    assert again.stats.cache_hits


def test_a_lost_index_and_a_failed_write_cannot_mix_two_signatures(tmp_path, monkeypatch):
    assert scaled(2)(1) == 2
    for index in tmp_path.rglob("*.nbi"):
        index.write_bytes(b"damaged")
    with monkeypatch.context() as patch:
        patch.setattr("numba.core.caching.IndexDataCacheFile._save_data", lambda *_: 1 / 0)
        assert scaled(2)(0.25) == 0.5
    assert scaled(2)(0.25) == 0.5


@pytest.mark.parametrize("kind", ["nbc", "nbi", "sha256"])
def test_damaged_machine_code_is_compiled_again(tmp_path, kind):
    assert scaled(2)(1) == 2
    (path,) = tmp_path.rglob(f"*.{kind}")
    content = bytearray(path.read_bytes())
    content[len(content) // 4] ^= 1
    path.write_bytes(content)
    for is_kept in False, True:
        again = scaled(2)
        assert again(1) == 2
        assert bool(again.stats.cache_hits) == is_kept


def test_the_order_of_a_named_tuples_fields_counts():
    found = [kernel(lambda rule: rule.a)(namedtuple("Rule", names)(1, 2)) for names in ("a b", "b a")]
    assert found == [1, 2]


def test_without_the_compiler_a_day_names_the_variable(monkeypatch):
    day = xm.Day(5, [(1, 1)], (1, 1), [[xm.Exponential(1)] * 2] * 2, (None, None))
    simulate = xm.simulate
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(RuntimeError, match="NUMBA_DISABLE_JIT"):
        simulate(day, xm.NoSharing())


def test_a_second_process_compiles_no_engine():
    program = """import xmodel as xm
from numba.core import event
from xmodel import network
model = xm.XModel((3, 2), (2, 2), ((1, 0.8), (0.8, 1)), (1, 1))
control, cost, law = xm.FQRT((1, 1), (2, 2)), xm.Quadratic(1, 1), xm.Lognormal(1)
centers = network.Centers(model.arrival, model.agents, model.service, model.abandonment, (1, 1))
with event.install_recorder("numba:compile") as compiled:
    xm.simulate(xm.Day(9, [model.arrival], model.agents, [[law, law]] * 2, [law, law]), control)
    network.simulate_paths(centers, network.IndexRule(2), duration=1)
    for engine in xm.simulate_paths, xm.fluid_path:
        engine(model, control, duration=1)
    xm.solve(model, control), xm.optimal_control(model, cost), xm.lower_bound(model, cost)
print(len(compiled.buffer))"""
    assert [python("-c", program, check=True).stdout for _ in range(2)][1] == "0\n"
