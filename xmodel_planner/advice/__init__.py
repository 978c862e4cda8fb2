"""Which rule suits two centers.

`inputs`, `history`, `timeline` and `roster` turn the settings into a `plan` of days, and `protection` says
what a helper may lose on them. `search` finds the best rule of a `grid` that passes the validation in
`proof`, and `trials` simulates the days for them. `choice` sets the best rule beside the paper's `rules`,
`replays` shows what it would have done, and `limits` what a bolder one would.
"""

from .choice import Advice, recommend
from .limits import relax
from .plan import Plan, make_plan
from .replays import detection_times, replay, trade

__all__ = ["Advice", "Plan", "detection_times", "make_plan", "recommend", "relax", "replay", "trade"]
