"""The first home of `xmodel.files.stamps`, for programs that import it from here."""

from ..files.stamps import *  # noqa: F403
