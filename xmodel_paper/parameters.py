"""Notebook parameters: reading them from a file, and the one check that every route makes.

papermill only warns of a misspelled name, and hands over "false", "[25,100]" and "1e5" as text.
"""

import ast
import math
import os
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import yaml

from xmodel import checks
from xmodel_planner.files.text import as_key, decode

from .ranges import all_ranges, check_rules

PARAMETERS_CHECKED = "XMODEL_PARAMETERS_CHECKED"  # in a kernel's environment: no injected name is misspelled
MAX_FILE_BYTES = 1_000_000
TRUTH_VALUES = {"true": True, "yes": True, "false": False, "no": False}
NOTHING = "None", "none", "null", "~"
TUPLE = re.compile(r"((?:^|[\[{(,:])\s*)\(([^()]*,[^()]*|)\)")
NEAR = 0.75  # a name this like a parameter's, as gaol is like goal, is taken for a slip

Converter = Callable[[str, object, object], object]  # of a name, a value and a default


class _TextLoader(yaml.BaseLoader):
    """YAML with every value left as text, so that 13:00 is not 780 and NO is not False."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, object]:
        seen = set()
        for key, _ in node.value:
            if not isinstance(key.value, str) or key.value in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"{key.value!r} is given twice", problem_mark=key.start_mark
                )
            seen.add(key.value)
        return super().construct_mapping(node, deep)

    def compose_node(self, parent: yaml.Node | None, index: int) -> yaml.Node | None:
        if self.check_event(yaml.AliasEvent):
            raise yaml.MarkedYAMLError(
                problem="write the value out", problem_mark=self.peek_event().start_mark
            )
        return super().compose_node(parent, index)


def _parse_value(text: str, source: str) -> object:
    """A value as it is typed after -p or --vary. A tuple is read as a list."""
    while TUPLE.search(text):
        text = TUPLE.sub(r"\1[\2]", text)
    return _parse(text, source)


def _parse(text: str, source: str) -> object:
    try:
        return yaml.load(text, _TextLoader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = " (indent with spaces, not tabs)" if "\\t" in str(error.problem) else ""
        raise ValueError(f"{source}{line}: {error.problem}{hint}") from None
    except (yaml.YAMLError, RecursionError):
        raise ValueError(f"{source} is not a YAML text") from None


def _read_text(path: Path) -> str:
    with path.open("rb") as stream:
        data = stream.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(f"{path} is over 1 MB, too large for a parameter file")
    return decode(data).replace("\N{NO-BREAK SPACE}", " ")


def _as_block(name: str, value: object) -> dict[str, object]:
    if isinstance(value, str) and value.startswith("{"):
        value = _parse_value(value, name)
    return value if isinstance(value, dict) else {}


def overlaid(*layers: Mapping[str, object]) -> dict[str, object]:
    """Parameters from several places. A later value wins, but a later block changes only what it names."""
    merged: dict[str, object] = {}
    for name, value in (item for layer in layers for item in layer.items()):
        old = _as_block(name, merged.get(name))
        new = old and _as_block(name, value)
        if old and new:
            value = {key: item for key, item in old.items() if as_key(key) not in map(as_key, new)} | new
        merged[name] = value
    return merged


def read_parameters(path: str | os.PathLike[str]) -> dict[str, object]:
    """The settings in a YAML file. A relative ``file``, in a block too, is looked for beside it first."""
    path = Path(path)
    given = _parse(_read_text(path), str(path))
    if not isinstance(given, dict):
        raise ValueError(f"{path} must hold settings, one 'name: value' to a line")
    settings = {as_key(name): value for name, value in given.items()}
    if len(settings) < len(given):
        raise ValueError(f"{path} gives one setting twice, in different spellings")
    for block in settings, *(value for value in settings.values() if isinstance(value, dict)):
        for name, file in block.items():
            if str(name).lower() == "file" and file and isinstance(file, str):
                beside = path.parent / os.path.expanduser(file)
                block[name] = str(beside) if beside.exists() else file
    return settings


def with_absolute_paths(value: object) -> object:
    """A parameter whose paths lead to the same files from any folder, since a kernel starts in its own.

    Text is a path if it names a file that exists, or if it has a slash and names a folder that exists.
    A block's ``name`` is never one.
    """
    if isinstance(value, list | tuple):
        return type(value)(map(with_absolute_paths, value))
    if isinstance(value, dict):
        return {key: item if key == "name" else with_absolute_paths(item) for key, item in value.items()}
    if isinstance(value, str):
        has_slash = os.path.basename(value) != value
        if os.path.isfile(value) or (has_slash and os.path.isdir(value)):
            return str(Path(value).absolute())
    return value


def read_values(name: str, text: str) -> list[object]:
    """The values in a text such as ``0.2,0.5`` or ``[10,50],[25,100]``, each still as text."""
    values = _parse_value(f"[{text}]", f"the values of {name}")
    if not isinstance(values, list) or not values:
        raise ValueError(f"{name} needs values with commas between them; got {text!r}")
    return values


def _syntax(source: str) -> ast.Module:
    try:
        return ast.parse(source)
    except SyntaxError:  # a kernel's history keeps the cells that failed
        return ast.parse("")


def assignments(source: str) -> dict[str, object]:
    """The names that a parameters cell sets, with their values where those are literals."""
    found: dict[str, object] = {}
    for node in _syntax(source).body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if isinstance(target, ast.Name):
                found[target.id] = None
                with suppress(ValueError, TypeError):
                    found[target.id] = ast.literal_eval(node.value)
    return found


def _check_spelling(cell: str, parameters: Mapping[str, object]) -> None:
    """Refuse a parameters cell that misspells a parameter or leaves one out, whose old value would be used.

    A reader may set other names there: any that is unlike a parameter's, or that puts a word before it.
    """
    nodes = list(ast.walk(_syntax(cell)))
    for node in nodes:
        if isinstance(node, ast.AnnAssign) and not node.value:  # to Python, "surge: 150" sets nothing
            name, value = ast.unparse(node.target), ast.unparse(node.annotation)
            raise ValueError(f"in the parameters cell, write {name} = {value}, and not {name}: {value}")
    names = [node for node in nodes if isinstance(node, ast.Name)]
    assigned = {name.id for name in names if isinstance(name.ctx, ast.Store)}
    used = {name.id for name in names if isinstance(name.ctx, ast.Load)}
    missing = [name for name in parameters if name not in assigned]
    for name in sorted(assigned - used - parameters.keys()):
        near = get_close_matches(name.lower(), missing or parameters, n=1, cutoff=NEAR)
        if near and not name.endswith(f"_{near[0]}"):
            raise ValueError(
                f"{name!r} is not a known parameter. Did you mean {near[0]!r}? "
                "If it is a variable of your own, set it in another cell"
            )
    if missing:
        raise ValueError(f"the parameters cell must set {', '.join(missing)}")


def examples_of(defaults: Mapping[str, object], ranges: str) -> dict[str, object]:
    """A value of each parameter's type: from its range if it has one, and otherwise its default."""
    ours = all_ranges().get(ranges, {})
    return {**defaults, **{name: allowed.example for name, allowed in ours.items()}}


