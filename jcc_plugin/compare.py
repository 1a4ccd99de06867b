"""The default plan beside the paper's methods and the baselines, all judged against one proven bound."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from jcc_plugin.caching.policy import parse_policy
from jcc_plugin.errors import InputError, NoPlanError
from jcc_plugin.model import Plan, Scenario, Status
from jcc_plugin.model.plan import Objective
from jcc_plugin.replayed import USUAL_POLICIES, Replayed, Replays
from jcc_plugin.rolling.demand import latency_limit
from jcc_plugin.solvers import DEFAULT_GAP, METHODS, solve, with_bound
from jcc_plugin.text.progress import tick
from jcc_plugin.text.quantities import format_quantity

MEANINGS = {
    "default": "JCC's optimiser",
    "paper": "the paper's relaxation and rounding",
    "greedy": "the paper's greedy, then the best ratios",
    "nothing": "no compression, no caching",
    "compression": "compression only",
    "caching": "caching only",
    "source": "cache at the source",
    "popular": "most popular nearest the sink",
    "betweenness": "cache at the most central node",
    "random": "cache at random",
    "marginal": "greedy by marginal gain",
    "pipage": "LP with pipage rounding",
}
_SHARED_MEANINGS = {
    "paper": "the paper's rounding, not sharing",
    "greedy": "the paper's greedy, not sharing",
    "popular": "most popular at the edge",
    "betweenness": "the most central caches first",
}
_PAPER_SECONDS = 60.0  # with no time limit; on a large network the paper's method could run for hours


@dataclass(frozen=True)
class Comparison:
    """Plans by method, the default first. Each has the default's bound, and its own `gap` to that."""

    plans: dict[str, Plan]
    # For each method that found no plan within the energy budget and the latency limit: its fastest with neither.
    over_budget: dict[str, Plan]
    # By replay of the requests: "plan", "plan+POLICY" with a spare policy, and each rival policy.
    replays: dict[str, Replayed] = field(default_factory=dict)


def compare(
    scenario: Scenario,
    *,
    methods: Sequence[str] = METHODS,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    routes: int = 1,
    seed: int = 0,
    against: Sequence[str] | None = None,
    periods: int = 1,
    spare: str | None = None,
    minimize: Objective = "latency",
    max_latency: float | None = None,
) -> Comparison:
    """Solve a scenario by the default method and by `methods`. The options are those of `solve`.

    `time_limit` holds for each solve; without one, the paper's method gets a minute. Only the default chooses among
    `routes`. A method that cannot meet the budget has the status `unknown`, unless the default proves that none can.

    The cache policies in `against`, by default the usual ones for a trace, are predicted by replay beside the default
    plan. `periods` and `spare` are those of a run, and change only that replay.
    """
    if against is None:
        against = USUAL_POLICIES if scenario.traced is not None else ()
    rivals = [parse_policy(name).name for name in against]
    spare = spare and parse_policy(spare).name
    if periods < 1:
        raise InputError(f"periods must be 1 or more, not {periods}")
    if unknown := [method for method in methods if method not in METHODS]:
        raise InputError(f"the methods must be among {', '.join(METHODS)}, not {unknown[0]!r}")
    others = [method for method in dict.fromkeys(methods) if method != "default"]
    towards_goal = partial(solve, minimize=minimize, max_latency=max_latency)
    default = towards_goal(scenario, time_limit=time_limit, gap=gap, routes=routes, seed=seed)
    plans, over_budget = {"default": default}, {}
    for done, method in enumerate(others):
        tick(f"Comparing with {method}", done, len(others))
        limit = _PAPER_SECONDS if time_limit is None and method == "paper" else time_limit
        plan = towards_goal(scenario, method=method, time_limit=limit, gap=gap, seed=seed)
        plans[method] = _judged(plan, default, gap)
        if not plan.usable and (scenario.energy_budget, max_latency) != (None, None):
            lifted = solve(replace(scenario, energy_budget=None), method=method, time_limit=limit, seed=seed)
            if lifted.usable:
                over_budget[method] = replace(lifted, status=Status.FEASIBLE, latency_bound=None, gap=None)
    replays: dict[str, Replayed] = {}
    if rivals or spare or periods > 1:
        from jcc_plugin.model.item_table import ItemTable

        solved: dict[bytes, Plan] = {}  # by demand: a spare policy changes what is pinned, and not what is solved

        def solver(period: Scenario, last: Plan | None) -> Plan:
            within = partial(towards_goal, max_latency=latency_limit(max_latency, scenario.period, period))
            if (key := ItemTable.of(period.items).requests.tobytes()) not in solved:
                solved[key] = within(period, time_limit=time_limit, gap=gap, routes=routes, seed=seed, warm_start=last)
            return solved[key]

        replayer = Replays(scenario, periods, seed)
        for name, policy in {"plan": None, **({f"plan+{spare}": spare} if spare else {})}.items():
            with suppress(NoPlanError):
                replays[name] = replayer.of_plans(solver, policy)
        replays |= {name: replayer.of_policy(name) for name in rivals}
    return Comparison(plans, over_budget, replays)


def meanings(scenario: Scenario) -> dict[str, str]:
    """A few words for each method, on this kind of scenario."""
    return MEANINGS | _SHARED_MEANINGS if scenario.shares else MEANINGS


def bound_text(plan: Plan) -> str:
    within = "" if plan.max_latency is None else f" within a latency of {format_quantity(plan.max_latency, 's')}"
    least = format_quantity(plan.bound or 0.0, "J" if plan.minimize == "energy" else "s")
    return f"No plan{within} has less {plan.minimize} than {least}."


def limits_text(scenario: Scenario, plan: Plan) -> str:
    limits = (("budget", scenario.energy_budget, "J"), ("latency limit", plan.max_latency, "s"))
    return " and ".join(
        f"the {name} of {format_quantity(most, unit)}" for name, most, unit in limits if most is not None
    )


def _judged(plan: Plan, default: Plan, wanted_gap: float) -> Plan:
    """A method's own bound is for the first routes only, and weaker, so the default's replaces it."""
    bound = math.inf if default.status is Status.INFEASIBLE else default.bound or 0.0
    return with_bound(replace(plan, least_energy=None, least_latency=None), bound, wanted_gap)
