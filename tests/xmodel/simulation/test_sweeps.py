import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, make_dataclass
from functools import partial, wraps
from itertools import repeat
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import COST, ROOT, allow_ctrl_c, table1

from xmodel import (
    FQR,
    FQRT,
    QRT,
    Day,
    Exponential,
    FixedPartition,
    NoSharing,
    Overflow,
    Quadratic,
    read_sweep,
    simulate,
    solve,
    sweep,
)
from xmodel.laws import Duration
from xmodel.tables import Tabular

MODELS = {n: table1(n) for n in (3, 6)}
CONTROLS = {"apart": NoSharing(), "FQR-T": lambda model: FQRT((1, 1), (model.agents[0] / 3,) * 2)}
OPTIONS = {"cost": COST, "arrivals": 5000, "replications": 8, "seed": 3}
LONG = [table1(n) for n in range(5, 29)], NoSharing()


class Counting(ThreadPoolExecutor):
    count = 0

    def submit(self, *arguments):
        self.count += 1
        return super().submit(*pickle.loads(pickle.dumps(arguments)))  # as on the way to another process


IMPORTING = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT / "tests"), str(Path(__file__).parent)])}


def points_run(*grid, **options):
    with Counting(2) as executor:
        sweep(*grid, executor=executor, **options)
    return executor.count


def wait_for_points(folder, count):
    for _ in range(12_000):
        if len(list(folder.glob("*.json"))) >= count:
            return
        time.sleep(0.01)
    raise TimeoutError


def test_each_row_is_what_the_engine_gives_alone():
    table = sweep(MODELS, CONTROLS, **OPTIONS).set_index(["model", "control"])
    row, alone = table.loc[6, "FQR-T"], simulate(table1(6), FQRT((1, 1), (2, 2)), **OPTIONS)
    assert len(table) == 4
    assert (row.agents1, row.service12, row.thresholds21) == (6, 0.8, 2)
    assert (row.cost, row.cost_half_width) == (alone.cost.mean, alone.cost.half_width)
    exact = sweep(table1(3), [FixedPartition(1)], engine=solve, cost=COST)
    assert exact.cost[0] == solve(table1(3), FixedPartition(1), cost=COST).cost
    assert exact.reserved12[0] == 1
    row = sweep(table1(3), Overflow((3, 4), (1, 2)), **OPTIONS).loc[0]
    assert (row.thresholds12, row.thresholds21, row.reserves12, row.reserves21) == (3, 4, 1, 2)


def test_a_warning_stays_with_its_point_also_when_that_is_reused(tmp_path):
    models = {"busy": table1(3), "quiet": table1(3).replace(arrival=(0.3, 0.3))}
    options = OPTIONS | {"precision": 0.05, "max_arrivals": 20_000, "folder": tmp_path}
    for read in [lambda: sweep(models, NoSharing(), **options)] * 2 + [lambda: read_sweep(tmp_path)]:
        with pytest.warns(RuntimeWarning, match="1 of 2 points came with a warning.*quiet") as caught:
            table = read().set_index("model")
        assert [warning.filename for warning in caught] == [__file__]
        assert "precision" in table.warning["quiet"]
        assert table.warning["busy"] == ""
        assert table.precision_met.dtype == bool


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such permissions")
def test_files_follow_the_umask(tmp_path):
    before = os.umask(0o027)
    try:
        sweep(table1(3), NoSharing(), folder=tmp_path, **OPTIONS)
    finally:
        os.umask(before)
    assert [path.stat().st_mode & 0o777 for path in tmp_path.iterdir()] == [0o640]


def test_a_failing_point_loses_no_other(tmp_path):
    with pytest.warns(RuntimeWarning, match="1 of 2 points failed"):
        table = sweep(MODELS, [FixedPartition(5)], folder=tmp_path, **OPTIONS)
    assert "z12=5" in table.error[0]
    assert table.error[1] == ""
    assert table.cost[1] > 0
    assert len(read_sweep(tmp_path)) == 1


def test_a_folder_is_reused_only_for_the_same_inputs(tmp_path):
    first = sweep(MODELS, CONTROLS, folder=tmp_path, **OPTIONS)
    assert points_run(MODELS, CONTROLS, folder=tmp_path, **OPTIONS) == 0
    pd.testing.assert_frame_equal(
        sweep(MODELS, CONTROLS, folder=tmp_path, **OPTIONS), first, check_exact=True
    )
    next(tmp_path.glob("*.json")).write_text('{"format": 1, "inp')
    assert points_run(MODELS, CONTROLS, folder=tmp_path, **OPTIONS) == 1
    for change in ({"seed": 4}, {"arrivals": 5001}, {"cost": max}, {"cost": min}):
        assert points_run(MODELS, CONTROLS, folder=tmp_path, **OPTIONS | change) == 4


