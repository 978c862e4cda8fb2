"""Many models and controls at once, on threads or on any executor."""

import inspect
import os
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence, Sized, ValuesView
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import closing, nullcontext, suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from .. import checks
from ..controls import OWN_RULE, Control
from ..costs import as_cost
from ..model import XModel
from ..runtime_warnings import collected, warn
from ..tables import Tabular
from . import require_options, simulate, store
from .day import Day
from .jobs import POLL_SECONDS, count_workers, thread_pool
from .progress import progress_bar
from .store import Inputs, Point

if TYPE_CHECKING:
    import pandas as pd

MAX_POINTS = 1_000_000
SUFFIXES = {  # of a parameter's columns, where they are not 1 and 2
    "service": ("11", "12", "21", "22"),
    "ratios": ("12", "21"),
    "thresholds": ("12", "21"),
    "reserves": ("12", "21"),
}

Model = TypeVar("Model", bound=XModel | Day)
ModelLabel = TypeVar("ModelLabel")
ControlLabel = TypeVar("ControlLabel")
Label = TypeVar("Label")
Item = TypeVar("Item")
# Plain Iterable would make mypy read a dict's keys as the items.
OneOrMore: TypeAlias = Mapping[Label, Item] | Sequence[Item] | ValuesView[Item] | Iterator[Item] | Item
Engine = Callable[..., Tabular]
Outcome = tuple[dict[str, float], list[str]]  # a point's results and warnings
Task = tuple[Point, partial[Outcome]]


def _labelled(name: str, items: object) -> dict[object, object]:
    if isinstance(items, Sized):
        checks.at_most(name, len(items), MAX_POINTS)
    if isinstance(items, Mapping):
        labelled = dict(items)
    elif isinstance(items, Iterable):
        labelled = dict(enumerate(islice(items, MAX_POINTS + 1)))  # an iterator may have no end
    else:
        labelled = {0: items}
    if not labelled:
        raise ValueError(f"{name} must not be empty")
    return labelled


def _run_point(engine: Engine, model: object, control: Control, options: dict[str, object]) -> Outcome:
    """This is what travels to a worker."""
    quiet = {"workers": 1, "progress": False} if engine is simulate else {}
    with collected() as warnings:
        result = engine(model, control, **options, **quiet)
    row = {}
    for measure, values in result.to_frame().iterrows():
        row[measure] = float(values.iloc[0])
        if "half_width" in values:
            row[f"{measure}_half_width"] = float(values["half_width"])
    precision_met = getattr(result, "precision_met", None)
    if precision_met is not None:
        row["precision_met"] = bool(precision_met)
    return row, warnings


def _control_for(model: object, given: object) -> Control:
    """A function gives each model its control. A class, such as FQR without brackets, is a mistake."""
    if callable(given) and not isinstance(given, type):
        try:
            inspect.signature(given).bind(model)
        except TypeError:
            raise ValueError(f"a function among the controls must take only the model.{OWN_RULE}") from None
        given = given(model)
    return checks.instance("each control", given, Control)


def _tasks(models: object, controls: object, engine: Engine, options: dict[str, object]) -> list[Task]:
    """Each point of the grid, with the call that computes it."""
    rows = _labelled("models", models)
    columns = _labelled("controls", controls)
    checks.at_most("a sweep's points (models × controls)", len(rows) * len(columns), MAX_POINTS)
    name = engine.__name__ if store.is_ours(engine) else engine  # no name says what any other function does
    fixed = {label: store.describe_fields(c) for label, c in columns.items() if isinstance(c, Control)}
    tasks: list[Task] = []
    for model_label, model in rows.items():
        if engine is simulate or not isinstance(model, XModel | Day):
            require_options(model, options)
        described = store.describe_fields(model)
        for label, given in columns.items():
            control = _control_for(model, given)
            rule = fixed.get(label) or store.describe_fields(control)
            inputs = Inputs(engine=name, options={}, model=described, control=rule)
            point = Point({"model": model_label, "control": label}, inputs)
            tasks.append((point, partial(_run_point, engine, model, control, options)))
    return tasks