def check_parameters(
    given: Mapping[str, object], defaults: Mapping[str, object], ranges: str = "", cell: str = ""
) -> dict[str, object]:
    """The given parameters in their right types, or a ValueError that says what is allowed.

    ``ranges`` names the notebook of ours whose ranges and rules apply, and ``cell`` is its parameters cell.
    """
    ours = all_ranges().get(ranges, {})
    if cell:
        _check_spelling(cell, ours)
    examples = examples_of(defaults, ranges)
    checks.known("parameter", given, examples)
    values = {}
    for name, value in given.items():
        if name not in ours or ours[name].least is None:
            values[name] = convert(name, value, examples[name], name in ours)
            continue
        with suppress(ValueError):
            values[name] = _convert(name, value, examples[name])
        if not ours[name].admits(values.get(name)):
            raise ValueError(f"{name} must be {ours[name]}; got {value!r}")
    check_rules(ranges, values)
    return values


def as_text(value: object) -> str:
    """A value as text, the same for a list and an array, and for 90 and 90.0."""
    if isinstance(value, np.ndarray | np.generic | range):
        value = np.asarray(value).tolist()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_text, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def as_column(value: object) -> object:
    """A parameter as a table holds it: a finite number as it is, and anything else as text."""
    is_number = isinstance(value, int) or (isinstance(value, float) and np.isfinite(value))
    return value if is_number else as_text(value)


