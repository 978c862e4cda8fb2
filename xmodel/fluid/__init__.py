"""The fluid model, in which every random flow is replaced by its mean.

§5 is in `steady`, `state`, `optimum` and `ratios`. Beyond it, `path` follows the fluid through time,
`refined` adds the randomness back, and `patience` lifts the assumption of exponential patience. `validity`
says when they do not apply.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)  # __init__.pyi lists them
