"""The mathematics of Perry and Whitt (2009), "Responding to Unexpected Overloads in Large-Scale Service
Systems". Names are imported on first use, so that a simulation never waits for pandas."""

import warnings
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from . import released as released
from .installed import stale_copy

__version__ = "0.6.0"

if _stale := stale_copy():
    warnings.warn(_stale, RuntimeWarning, stacklevel=2)

__all__ = [
    "XModel",
    "NoSharing",
    "FixedPartition",
    "FQR",
    "FQRT",
    "QRT",
    "Overflow",
    "Policy",
    "marginal_value_policy",
    "Quadratic",
    "Linear",
    "Power",
    "erlang_a",
    "erlang_c",
    "staffing",
    "fluid_state",
    "fluid_optimum",
    "fluid_path",
    "refined_state",
    "simulate",
    "simulate_paths",
    "Day",
    "Exponential",
    "Erlang",
    "Lognormal",
    "Deterministic",
    "Empirical",
    "sweep",
    "read_sweep",
    "solve",
    "optimal_control",
    "read_arrivals",
]

if TYPE_CHECKING:  # what editors and type checkers read
    from .controls import FQR, FQRT, QRT, FixedPartition, NoSharing, Overflow
    from .costs import Linear, Power, Quadratic
    from .erlang import erlang_a, erlang_c, staffing
    from .exact.optimal import optimal_control
    from .exact.stationary import solve
    from .fluid import fluid_optimum, fluid_state
    from .fluid.path import fluid_path
    from .fluid.refined import refined_state
    from .laws import Deterministic, Empirical, Erlang, Exponential, Lognormal
    from .marginal_value import marginal_value_policy
    from .model import XModel
    from .policy import Policy
    from .released import read_arrivals
    from .simulation import simulate
    from .simulation.day import Day
    from .simulation.paths import simulate_paths
    from .simulation.sweeps import read_sweep, sweep
else:  # hidden from them, so that they still report a misspelled name
    _HOMES = {
        "model": ["XModel"],
        "controls": ["NoSharing", "FixedPartition", "FQR", "FQRT", "QRT", "Overflow"],
        "policy": ["Policy"],
        "marginal_value": ["marginal_value_policy"],
        "costs": ["Quadratic", "Linear", "Power"],
        "erlang": ["erlang_a", "erlang_c", "staffing"],
        "fluid": ["fluid_state", "fluid_optimum"],
        "fluid.path": ["fluid_path"],
        "fluid.refined": ["refined_state"],
        "simulation": ["simulate"],
        "simulation.paths": ["simulate_paths"],
        "simulation.day": ["Day"],
        "laws": ["Exponential", "Erlang", "Lognormal", "Deterministic", "Empirical"],
        "simulation.sweeps": ["sweep", "read_sweep"],
        "exact.stationary": ["solve"],
        "exact.optimal": ["optimal_control"],
        "released": ["read_arrivals"],
    }

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f".{home}", __name__), name)
        if name.isidentifier() and find_spec(f"xmodel.{name}"):  # as xmodel.fluid
            return import_module(f"xmodel.{name}")
        raise AttributeError(f"module 'xmodel' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "fluid"]
