"""A sweep's folder: one JSON file for each finished point, named by a hash of all its inputs."""

import hashlib
import json
import os
import tempfile
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..costs import FunctionCost, as_cost

FORMAT = 1


def describe(value: Any) -> Any:
    """Inputs as JSON values. A Python cost function is known by its values on a grid of queues."""
    if isinstance(value, FunctionCost) or (callable(value) and not is_dataclass(value)):
        queues = np.concatenate([np.arange(256.0), np.geomspace(256, 2**20, 100).round()])
        return {"type": "function", "values": _fingerprint(as_cost(value), queues)}
    if is_dataclass(value):
        return {"type": type(value).__name__} | {
            f.name: describe(getattr(value, f.name)) for f in fields(value)
        }
    if isinstance(value, np.ndarray) and value.size > 10_000:
        return {"shape": value.shape, "sha256": hashlib.sha256(value.tobytes()).hexdigest()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {name: describe(item) for name, item in value.items()}
    return [describe(item) for item in value] if isinstance(value, tuple | list) else value


def _fingerprint(cost: Any, queues: np.ndarray) -> str:
    try:
        return hashlib.sha256(cost(queues[:, None], queues[None, :]).tobytes()).hexdigest()
    except ValueError:  # a steep cost overflows far out
        if len(queues) <= 16:
            raise
        return _fingerprint(cost, queues[: len(queues) * 3 // 4])


def point_path(folder: Path, inputs: dict[str, Any]) -> Path:
    return folder / f"{hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()[:32]}.json"


def load(path: Path) -> dict[str, Any] | None:
    """The point stored here, or None if there is none or it is damaged."""
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        version = record["format"]
        if version > FORMAT:
            raise RuntimeError(f"{path} has format {version}; this version of xmodel reads up to {FORMAT}")
        whole = path == point_path(path.parent, record["inputs"]) and {"labels", "results"} <= set(record)
        results = {name: np.nan if value is None else value + 0 for name, value in record["results"].items()}
        return record | {"results": results} if whole else None
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return None


def save(folder: Path, inputs: dict[str, Any], labels: dict[str, Any], results: dict[str, float]) -> None:
    """Write a point whole or not at all."""
    finite = {name: None if np.isnan(value) else value for name, value in results.items()}
    record = {"format": FORMAT, "labels": describe(labels), "inputs": inputs, "results": finite}
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=folder, suffix=".part", delete=False) as file:
        json.dump(record, file, indent=1, default=str)
        file.flush()
        os.fsync(file.fileno())
    os.replace(file.name, point_path(folder, inputs))
