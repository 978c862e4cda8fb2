"""Telling the reader that a notebook's text was written for other parameters than those it ran with."""

import html
from collections.abc import Mapping

from IPython.core.interactiveshell import ExecutionResult, InteractiveShell
from IPython.display import display

LOOK = "margin: .5em 0; padding: .3em .7em; border-left: 4px solid #e69f00; background: #e69f0022"


def notice(text: str) -> dict[str, str]:
    """An output that stands out, in JupyterLab and in the book."""
    return {"text/html": f'<p class="notice" style="{LOOK}">{html.escape(text)}</p>', "text/plain": text}


def _plain(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_plain, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


class Departures:
    """Notes the parameters that are not the paper's: once in full, and then under each figure and table."""

    def __init__(self, shell: InteractiveShell) -> None:
        self.shell, self.reminder, self.due = shell, "", False
        shell.events.register("pre_run_cell", self._before_cell)
        shell.events.register("post_run_cell", self._after_cell)
        if hasattr(shell.display_pub, "register_hook"):  # a terminal's IPython has none
            shell.display_pub.register_hook(self._on_display)

    def announce(self, values: Mapping[str, object], written_for: Mapping[str, object]) -> None:
        """``written_for`` holds the paper's value of each parameter that now has another."""
        self.reminder = ""
        if not written_for:
            return
        settings = {name: f"{name} = {_plain(values[name])}" for name in written_for}
        listed = ", ".join(f"{settings[name]} (not {_plain(was)})" for name, was in written_for.items())
        text = (
            f"The parameters are not the paper's: {listed}. Figures, tables and numbers follow them. "
            "The captions and the text were written for the paper's values, and may no longer hold."
        )
        display(notice(text), metadata={"changed": list(settings.values())}, raw=True)
        self.reminder = (
            f"This ran with {', '.join(settings.values())}. "
            "The caption or text that follows was written for the paper's values."
        )

    def _before_cell(self, _: object) -> None:
        self.due = False

    def _on_display(self, message: dict[str, dict[str, dict[str, str]]]) -> object:
        self.due |= _is_figure_or_table(message["content"].get("data", {}))
        return message

    def _after_cell(self, result: ExecutionResult | None) -> None:
        if self.reminder and result and result.success and self.shell.display_formatter:
            shown, _ = self.shell.display_formatter.format(result.result)
            if self.due or _is_figure_or_table(shown):
                display(notice(self.reminder), raw=True)


def _is_figure_or_table(data: Mapping[str, str]) -> bool:
    return "image/png" in data or "<table" in data.get("text/html", "")
