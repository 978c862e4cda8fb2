"""A sweep's points, and its folder: one JSON file for each finished point, named by a hash of its inputs.

What cannot be described is not stored. A user's own cost or distribution is code, which can change under the
same name, so its description holds a *sample* of what it computes. Files of version 0.3.0 and earlier have no
samples. To keep their names, samples are left out of the hash, and are compared when a file is read.
"""

import hashlib
import json
import math
import os
import sys
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import NoReturn, TypedDict

import numpy as np

from ..costs import Cost, FunctionCost, Linear, Quadratic
from ..laws import Duration
from ..released import warnings_of_old_point

FORMAT = 1
MAX_LISTED = 10_000  # a larger array is described by its hash
MIN_QUEUES = 16  # queue lengths that a cost function must be able to take
SAMPLE = "(sample)"  # a key that no field can have
SAMPLE_SIZE = 20_000  # draws of a distribution, or queue lengths of a cost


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


def _is_ours(thing: object) -> bool:
    """Whether this very class or function is one of the package's. A wrapper can copy the name of one."""
    module = getattr(thing, "__module__", None) or ""
    name = getattr(thing, "__name__", "")
    return module.startswith("xmodel.") and getattr(sys.modules[module], name, None) is thing


def describe_engine(engine: Callable[..., object]) -> object:
    """The name of one of our engines. No name says what any other function does, so it is left as it is."""
    return engine.__name__ if _is_ours(engine) else engine


def describe(value: object) -> object:
    """A value as JSON. What cannot be described is left as it is, and `point_path` then refuses it."""
    runs_user_code = isinstance(value, FunctionCost) or not _is_ours(type(value))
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
    if not _is_ours(kind):
        declares_fields = "__dataclass_fields__" in vars(kind)  # and does not just inherit them
        has_other_state = getattr(value, "__dict__", {}).keys() - items
        if has_other_state or not declares_fields:
            given[SAMPLE] = value  # no JSON value, so the point is refused
        elif isinstance(value, Duration):
            given[SAMPLE] = _digest(np.asarray(value.draw(np.random.default_rng(0), SAMPLE_SIZE)))
    return {"type": kind.__name__} | given


def _describe_cost(cost: Cost) -> dict[str, object]:
    """By its values on a grid of queues. The sample fills the gaps along both axes and the diagonal."""
    grid = np.concatenate([np.arange(256.0), np.geomspace(256, 2**20, 100).round()])
    on_grid = _digest_while_finite(lambda queues: cost(queues[:, None], queues), grid)
    on_lines = _digest_while_finite(
        lambda queues: cost(np.outer([1, 0, 1], queues), np.outer([0, 1, 1], queues)), np.arange(SAMPLE_SIZE)
    )
    # Up to version 0.4.0 the simulator took such a subclass for its parent, so its old points are not reused.
    kind = "subclass" if isinstance(cost, Quadratic | Linear) else "function"
    return {"type": kind, "values": on_grid, SAMPLE: on_lines}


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


def _text(inputs: object) -> str:
    return json.dumps(inputs, sort_keys=True, default=_refuse)


def _text_without_samples(inputs: Inputs) -> str:
    def drop_sample(items: dict[str, object]) -> dict[str, object]:
        items.pop(SAMPLE, None)
        return items

    return _text(json.loads(_text(inputs), object_hook=drop_sample))


def point_path(folder: Path, inputs: Inputs) -> Path:
    """The file for these inputs. Raises a TypeError if they hold anything that was not described."""
    digest = hashlib.sha256(_text_without_samples(inputs).encode()).hexdigest()
    return folder / f"{digest[:32]}.json"


def find(folder: Path, inputs: Inputs) -> Point | None:
    """The stored point with these inputs, if there is one. Its samples must agree too, if it has any."""
    point = load(point_path(folder, inputs))
    if point and _text(point.inputs) in (_text(inputs), _text_without_samples(inputs)):
        return point
    return None


def load(path: Path) -> Point | None:
    """The point stored here, or None if there is none or it is damaged."""
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        version = record["format"]
        if version > FORMAT:
            raise RuntimeError(f"{path} has format {version}; this version of xmodel reads up to {FORMAT}")
        inputs = record["inputs"]
        results = {name: math.nan if value is None else value for name, value in record["results"].items()}
        are_numbers = all(isinstance(value, int | float) for value in results.values())
        if not are_numbers or path != point_path(path.parent, inputs):
            return None
        if "warnings" in record:
            warnings = list(map(str, record["warnings"]))
        else:
            warnings = warnings_of_old_point(
                inputs["model"]["type"], inputs["options"].get("start"), path.name
            )
        return Point(dict(record["labels"]), inputs, results, warnings)
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return None


def save(folder: Path, point: Point) -> None:
    """Write a finished point whole or not at all."""
    results = {name: None if math.isnan(value) else value for name, value in (point.results or {}).items()}
    record = {"format": FORMAT, "labels": describe(point.labels), "inputs": point.inputs}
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
