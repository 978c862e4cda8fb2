"""Verdicts in a notebook that its reader may have changed. There are two rules.

- A claim gets a verdict only if its parameters were the paper's at `begin`, and have not changed since.
- Where somebody is watching, a table with any result other than the recorded one gives no verdicts, and
  nothing is raised. In a batch run such a result fails the notebook.
"""

from collections.abc import Iterable, Mapping

from IPython.display import display

from xmodel.simulation.progress import headless_kernel

from ..claims.scorecard import Scorecard, Value, claim_row
from ..claims.verdicts import Verdicts
from .notices import RUN_ALL, Watch, notice


class WatchedScorecard(Scorecard):
    """A section's claims in a running kernel."""

    def __init__(self, section: int, parameters: Mapping[str, object], watch: Watch) -> None:
        super().__init__(section, parameters)
        self.watch = watch

    def _withhold(self, ids: Iterable[str]) -> None:
        for id in ids:
            self.rows[id] = claim_row(self.claims[id], self.rows[id]["computed"], verdict="")

    def _note_edits(self) -> None:
        """Take back the verdicts of the claims that depend on a parameter that was changed."""
        self.changed |= self.watch.edited() & self.inputs.keys()
        for id in self.rows:
            if not self.applies(id):
                self._withhold([id])
                self.surprises.pop(id, None)

    def check(self, values: Mapping[str, Value]) -> Verdicts:
        self._note_edits()
        table = super().check(values)
        unexpected = [self.claims[id].what for id in values if id in self.surprises]
        if unexpected and not headless_kernel():
            self._withhold(values)
            table.rows = [self.rows[id] for id in values]
            _explain(f"No verdict: this is not the recorded result for “{unexpected[0]}”.")
        return table

    def verdicts(self) -> Verdicts:
        self._note_edits()
        if headless_kernel():
            return super().verdicts()
        edited = sorted(self.watch.edited() & self.inputs.keys())
        if self.problems():
            _explain("Some claims have no verdict: they were not computed, or not with the recorded result.")
        elif edited:
            text = f"{', '.join(edited)} changed after the setup cell ran, so some claims have no verdict."
            display(notice(f"{text} With the paper's values, {RUN_ALL} to get them back."), raw=True)
        return self.table()


def _explain(fault: str) -> None:
    cause = "A cell may have been skipped or edited, or a variable reused."
    display(notice(f"{fault} {cause} Undo that, and {RUN_ALL}."), raw=True)