def _resume(points: list[Point], folder: Path, options: dict[str, object]) -> None:
    """Fill in the results that the folder holds, and warn at once of any points that it cannot keep."""
    folder.mkdir(parents=True, exist_ok=True)
    described = store.describe_fields(options)
    refusals = []
    for point in points:
        point.inputs["options"] = described
        try:
            stored = store.find(folder, point.inputs)
        except TypeError as refusal:
            refusals.append(refusal)
            continue
        point.can_be_saved = True
        if stored:
            point.results, point.warnings = stored.results, stored.warnings
            if stored.labels != point.labels:  # as when a list has grown at its front
                with suppress(OSError):
                    store.save(folder, replace(stored, labels=point.labels))
    if refusals:
        warn(
            f"{len(refusals)} of {len(points)} points will be run but not saved, since {refusals[0]}. "
            "A folder takes only xmodel's own engines, and only dataclasses whose fields hold all their state"
        )


def _finished(tasks: list[Task], executor: Executor) -> Generator[Point, None, None]:
    """Run the tasks, and yield each point as it gets its results or its error."""
    running: dict[Future[Outcome], Point] = {}
    done: SimpleQueue[Future[Outcome]] = SimpleQueue()

    def collect(future: Future[Outcome]) -> Point:
        point = running.pop(future)
        try:
            point.results, point.warnings = future.result()
        except Exception as error:  # whatever befell this point or its worker
            point.error = f"{type(error).__name__}: {error}"
        return point

    try:
        for point, call in tasks:
            try:
                future = executor.submit(call.func, *call.args)
            except BrokenExecutor as error:  # a worker has died, and its pool takes no more
                future = Future()
                future.set_exception(error)
            running[future] = point
            future.add_done_callback(done.put)
            while not done.empty():
                yield collect(done.get())
        while running:
            with suppress(Empty):  # on Windows, Ctrl-C does not end a wait
                yield collect(done.get(timeout=POLL_SECONDS))
    finally:
        for future in running:
            future.cancel()


def _parameters(inputs: Inputs) -> dict[str, object]:
    """Columns such as arrival1, service12 and thresholds21, from the description of a point."""
    row = {"control_type": inputs["control"]["type"]}
    model = inputs["model"] if inputs["model"]["type"] == "XModel" else {}
    for name, value in (model | inputs["control"]).items():
        if name in ("z12", "z21"):  # the plain names are taken by the results
            row[f"reserved{name[1:]}"] = value
        elif isinstance(value, list) and name not in ("lend", "origin", "data", "compiled"):
            flat = sum(value, []) if name == "service" else value
            row |= {name + end: item for end, item in zip(SUFFIXES.get(name, "12"), flat, strict=True)}
        elif isinstance(value, int | float):
            row[name] = value
    return row


def _differing_options(points: list[Point]) -> list[dict[str, object]]:
    """For each point, the engine and options that are not the same in all, as where sweeps share a folder."""
    rows = [{"engine": point.inputs["engine"], **point.inputs["options"]} for point in points]
    names = dict.fromkeys(name for row in rows for name in row)
    differing = [name for name in names if any(row.get(name) != rows[0].get(name) for row in rows)]
    return [
        {
            name: str(row[name]) if isinstance(row.get(name), dict | list) else row.get(name)
            for name in differing
        }
        for row in rows
    ]


def _report(points: list[Point]) -> "pd.DataFrame":
    """The table, after one warning for the points that failed and one for those that warned."""
    import pandas as pd

    failed = [point for point in points if point.error]
    if failed:
        first = failed[0]
        warn(f"{len(failed)} of {len(points)} points failed. First, {first.labels}: {first.error}")
    warned = [point for point in points if point.warnings]
    if warned:
        example = f"{warned[0].labels}: {' | '.join(warned[0].warnings)}"
        warn(f"{len(warned)} of {len(points)} points came with a warning. First, {example}")
    labels = pd.DataFrame([point.labels for point in points])
    parameters = pd.DataFrame([_parameters(point.inputs) for point in points])
    options = pd.DataFrame(_differing_options(points))
    results = pd.DataFrame([point.results or {} for point in points])
    messages = pd.DataFrame([{"error": p.error, "warning": " | ".join(p.warnings)} for p in points])

    taken = set(results)  # a result keeps its own name
    for part in (labels, messages, parameters, options):
        part.columns = [_unused_name(name, taken) for name in part]
        taken.update(part)
    return pd.concat([labels, parameters, options, results, messages], axis=1)


def _unused_name(name: str, taken: set[str]) -> str:
    while name in taken:
        name = f"sweep_{name}"
    return name


