"""More than two centers: their best fluid plan, and the index rule that takes the place of FQR-T."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)  # __init__.pyi lists them
