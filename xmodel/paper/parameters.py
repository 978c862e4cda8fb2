"""Notebook parameters, checked against their defaults.

papermill only warns of a misspelled name, and hands over "false", "[25,100]" and "1e5" as text.
"""

import ast
import codecs
import os
import re
import unicodedata
from pathlib import Path
from typing import Any

import yaml

from .. import checks


class _TextLoader(yaml.BaseLoader):
    """YAML with every value left as text, so that 13:00 is not 780 and NO is not False."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if not isinstance(key.value, str) or key.value in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"{key.value!r} is given twice", problem_mark=key.start_mark
                )
            seen.add(key.value)
        return super().construct_mapping(node, deep)

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise yaml.MarkedYAMLError(
                problem="write the value out", problem_mark=self.peek_event().start_mark
            )
        return super().compose_node(parent, index)


def _parse(text: str, source: str) -> Any:
    try:
        return yaml.load(text, _TextLoader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = " (indent with spaces, not tabs)" if "\\t" in str(error.problem) else ""
        raise ValueError(f"{source}{line}: {error.problem}{hint}") from None
    except (yaml.YAMLError, RecursionError):
        raise ValueError(f"{source} is not a YAML text") from None


def read_parameters(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The settings in a YAML file. A relative ``file`` is looked for beside it first."""
    path = Path(path)
    with path.open("rb") as stream:
        data = stream.read(1_000_001)
    if len(data) > 1_000_000:
        raise ValueError(f"{path} is over 1 MB, too large for a parameter file")
    marks = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
    try:
        text = data.decode(next((name for mark, name in marks.items() if data.startswith(mark)), "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{path}, line {line}: this is not UTF-8 text; save the file as UTF-8") from None
    given = _parse(unicodedata.normalize("NFC", text).replace("\xa0", " ").rstrip("\x1a"), str(path))
    if not isinstance(given, dict):
        raise ValueError(f"{path} must hold settings, one 'name: value' to a line")
    settings = {re.sub("[ -]", "_", name.strip().lower()): value for name, value in given.items()}
    if len(settings) < len(given):
        raise ValueError(f"{path} gives one setting twice, in different spellings")
    if isinstance(file := settings.get("file"), str) and file:
        beside = path.parent / os.path.expanduser(file)
        settings["file"] = str(beside) if beside.exists() else file
    return settings


def assignments(source: str) -> dict[str, Any]:
    """The names that a parameters cell sets, with their values where those are literals."""
    found = {}
    for node in ast.parse(source).body:
        if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name):
            try:
                found[node.targets[0].id] = ast.literal_eval(node.value)
            except ValueError:
                found[node.targets[0].id] = None
    return found


def clean(given: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """The given parameters, each converted to the type of its default. No number may be negative."""
    checks.known("parameter", given, defaults)
    return {name: _like(name, value, defaults[name]) for name, value in given.items()}


def _like(name: str, value: Any, default: Any) -> Any:
    if isinstance(default, list | dict) and isinstance(value, str):
        text = re.sub(r"^\((.*?),?\)$", r"[\1]", value.strip())
        value = _parse(text, name) or type(default)()
        value = value.split(",") if isinstance(value, str) and isinstance(default, list) else value
    if isinstance(default, list):
        if isinstance(value, dict) or not (items := value if isinstance(value, list | tuple) else [value]):
            raise ValueError(f"{name} must be a list such as {default}; got {value!r}")
        return [_like(name, item, default[0]) for item in items]
    if isinstance(default, bool):
        words = {"true": True, "yes": True, "false": False, "no": False}
        return checks.flag(name, words.get(str(value).strip().lower(), value))
    if isinstance(default, int | float):
        if isinstance(value, str):
            try:
                digits = re.sub(r"^np\.\w+\((.*)\)$", r"\1", value.strip())
                value = int(digits) if digits.isdecimal() else float(digits)
            except ValueError:
                raise ValueError(f"{name} must be a number; got {value!r}") from None
        return checks.whole(name, value) if isinstance(default, int) else checks.non_negative(name, value)
    if isinstance(default, str) and not isinstance(value, str):
        raise ValueError(f"{name} must be text such as {default or 'a name'!r}, with any unit; got {value!r}")
    return value


def settle_injected(namespace: dict[str, Any]) -> None:
    """In a running notebook, check and convert whatever papermill has just injected."""
    history = namespace.get("In", [])
    if len(history) >= 4 and history[-2].startswith("# Parameters\n"):
        given = {name: namespace[name] for name in assignments(history[-2])}
        namespace.update(clean(given, assignments(history[-3])))
