"""When to stop."""

from __future__ import annotations

import time
from dataclasses import dataclass
from threading import Event

from jcc_plugin.solvers.problem import Floats

# Work is counted in steps of about a nanosecond.
_USUAL_WORK = 2e9
_USUAL_WORK_PER_OPTION = 3e4
_PATIENCE = 4  # how many times longer to work while there is no plan


@dataclass(frozen=True)
class Limits:
    """What a search may spend. Times are those of `time.monotonic`."""

    work: float  # a multiple of the usual work for a problem of this size
    started: float
    deadline: float
    stop: Event | None = None
    interruptible: bool = True  # whether Ctrl-C ends only the search, and not its caller


class Spent(Exception):
    """The search must end now."""


class Effort:
    """Counts a search's work. The clock decides only when it ends, so a longer search extends a shorter one."""

    def __init__(self, limits: Limits, counter: Floats, options: int) -> None:
        self._stop, self._counter = limits.stop, counter
        self._most = limits.work * (_USUAL_WORK + _USUAL_WORK_PER_OPTION * options)
        # Writing the plan out and checking it take a few times as long as reading the problem did.
        self._deadline = limits.deadline - 4 * (time.monotonic() - limits.started)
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
            or (self._stop is not None and self._stop.is_set())
        ):
            raise Spent
