"""Running a method on trees: for shared content, and wherever queues count."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from threading import Event

from jcc_plugin.model import Plan, Scenario, Status
from jcc_plugin.model.flow import Flow, flow_of
from jcc_plugin.model.forest import Placement
from jcc_plugin.model.tree_evaluator import size_violations
from jcc_plugin.model.trees import Trees
from jcc_plugin.solvers.choice import starts_without_queues
from jcc_plugin.solvers.default.effort import Limits
from jcc_plugin.solvers.outcome import BOUND_EFFORT, Outcome, Request
from jcc_plugin.solvers.routes import Routes
from jcc_plugin.solvers.trees.search import Answer, search
from jcc_plugin.solvers.trees.versions import SLACK
from jcc_plugin.text.progress import kept_warnings

Method = Callable[..., Placement | None]


def run(scenario: Scenario, request: Request) -> Outcome:
    if request.method != "default" and not scenario.shares:
        return _judged_with_queues(scenario, request)
    other = None if request.method == "default" else _load(request.method)
    request = replace(request, stop=request.stop or Event())  # one Ctrl-C ends both searches
    blind = _head_start(scenario, request) if other is None else None
    started, deadline = request.start_clock()
    if blind is not None:
        started, deadline = blind.started, deadline - (started - blind.started)
    routes = Routes(scenario, request.routes)
    trees, finished, notes = routes.usual, None, []
    if other is None:
        limits = Limits(1.0 if request.time_limit is None else math.inf, started, deadline, request.stop)
        answer = _search(routes, request, limits, blind)
        placement = answer.placement
        if placement is not None:
            trees, placement = routes.taken(placement)
    else:
        with kept_warnings() as notes:
            placement, finished = other(trees, seed=request.seed, deadline=deadline), time.monotonic()
        answer = _bound(routes, request, deadline)
    return Outcome(
        items=None if placement is None else trees.item_plans(placement),
        copies=() if placement is None else trees.copies(placement),
        notes=tuple(notes),
        baseline_latency=answer.baseline_latency,
        bound=answer.bound,
        least_energy=answer.least_energy,
        started=started,
        finished=finished,
    )


def _search(routes: Routes, request: Request, limits: Limits, blind: Outcome | None) -> Answer:
    plans = [request.warm_start, blind and blind.items and Plan(status=Status.FEASIBLE, items=blind.items)]
    starts = [routes.usual.carried(plan) for plan in plans if isinstance(plan, Plan)]
    fitting = [flow for start in starts if (flow := _if_it_fits(routes.usual, start))]
    best = min(
        fitting,
        key=lambda flow: (sum(flow.joules) > flow.forest.energy_budget * (1 + SLACK), flow.latency),
        default=None,
    )
    earlier = best.placement if best else next(iter(starts), None)
    limit = math.inf if request.max_latency is None else request.max_latency
    return search(
        routes.forest,
        limits,
        gap=request.gap,
        seed=request.seed,
        earlier=earlier and routes.spread(earlier),
        known=(best.latency, sum(best.joules)) if best else None,
        bound=_still_valid(routes.usual.scenario, blind.bound) if blind and blind.items else 0.0,
        max_latency=None if request.minimize == "latency" else limit,
    )


def _without_queues(scenario: Scenario, request: Request) -> Outcome:
    found: Outcome = import_module("jcc_plugin.solvers.unshared").run(replace(scenario, arrivals="paced"), request)
    return found


def _head_start(scenario: Scenario, request: Request) -> Outcome | None:
    """Without the waits, unshared items are solved sooner and on no grid. The plan is then never worse than that."""
    if not starts_without_queues(scenario, request.routes, request.minimize):
        return None
    half = request.time_limit and request.time_limit / 2
    return _without_queues(scenario, replace(request, time_limit=half, gap=request.gap / 2))


def _still_valid(scenario: Scenario, bound: float) -> float:
    """Waits only add to a bound. But trees fit other lines to a simulator's links than paths do."""
    return bound if bound == math.inf or all(link.wires is None for link in scenario.links) else 0.0


def _judged_with_queues(scenario: Scenario, request: Request) -> Outcome:
    """The other methods know nothing of waits, so unshared items get the same plan from them whatever the arrivals."""
    found = _without_queues(scenario, request)
    deadline = found.started + (math.inf if request.time_limit is None else request.time_limit)
    answer = _bound(Routes(scenario, request.routes), request, deadline)
    bound = max(answer.bound, _still_valid(scenario, found.bound))
    return replace(found, baseline_latency=answer.baseline_latency, bound=bound)


def _bound(routes: Routes, request: Request, deadline: float) -> Answer:
    limits = Limits(BOUND_EFFORT, time.monotonic(), deadline, request.stop, interruptible=False)
    return search(routes.forest, limits, gap=request.gap)


def _if_it_fits(trees: Trees, placement: Placement) -> Flow | None:
    flow = flow_of(trees.forest, placement)
    overflows = (flow.cached_bits > trees.forest.nodes.capacity * (1 + 2 * SLACK)).any()
    return None if overflows or any(size_violations(trees, flow)) else flow


def _load(method: str) -> Method:
    """A method takes `(trees, *, seed, deadline)`."""
    from jcc_plugin.solvers.tree_baselines.methods import baseline, without_sharing

    if method in ("paper", "greedy"):
        return partial(without_sharing, import_module(f"jcc_plugin.solvers.{method}").run)
    if method in ("marginal", "pipage"):
        import_module(f"jcc_plugin.solvers.tree_baselines.{method}")  # it may compile, which is not to be timed
    return partial(baseline, method)
