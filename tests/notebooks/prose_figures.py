"""The figures that prose names, as in <span data-result="NAME">3.5%</span>. See docs/extending.md."""

import re

import numpy as np
from pages import prose
from pytest import approx

SPAN = re.compile(r'<span data-result="(.*?)">(.*?)</span>', re.DOTALL)
NUMBER = re.compile(r"(?<![_\d.])\d+(?:,\d{3})*(?:\.\d+)?")  # but no subscript


def numbers(text):
    return [float(number.replace(",", "")) for number in NUMBER.findall(text)]


def stated_in(text, name):
    """The numbers in the spans named test:NAME, which must all say the same."""
    (found,) = {tuple(numbers(shown)) for each, shown in SPAN.findall(text) if each == f"test:{name}"}
    return list(found)


def stated(start, name):
    """The same, in the notebook whose name starts so."""
    return stated_in(prose(start), name)


def assert_share(outcomes, some, of):
    """The outcomes are true in about ``some`` of ``of`` cases: within three standard errors."""
    share = some / of
    error = np.sqrt(share * (1 - share) / len(outcomes))
    print(f"stated {share:.2f}, found {np.mean(outcomes):.2f} in {len(outcomes)} cases")
    assert np.mean(outcomes) == approx(share, abs=3 * error)
