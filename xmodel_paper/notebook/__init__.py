"""What a notebook imports, beside the mathematics."""

import os
from collections.abc import Mapping
from functools import cache

from IPython.core.getipython import get_ipython

from xmodel import checks
from xmodel.simulation.progress import headless_kernel

from ..claims.catalogue import paper_inputs
from ..claims.protocol import Protocol
from ..claims.scorecard import Scorecard
from ..figures.showing import explore, show
from ..parameters import PARAMETERS_CHECKED, as_column
from .declared import convert_injected
from .judging import WatchedScorecard
from .notices import Watch, attempt, finding, refuse
from .recording import assert_agree, attach, record

__all__ = ["Protocol", "assert_agree", "attach", "attempt", "begin", "explore", "finding", "prepare"]
__all__ += ["record", "show"]

_watch = cache(Watch)  # one for a kernel, however often its cells run


def prepare(
    namespace: dict[str, object], written_for: Mapping[str, object] | None = None, ranges: str = ""
) -> None:
    """Check the notebook's parameters, record them, and follow them from here on. Pass ``globals()``.

    ``written_for`` holds the values that the text assumes. The reader is told of any that now differ.
    ``ranges`` names the notebook of ours whose ranges they must keep. Without it, they are free.
    """
    plain_papermill = headless_kernel() and PARAMETERS_CHECKED not in os.environ
    try:
        parameters = convert_injected(namespace, plain_papermill, ranges)
    except ValueError as error:
        refuse(error)
    checks.known("parameter", written_for or {}, namespace)
    attach(parameters={name: as_column(namespace.get(name)) for name in parameters})
    shell = get_ipython()
    if shell:
        _watch(shell).follow(parameters, written_for or {})


def begin(section: int, namespace: dict[str, object], ranges: str = "") -> Scorecard:
    """`prepare` a section's notebook, and return its claims."""
    paper_values = {name: value for name, value in paper_inputs(section).items() if name in namespace}
    prepare(namespace, paper_values, ranges)
    shell = get_ipython()
    if hasattr(shell, "kernel"):
        return WatchedScorecard(section, namespace, _watch(shell))
    return Scorecard(section, namespace)
