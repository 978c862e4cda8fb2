import json
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from conftest import COST, ROOT, table1

from xmodel import FQRT, FixedPartition, NoSharing, read_sweep, simulate, solve, sweep

MODELS = {n: table1(n) for n in (3, 6)}
CONTROLS = {"apart": NoSharing(), "FQR-T": lambda model: FQRT((1, 1), (model.agents[0] / 3,) * 2)}
OPTIONS = {"cost": COST, "arrivals": 5000, "replications": 8, "seed": 3}
LONG = [table1(n) for n in range(5, 29)], NoSharing()


class Counting(ThreadPoolExecutor):
    count = 0

    def submit(self, *arguments):
        self.count += 1
        return super().submit(*arguments)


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
    assert len(table) == 4 and (row.agents1, row.service12, row.thresholds21) == (6, 0.8, 2)
    assert (row.cost, row.cost_half_width) == (alone.cost.mean, alone.cost.half_width)
    exact = sweep(table1(3), [FixedPartition(1)], engine=solve, cost=COST)
    assert exact.cost[0] == solve(table1(3), FixedPartition(1), cost=COST).cost and exact.reserved12[0] == 1


def test_a_failing_point_loses_no_other(tmp_path):
    with pytest.warns(RuntimeWarning, match="1 of 2 points failed"):
        table = sweep(MODELS, [FixedPartition(5)], folder=tmp_path, **OPTIONS)
    assert "z12=5" in table.error[0] and table.error[1] == "" and table.cost[1] > 0
    assert len(read_sweep(tmp_path)) == 1


def test_a_folder_is_reused_only_for_the_same_inputs(tmp_path):
    first = sweep(MODELS, CONTROLS, folder=tmp_path, **OPTIONS)
    assert points_run(MODELS, CONTROLS, folder=tmp_path, **OPTIONS) == 0
    pd.testing.assert_frame_equal(
        sweep(MODELS, CONTROLS, folder=tmp_path, **OPTIONS), first, check_exact=True
    )
    next(tmp_path.glob("*.json")).write_text('{"format": 1, "inp')
    assert points_run(MODELS, CONTROLS, folder=tmp_path, **OPTIONS) == 1
    for change in ({"seed": 4}, {"arrivals": 5001}, *({"cost": lambda a, b, k=k: a + k * b} for k in (1, 2))):
        assert points_run(MODELS, CONTROLS, folder=tmp_path, **OPTIONS | change) == 4


def test_a_sweep_saved_in_format_1_opens_and_is_reused():
    folder = ROOT / "tests" / "data" / "sweep-format-1"
    stored = json.loads(next(folder.glob("*.json")).read_text())
    assert read_sweep(folder).cost[0] == stored["results"]["cost"]
    assert points_run(table1(6), FQRT((1, 1), (2, 2)), folder=folder, **OPTIONS) == 0


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    sweep(table1(3), NoSharing(), folder=tmp_path, **OPTIONS)
    (path,) = tmp_path.glob("*.json")
    path.write_text(newer := path.read_text().replace('"format": 1', '"format": 99'))
    with pytest.raises(RuntimeError, match="format 99"):
        sweep(table1(3), NoSharing(), folder=tmp_path, **OPTIONS)
    assert path.read_text() == newer


def test_a_killed_sweep_resumes(tmp_path):
    code = f"from test_sweeps import *; sweep(*LONG, folder={str(tmp_path)!r}, workers=1)"
    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT / "tests") as child:
        wait_for_points(tmp_path, 2)
        child.kill()
    kept = len(read_sweep(tmp_path))
    assert 2 <= kept < 24 and points_run(*LONG, folder=tmp_path) == 24 - kept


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
    [([], CONTROLS, {}, "models"), (MODELS, [3], {}, "control"), (MODELS, CONTROLS, {"sed": 1}, "'seed'")],
)
def test_bad_input_is_refused_before_anything_runs(models, controls, options, name):
    with pytest.raises(ValueError, match=name):
        sweep(models, controls, **options)
