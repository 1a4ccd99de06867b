"""When to stop."""

from __future__ import annotations

from dataclasses import dataclass
from threading import Event


@dataclass(frozen=True)
class Limits:
    """What a search may spend. Times are those of `time.monotonic`."""

    work: float  # a multiple of the usual work for a problem of this size
    started: float
    deadline: float
    stop: Event | None = None
    interruptible: bool = True  # whether Ctrl-C ends only the search, and not its caller
