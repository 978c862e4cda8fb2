"""What a notebook imports, beside the mathematics."""

import textwrap
from typing import Any

import pandas as pd

from .claims import Scorecard
from .figures import explore, show
from .parameters import settle_injected
from .plots import use_style
from .protocol import Protocol

__all__ = ["Protocol", "begin", "explore", "prepare", "say", "show"]


def prepare(namespace: dict[str, Any]) -> None:
    """Check the notebook's parameters, and fix how figures and tables look. Pass ``globals()``."""
    settle_injected(namespace)
    use_style()
    for option in ("max_rows", "max_columns", "max_colwidth"):  # nbval cannot see what pandas hides
        pd.set_option(f"display.{option}", None)
    pd.set_option("display.width", 160)


def begin(section: int, namespace: dict[str, Any]) -> Scorecard:
    """`prepare` a section's notebook, and return its claims."""
    prepare(namespace)
    return Scorecard(section, namespace)


def say(paragraphs: list[str]) -> None:
    """Print paragraphs as plain text, which no name in them can turn into markup."""
    print("\n\n".join(textwrap.fill(paragraph, 100) for paragraph in paragraphs))
