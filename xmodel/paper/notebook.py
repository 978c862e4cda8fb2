"""What a notebook imports, beside the mathematics."""

import textwrap
import warnings
from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd
from IPython.core.getipython import get_ipython

from .. import checks
from .claims import Scorecard
from .figures import explore, show
from .notices import Departures
from .parameters import settle_injected
from .plots import use_style
from .protocol import Protocol
from .reruns import Reruns, WatchedScorecard

__all__ = ["Protocol", "begin", "explore", "prepare", "say", "show"]

_departures, _reruns = cache(Departures), cache(Reruns)  # one of each for a kernel, however often it runs


def _set_look() -> None:
    use_style()
    np.set_printoptions(
        precision=8, threshold=1000, linewidth=75, suppress=False, formatter=None, legacy=False
    )
    with warnings.catch_warnings(action="ignore"):  # some options are on their way out
        pd.reset_option("^display[.]")
    for option in ("max_rows", "max_columns", "max_colwidth"):  # nbval cannot see what pandas hides
        pd.set_option(f"display.{option}", None)
    pd.set_option("display.width", 160)


def prepare(namespace: dict[str, object], written_for: Mapping[str, object] | None = None) -> None:
    """Check the notebook's parameters, and fix how figures and tables look. Pass ``globals()``.

    ``written_for`` holds the values that the text assumes. The reader is told of any that now differ.
    """
    declared, assumed = settle_injected(namespace), written_for or {}
    checks.known("parameter", assumed, namespace)
    _set_look()
    if shell := get_ipython():
        same = {
            name for name, was in assumed.items() if np.array_equal(np.array(namespace[name]), np.array(was))
        }
        _departures(shell).announce(
            namespace, {name: was for name, was in assumed.items() if name not in same}
        )
        _reruns(shell).watch([*declared, *assumed])


def begin(section: int, namespace: dict[str, object]) -> Scorecard:
    """`prepare` a section's notebook, and return its claims."""
    papers = Scorecard(section, {}).inputs
    prepare(namespace, written_for={name: value for name, value in papers.items() if name in namespace})
    shell = get_ipython()
    return WatchedScorecard(section, namespace, _reruns(shell)) if shell else Scorecard(section, namespace)


def say(paragraphs: list[str]) -> None:
    """Print paragraphs as plain text, which no name in them can turn into markup."""
    print("\n\n".join(textwrap.fill(paragraph, 100) for paragraph in paragraphs))
