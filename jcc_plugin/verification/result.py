"""What a run found, as plain data."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

from jcc_plugin.model import Plan, Scenario
from jcc_plugin.model.evaluator import Energy
from jcc_plugin.model.policy import Policy

Verdict = Literal["pass", "fail"]
Cause = Literal[
    "link", "node", "queueing", "loss", "cpu", "samples", "energy", "hits", "tail", "error", "size", "unexplained"
]

HINDSIGHT = (
    "HINDSIGHT: the plan was made from the very requests that it is measured on, which no real cache could know; "
    "--periods N plans each part of the trace from earlier parts only"
)


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A reason why a measurement is not what was predicted."""

    cause: Cause
    message: str
    where: tuple[str, ...] = ()  # a node, or the nodes along a link or segment
    seconds: float = 0.0  # the latency that it accounts for, where known


@dataclass(frozen=True, kw_only=True)
class Breakdown:
    """From the paper's formula to the measurement, in seconds. The fields sum to the measured latency."""

    paper: float  # bits over rate, on the links before the cache
    cold_misses: float  # the first request, which goes on to the source
    propagation: float
    headers: float  # with padding, requests, medium access, and rates as the simulator rounds them
    pipelining: float  # zero or less: packets overlap on the links of a path segment
    compression: float
    queueing: float
    loss: float
    other: float  # a slow link, a node that ignored its plan, noise


@dataclass(frozen=True, kw_only=True)
class ItemOutcome:
    """One item in one period. Latencies are totals over its answered requests."""

    id: str
    requests: int
    lost: int
    predicted_latency: float | None
    measured_latency: float
    margin: float  # half the width of the 95% confidence interval of `measured_latency`
    agrees: bool | None  # None where it was not judged
    issued: tuple[float, ...]  # simulated time of each answered request
    latencies: tuple[float, ...]
    predicted_latencies: tuple[float, ...] = ()  # of the same requests
    planned_error: float | None = None  # with measured versions: the most that the plan lets reach the sink
    measured_error: float | None = None  # with real data in an emulator: the largest that did
    measured_psnr: float | None = None  # the least that did, where the item has a min_psnr and something was lost


@dataclass(frozen=True, kw_only=True)
class LinkLoad:
    sender: str
    receiver: str
    bytes: int
    foreign_bytes: int
    utilisation: float  # of the link's rate over the period's nominal length; above 1 under overload
    packets: int = 0  # ours, where the simulator counts them
    resent: int = 0  # those of them that were sent again
    predicted_utilisation: float | None = None
    channel_utilisation: float | None = None  # by all its senders, where the link is on a shared channel
    predicted_channel_utilisation: float | None = None


@dataclass(frozen=True, kw_only=True)
class NodeOutcome:
    id: str
    energy: Energy
    hits: int
    cached: dict[str, float]  # bits by content, at the end of the period
    misses: int | None = None  # None where the simulator does not count them
    evictions: int | None = None
    predicted_hits: int | None = None
    reached: int | None = None  # answered requests that came this far, where the simulator tells who served each


@dataclass(frozen=True, kw_only=True)
class PeriodResult:
    """One period under one policy. Latencies are totals in seconds."""

    number: int  # 0 is the baseline; policies that are compared share a number and its requests
    policy: Policy
    start: float
    end: float
    requests: int
    lost: int
    predicted_latency: float | None
    measured_latency: float
    margin: float  # half the width of the 95% confidence interval of `measured_latency`
    tolerance: float  # the relative error that passes
    verdict: Verdict | None  # None where it was not judged: it had no requests, or the network changed under it
    predicted_energy: Energy | None
    measured_energy: Energy
    predicted_hits: int | None
    measured_hits: int
    plan: Plan | None  # the plan in force at its start; None under a cache policy
    plan_times: tuple[float, ...]  # the simulated instants at which plans took effect
    breakdown: Breakdown | None
    findings: tuple[Finding, ...] = ()
    items: tuple[ItemOutcome, ...] = ()
    links: tuple[LinkLoad, ...] = ()
    nodes: tuple[NodeOutcome, ...] = ()
    hindsight: bool = False  # its plan was made from the very requests of a trace that it is measured on
    from_forecast: bool = False  # it is a part of a trace, planned from earlier parts only
    pinned_share: float | None = None  # the most of each cache that the plan took, where a policy had the rest
    unplanned_latency: float | None = None  # predicted for its requests with no plan, no caches and no queues
    predicted_p99: float | None = None  # the 99th percentile of a request's latency
    p99_agrees: bool | None = None  # None with too few requests to tell
    tolerance_reason: str = ""  # such as "beside bulk TCP"


@dataclass(frozen=True, kw_only=True)
class Result:
    """A run. One that was cut short has `complete` false, the verdict `fail`, and the periods that finished."""

    verdict: Verdict
    complete: bool
    simulator: str
    scenario: Scenario  # the workload on the network that the simulator first reported
    plan: Plan  # the first plan
    periods: tuple[PeriodResult, ...]
    notes: tuple[str, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)  # the seed and every option of the run
    inputs: dict[str, Any] = field(default_factory=dict)  # the scenario or program as given
    versions: dict[str, str] = field(default_factory=dict)

    @property
    def baseline(self) -> PeriodResult | None:
        return next((period for period in self.periods if period.policy == "baseline"), None)

    @property
    def optimized(self) -> PeriodResult | None:
        """The first period under a plan."""
        return next((period for period in self.periods if period.policy == "optimized"), None)

    @property
    def predicted_gain(self) -> float | None:
        before, after = self.baseline, self.optimized
        if before is None or after is None or before.predicted_latency is None or after.predicted_latency is None:
            return None
        return before.predicted_latency - after.predicted_latency

    @property
    def measured_gain(self) -> float | None:
        before, after = self.baseline, self.optimized
        return None if before is None or after is None else before.measured_latency - after.measured_latency
