"""The settings of a run."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from jcc_plugin.errors import InputError
from jcc_plugin.model.policy import CACHE_POLICIES, Policy

ARRIVALS = ("paced", "poisson")
RIVALS = ("first", *CACHE_POLICIES)
LONGEST_PERIOD = 1e9  # seconds; ns-3 counts nanoseconds in 63 bits


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """How to run the loop. Each field is the `jcc run` flag of the same name."""

    seed: int | None = None  # None is 1, except that a user's program keeps its own
    periods: int = 1  # optimised periods after the baseline; each is planned from the one before
    against: tuple[Policy, ...] = ()  # policies under which each period runs again
    arrivals: Literal["paced", "poisson"] = "paced"
    duration: float | Literal["auto"] | None = None  # seconds over which a period's requests are spread
    tolerance: float | None = None  # None goes by the kind of link
    timeout: float = 300.0
    method: str = "default"
    time_limit: float | None = None
    gap: float = 1e-3
    routes: int = 1

    def __post_init__(self) -> None:
        if self.periods < 1:
            raise InputError(f"periods must be 1 or more, not {self.periods}")
        if self.seed is not None and not 0 <= self.seed < 2**31:
            raise InputError(f"seed must be from 0 to {2**31 - 1}, not {self.seed}")
        if self.arrivals not in ARRIVALS:
            raise InputError(f"arrivals must be {' or '.join(ARRIVALS)}, not {self.arrivals!r}")
        if not set(self.against) <= set(RIVALS):
            raise InputError(f"against takes {' and '.join(RIVALS)}, not {self.against!r}")
        duration = None if self.duration == "auto" else self.duration
        for name, value in (("duration", duration), ("tolerance", self.tolerance), ("timeout", self.timeout)):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{name} must be a number above 0, not {value}")
