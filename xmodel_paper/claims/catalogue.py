"""What the paper prints, as claims.yaml and differences.yaml record it."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypedDict

import yaml

IN_WORDS = "in words"  # what the paper prints of a statement
LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(frozen=True)
class Claim:
    """One entry of claims.yaml, whose header explains the fields."""

    id: str
    section: int
    place: str
    what: str
    kind: str
    expect: str
    needs: list[str]
    printed: str = IN_WORDS
    note: str = ""
    edge: bool = False
    reading: str = ""
    restates: str = ""
    difference: str = ""
    found: str = ""


class Explanation(TypedDict):
    """One entry of differences.yaml."""

    title: str
    kind: str
    note: str


def _read(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


@cache
def explanations() -> dict[str, Explanation]:
    """Each difference from the paper, the one that means most to a reader first."""
    return dict(yaml.load(_read("differences.yaml"), LOADER))


@cache
def _catalogue() -> tuple[dict[str, Claim], dict[int, dict[str, float | list[float]]]]:
    """The claims by id, and the paper's parameters by section."""
    claims = {}
    inputs = {}
    for section, content in yaml.load(_read("claims.yaml"), LOADER).items():
        inputs[section] = content["inputs"]
        for group in content["groups"]:
            entries = group.pop("claims")
            for id, entry in entries.items():
                fields = {"needs": list(content["inputs"])} | group | entry
                if "difference" in fields:
                    fields["note"] = explanations()[fields["difference"]]["note"]
                claims[id] = Claim(id, section, **fields)
    return claims, inputs


def all_claims() -> dict[str, Claim]:
    """Every claim by its id, in the paper's order."""
    return dict(_catalogue()[0])


def paper_inputs(section: int) -> dict[str, float | list[float]]:
    """The paper's values of a section's model parameters."""
    return _catalogue()[1][section]
