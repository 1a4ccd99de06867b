"""One finished period: what was asked for, what was predicted, and what was seen."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from jcc_plugin.caching.building import direction_numbers
from jcc_plugin.caching.paths import Floats
from jcc_plugin.demand.arrivals import Schedule
from jcc_plugin.model import Link, NodePath
from jcc_plugin.model.latency import Segment, segments
from jcc_plugin.protocol.messages import Hop, Measurements
from jcc_plugin.verification.prediction import Prediction
from jcc_plugin.verification.result import LinkLoad
from jcc_plugin.verification.tolerance import POINT_TO_POINT, Tolerance, link_tolerance, tolerance_in_use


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

    def tolerance(self, path: NodePath) -> Tolerance:
        """For a request or a transfer on this path."""
        if self.chosen_tolerance:
            return Tolerance(self.chosen_tolerance, "set by --tolerance")
        return max((self._tolerances[ends] for ends in pairwise(path)), default=POINT_TO_POINT)

    def idle_tolerance(self, path: NodePath) -> float:
        """For a transfer that meets nothing and loses nothing."""
        shares = (link_tolerance(link, real_time=self.real_time).share for link in self.links_on(path))
        return max(shares, default=POINT_TO_POINT.share)

    @cached_property
    def widest_tolerance(self) -> Tolerance:
        return max(map(self.tolerance, self._paths), default=POINT_TO_POINT)

    @cached_property
    def _tolerances(self) -> dict[tuple[str, str], Tolerance]:
        """Requests go one way and data the other, so a link has one for both."""
        background = self.prediction.background
        loads, bulk = (way.reshape(-1, 2).max(axis=1) for way in (background.load(self._span), background.bulk))
        return {
            ends: tolerance
            for link, load, busy in zip(self.prediction.scenario.links, loads.tolist(), bulk.tolist(), strict=True)
            for tolerance in [tolerance_in_use(link, real_time=self.real_time, other_load=load, bulk=busy)]
            for ends in ((link.a, link.b), (link.b, link.a))
        }

    @property
    def _span(self) -> float:
        """The seconds that the period was predicted to last."""
        return max(self.schedule.duration, self.prediction.end)

    @cached_property
    def _paths(self) -> set[NodePath]:
        return {choice.path for choice in self.prediction.layout.choices}

    @cached_property
    def item_tolerances(self) -> Floats:
        """By item of the layout."""
        by_path = {path: self.tolerance(path).share for path in self._paths}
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
        scenario, duration = self.prediction.scenario, self.schedule.duration
        # Other traffic goes on for as long as answers are awaited, which need not be the period's length.
        watched = self.measured.end - self.measured.start or duration
        background, numbers = self.prediction.background, direction_numbers(scenario)
        foreseen = background.bits(self._span) / self._span
        rows, channels = [], defaultdict[Hashable, Floats](lambda: np.zeros(2))  # measured, and predicted
        for seen in self.measured.traffic:
            if link := scenario.link_by_ends.get(ends := (seen.sender, seen.receiver)):
                rate = link.rate_from(seen.sender)
                ours = np.array([8 * seen.bytes, self.prediction.offered_bits[ends]]) / duration / rate
                others = np.array([8 * seen.foreign_bytes / watched, foreseen[numbers[ends]]]) / rate
                rows.append((seen, link.medium, ours, others))
                channels[link.medium or ends] += ours
        loads = {}
        for seen, medium, ours, others in rows:
            channel = channels[medium or (seen.sender, seen.receiver)]
            if background.bulk[numbers[seen.sender, seen.receiver]]:  # it takes only what we leave
                others[1] = min(others[1], max(1 - channel[1], 0.0))
            loads[seen.sender, seen.receiver] = LinkLoad(
                sender=seen.sender,
                receiver=seen.receiver,
                bytes=seen.bytes,
                foreign_bytes=seen.foreign_bytes,
                utilisation=(ours + others).item(0),
                packets=seen.packets,
                resent=seen.resent,
                predicted_utilisation=(ours + others).item(1),
                channel_utilisation=(channel + others).item(0) if medium else None,
                predicted_channel_utilisation=(channel + others).item(1) if medium else None,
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
        wobbly = any(self.idle_tolerance(path) > POINT_TO_POINT.share for path in self._paths)
        return wobbly or self.beside_others or self.resent > 0 or len(self.prediction.draws) > 1

    @property
    def noisy(self) -> bool:
        """Whether a single request may be off. Where requests meet, a tie can fall either way."""
        return self.by_chance or self.overlapping
