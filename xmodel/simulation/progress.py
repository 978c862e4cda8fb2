"""Where a progress bar is written, so that it leaves nothing behind in a notebook."""

import io
import sys
from typing import TextIO


class _Line(io.StringIO):
    """One line of a notebook's output, which each write replaces.

    Text sent to stderr stays in the saved notebook even after it is overwritten with spaces, and nbval then
    fails. A display can be emptied.
    """

    encoding = "utf-8"

    def __init__(self) -> None:
        from IPython.display import DisplayHandle

        super().__init__()
        self.handle, self.shown = DisplayHandle(), False

    def write(self, text: str) -> int:
        line = text.replace("\x1b[A", "").strip()  # nested bars move the cursor up
        if line:
            (self.handle.update if self.shown else self.handle.display)({"text/plain": line}, raw=True)
            self.shown = True
        elif self.shown and "\r" in text:
            self.handle.update({}, raw=True)
        return len(text)


def bar_stream() -> TextIO:
    """The ``file`` for a tqdm bar."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return _Line() if hasattr(shell, "kernel") else sys.stderr
