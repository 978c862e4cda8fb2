"""Telling the reader when a notebook's parameters are not those that its text was written for."""

import html
import re
from collections.abc import Callable, Iterable, Mapping
from typing import NoReturn, ParamSpec, TypeVar

from IPython.core.interactiveshell import ExecutionResult, InteractiveShell
from IPython.display import display

from xmodel.simulation.progress import headless_kernel

from ..figures import NEEDS_KERNEL
from ..figures.plots import end_style
from ..parameters import as_text
from .declared import DECLARATION

SHOWS = re.compile(r"\b(show|explore|display)\(")  # a figure or a table
RUN_ALL = "run all cells"
NOTICE_STYLE = "margin: .5em 0; padding: .3em .7em; border-left: 4px solid #e69f00; background: #e69f0022"

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def notice(text: str) -> dict[str, str]:
    """An output that stands out, in JupyterLab and in the book."""
    return {
        "text/html": f'<p class="notice" style="{NOTICE_STYLE}">{html.escape(text)}</p>',
        "text/plain": text,
    }


def finding(name: str, text: str) -> None:
    """Show a result of ours in a sentence or two. The front page and the README repeat it word for word."""
    page = f'<p class="finding"><b>{html.escape(text, quote=False)}</b></p>'
    display({"text/html": page, "text/plain": text}, metadata={"finding": name}, raw=True)


def attempt(
    engine: Callable[Arguments, Result], *arguments: Arguments.args, **options: Arguments.kwargs
) -> Result | None:
    """An engine's answer. If it refuses, as an exact solver does a large model, say why and give None."""
    try:
        return engine(*arguments, **options)
    except (ValueError, RuntimeError) as refusal:
        display(notice(f"One result of {engine.__name__} is left out: {refusal}."), raw=True)
        return None


class BadParameter(ValueError):
    """Jupyter shows it as one sentence, without a traceback."""

    def _render_traceback_(self) -> list[str]:
        return [f"{self}."]


def refuse(error: ValueError) -> NoReturn:
    """Stop the notebook, and bring the reason into view, since Run All scrolls to the end."""
    if not headless_kernel():
        script = "setTimeout(() => element.scrollIntoView({block: 'center'}), 500)"
        display({"application/javascript": script}, metadata={NEEDS_KERNEL: True}, raw=True)
    raise BadParameter(error) from None


class Watch:
    """Follows the parameters from one call of `prepare` to the next, which starts afresh.

    A cell that changes one gets a notice, unless the reader is on the way from the parameters cell to that
    call. Parameters that are not the paper's are named once in full, and then under each figure and table.
    """

    def __init__(self, shell: InteractiveShell) -> None:
        self.shell = shell
        self.values: dict[str, str] = {}  # each parameter after the last cell, as text
        self.written_for: Mapping[str, object] = {}
        self._edited: set[str] = set()
        self._starting_again = False
        shell.events.register("post_run_cell", self._after_cell)

    def _current(self, name: str) -> str:
        return as_text(self.shell.user_ns.get(name))

    def _just_edited(self) -> list[str]:
        return [name for name, value in self.values.items() if self._current(name) != value]

    def edited(self) -> set[str]:
        """The parameters that have had more than one value since they were last checked."""
        return self._edited | set(self._just_edited())

    def _differing(self) -> dict[str, str]:
        """Each parameter that is not the paper's, as "name = value"."""
        names = [
            name for name, assumed in self.written_for.items() if self._current(name) != as_text(assumed)
        ]
        return {name: f"{name} = {self._current(name)}" for name in names}

    def follow(self, parameters: Iterable[str], written_for: Mapping[str, object]) -> None:
        """Start to follow these parameters, and name those that differ from ``written_for``."""
        self.values = {name: self._current(name) for name in [*parameters, *written_for]}
        self._edited = set()
        self._starting_again = False
        self.written_for = written_for
        settings = self._differing()
        if settings:
            listed = ", ".join(
                f"{text} (not {as_text(written_for[name])})" for name, text in settings.items()
            )
            text = (
                f"The parameters have changed: {listed}. Figures, tables and numbers follow them. "
                "The captions and the text do not, and may no longer hold."
            )
            display(notice(text), metadata={"changed": list(settings.values())}, raw=True)

    def _after_cell(self, result: ExecutionResult | None) -> None:
        end_style()
        names = self._just_edited()
        settings = self._differing()
        code = result.info.raw_cell or "" if result and result.info else ""
        if DECLARATION in code:
            self._starting_again = True
        self._edited.update(names)
        self.values = {name: self._current(name) for name in self.values}
        if names and not self._starting_again:
            text = (
                f"This cell changed the notebook's parameter {', '.join(names)}. Cells that ran before it "
                f"used the old value. To use a new one throughout, set it in the first cell and {RUN_ALL}."
            )
            display(notice(text), raw=True)
        elif (
            settings
            and result
            and result.success
            and (SHOWS.search(code) or hasattr(result.result, "to_html"))
        ):
            text = f"This ran with {', '.join(settings.values())}. "
            display(
                notice(f"{text}The caption or text that follows was written for other values."),
                raw=True,
            )
