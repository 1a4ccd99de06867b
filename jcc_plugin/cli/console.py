"""What the terminal shows: progress on standard error, and tables."""

from __future__ import annotations

import logging
import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from jcc_plugin.progress import log

_CLEAR_LINE = "\r\x1b[K"


def printable(text: str) -> str:
    """Keep control characters in a user's names from steering the terminal."""
    return "".join(c if c.isprintable() or c in "\n\t" else repr(c)[1:-1] for c in text)


def table(header: Sequence[str], rows: Sequence[Sequence[str]], *, left: int = 1) -> str:
    """Align columns: the first `left` of them to the left, the others to the right."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(widths[i]) if i < left else cell.rjust(widths[i]) for i, cell in enumerate(row)).rstrip()
        for row in lines
    )


class _Console(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._terminal = sys.stderr.isatty()
        self._last_tick = time.monotonic()
        self._line_open = False

    def emit(self, record: logging.LogRecord) -> None:
        text = printable(record.getMessage())
        if getattr(record, "tick", False):
            if time.monotonic() - self._last_tick < (0.1 if self._terminal else 5.0):
                return
            self._last_tick = time.monotonic()
            if self._terminal:
                # The cursor goes back, so that whatever is printed next starts at the margin.
                sys.stderr.write(f"{_CLEAR_LINE}{text[: shutil.get_terminal_size().columns - 1]}\r")
                sys.stderr.flush()
                self._line_open = True
                return
        self.flush()
        print(f"warning: {text}" if record.levelno >= logging.WARNING else text, file=sys.stderr)

    def flush(self) -> None:
        if self._line_open:
            sys.stderr.write(_CLEAR_LINE)
            sys.stderr.flush()
            self._line_open = False


def show(text: str) -> None:
    """Print a command's output, after wiping the progress line."""
    for handler in log.handlers:
        handler.flush()
    print(text)


@contextmanager
def show_progress() -> Iterator[None]:
    console, level, propagate = _Console(), log.level, log.propagate
    log.addHandler(console)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        console.flush()
        log.removeHandler(console)
        log.setLevel(level)
        log.propagate = propagate
