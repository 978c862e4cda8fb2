"""A progress bar that leaves nothing behind in a notebook, where that of `tqdm.auto` would be saved."""

import io
import sys
from typing import TYPE_CHECKING, TextIO

from .. import checks

if TYPE_CHECKING:
    from tqdm import tqdm


class _Line(io.StringIO):
    """One line of a notebook's output, which each write replaces.

    Text sent to stderr stays in the saved notebook even after it is overwritten with spaces, and nbval then
    fails. A display can be emptied.
    """

    encoding = "utf-8"

    def __init__(self) -> None:
        from IPython.display import DisplayHandle

        super().__init__()
        self.handle = DisplayHandle()
        self.shown = False

    def write(self, text: str) -> int:
        line = text.replace("\x1b[A", "").strip()  # nested bars move the cursor up
        if line:
            show = self.handle.update if self.shown else self.handle.display
            show({"text/plain": line}, raw=True)
            self.shown = True
        elif self.shown and "\r" in text:
            self.handle.update({}, raw=True)
        return len(text)


def _kernel() -> object:
    """The Jupyter kernel that runs this code, or None."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return getattr(shell, "kernel", None)


def headless_kernel() -> bool:
    """Whether this is a batch run of a notebook.

    A request to run a cell says whether anybody is there to answer `input`. papermill and nbval say no.
    JupyterLab, VS Code and Colab say yes.
    """
    kernel = _kernel()
    if not hasattr(kernel, "get_parent"):
        return False
    return kernel.get_parent().get("content", {}).get("allow_stdin") is False


def bar_stream() -> TextIO:
    """The ``file`` for a tqdm bar."""
    return _Line() if _kernel() else sys.stderr


def progress_bar(total: float, progress: bool | None, unit: str) -> "tqdm":
    """A bar that appears after two seconds. By default it stays out of headless notebooks' outputs."""
    from tqdm import tqdm

    shown = not headless_kernel() if progress is None else checks.flag("progress", progress)
    return tqdm(
        total=total,
        unit=unit,
        unit_scale=total > 10_000,
        delay=2,
        mininterval=0.5,
        leave=False,
        disable=not shown,
        file=bar_stream(),
    )
