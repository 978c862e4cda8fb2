"""The grid's estimates, and how the search uses them."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from test_centers import A, B

from xmodel import NoSharing, Overflow
from xmodel_planner.advice import make_plan
from xmodel_planner.advice.grid import NO_HELP, OVERFLOW, Grid, Help, play_grids
from xmodel_planner.advice.proof import GAIN, LOSSES, SHAPE, SHARED, USE, Trial, only_limit
from xmodel_planner.advice.rules import OFF
from xmodel_planner.advice.search import search


def random_grid(rng, count=6):
    effects = rng.uniform(-0.2, 1, (2, count + 1, *SHAPE))
    effects[..., USE] = abs(effects[..., USE])
    effects[:, 0] = 0
    choices = [NO_HELP, *(Help(k + 1, 0) for k in range(count))]
    return Grid(OVERFLOW, 0, [choices, choices], effects)


def effects_of(grid, cell):
    return grid.effects[0][cell[0]] + grid.effects[1][cell[1]]


def test_the_best_cell_is_the_one_that_a_plain_loop_finds():
    rng = np.random.default_rng(0)
    for _ in range(50):
        grid = random_grid(rng)
        allowed = only_limit(1 + rng.random())
        allowed[:, LOSSES] = 1 + rng.random((2, 4))
        cells = [cell for cell in product(range(7), repeat=2) if (effects_of(grid, cell) <= allowed).all()]
        gains = {cell: effects_of(grid, cell)[:, GAIN].sum() for cell in cells}
        gain, cell = grid.best(allowed)
        assert gain == approx(max(gains.values()))
        assert gains[cell] == approx(gain)


def test_a_corrected_grid_agrees_with_the_measurement_and_leaves_no_sharing_alone():
    rng = np.random.default_rng(1)
    measured = rng.random(SHAPE)
    grid = random_grid(rng).corrected((2, 5), measured)
    for columns in GAIN, SHARED, LOSSES:
        assert effects_of(grid, (2, 5))[:, columns] == approx(measured[:, columns])
    assert not effects_of(grid, (0, 0)).any()
    assert grid.rule((0, 0)) == NoSharing()


def test_a_grid_that_promises_too_much_still_gives_a_rule_within_the_limit():
    plan = make_plan(A | {"agents": 25}, B | {"agents": 19}, hours="11:00-15:00")
    (grid, *_) = play_grids(plan, "service level", release=0, replications=8, seed=0)
    for effects in grid.effects:
        effects[..., SHARED] /= 10
    control, _ = search([grid], Trial(plan, "service level", 32, seed=0), limit=0.01)
    fresh = Trial(plan, "service level", 128, seed=99)
    assert fresh.gain(control).mean > 0
    for center in fresh.sample.run(plan.usual, control).centers:
        assert center.shared.mean < 0.01 + center.shared.half_width


@pytest.mark.parametrize(("limit", "objection"), [(0.01, "limit"), (0.9, None)])
def test_a_rule_that_only_shares_too_much_is_passed_over_for_the_limit(limit, objection):
    plan = make_plan(A | {"agents": 18}, B | {"agents": 40}, hours="11:00-15:00")
    trial = Trial(plan, "service level", 16, seed=0)
    assert trial.objection(Overflow((1, OFF), (0, 0)), NoSharing(), trial.allowed(limit)) == objection
