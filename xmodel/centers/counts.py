"""The first home of `xmodel.files.counts`, for programs that import it from here."""

from ..files.counts import *  # noqa: F403
