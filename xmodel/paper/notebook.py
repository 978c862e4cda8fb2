"""What a notebook imports, beside the mathematics."""

import textwrap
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

__all__ = ["Protocol", "begin", "explore", "prepare", "say", "show"]

_departures = cache(Departures)  # one for each kernel, however often a notebook is run in it


def _announce(namespace: dict[str, object], changed: Mapping[str, object]) -> None:
    if shell := get_ipython():
        _departures(shell).announce(namespace, changed)


def prepare(namespace: dict[str, object], written_for: Mapping[str, object] | None = None) -> None:
    """Check the notebook's parameters, and fix how figures and tables look. Pass ``globals()``.

    ``written_for`` holds the values that the text assumes. The reader is told of any that now differ.
    """
    settle_injected(namespace)
    use_style()
    pd.reset_option("^display[.]")
    for option in ("max_rows", "max_columns", "max_colwidth"):  # nbval cannot see what pandas hides
        pd.set_option(f"display.{option}", None)
    pd.set_option("display.width", 160)
    assumed = written_for or {}
    checks.known("parameter", assumed, namespace)
    same = {name for name, was in assumed.items() if np.array_equal(np.array(namespace[name]), np.array(was))}
    _announce(namespace, {name: was for name, was in assumed.items() if name not in same})


def begin(section: int, namespace: dict[str, object]) -> Scorecard:
    """`prepare` a section's notebook, and return its claims."""
    prepare(namespace)
    claims = Scorecard(section, namespace)
    _announce(namespace, {name: was for name, was in claims.inputs.items() if name in claims.changed})
    return claims


def say(paragraphs: list[str]) -> None:
    """Print paragraphs as plain text, which no name in them can turn into markup."""
    print("\n\n".join(textwrap.fill(paragraph, 100) for paragraph in paragraphs))