def day_with(law):
    return Day(60, [(2.5, 0)], (3, 0), [[law] * 2] * 2, (None, None))


def gamma_draws(law, rng, count):
    return rng.gamma(law.shape, law.mean / law.shape, count)


@dataclass(frozen=True)
class Gamma(Duration):
    shape: float
    draw = gamma_draws


class NoDataclass(Duration):
    draw = gamma_draws

    def __init__(self, shape):
        super().__init__(1)
        self.shape = shape


@dataclass(frozen=True)
class WithOtherState(Duration):
    draw = gamma_draws

    def shaped(self, shape):
        object.__setattr__(self, "shape", shape)
        return self


@dataclass(frozen=True)
class FromFunction(Duration):
    function: object

    def draw(self, rng, count):
        return self.function(rng, count)


@pytest.mark.parametrize(
    "make",
    [
        NoDataclass,
        lambda shape: WithOtherState(1).shaped(shape),
        lambda shape: type("Inherited", (Duration,), {"shape": shape, "draw": gamma_draws})(1),
        lambda shape: FromFunction(1, lambda rng, count: rng.gamma(shape, 1 / shape, count)),
    ],
)
def test_a_law_that_cannot_be_described_is_run_but_not_saved(make, tmp_path):
    for shape in (20, 0.2):
        days = [day_with(make(shape)), day_with(Exponential(1))]
        with pytest.warns(RuntimeWarning, match="1 of 2 points will be run but not saved"):
            table = sweep(days, NoSharing(), replications=4, folder=tmp_path)
        assert table.q1[0] == simulate(day_with(Gamma(1, shape)), NoSharing(), replications=4).q1.mean
    assert read_sweep(tmp_path).model.tolist() == [1]


def with_seed(seed, model, control, **options):
    return simulate(model, control, seed=seed, **options)


class Seeded:
    def __init__(self, seed):
        self.seed = seed

    def __call__(self, model, control, arrivals):
        return with_seed(self.seed, model, control, arrivals=arrivals)


def named(seed):
    def engine(model, control, **options):
        return with_seed(seed, model, control, **options)

    engine.__qualname__ = "engine"  # as if a notebook's cell had defined it again
    return engine


@pytest.mark.parametrize(
    "make",
    [
        named,
        lambda seed: lambda model, control, arrivals: with_seed(seed, model, control, arrivals=arrivals),
        lambda seed: partial(simulate, seed=seed),
        lambda seed: wraps(simulate)(named(seed)),
        Seeded,
        lambda seed: Seeded(seed).__call__,
    ],
)
def test_a_users_engine_is_run_but_not_saved(make, tmp_path):
    for seed in (1, 2):
        with pytest.warns(RuntimeWarning, match="not saved"):
            table = sweep(table1(3), NoSharing(), engine=make(seed), arrivals=500, folder=tmp_path)
        assert table.q1[0] == simulate(table1(3), NoSharing(), arrivals=500, seed=seed).q1.mean
    assert list(tmp_path.iterdir()) == []


def test_a_users_dataclass_is_reused_until_it_draws_differently(tmp_path):
    def defined(shape):
        members = {"shape": shape, "draw": gamma_draws}
        return make_dataclass("Law", [], bases=(Duration,), namespace=members, frozen=True)(1)

    def run(law):
        return sweep(day_with(law), NoSharing(), replications=4, folder=tmp_path).q1[0]

    assert run(defined(20)) == run(Gamma(1, 20))
    assert run(defined(0.2)) == run(Gamma(1, 0.2))
    assert points_run(day_with(Gamma(1, 20)), NoSharing(), replications=4, folder=tmp_path) == 0


def test_costs_that_differ_only_between_the_lengths_of_the_grid_are_told_apart(tmp_path):
    model, options = table1(3).replace(arrival=(90, 3)), {"arrivals": 2000, "replications": 8}
    for limit in (285, 295):  # the grid has 278 and 303
        cost = partial(lambda limit, q1, q2: 1.0 * (q1 > limit), limit)
        table = sweep(model, NoSharing(), cost=cost, folder=tmp_path, **options)
        assert table.cost[0] == simulate(model, NoSharing(), cost=cost, **options).cost.mean


