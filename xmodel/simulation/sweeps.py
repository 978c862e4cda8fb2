"""Many models and controls at once, on threads or on any executor."""

import inspect
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import pandas as pd

from .. import checks
from ..controls import Control
from ..costs import as_cost
from ..model import XModel
from . import require_options, simulate, store
from .day import Day
from .jobs import count_workers, progress_bar, thread_pool

BY_DIRECTION = dict.fromkeys(["ratios", "thresholds", "reserves"], ("12", "21"))
SUFFIXES = {"service": ("11", "12", "21", "22"), **BY_DIRECTION}


def _labelled(name: str, items: Any) -> dict[Any, Any]:
    if isinstance(items, Mapping):
        labelled = dict(items)
    else:
        labelled = dict(enumerate(items if isinstance(items, Iterable) else [items]))
    if not labelled:
        raise ValueError(f"{name} must not be empty")
    return labelled


def _run_point(engine: Any, model: Any, control: Control, options: dict[str, Any]) -> dict[str, float]:
    """One row of results. This is what travels to a worker."""
    quiet = {"workers": 1, "progress": False} if engine is simulate else {}
    result = engine(model, control, **options, **quiet)
    row = {}
    for measure, values in result.to_frame().iterrows():
        row[measure] = float(values.iloc[0])
        if "half_width" in values:
            row[f"{measure}_half_width"] = float(values["half_width"])
    if getattr(result, "precision_met", None) is not None:
        row["precision_met"] = result.precision_met
    return row


def _parameters(inputs: dict[str, Any]) -> dict[str, Any]:
    """Columns such as arrival1, service12 and thresholds21, from the description of a point."""
    row = {"control_type": inputs["control"]["type"]}
    for part in ("model", "control") if inputs["model"]["type"] == "XModel" else ("control",):
        for name, value in inputs[part].items():
            if name in ("z12", "z21"):  # the plain names are taken by the results
                row[f"reserved{name[1:]}"] = value
            elif isinstance(value, list) and name not in ("lend", "origin"):
                flat = sum(value, []) if name == "service" else value
                row |= {name + end: item for end, item in zip(SUFFIXES.get(name, "12"), flat, strict=True)}
            elif isinstance(value, int | float):
                row[name] = value
    return row


def _table(records: list[dict[str, Any]]) -> pd.DataFrame:
    parts = [[r["labels"] for r in records], [_parameters(r["inputs"]) for r in records]]
    parts += [[r.get("results", {}) for r in records], [{"error": r.get("error", "")} for r in records]]
    return pd.concat([pd.DataFrame(part) for part in parts], axis=1)


def sweep(
    models: Any,
    controls: Any,
    *,
    engine: Callable[..., Any] = simulate,
    executor: Executor | None = None,
    workers: int | None = None,
    folder: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Run every model under every control, and return one row for each pair.

    Parameters
    ----------
    models, controls
        Each a list, or a dict whose keys label the rows. A control may be a function of the model.
    engine
        `simulate` or `solve`. It gets the ``options``, so all points share one seed.
    executor
        Any `concurrent.futures.Executor`, such as a Dask client's ``get_executor()``. By default ``workers``
        threads. The results are the same on all.
    folder
        Finished points are kept here, and reused by any later sweep with the same inputs.

    A point that fails gets its message in the ``error`` column and a warning, and is tried again next time.
    """
    if executor is not None:
        checks.instance("executor", executor, Executor)
    if engine is not simulate:
        checks.known("option of this engine", options, inspect.signature(engine).parameters)
    if options.get("cost") is not None:
        options["cost"] = as_cost(options["cost"])
    own = engine.__module__.startswith("xmodel.")  # named so that moving a module keeps saved points valid
    shared: dict[str, Any] = {
        "engine": engine.__name__ if own else f"{engine.__module__}.{engine.__qualname__}"
    }
    shared["options"] = store.describe(options) if folder is not None else {}
    records: list[dict[str, Any]] = []
    points, controls = [], _labelled("controls", controls)
    for model_label, model in _labelled("models", models).items():
        if engine is simulate or not isinstance(model, XModel | Day):
            require_options(model, options)
        for control_label, given in controls.items():
            control = given(model) if callable(given) and not isinstance(given, type) else given
            points.append((model, checks.instance("each control", control, Control)))
            inputs = shared | {"model": store.describe(model), "control": store.describe(control)}
            records.append({"labels": {"model": model_label, "control": control_label}, "inputs": inputs})
    if folder is not None:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for record in records:
            if stored := store.load(store.point_path(Path(folder), record["inputs"])):
                record["results"] = stored["results"]

    todo = [(record, point) for record, point in zip(records, points, strict=True) if "results" not in record]
    threads = thread_pool(count_workers(workers)) if executor is None else nullcontext(executor)
    with threads as pool, progress_bar(len(todo), progress, " points") as bar:
        pending: dict[Future[Any], dict[str, Any]] = {}
        try:
            for record, point in todo:
                pending[pool.submit(_run_point, engine, *point, options)] = record
            while pending:
                for future in wait(pending, timeout=0.2, return_when=FIRST_COMPLETED).done:
                    record = pending.pop(future)
                    try:
                        record["results"] = future.result()
                    except Exception as error:  # whatever befell this point or its worker
                        record["error"] = f"{type(error).__name__}: {error}"
                    if folder is not None and "results" in record:
                        store.save(Path(folder), **record)
                    bar.update()
        finally:
            for future in pending:
                future.cancel()
    if failed := [record for record in records if "error" in record]:
        first = f"{failed[0]['labels']}: {failed[0]['error']}"
        warnings.warn(f"{len(failed)} of {len(records)} points failed. First, {first}", RuntimeWarning, 2)
    return _table(records)


def read_sweep(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """Every point kept in a sweep's folder, without running anything."""
    records = [record for path in sorted(Path(folder).glob("*.json")) if (record := store.load(path))]
    if not records:
        raise ValueError(f"folder holds no finished points of a sweep: {folder}")
    return _table(records)
