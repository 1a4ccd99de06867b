"""One finished period: what was asked for, what was predicted, and what was seen."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from jcc_plugin.demand.arrivals import Schedule
from jcc_plugin.model import Link, NodePath
from jcc_plugin.model.latency import WIRELESS_KINDS
from jcc_plugin.protocol.messages import Measurements
from jcc_plugin.verification.prediction import Prediction
from jcc_plugin.verification.result import LinkLoad

POINT_TO_POINT_TOLERANCE = 0.01
SHARED_WIRE_TOLERANCE = 0.05
NOISY_TOLERANCE = 0.10


def link_tolerance(link: Link, *, real_time: bool) -> float:
    """The relative error that a link of this kind may show."""
    if real_time or link.kind in WIRELESS_KINDS or link.origin == "measured":
        return NOISY_TOLERANCE
    return SHARED_WIRE_TOLERANCE if link.kind == "csma" or link.medium else POINT_TO_POINT_TOLERANCE


@dataclass(frozen=True)
class Observation:
    schedule: Schedule
    prediction: Prediction
    measured: Measurements
    real_time: bool
    chosen_tolerance: float | None

    @property
    def resolution(self) -> float:
        """Seconds per request that the clock cannot tell apart: rounding in a simulator, scheduling in an emulator."""
        return 1e-3 if self.real_time else 1e-7

    def links_on(self, path: NodePath) -> list[Link]:
        return [self.prediction.scenario.link_by_ends[ends] for ends in pairwise(path)]

    def natural_tolerance(self, path: NodePath) -> float:
        tolerances = (link_tolerance(link, real_time=self.real_time) for link in self.links_on(path))
        return max(tolerances, default=POINT_TO_POINT_TOLERANCE)

    def tolerance(self, path: NodePath) -> float:
        return self.chosen_tolerance or self.natural_tolerance(path)

    @cached_property
    def loads(self) -> dict[tuple[str, str], LinkLoad]:
        """By sender and receiver."""
        loads = {}
        # Other traffic goes on for as long as an emulator waits for answers, which need not be the period's length.
        watched = (self.real_time and self.measured.end - self.measured.start) or self.schedule.duration
        for seen in self.measured.traffic:
            if link := self.prediction.scenario.link_by_ends.get((seen.sender, seen.receiver)):
                offered = 8 * (seen.bytes / self.schedule.duration + seen.foreign_bytes / watched)
                loads[seen.sender, seen.receiver] = LinkLoad(
                    sender=seen.sender,
                    receiver=seen.receiver,
                    bytes=seen.bytes,
                    foreign_bytes=seen.foreign_bytes,
                    utilisation=offered / link.rate_from(seen.sender),
                    packets=seen.packets,
                    resent=seen.resent,
                )
        return loads

    @cached_property
    def resent(self) -> int:
        return sum(hop.resent for hop in self.measured.hops)

    @cached_property
    def overlapping(self) -> bool:
        """Whether a request was issued before the one ahead of it had been answered."""
        gaps = self.schedule.at[1:] - self.schedule.at[:-1]
        return any(took is not None and took > gap for took, gap in zip(self.measured.latency, gaps, strict=False))

    @cached_property
    def shared(self) -> bool:
        """Whether requests could meet each other, or other traffic."""
        return self.overlapping or any(load.bytes and load.foreign_bytes for load in self.loads.values())

    @cached_property
    def noisy(self) -> bool:
        """Whether chance had a hand in the latencies."""
        paths = (forecast.choice.path for forecast in self.prediction.items.values())
        wobbly = any(self.natural_tolerance(path) > POINT_TO_POINT_TOLERANCE for path in paths)
        return wobbly or self.shared or self.resent > 0
