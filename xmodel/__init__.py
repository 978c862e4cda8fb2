"""The executable companion to Perry and Whitt (2009), "Responding to Unexpected Overloads in Large-Scale
Service Systems". Names are imported on first use, so that a simulation never waits for pandas."""

from importlib import import_module
from typing import Any

_HOMES = {
    "model": ["XModel"],
    "controls": ["NoSharing", "FixedPartition", "FQR", "FQRT", "QRT", "Overflow"],
    "costs": ["Quadratic", "Linear", "Power"],
    "erlang": ["erlang_a", "erlang_c", "staffing"],
    "fluid": ["fluid_state", "fluid_optimum"],
    "simulation": ["simulate"],
    "simulation.paths": ["simulate_paths"],
    "simulation.day": ["Day", "Exponential", "Erlang", "Lognormal", "Deterministic", "Empirical"],
    "simulation.sweeps": ["sweep", "read_sweep"],
    "exact.stationary": ["solve"],
    "exact.optimal": ["optimal_control"],
    "centers.arrivals": ["read_arrivals"],
}
__all__ = [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{home}", __name__), name)
    raise AttributeError(f"module 'xmodel' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
