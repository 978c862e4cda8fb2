"""The paper's models, and random ones."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from xmodel import FQR, FQRT, QRT, FixedPartition, NoSharing, Overflow, Quadratic, XModel
from xmodel.installed import stale_copy

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("XMODEL_DATA", os.devnull)).absolute()  # see docs/rebuild.md
COST = Quadratic(q1q1=3, q2q2=2, q1q2=1, q1=10, q2=5)
SERVICE = ((1, 0.8), (0.8, 1))


def pytest_configure():
    if stale_copy():
        raise pytest.UsageError(stale_copy())


def table1(n):
    return XModel((1.3 * n, n), (n, n), SERVICE, (0.3, 0.3))


def random_model(rng, largest=8):
    agents = rng.integers(1, largest + 1, 2)
    own = rng.uniform(0.6, 1.6, 2)
    lent = own * rng.uniform(0.5, 0.95, 2)
    arrival = agents * own * rng.uniform(0.7, 1.5, 2)
    return XModel(arrival, agents, ((own[0], lent[0]), (lent[1], own[1])), rng.uniform(0.4, 1.2, 2))


def random_controls(rng, model):
    ratios, thresholds = sorted(rng.uniform(0.4, 2, 2), reverse=True), rng.integers(1, 5, 2)
    return [
        NoSharing(),
        FixedPartition(z12=rng.integers(0, model.agents[1] + 1)),
        FQRT(ratios, thresholds),
        FQRT(ratios, thresholds, drop_threshold=False),
        QRT(COST, thresholds),
        FQRT(ratios, thresholds, release=1),
        FQR(ratios[0]),
        Overflow(thresholds, reserves=(thresholds[1] % 2, thresholds[0] % 2)),
    ]


def agrees(estimate, exact, slack=0.0):
    """Within two half-widths, about four standard errors."""
    return np.all(abs(estimate.mean - exact) <= 2 * estimate.margin + slack)


def python(*arguments, **options):
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)


def allow_ctrl_c():
    """For a child process, which would inherit an ignored SIGINT from tests run in the background."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
