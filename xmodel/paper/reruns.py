"""Noticing that a parameter was edited and only some cells were run again.

Each name that a cell assigns is stamped with the parameters behind it. A cell that reads a name with an old
stamp mixes old and new. It may run, but it is marked, and it gets no verdict.
"""

import symtable
from collections.abc import Iterable, Mapping

from IPython.core.interactiveshell import ExecutionInfo, ExecutionResult, InteractiveShell
from IPython.display import DisplayHandle, display

from .claims import Scorecard, Value, Verdicts
from .notices import notice

RUN_ALL = "Choose Run All Cells from the Run menu."
Stamp = dict[str, str]  # each parameter's value, as text


class PartialRerun(RuntimeError):
    """A verdict was asked of results that the present parameters did not produce."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]


def names_in(source: str) -> tuple[set[str], set[str]]:
    """The global names that code takes from earlier cells, and those that it assigns."""
    try:
        scopes = [top := symtable.symtable(source, "cell", "exec")]
    except (SyntaxError, ValueError):
        return set(), set()
    read = set()
    for scope in scopes:
        read |= {name.get_name() for name in scope.get_symbols() if name.is_global() and name.is_referenced()}
        scopes += scope.get_children()
    assigned = {name.get_name() for name in top.get_symbols() if name.is_assigned()}
    imported = {name.get_name() for name in top.get_symbols() if name.is_imported()}
    return read - assigned - imported, assigned


class Reruns:
    """Watches the cells of one kernel."""

    def __init__(self, shell: InteractiveShell) -> None:
        self.shell = shell
        self.seen: Stamp = {}  # the parameters after the last cell
        self.names: dict[str, Stamp] = {}
        self.cells: dict[str, Stamp] = {}
        self.mixed_in: Stamp | None = None  # the old stamp of something that the running cell reads
        self.request: DisplayHandle | None = None  # the notice that asks for Run All, while it shows
        shell.events.register("pre_run_cell", self._before_cell)
        shell.events.register("post_run_cell", self._after_cell)

    def watch(self, parameters: Iterable[str]) -> None:
        self.seen = self._stamp(self.seen or parameters)

    def _stamp(self, parameters: Iterable[str]) -> Stamp:
        return {name: repr(self.shell.user_ns.get(name)) for name in parameters}

    def changed_since(self, stamps: Iterable[Stamp]) -> str:
        """The parameters that differ from any of these stamps, as a list in words."""
        now = self._stamp(self.seen)
        return ", ".join(sorted({name for stamp in stamps for name in now if stamp.get(name) != now[name]}))

    def _names_in(self, info: ExecutionInfo) -> tuple[set[str], set[str]]:
        try:
            return names_in(self.shell.transform_cell(info.raw_cell or ""))
        except SyntaxError:
            return set(), set()

    def _before_cell(self, info: ExecutionInfo) -> None:
        stamps = [self.names[name] for name in sorted(self._names_in(info)[0]) if name in self.names]
        self.mixed_in = next((stamp for stamp in stamps if stamp != self.seen), None)

    def _after_cell(self, result: ExecutionResult | None) -> None:
        if not (result and result.info and result.success):
            return
        edited, self.seen = self.changed_since([self.seen]), self._stamp(self.seen)
        assigned, stamp = self._names_in(result.info)[1], self.mixed_in or self.seen
        self.names |= dict.fromkeys(assigned - self.seen.keys(), stamp)
        if not assigned & self.seen.keys():
            self.cells[getattr(result.info, "cell_id", None) or result.info.raw_cell or ""] = stamp
        for deleted in getattr(self.shell, "parent_header", {}).get("metadata", {}).get("deletedCells", []):
            self.cells.pop(deleted, None)

        behind = self.changed_since(self.cells.values())
        if self.request and (edited or not behind):
            self.request.update({}, raw=True)
            self.request = None
        if edited and behind:
            text = f"You changed {behind}. Some results here are old until every cell has run. {RUN_ALL}"
            self.request = display(notice(text), raw=True, display_id=True)
        elif self.mixed_in and (changed := self.changed_since([self.mixed_in])):
            display(notice(f"This cell used results from before you changed {changed}. {RUN_ALL}"), raw=True)


class WatchedScorecard(Scorecard):
    """A scorecard that judges nothing after a partial rerun."""

    def __init__(self, section: int, parameters: Mapping[str, object], reruns: Reruns) -> None:
        super().__init__(section, parameters)
        self.reruns = reruns

    def _refuse(self, stamps: Iterable[Stamp]) -> None:
        if changed := self.reruns.changed_since(stamps):
            raise PartialRerun(
                f"No verdict: you changed {changed}, and not every cell has run since. {RUN_ALL}"
            )

    def _inputs_now(self) -> list[Stamp]:
        return [self.reruns.mixed_in or self.reruns.seen]

    def check(self, values: Mapping[str, Value], only_notable: bool = False) -> Verdicts:
        self._refuse(self._inputs_now())
        return super().check(values, only_notable)

    def verdicts(self) -> Verdicts:
        unjudged = self.claims.keys() - self.rows.keys()
        self._refuse(self._inputs_now())
        if unjudged and not self.changed:  # with other parameters, a notebook may skip claims
            self._refuse(self.reruns.cells.values())
        return super().verdicts()
