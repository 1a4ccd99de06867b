"""What the terminal shows: progress on standard error, and tables."""

from __future__ import annotations

import io
import logging
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from jcc_plugin.text.progress import log
from jcc_plugin.text.tables import printable

_CLEAR_LINE = "\r\x1b[K"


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


def write_any_name() -> None:
    """Let no locale refuse a name. A file or a pipe gets UTF-8, as JCC's files are, and a terminal what it can show."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")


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
