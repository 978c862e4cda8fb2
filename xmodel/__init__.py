"""The executable companion to Perry and Whitt (2009)."""

from .controls import FQR, FQRT, QRT, FixedPartition, NoSharing
from .costs import Linear, Power, Quadratic
from .model import XModel

__all__ = ["FQR", "FQRT", "QRT", "FixedPartition", "Linear", "NoSharing", "Power", "Quadratic", "XModel"]
