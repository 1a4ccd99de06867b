"""What the program's own traffic will be, as far as the simulator can tell before a period."""

from __future__ import annotations

from collections.abc import Hashable

from jcc_plugin.control.options import RunOptions
from jcc_plugin.control.remote import Remote
from jcc_plugin.model import Scenario
from jcc_plugin.protocol.messages import MAX_FRAMES, Rehearsal
from jcc_plugin.verification.background import NO_TRAFFIC, covers

_UNKNOWN_DURATION = 10.0  # seconds
_OVERTIME = 1.1  # the last requests are answered after the period's end
_LEAST_OVERTIME = 0.5  # seconds


def with_overtime(duration: float) -> float:
    return _OVERTIME * duration + _LEAST_OVERTIME


def planning_horizon(scenario: Scenario, options: RunOptions) -> float | None:
    """The seconds over which a plan takes the links' loads, or None if it takes no account of queues."""
    if options.arrivals == "paced" or scenario.model == "paper":
        return None
    if options.duration == "auto":
        return min(scenario.period, _UNKNOWN_DURATION)
    return options.duration or scenario.period / (options.speed or 1)


class Foresight:
    """Asks for no rehearsal twice. Timelines with one past have one future, and so they share a rehearsal."""

    def __init__(self, remote: Remote, trunk: str) -> None:
        self._remote, self._trunk = remote, trunk
        self._pasts: dict[str, Hashable] = {trunk: None}
        self._known: dict[Hashable, tuple[float, Rehearsal]] = {}

    def entered(self, timeline: str, at: float) -> None:
        past = self._pasts.setdefault(timeline, self._pasts[self._trunk])
        self._pasts[timeline] = (past, at) if at else past

    def period_ran(self, timeline: str) -> None:
        self._pasts[timeline] = object()
        self._known = {past: known for past, known in self._known.items() if past in self._pasts.values()}

    def rehearsal(self, timeline: str, seconds: float) -> Rehearsal:
        """For at least this long, if the simulator can look ahead that far."""
        if not self._remote.offers("rehearsal"):
            return NO_TRAFFIC
        asked, known = self._known.get(self._pasts[timeline], (0.0, None))
        if known is None or (covers(known, asked) and not covers(known, seconds)):
            known = self._remote.rehearse(seconds, MAX_FRAMES)
            self._known[self._pasts[timeline]] = seconds, known
        return known
