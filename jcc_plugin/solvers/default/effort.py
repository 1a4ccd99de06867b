"""When to stop."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from jcc_plugin.solvers.problem import Floats
from jcc_plugin.text.progress import log

# Work is counted in steps of about a nanosecond.
_USUAL_WORK = 2e9
_USUAL_WORK_PER_OPTION = 3e4
_PATIENCE = 4  # how many times longer to work while there is no plan
_MOST_CLOSING_SECONDS = 5e-5  # for each option


@dataclass(frozen=True)
class Limits:
    """What a search may spend."""

    work: float  # a multiple of the usual work for a problem of this size
    started: float  # by `time.monotonic`
    deadline: float
    stop: threading.Event | None = None
    interruptible: bool = True  # whether Ctrl-C ends only the search, and not its caller


class Spent(Exception):
    """The search must end now."""


class Effort:
    """Counts a search's work. The clock decides only when it ends, so a longer search extends a shorter one."""

    def __init__(self, limits: Limits, counter: Floats, options: int) -> None:
        self._limits, self._counter = limits, counter
        self._most = limits.work * (_USUAL_WORK + _USUAL_WORK_PER_OPTION * options)
        # Working out the plan's ratios and checking it take about twice as long as setting the problem up did.
        now = time.monotonic()
        closing = 0.01 + min(2.5 * (now - limits.started), _MOST_CLOSING_SECONDS * options)
        self._deadline = limits.deadline - min(closing, max(limits.deadline - now, 0.0) / 2)
        self._interrupted = False
        self.patient = False

    @property
    def done(self) -> float:
        return float(self._counter[0])

    def allow_only(self, work: float) -> None:
        """End the search after this much more work, at the latest."""
        self._most = min(self._most, self.done + work)

    def spend(self, work: float = 0.0) -> None:
        """Count work done outside the kernels, and raise Spent if the search must end."""
        self._counter[0] += work
        if (
            self._counter[0] > self._most * (_PATIENCE if self.patient else 1)
            or time.monotonic() > self._deadline
            or self._interrupted
            or (self._limits.stop is not None and self._limits.stop.is_set())
        ):
            raise Spent

    @contextmanager
    def ending_on_interrupt(self) -> Iterator[None]:
        """Let the first Ctrl-C end the search. A second one, or a program's own handler, works as usual."""
        usual = signal.default_int_handler
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not (self._limits.interruptible and in_main_thread and signal.getsignal(signal.SIGINT) is usual):
            yield
            return

        def interrupt(*_: object) -> None:
            self._interrupted = True
            if self._limits.stop is not None:  # which later searches may share
                self._limits.stop.set()
            signal.signal(signal.SIGINT, usual)

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, usual)
        if self._interrupted:
            log.info("Interrupted: this is the best that the search had found")