def convert(name: str, value: object, default: object, is_ours: bool = False) -> object:
    """A value in the type of its default. The blocks of our notebooks stay text, for their own readers."""
    return (_convert if is_ours else _convert_own)(name, value, default)


def _convert_own(name: str, value: object, default: object) -> object:
    """A parameter of the reader's. It may be None, and where its default shows no type, its text decides."""
    if isinstance(default, str):
        return _convert(name, value, default)
    if value is None or (isinstance(value, str) and value.strip() in NOTHING):
        return None
    if default is None and isinstance(value, str):
        if re.fullmatch(r"\s*[\[{(].*[\]})]\s*", value):
            value = _parse_value(value, name)
        else:
            with suppress(ValueError):
                value = _as_number(name, value)
            return {"true": True, "false": False}.get(str(value).lower(), value)
    value = _convert(name, value, default, _convert_own)
    if default is None and isinstance(value, list):
        return [_convert_own(name, item, None) for item in value]
    if not isinstance(value, dict):
        return value
    known = default if isinstance(default, dict) else {}
    first_key = next(iter(known), "")
    items = {_convert(name, key, first_key): item for key, item in value.items()}
    return {key: _convert_own(f"{name}[{key!r}]", item, known.get(key)) for key, item in items.items()}


def _convert(name: str, value: object, default: object, convert_item: Converter | None = None) -> object:
    """The value in the type of ``default``. A block's own settings stay text."""
    if isinstance(default, list | tuple | dict) and isinstance(value, str):
        value = _parse_value(value.strip(), name) or type(default)()
    if isinstance(default, list | tuple):
        if isinstance(value, str):
            value = value.split(",")
        items = list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]
        if isinstance(value, dict) or (default and not items):
            raise ValueError(f"{name} must be a list such as {default}; got {value!r}")
        is_record = isinstance(default, tuple) and len(items) == len(default)  # each entry has its own type
        examples = default if is_record else [_typical(default)] * len(items)
        return type(default)(map(convert_item or _convert, [name] * len(items), items, examples))
    if isinstance(default, dict) and not isinstance(value, Mapping | None):
        raise ValueError(f"{name} must be a block of settings, written {{name: value}}; got {value!r}")
    if isinstance(default, bool):
        return checks.flag(name, TRUTH_VALUES.get(str(value).strip().lower(), value))
    if isinstance(default, int | float):
        number = _as_number(name, value)
        if isinstance(default, int) and number % 1:
            raise ValueError(f"{name} must be a whole number, like its default; got {value!r}")
        return type(default)(number)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(default, str) and not isinstance(value, str):
        raise ValueError(f"{name} must be text such as {default or 'a name'!r}, with any unit; got {value!r}")
    return value


def _typical(items: Sequence[object]) -> object:
    """The entry whose type a list's entries take. In [1, 1.5] it is the float."""
    return max(items, key=lambda item: isinstance(item, float), default=None)


def _as_number(name: str, value: object) -> float:
    digits = re.sub(r"^np\.\w+\((.*)\)$", r"\1", str(value).strip())  # as in np.float64(0.5)
    with suppress(ValueError):
        if math.isfinite(float(digits)):
            return int(digits) if digits.lstrip("-").isdecimal() else float(digits)
    raise ValueError(f"{name} must be a number; got {value!r}")