def sweep(
    models: OneOrMore[ModelLabel, Model],
    controls: OneOrMore[ControlLabel, Control | Callable[[Model], Control]],
    *,
    engine: Engine = simulate,
    executor: Executor | None = None,
    workers: int | None = None,
    folder: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    **options: object,
) -> "pd.DataFrame":
    """Run every model under every control.

    Parameters
    ----------
    models, controls : list or dict
        A dict's keys label the rows. A control may be a function of the model.
    engine : callable
        `simulate` or `solve`. A function of your own may wrap them, but its points are not saved.
    executor : Executor, optional
        Any executor of concurrent.futures' kind, such as a Dask client's ``get_executor()``. The results are
        the same on all.
    workers : int, optional
        Threads, if there is no executor.
    folder : path, optional
        Finished points are kept here, and reused by any later sweep with the same inputs. A point whose
        inputs cannot be described in a file, such as a `Policy`, is run but not saved, with a warning.
    progress : bool, optional
        Whether to show a bar.
    **options
        Passed to the engine, so all points share one seed.

    Returns
    -------
    DataFrame
        One row for each pair. A point that fails has its message in the column "error", and is tried again
        next time. What an engine warns of is in "warning". Either also gives one warning for the whole sweep.
        A column whose name a result also has gets a prefix, so FQR's ratio may become "sweep_ratio".

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((6.5, 5), (5, 5), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> controls = {"apart": xm.NoSharing(), "FQR-T": xm.FQRT((1, 1), (2, 2))}
    >>> xm.sweep(model, controls, engine=xm.solve).q1.round(2).tolist()
    [5.48, 3.75]
    """
    if executor is not None:
        checks.instance("executor", executor, Executor)
    if not inspect.getfullargspec(engine).varkw:  # `simulate` takes any keyword, and is checked by model
        checks.known("option of this engine", options, inspect.signature(engine).parameters)
    if options.get("cost") is not None:
        options["cost"] = as_cost(options["cost"])
    tasks = _tasks(models, controls, engine, options)
    points = [point for point, _ in tasks]
    if folder is not None:
        _resume(points, Path(folder), options)

    todo = [(point, call) for point, call in tasks if point.results is None]
    threads = thread_pool(count_workers(workers)) if executor is None else nullcontext(executor)
    with (
        threads as pool,
        progress_bar(len(todo), progress, " points") as bar,
        closing(_finished(todo, pool)) as finished,
    ):
        for point in finished:
            if folder is not None and point.can_be_saved and not point.error:
                store.save(Path(folder), point)
            bar.update()
    return _report(points)


def _tell_apart(points: list[Point]) -> None:
    """Where sweeps gave one label to different models, or to different controls of a model, number it."""
    meanings: dict[str, list[object]] = {}
    for point in points:
        model, control = point.inputs["model"], point.inputs["control"]
        for kind, meaning, among in ("model", model, None), ("control", control, model):
            label = point.labels[kind]
            known = meanings.setdefault(repr((kind, label, among)), [])
            if meaning not in known:
                known.append(meaning)
            if meaning != known[0]:
                point.labels[kind] = f"{label} ({known.index(meaning) + 1})"


def read_sweep(folder: str | os.PathLike[str]) -> "pd.DataFrame":
    """Every point kept in a sweep's folder, without running anything.

    Parameters
    ----------
    folder : path
        The folder that `sweep` was given.

    Returns
    -------
    DataFrame
        One row for each point, as from `sweep`. A point has the labels of the last sweep that held it. If
        that leaves one label to two models or controls, the second is numbered, as in "apart (2)". Each
        option in which the points differ has a column, such as "seed" or "sweep_cost".

    Raises
    ------
    ValueError
        If a point's file is damaged.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((6.5, 5), (5, 5), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> controls = {"apart": xm.NoSharing(), "FQR-T": xm.FQRT((1, 1), (2, 2))}
    >>> table = xm.sweep(model, controls, folder="points")
    >>> sorted(xm.read_sweep("points").control)
    ['FQR-T', 'apart']
    """
    points = [store.load(path) for path in sorted(Path(folder).glob(store.NAMES))]
    if not points:
        raise ValueError(f"folder holds no finished points of a sweep: {folder}")
    _tell_apart(points)
    return _report(points)
