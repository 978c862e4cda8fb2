"""A sweep's points, and its folder: one JSON file for each finished point, named by a hash of its inputs.

What cannot be described is not stored. A user's own cost or distribution is code, which can change under the
same name, so its description holds a fingerprint of that code, and a sample of what it computes.
"""

import hashlib
import json
import math
import os
import re
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any, NoReturn, TypedDict

import numpy as np

from .. import __version__
from ..costs import Cost, FunctionCost
from ..fingerprints import fingerprint
from ..laws import Duration

FORMAT = 1
MAX_LISTED = 10_000  # a larger array is described by its hash
MIN_QUEUES = 16  # queue lengths that a cost function must be able to take
CODE = "(code)"  # a key that no field can have
OLD_SAMPLE = re.compile(r'"\(sample\)": "\w+", ')  # in the files of 0.4.0 and 0.5.0, and not in their names
DRAWS = 20_000  # in the sample of a distribution
NAMES = "[0-9a-f]" * 32 + ".json"
UNCHECKED = "saved by xmodel 0.1.0, which did not check for steady state; run the sweep again"
BIASED = "saved by xmodel 0.1.0, whose waits and shares for a Day were biased; run the sweep again"
MISSED = "saved by xmodel 0.5.0 or earlier, which could miss a second regime here; run the sweep again"
# The warnings of earlier versions' points, where `simulate` now gives another answer or none.
DOUBTFUL = re.compile("saved by xmodel|not in steady state|too short for its intervals")


class Inputs(TypedDict):
    """All that determines a point's results, as JSON values."""

    engine: object
    options: dict[str, object]
    model: dict[str, object]
    control: dict[str, object]


@dataclass
class Point:
    """One model under one control. ``results`` is None until it has succeeded."""

    labels: dict[str, object]
    inputs: Inputs
    results: dict[str, float] | None = None
    warnings: list[str] = field(default_factory=list)
    error: str = ""
    can_be_saved: bool = False


def is_ours(thing: object) -> bool:
    """Whether this very class or function is one of the package's. A wrapper can copy the name of one."""
    module = getattr(thing, "__module__", None) or ""
    name = getattr(thing, "__name__", "")
    return module.startswith("xmodel.") and getattr(sys.modules[module], name, None) is thing


def describe(value: object) -> object:
    """A value as JSON. What cannot be described is left as it is, and `point_path` then refuses it."""
    runs_user_code = isinstance(value, FunctionCost) or not is_ours(type(value))
    if isinstance(value, Cost) and runs_user_code:
        return _describe_cost(value)
    if isinstance(value, dict) or is_dataclass(type(value)):
        return describe_fields(value)
    if isinstance(value, np.ndarray) and value.size > MAX_LISTED:
        return {"shape": value.shape, "sha256": _digest(value)}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [describe(item) for item in value] if isinstance(value, tuple | list) else value


def describe_fields(value: object) -> dict[str, object]:
    """A dict, or a dataclass with the name of its type, as JSON."""
    if isinstance(value, dict):
        return {name: describe(item) for name, item in value.items()}
    kind = type(value)
    items = {entry.name: getattr(value, entry.name) for entry in fields(kind)} if is_dataclass(kind) else {}
    # None is left out, so that a new optional field keeps saved points valid.
    given = {name: describe(item) for name, item in items.items() if item is not None}
    if not is_ours(kind):
        declares_fields = "__dataclass_fields__" in vars(kind)  # and does not just inherit them
        has_other_state = getattr(value, "__dict__", {}).keys() - items
        if has_other_state or not declares_fields:
            given[CODE] = value  # no JSON value, so the point is refused
        elif isinstance(value, Duration):
            given[CODE] = _code(value), _digest(np.asarray(value.draw(np.random.default_rng(0), DRAWS)))
    return {"type": kind.__name__} | given


def _code(value: object) -> object:
    try:
        return fingerprint(value)
    except (TypeError, RecursionError):
        return value  # no JSON value, so the point is refused


def _describe_cost(cost: Cost) -> dict[str, object]:
    """By its code, and by its values on a grid of queues, since the code may read a file."""
    grid = np.concatenate([np.arange(256.0), np.geomspace(256, 2**20, 100).round()])
    code = _code(cost)  # first, since a call may change what it holds
    values = _digest_while_finite(lambda queues: cost(queues[:, None], queues), grid)
    return {"type": "function", "values": values, CODE: code}