def test_a_subclass_of_a_cost_is_known_by_its_values(tmp_path):
    for factor in (1, 2):
        members = {"_rate": lambda self, q1, q2, factor=factor: factor * q1}
        cost = type("Quadratic", (Quadratic,), members)()
        row = sweep(table1(3), NoSharing(), engine=solve, cost=cost, folder=tmp_path).loc[0]
        assert row.cost == pytest.approx(factor * row.q1)


def test_costs_that_differ_only_off_the_grid_and_the_axes_are_two_points(tmp_path):
    def defined(extra):
        return lambda q1, q2: q1 + extra * ((abs(q1 - 301) <= 1) & (q2 >= 10) & (q2 <= 200))

    for extra, is_new in (0, True), (1, True), (0, False):
        before = len(list(tmp_path.iterdir()))
        sweep(table1(3), FQR(), folder=tmp_path, **OPTIONS | {"cost": defined(extra)})
        assert len(list(tmp_path.iterdir())) == before + is_new
    sweep(table1(3), FQR(), folder=tmp_path, **OPTIONS | {"seed": 9})
    table = read_sweep(tmp_path)
    assert table.sweep_cost.nunique() == 3
    assert sorted(table.seed) == [3, 3, 9]


def test_a_users_cost_is_known_again_in_another_process(tmp_path):
    code = f"""from test_sweeps import *
class Weights:
    def __call__(self, q1, q2):
        return self.table["a"] * np.sqrt(q1) + sum(q2 * w for w in self.table["b"])
cost = Weights()
cost.table = {{"a": 2, "b": np.arange(3)}}
sweep(day_with(Gamma(1, 2)), FQR(), cost=cost, replications=2, folder={str(tmp_path)!r})"""
    for _ in range(2):
        subprocess.run([sys.executable, "-c", code], env=IMPORTING, check=True)
    assert len(list(tmp_path.iterdir())) == 1


