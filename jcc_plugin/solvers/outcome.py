"""What `solve` asks of a method, and what it gets back before the plan is checked."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from threading import Event

from jcc_plugin.model import Copy, ItemPlan, Plan
from jcc_plugin.model.plan import Objective


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options of `solve`."""

    method: str
    time_limit: float | None
    gap: float
    routes: int
    seed: int
    warm_start: Plan | None
    stop: Event | None
    minimize: Objective = "latency"
    max_latency: float | None = None

    def start_clock(self) -> tuple[float, float]:
        """Now, and the deadline. Loading a method may compile it, so that comes first."""
        started = time.monotonic()
        return started, started + (math.inf if self.time_limit is None else self.time_limit)


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """A method's plan, and the default method's bound."""

    items: tuple[ItemPlan, ...] | None
    copies: tuple[Copy, ...] = ()
    notes: tuple[str, ...] = ()
    baseline_latency: float
    bound: float  # on what was minimised; infinite if there is no plan
    least_energy: float | None
    started: float  # by `time.monotonic`
    finished: float | None  # for a method other than the default, whose bound is not its own work


BOUND_EFFORT = 0.05  # the share of the default's usual work that goes into a bound for another method's plan
