"""The mathematics of Perry and Whitt (2009), "Responding to Unexpected Overloads in Large-Scale Service
Systems". Names are imported on first use, so that a simulation never waits for pandas."""

import warnings
from pkgutil import iter_modules

import lazy_loader

from .installed import stale_copy

__version__ = "0.6.0"

if _stale := stale_copy():
    warnings.warn(_stale, RuntimeWarning, stacklevel=2)

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)  # __init__.pyi lists them
__all__ = sorted({*_names} - {module.name for module in iter_modules(__path__)})
