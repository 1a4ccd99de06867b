"""What a plan should measure on the simulator's network, worked out before the period runs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

from jcc_plugin.model import Item, ItemPlan, Scenario
from jcc_plugin.model.compression import compression_work
from jcc_plugin.model.evaluator import Energy, bits_leaving, cache_position, evaluate
from jcc_plugin.model.latency import Segment, segments
from jcc_plugin.verification.result import Breakdown


@dataclass(frozen=True)
class ItemForecast:
    item: Item
    choice: ItemPlan
    sizes: list[float]  # as `bits_leaving` gives them
    segments: list[Segment]
    cold: float  # seconds for the period's first request
    warm: float  # seconds for each later one

    @property
    def latency(self) -> float:
        return self.cold + (self.item.requests - 1) * self.warm if self.item.requests else 0.0

    def passes(self, position: int) -> int:
        """How often the item passes this position of its path, or the link beyond it."""
        return self.item.requests if position < cache_position(self.choice) else min(self.item.requests, 1)


@dataclass(frozen=True)
class Prediction:
    scenario: Scenario
    items: dict[str, ItemForecast]
    energy: Energy

    @property
    def latency(self) -> float:
        return sum(forecast.latency for forecast in self.items.values())

    @property
    def hits(self) -> int:
        return sum(max(f.item.requests - 1, 0) for f in self.items.values() if f.choice.cache is not None)


def predict(scenario: Scenario, choices: Iterable[ItemPlan]) -> Prediction:
    """Predict a period. A network has delays and cold misses even where the plan was made with the paper's model."""
    if scenario.model != "network":
        scenario = replace(scenario, model="network")
    by_id = {choice.id: choice for choice in choices}
    items = {item.id: _forecast(scenario, item, by_id[item.id]) for item in scenario.items}
    return Prediction(scenario, items, evaluate(scenario, by_id.values()).energy_by_cause)


def _compression_seconds(scenario: Scenario, choice: ItemPlan, sizes: list[float]) -> list[float]:
    return [
        scenario.node_by_id[node].compress_time * sizes[i + 1] * compression_work(choice.ratios[i])
        for i, node in enumerate(choice.path)
    ]


def _forecast(scenario: Scenario, item: Item, choice: ItemPlan) -> ItemForecast:
    sizes, cuts = bits_leaving(item, choice), segments(scenario, choice.path)
    seconds = _compression_seconds(scenario, choice, sizes)
    for segment in cuts:
        seconds[segment.first] += segment.request_seconds + segment.transfer_seconds(sizes[segment.last])
    return ItemForecast(item, choice, sizes, cuts, sum(seconds), sum(seconds[: cache_position(choice)]))


def break_down(prediction: Prediction, measured: float, queueing: float, loss: float) -> Breakdown:
    """Split a measured latency into the paper's formula and what a network adds to it."""
    scenario = prediction.scenario
    paper = cold = propagation = pipelining = compression = 0.0
    for forecast in prediction.items.values():
        choice, sizes = forecast.choice, forecast.sizes
        for i, (near, far) in enumerate(pairwise(choice.path)):
            link = scenario.link_by_ends[near, far]
            sending = forecast.passes(i) * sizes[i + 1] / link.rate_from(far)
            if i < cache_position(choice):
                paper += sending
            else:
                cold += sending
            propagation += forecast.passes(i) * 2 * (link.delay or 0.0)
        for segment in (segment for segment in forecast.segments if len(segment.data) > 1):
            bits = sizes[segment.last]
            one_by_one = sum(replace(segment, data=(wire,)).transfer_seconds(bits) for wire in segment.data)
            pipelining += forecast.passes(segment.first) * (segment.transfer_seconds(bits) - one_by_one)
        compression += sum(forecast.passes(i) * s for i, s in enumerate(_compression_seconds(scenario, choice, sizes)))
    return Breakdown(
        paper=paper,
        cold_misses=cold,
        propagation=propagation,
        headers=prediction.latency - paper - cold - propagation - pipelining - compression,
        pipelining=pipelining,
        compression=compression,
        queueing=queueing,
        loss=loss,
        other=measured - prediction.latency - queueing - loss,
    )
