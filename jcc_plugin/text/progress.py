"""Progress and warnings go through the logger `jcc`, which the command line shows on standard error."""

from __future__ import annotations

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("jcc")


def tick(what: str, done: float = 0, total: float = 0) -> None:
    """Report a long step. Call it as often as is handy: a terminal redraws one line, and a log gets few."""
    if total:
        filled = round(20 * min(done / total, 1))
        what = f"{what} [{'#' * filled}{'.' * (20 - filled)}] {done:,.0f}/{total:,.0f}"
    log.info("%s", what, extra={"tick": True})


@contextmanager
def unheard() -> Iterator[None]:
    """For a file that is read again, or only on trial, whose warnings are of no use."""
    log.disabled, before = True, log.disabled
    try:
        yield
    finally:
        log.disabled = before


@contextmanager
def kept_warnings() -> Iterator[list[str]]:
    """Collect this thread's warnings, which are still shown, so that a result can say what was filled in."""
    kept: list[str] = []
    thread = threading.get_ident()

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING and record.thread == thread:
            kept.append(record.getMessage())
        return True

    log.addFilter(keep)
    try:
        yield kept
    finally:
        log.removeFilter(keep)
