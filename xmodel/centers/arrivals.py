"""The first home of `xmodel.files.arrivals`, for programs that import it from here."""

from ..files.arrivals import read_arrivals

__all__ = ["read_arrivals"]
