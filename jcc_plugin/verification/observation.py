"""One finished period: what was asked for, what was predicted, and what was seen."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from jcc_plugin.caching.paths import Floats
from jcc_plugin.demand.arrivals import Schedule
from jcc_plugin.model import Link, NodePath
from jcc_plugin.model.latency import WIRELESS_KINDS, Segment, segments
from jcc_plugin.protocol.messages import Hop, Measurements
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
    def _paths(self) -> set[NodePath]:
        return {choice.path for choice in self.prediction.layout.choices}

    @cached_property
    def item_tolerances(self) -> Floats:
        """By item of the layout."""
        by_path = {path: self.tolerance(path) for path in self._paths}
        return np.array([by_path[choice.path] for choice in self.prediction.layout.choices], np.float64)

    @cached_property
    def latencies(self) -> Floats:
        """By request; NaN if it was lost."""
        return np.array(self.measured.latency, np.float64)

    @cached_property
    def all_answered(self) -> bool:
        return not np.isnan(self.latencies).any()

    @cached_property
    def hops(self) -> list[tuple[Hop, int, Segment]]:
        """The transfers that lie on the plan's paths, each with its item's number in the layout, and its segment."""
        choices, scenario = self.prediction.layout.choices, self.prediction.scenario
        numbers = {choice.id: number for number, choice in enumerate(choices)}
        cuts = {path: {(path[s.last], path[s.first]): s for s in segments(scenario, path)} for path in self._paths}
        return [
            (hop, item, segment)
            for hop in self.measured.hops
            if hop.transfers
            and (item := numbers.get(hop.item)) is not None
            and (segment := cuts[choices[item].path].get((hop.sender, hop.receiver)))
        ]

    @cached_property
    def loads(self) -> dict[tuple[str, str], LinkLoad]:
        """By sender and receiver."""
        loads = {}
        # Other traffic goes on for as long as an emulator waits for answers, which need not be the period's length.
        watched = (self.real_time and self.measured.end - self.measured.start) or self.schedule.duration
        for seen in self.measured.traffic:
            if link := self.prediction.scenario.link_by_ends.get((seen.sender, seen.receiver)):
                offered = 8 * (seen.bytes / self.schedule.duration + seen.foreign_bytes / watched)
                due = self.prediction.offered_bits[seen.sender, seen.receiver] / self.schedule.duration
                loads[seen.sender, seen.receiver] = LinkLoad(
                    sender=seen.sender,
                    receiver=seen.receiver,
                    bytes=seen.bytes,
                    foreign_bytes=seen.foreign_bytes,
                    utilisation=offered / link.rate_from(seen.sender),
                    packets=seen.packets,
                    resent=seen.resent,
                    predicted_utilisation=due / link.rate_from(seen.sender),
                )
        return loads

    @cached_property
    def resent(self) -> int:
        return sum(hop.resent for hop in self.measured.hops)

    @cached_property
    def overlapping(self) -> bool:
        """Whether a request was issued before the one ahead of it had been answered."""
        return bool((self.latencies[:-1] > np.diff(self.schedule.at)).any())

    @cached_property
    def beside_others(self) -> bool:
        return any(load.bytes and load.foreign_bytes for load in self.loads.values())

    @property
    def shared(self) -> bool:
        """Whether requests could meet each other, or other traffic."""
        return self.overlapping or self.beside_others

    @cached_property
    def by_chance(self) -> bool:
        """Whether something that no replay can know had a hand in the latencies."""
        wobbly = any(self.natural_tolerance(path) > POINT_TO_POINT_TOLERANCE for path in self._paths)
        return wobbly or self.beside_others or self.resent > 0

    @property
    def noisy(self) -> bool:
        """Whether a single request may be off. Where requests meet, a tie can fall either way."""
        return self.by_chance or self.overlapping
