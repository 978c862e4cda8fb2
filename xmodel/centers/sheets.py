"""The first home of `xmodel.files.sheets`, for programs that import it from here."""

from ..files.sheets import *  # noqa: F403
