"""Every figure in the planner's manual is recomputed from the settings that the manual gives."""

import re

import numpy as np
import pytest
import yaml
from conftest import ROOT
from test_centers import DATA

from xmodel_planner import advice
from xmodel_planner.advice import history, plan, proof, protection
from xmodel_planner.advice.replays import ADVISED, APART, PAPER, left_out_sharing
from xmodel_planner.report import check_first, sentences

MANUAL = (ROOT / "docs" / "your-own-centers.md").read_text(encoding="utf-8")
EXAMPLE = yaml.safe_load((ROOT / "examples" / "centers.yaml").read_bytes())
BANK, SANDY, LOG = map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL))
COLUMNS = {"The example": {}, "Bank": BANK, "Sandy": SANDY, "Sandy, 3 days": SANDY | {"days": 3}}


def plan_for(settings):
    given = EXAMPLE | settings
    file = DATA / given["file"] if "file" in given else ""
    if file and not file.exists():
        pytest.skip("XMODEL_DATA does not name a folder with the public data sets")
    return advice.make_plan(
        given["center_1"], given["center_2"], file=file, days=given["days"], surge=given["surge"]
    )


def printed_column(name):
    table = re.findall(r"(?m)(?:^\|.*\n)+", MANUAL)[-1]
    header, _, *rows = ([cell.strip() for cell in line.split("|")] for line in table.splitlines())
    return [row[header.index(name)] for row in rows]


def computed_column(name):
    """With the seeds of the notebook."""
    centers = plan_for(COLUMNS[name])
    seed = EXAMPLE["seed"]
    best = advice.recommend(centers, EXAMPLE["sharing_limit"], goal=EXAMPLE["goal"], seed=seed)
    runs = advice.replay(centers, best, seed=seed + 1)
    apart, *ruled = runs[APART], runs[ADVISED], runs[PAPER]
    helper = sentences.main_helper(runs[ADVISED])
    left_out = [left_out_sharing(centers, rule.control, seed=seed + 1) for rule in (best, best.paper)]
    return [
        "{}, {}; {}, {}".format(*best.margins, *best.control.reserves),
        *(sentences.interval(100 * (run.both.service_level - apart.both.service_level), 1) for run in ruled),
        *(sentences.interval(run.both.abandoned - apart.both.abandoned, 0) for run in ruled),
        ", ".join(f"{run.cost.mean / apart.cost.mean - 1:+.0%}" for run in ruled).replace("-", "−"),
        ", ".join(f"{100 * run.centers[helper].service_level.mean:.1f}" for run in (apart, *ruled)),
        ", ".join(f"{np.mean(shares, axis=1).max():.2%}" for shares in left_out if centers.left_out),
    ]


@pytest.mark.long
@pytest.mark.parametrize("name", COLUMNS)
def test_the_table_of_real_days(name):
    assert computed_column(name) == printed_column(name)


@pytest.mark.long
def test_what_is_said_beside_the_table():
    assert check_first.beyond_the_surge(plan_for(COLUMNS["Sandy, 3 days"]))
    assert plan_for(LOG).names == ["PS", "NW"]


def test_the_method_is_told_with_the_numbers_in_the_code():
    told = dict(re.findall(r'<span data-result="test:(\w+)">([\d.,]+)', MANUAL))
    assert {name: float(number.replace(",", "")) for name, number in told.items()} == {
        "NEGLIGIBLE": 100 * protection.NEGLIGIBLE,
        "ALLOWED_LOSS": 100 * protection.ALLOWED_LOSS,
        "WORTHWHILE": 100 * proof.WORTHWHILE,
        "LONGEST": plan.MAX_DAYS,
        "MAX_CALLS": plan.MAX_CALLS,
        "FACTOR": plan.FACTOR,
        "ORDINARY": 100 * history.ORDINARY,
        "MAX_DAYS": history.MAX_ORDINARY_DAYS,
        "FAR_APART": 100 * check_first.FAR_APART,
    }
