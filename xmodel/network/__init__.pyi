from .centers import Centers as Centers
from .centers import Plan as Plan
from .centers import best_plan as best_plan
from .rule import IndexRule as IndexRule
from .simulation import NetworkRun as NetworkRun
from .simulation import Paths as Paths
from .simulation import simulate as simulate
from .simulation import simulate_paths as simulate_paths