def test_points_with_a_sample_of_a_users_code_open_and_are_run_again(tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/sweep-with-samples", tmp_path / "points")
    stored = json.loads(next(folder.glob("*.json")).read_text())
    assert read_sweep(folder).cost[0] == stored["results"]["cost"]
    assert points_run(day_with(Gamma(1, 2)), FQR(1), cost=np.maximum, replications=2, folder=folder) == 1
    assert read_sweep(folder).cost.tolist() == [stored["results"]["cost"]] * 2


@pytest.mark.parametrize(
    "damage", [lambda text: text[:99], lambda text: json.dumps(json.loads(text) | {"results": {}})]
)
def test_a_damaged_point_is_named_and_run_again(tmp_path, damage):
    sweep(MODELS, FQR(), folder=tmp_path, **OPTIONS)
    path = min(tmp_path.iterdir())
    path.write_text(damage(path.read_text()))
    with pytest.raises(ValueError, match=path.name):
        read_sweep(tmp_path)
    assert points_run(MODELS, FQR(), folder=tmp_path, **OPTIONS) == 1
    assert len(read_sweep(tmp_path)) == 2


def test_any_label_can_be_saved(tmp_path):
    sweep({len: table1(3)}, {frozenset([1]): QRT(COST, (1, 1))}, folder=tmp_path, **OPTIONS)
    assert read_sweep(tmp_path).loc[0, ["model", "control"]].tolist() == [str(len), "frozenset({1})"]


def test_a_result_keeps_its_name_and_no_two_columns_share_one(tmp_path):
    options = OPTIONS | {"start": "empty"}
    for table in (sweep(table1(3), FQR(2), folder=tmp_path, **options), read_sweep(tmp_path)):
        assert table.ratio[0] == simulate(table1(3), FQR(2), **options).ratio.mean
        assert table.sweep_ratio[0] == 2
    assert sweep(table1(3), FQR(2), **OPTIONS).ratio[0] == 2  # where no result has that name

    names = ["model", "sweep_model", "control_type", "agents1", "error", "warning"]
    result = make_dataclass("Result", names, bases=(Tabular,))(*range(6))
    table = sweep({"a": table1(3)}, FQR(2), engine=lambda model, control: result)
    assert table.columns.is_unique
    assert table.loc[0, names].tolist() == list(range(6))
    assert table.sweep_sweep_model[0] == "a"


def test_a_sweep_saved_in_format_1_opens_and_is_run_again(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "data" / "sweep-format-1", tmp_path / "points")
    stored = json.loads(next(folder.glob("*.json")).read_text())
    with pytest.warns(RuntimeWarning, match="did not check"):
        assert dict(read_sweep(folder).loc[0, list(stored["results"])]) == stored["results"]
    for count in 1, 0:
        assert points_run(table1(6), FQRT((1, 1), (2, 2)), folder=folder, **OPTIONS) == count


def test_an_old_point_that_missed_a_regime_opens_and_is_run_again(tmp_path):
    """Both points were saved by 0.5.0. At the lower threshold, help starts at once."""
    folder = shutil.copytree(ROOT / "tests/data/sweep-0.5.0", tmp_path / "points")
    with pytest.warns(RuntimeWarning, match="second regime"):
        assert sorted(read_sweep(folder).q2.round(1)) == [9.4, 57.6]
    assert points_run(table1(100), FQRT((1, 1), (10, 10)), folder=folder) == 0
    with pytest.warns(RuntimeWarning, match="second regime"):
        assert sweep(table1(100), FQRT((1, 1), (200, 200)), folder=folder).error[0]
    for count in 1, 0:
        assert points_run(table1(100), FQRT((1, 1), (300, 300)), folder=folder, arrivals=20_000) == count


def test_a_day_saved_with_biased_waits_opens_but_is_run_again(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "data" / "day-sweep-format-1", tmp_path / "points")
    with pytest.warns(RuntimeWarning, match="biased"):
        assert read_sweep(folder).wait1[0] > 20
    day = Day(30, [(8, 0), (1, 0)], [(12, 0), (25, 0)], [[Exponential(3)] * 2] * 2, (None, None))
    fresh = sweep(day, NoSharing(), warmup=30, folder=folder)
    assert abs(fresh.wait1[0] - 2.89) < 2 * fresh.wait1_half_width[0] < 1
    assert fresh.wait2.isna().all()
    pd.testing.assert_frame_equal(sweep(day, NoSharing(), warmup=30, folder=folder), fresh)


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    sweep(table1(3), NoSharing(), folder=tmp_path, **OPTIONS)
    (path,) = tmp_path.glob("*.json")
    path.write_text(newer := path.read_text().replace('"format": 1', '"format": 99'))
    with pytest.raises(RuntimeError, match="format 99"):
        sweep(table1(3), NoSharing(), folder=tmp_path, **OPTIONS)
    assert path.read_text() == newer


def test_a_killed_sweep_resumes(tmp_path):
    code = f"from test_sweeps import *; sweep(*LONG, folder={str(tmp_path)!r}, workers=1)"
    with subprocess.Popen([sys.executable, "-c", code], env=IMPORTING) as child:
        wait_for_points(tmp_path, 2)
        child.kill()
    kept = len(read_sweep(tmp_path))
    assert 2 <= kept < 24
    assert points_run(*LONG, folder=tmp_path) == 24 - kept


@pytest.mark.skipif(os.name == "nt", reason="sends SIGINT")
def test_ctrl_c_stops_a_sweep_in_the_middle_of_a_long_day(tmp_path):
    code = (
        "from xmodel import *; law = Exponential(1)\n"
        "days = [Day(span, [(50, 50)], (60, 60), [[law] * 2] * 2, (law, law)) for span in (1, 1e6, 1e6)]\n"
        f"sweep(days, NoSharing(), folder={str(tmp_path)!r}, workers=2)"
    )
    child = subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE, preexec_fn=allow_ctrl_c)
    try:
        wait_for_points(tmp_path, 1)
        child.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]  # the days would take half an hour
    finally:
        child.kill()
    assert len(read_sweep(tmp_path)) == 1


@pytest.mark.long
def test_dask_gives_the_same_table_though_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    setup = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**setup) as cluster, distributed.Client(cluster) as client:
        victim, finished = min(client.run(os.getpid).values()), []

        def kill():
            wait_for_points(tmp_path, 3)
            os.kill(victim, 9)
            finished.append(len(list(tmp_path.glob("*.json"))))

        threading.Thread(target=kill).start()
        table = sweep(*LONG, executor=client.get_executor(), folder=tmp_path, cost=COST)
    assert finished[0] < 24
    pd.testing.assert_frame_equal(table, sweep(*LONG, cost=COST), check_exact=True)


@pytest.mark.parametrize(
    ("models", "controls", "options", "name"),
    [
        ([], CONTROLS, {}, "models"),
        (MODELS, [3], {}, "control"),
        (MODELS, CONTROLS, {"sed": 1}, "'seed'"),
        ([table1(3)] * 2000, [NoSharing()] * 2000, {}, "points .* at most 1,000,000"),
        (repeat(table1(3)), NoSharing(), {}, "points .* at most 1,000,000"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(models, controls, options, name):
    with pytest.raises(ValueError, match=name):
        sweep(models, controls, **options)
