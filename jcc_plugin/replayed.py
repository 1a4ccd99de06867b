"""A plan or a cache policy as a replay of the request order predicts it, with no simulator and no queues."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from jcc_plugin.model import Plan, Scenario
from jcc_plugin.text.quantities import format_quantity

if TYPE_CHECKING:
    from jcc_plugin.rolling.replays import PeriodFigures

USUAL_POLICIES = ("lru", "lfu", "fifo", "sieve", "lcd-lru", "probcache-lru")


@dataclass(frozen=True, kw_only=True)
class Replayed:
    """Totals over the periods that count. The first part of a cut trace only warms the caches and the forecast."""

    requests: int
    hits: int
    latency: float
    baseline_latency: float
    energy: float
    energy_budget: float | None  # for the same periods
    hindsight: bool  # the plan was made from these very requests
    hits_by_period: tuple[int, ...]  # of every period, as are the requests
    requests_by_period: tuple[int, ...]

    @property
    def hit_ratio(self) -> float:
        return self.hits / self.requests if self.requests else 0.0

    @property
    def over_budget(self) -> bool:
        return self.energy_budget is not None and self.energy > self.energy_budget * 1.000001


def conditions(scenario: Scenario, replays: Mapping[str, Replayed]) -> list[str]:
    """What a reader must know of these figures, a sentence or two at a time."""
    first = next(iter(replays.values()))
    order = "in the trace's order" if scenario.follows_order else "in a random order"
    lines = [f"Predicted by replaying {first.requests:,} requests {order}, with no queues; `jcc run` measures."]
    if scenario.follows_order and (periods := len(first.requests_by_period)) > 1:
        lines.append(f"Each of {periods} parts is planned from earlier ones. The first only warms up, and is left out.")
    if any(each.hindsight for each in replays.values()):
        lines.append("The plan was made from these very requests, unlike a policy; --periods 10 plans from the past.")
    if (budget := first.energy_budget) is not None:
        lines.append(f"The energy budget for these is {format_quantity(budget, 'J')}. Policies do not heed it.")
    return lines


class Replays:
    """Gives every plan and policy the same requests and warm-up."""

    def __init__(self, scenario: Scenario, periods: int = 1, seed: int = 0) -> None:
        from jcc_plugin.rolling.replays import replay_policy

        self._scenario, self._periods, self._seed = scenario, periods, seed
        order = scenario.traced if scenario.follows_order else None
        self._counted = slice(int(order is not None and periods > 1), None)
        baseline = replay_policy(scenario, None, periods=periods, seed=seed)[self._counted]
        self._baseline = sum(period.latency for period in baseline)
        share = 1.0 if order is None else (order.length or scenario.period) / scenario.period / periods
        self._budget = None if scenario.energy_budget is None else scenario.energy_budget * share * len(baseline)

    def of_policy(self, name: str) -> Replayed:
        from jcc_plugin.caching.policy import parse_policy
        from jcc_plugin.rolling.replays import replay_policy

        return self._totals(replay_policy(self._scenario, parse_policy(name), periods=self._periods, seed=self._seed))

    def of_plans(self, solver: Callable[[Scenario, Plan | None], Plan], spare: str | None = None) -> Replayed:
        """`solver` takes a period's scenario and the plan before. Raises NoPlanError if the first has no plan."""
        from jcc_plugin.caching.policy import parse_policy
        from jcc_plugin.rolling.replays import replay_plans

        policy = parse_policy(spare) if spare else None
        return self._totals(replay_plans(self._scenario, solver, periods=self._periods, spare=policy, seed=self._seed))

    def _totals(self, periods: Sequence[PeriodFigures]) -> Replayed:
        counted = periods[self._counted]
        return Replayed(
            requests=sum(period.requests for period in counted),
            hits=sum(period.hits for period in counted),
            latency=sum(period.latency for period in counted),
            baseline_latency=self._baseline,
            energy=sum(period.energy.total for period in counted),
            energy_budget=self._budget,
            hindsight=any(period.hindsight for period in counted),
            hits_by_period=tuple(period.hits for period in periods),
            requests_by_period=tuple(period.requests for period in periods),
        )
