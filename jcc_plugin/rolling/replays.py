"""A run's hits and latency by order replay: predicted, with no simulator and no queues."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from jcc_plugin.caching.holdings import Holdings
from jcc_plugin.caching.order import replay_order, unqueued_latency
from jcc_plugin.caching.policy import Policy
from jcc_plugin.errors import NoPlanError
from jcc_plugin.model import Plan, Scenario
from jcc_plugin.model.evaluator import Energy
from jcc_plugin.rolling.carrying import carry_over
from jcc_plugin.rolling.demand import WARM_UP, Demand
from jcc_plugin.rolling.planner import Planned, RollingPlanner, Solver


@dataclass(frozen=True, kw_only=True)
class PeriodFigures:
    requests: int
    hits: int
    latency: float  # seconds, summed over the requests
    energy: Energy
    plan: Plan
    pinned_share: float | None  # of each cache, where a policy had the rest
    hindsight: bool  # the plan was made from these very requests


def replay_plans(
    scenario: Scenario, solver: Solver, *, periods: int = 1, spare: Policy | None = None, seed: int = 1
) -> list[PeriodFigures]:
    """Plan each period from those before it. Where no new plan is found, the last one stays.

    Raises
    ------
    NoPlanError
        If the first period that has something to plan from gets none.
    """
    demand = Demand(scenario, periods, seed, own_order=True)
    planner = RollingPlanner(demand, solver, spare)
    last: Planned | None = None

    def plan_for(number: int) -> Planned:
        nonlocal last
        if number > 1:
            planner.observe(number - 1, demand.order(number - 1))
        if (planned := planner.plan(demand.scenario)).plan.usable:
            last = planned
        elif planner.latest is None:
            raise NoPlanError(f"no plan was found for period {number}")
        return last or planned

    return list(_replay(demand, periods, plan_for, spare, hindsight=demand.hindsight))


def replay_policy(scenario: Scenario, policy: Policy | None, *, periods: int = 1, seed: int = 1) -> list[PeriodFigures]:
    """The same requests and warm-up as in `replay_plans`, with no plan. With no policy either, nothing is cached."""
    demand = Demand(scenario, periods, seed, own_order=True)
    plain = Planned(demand.scenario, carry_over(demand.scenario), demand.catalogue)
    return list(_replay(demand, periods, lambda _: plain, policy, hindsight=False))


def _replay(
    demand: Demand, periods: int, plan_for: Callable[[int], Planned], policy: Policy | None, *, hindsight: bool
) -> Iterator[PeriodFigures]:
    holdings = Holdings()
    for number in [WARM_UP] * demand.needs_warm_up + list(range(1, periods + 1)):
        planned, requests = plan_for(number), demand.order(number)
        layout, seed = planned.layout, demand.policy_seed(number)
        replay = replay_order(layout.nodes, layout.paths, requests, policy, holdings=holdings, seed=seed)
        holdings = replay.holdings
        if number != WARM_UP:
            yield PeriodFigures(
                requests=len(requests),
                hits=int(replay.hits.sum()),
                latency=float(unqueued_latency(replay, layout.link_seconds).sum()),
                energy=replay.energy,
                plan=planned.plan,
                pinned_share=planned.pinned_share,
                hindsight=hindsight,
            )
