"""Where a person is watching, so that what is shown there can be taken back."""

import io
import sys
from typing import Any


def watched_stream() -> Any:
    """A terminal, or a cell of a live notebook. None where the output is only kept."""
    try:
        if sys.stderr.isatty():
            return sys.stderr
    except (AttributeError, ValueError, OSError):  # there is none, or it is closed
        return None
    return _CellLine() if _in_live_notebook() else None


def _in_live_notebook() -> bool:
    if "ipykernel.zmqshell" not in sys.modules:
        return False
    kernel, shell = sys.modules["ipykernel"], sys.modules["IPython"].get_ipython()
    uncaptured = isinstance(sys.stderr, kernel.iostream.OutStream) and isinstance(
        getattr(shell, "display_pub", None), kernel.zmqshell.ZMQDisplayPublisher
    )
    # Programs that execute a notebook say with each cell that nobody could answer a prompt.
    return uncaptured and bool(shell.parent_header.get("content", {}).get("allow_stdin"))


class _CellLine(io.TextIOBase):
    """One line under the running cell, which each write replaces.

    Text on a notebook's stderr would be saved with it. A display can be emptied, and it starts
    empty, so that a console which cannot update one shows nothing.
    """

    encoding = "utf-8"

    def __init__(self) -> None:
        self._display: Any = None
        self._shown = ""

    def write(self, text: str) -> int:
        if (line := text.strip()) != self._shown:
            self._display = self._display or sys.modules["IPython.display"].display(display_id=True)
            # Even the last, blank line is text: nbconvert warns of a display without any.
            self._display.update({"text/plain": line}, raw=True)
            self._shown = line
        return len(text)