def _digest_while_finite(costs: Callable[[np.ndarray], np.ndarray], queues: np.ndarray) -> str:
    """A steep cost overflows far out, so the longest queues are dropped until it does not."""
    try:
        return _digest(costs(queues))
    except ValueError:
        if len(queues) <= MIN_QUEUES:
            raise
        return _digest_while_finite(costs, queues[: len(queues) * 3 // 4])


def _digest(values: np.ndarray) -> str:
    return hashlib.sha256(values.tobytes()).hexdigest()


def _refuse(value: object) -> NoReturn:
    raise TypeError(f"{value!r} cannot be described in a file")


def point_path(folder: Path, inputs: Inputs) -> Path:
    """The file for these inputs. Raises a TypeError if they hold anything that was not described."""
    text = OLD_SAMPLE.sub("", json.dumps(inputs, sort_keys=True, default=_refuse))
    return folder / f"{hashlib.sha256(text.encode()).hexdigest()[:32]}.json"


def find(folder: Path, inputs: Inputs) -> Point | None:
    """The stored point with these inputs, unless it is missing, damaged or in doubt."""
    path = point_path(folder, inputs)
    try:
        point = load(path)
    except (FileNotFoundError, ValueError):
        return None
    if DOUBTFUL.search(" ".join(point.warnings)):
        return None
    results = point.results or {}
    results |= {name: math.nan for name in results if name.endswith("_half_width") and not results[name]}
    return point


def load(path: Path) -> Point:
    """The point stored here. A ValueError names a damaged file."""
    with suppress(ValueError, KeyError, TypeError, AttributeError):
        record = json.loads(path.read_bytes())
        version = record["format"]
        if version > FORMAT:
            raise RuntimeError(f"{path} has format {version}; this version of xmodel reads up to {FORMAT}")
        inputs = record["inputs"]
        results = {name: math.nan if value is None else value for name, value in record["results"].items()}
        labels = {kind: record["labels"][kind] for kind in ("model", "control")}
        if "warnings" not in record and inputs["options"].get("start") != "empty":
            record["warnings"] = [BIASED if inputs["model"]["type"] == "Day" else UNCHECKED]
        elif "version" not in record and _waits_for_chance(inputs, results):
            record["warnings"] = [*record.get("warnings", []), MISSED]
        are_numbers = all(isinstance(value, int | float) for value in results.values())
        if results and are_numbers and path == point_path(path.parent, inputs):
            return Point(labels, inputs, results, list(map(str, record.get("warnings", []))))
    raise ValueError(f"{path} is damaged. Run its sweep again, or delete it")


def _waits_for_chance(inputs: dict[str, Any], results: dict[str, float]) -> bool:
    """Whether a steady state has a long queue, and dropped thresholds that the fluid may never reach."""
    model, control = inputs["model"], inputs["control"]
    if (
        model["type"] != "XModel"
        or not control.get("drop_threshold")
        or inputs["options"].get("start") == "empty"
    ):
        return False
    excess = np.subtract(model["arrival"], np.diag(model["service"]) * model["agents"])
    q1, q2 = excess.clip(min=0) / np.maximum(model["abandonment"], 1e-15)
    (r12, r21), (k12, k21) = control.get("ratios", (0, 0)), control["thresholds"]
    is_reached = "ratios" in control and (q1 - r12 * q2 >= k12 or r21 * q2 - q1 >= k21)
    return not is_reached and any(np.sqrt(model["agents"]) < [results["q1"], results["q2"]])


def save(folder: Path, point: Point) -> None:
    """Write a finished point whole or not at all."""
    results = {name: None if math.isnan(value) else value for name, value in (point.results or {}).items()}
    record = {
        "format": FORMAT,
        "version": __version__,
        "labels": describe(point.labels),
        "inputs": point.inputs,
    }
    text = json.dumps(record | {"results": results, "warnings": point.warnings}, indent=1, default=str)
    part = folder / f"{uuid.uuid4().hex}.part"  # tempfile would make it private, whatever the umask
    try:
        with part.open("x", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        part.replace(point_path(folder, point.inputs))
    finally:
        part.unlink(missing_ok=True)
