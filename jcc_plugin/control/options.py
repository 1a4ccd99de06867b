"""The settings of a run."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from jcc_plugin.caching.policy import parse_policy
from jcc_plugin.errors import InputError
from jcc_plugin.model import Scenario
from jcc_plugin.model.plan import Objective
from jcc_plugin.model.policy import Policy, is_reactive
from jcc_plugin.solvers import check_goal

Arrivals = Literal["paced", "poisson", "trace"]

ARRIVALS = ("paced", "poisson", "trace")
LONGEST_PERIOD = 1e9  # seconds; ns-3 counts nanoseconds in 63 bits


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """How to run the loop. Each field is the `jcc run` flag of the same name."""

    seed: int | None = None  # None is 1, except that a user's program keeps its own
    periods: int = 1  # optimised periods after the baseline; each is planned from the one before
    against: tuple[Policy, ...] = ()  # policies under which each period runs again
    arrivals: Arrivals | None = None  # None leaves it to the scenario
    duration: float | Literal["auto"] | None = None  # seconds over which a period's requests are spread
    tolerance: float | None = None  # None goes by the kind of link
    timeout: float = 300.0
    method: str = "default"
    time_limit: float | None = None
    gap: float = 1e-3
    routes: int = 1
    spare: Policy | None = None  # runs the room that the plan does not pin
    speed: float | None = None  # a trace is replayed this many times faster
    minimize: Objective = "latency"
    max_latency: float | None = None  # with minimize="energy"

    def __post_init__(self) -> None:
        check_goal(self.minimize, self.max_latency)
        if self.periods < 1:
            raise InputError(f"periods must be 1 or more, not {self.periods}")
        if self.seed is not None and not 0 <= self.seed < 2**31:
            raise InputError(f"seed must be from 0 to {2**31 - 1}, not {self.seed}")
        if self.arrivals not in (None, *ARRIVALS):
            raise InputError(f"arrivals must be {', '.join(ARRIVALS[:-1])} or {ARRIVALS[-1]}, not {self.arrivals!r}")
        if isinstance(self.against, str):
            raise InputError(f"against takes a tuple of names, such as ({self.against!r},)")
        rivals = (name if name == "first" else _policy("against (first, or a policy)", name) for name in self.against)
        object.__setattr__(self, "against", tuple(dict.fromkeys(rivals)))
        if self.spare is not None:
            object.__setattr__(self, "spare", _policy("spare", self.spare))
        if self.speed is not None and self.duration is not None:
            raise InputError("give either speed or duration: each sets how long a period lasts")
        duration = None if self.duration == "auto" else self.duration
        positive = {"duration": duration, "tolerance": self.tolerance, "timeout": self.timeout, "speed": self.speed}
        for name, value in positive.items():
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{name} must be a number above 0, not {value}")


def _policy(option: str, name: str) -> Policy:
    try:
        return parse_policy(str(name)).name
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def arrivals_for(scenario: Scenario, options: RunOptions) -> Arrivals:
    """The option, else the scenario's, else a trace's own times, else paced. Only the option can pace a policy."""
    has_order, stated = scenario.follows_order, options.arrivals or scenario.arrivals
    # Items that take turns are each asked for again as late as can be, which starves a policy.
    if options.spare or any(map(is_reactive, (options.method, *options.against))):
        stated = options.arrivals or (None if stated == "paced" else stated) or (None if has_order else "poisson")
    arrivals: Arrivals = stated or ("trace" if has_order else "paced")
    if arrivals == "trace" and not has_order:
        raise InputError("--arrivals trace needs a workload with a trace, and no events that change its demand")
    if options.speed is not None and arrivals != "trace":
        raise InputError("--speed goes with a trace at its own times; --duration sets the length of other periods")
    return arrivals
