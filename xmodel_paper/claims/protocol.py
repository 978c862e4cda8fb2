"""The paper's experiment (§7.1), repeated many times: the mean of 5 runs of 300,000 arrivals from empty."""

import numpy as np

from xmodel import XModel, checks, simulate
from xmodel.controls import Control
from xmodel.costs import CostLike
from xmodel.simulation.estimates import Curve

ARRIVALS, GROUP = 300_000, 5
REPEATS = 40_000


class Protocol:
    """Makes ``runs`` independent runs, and draws groups of five from them.

    ``protocol.q1.mean`` and ``protocol.q1.margin`` then hold what each group would have printed.
    """

    def __init__(
        self, model: XModel, control: Control, *, runs: int, seed: int, cost: CostLike | None = None
    ) -> None:
        runs = checks.whole("protocol_runs", runs, 500)  # fewer cannot place the ends of a 99% band
        self.run = simulate(
            model, control, cost=cost, start="empty", arrivals=ARRIVALS, replications=runs, seed=seed
        )
        self.groups = np.random.default_rng(seed).integers(runs, size=(REPEATS, GROUP))

    def __getattr__(self, name: str) -> Curve:
        values = getattr(self.__dict__.get("run"), name).values
        drawn = values[self.groups]
        return Curve(drawn - drawn.mean() + values.mean())  # so that the groups have the runs' own mean
