"""Running a method on trees: for shared content, and wherever queues count."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module

from jcc_plugin.model import Scenario
from jcc_plugin.model.flow import Flow, flow_of
from jcc_plugin.model.forest import Placement
from jcc_plugin.model.tree_evaluator import size_violations
from jcc_plugin.model.trees import Trees
from jcc_plugin.solvers.default.effort import Limits
from jcc_plugin.solvers.outcome import BOUND_EFFORT, Outcome, Request
from jcc_plugin.solvers.routes import Routes
from jcc_plugin.solvers.trees.search import Answer, search
from jcc_plugin.solvers.trees.versions import SLACK
from jcc_plugin.text.progress import kept_warnings

Method = Callable[..., Placement | None]


def run(scenario: Scenario, request: Request) -> Outcome:
    if request.method != "default" and not scenario.shares:
        return _blind_to_queues(scenario, request)
    other = None if request.method == "default" else _load(request.method)
    started, deadline = request.start_clock()
    routes = Routes(scenario, request.routes)
    trees, finished, notes = routes.usual, None, []
    if other is None:
        limits = Limits(1.0 if request.time_limit is None else math.inf, started, deadline, request.stop)
        earlier = trees.carried(request.warm_start) if request.warm_start else None
        flow = None if earlier is None else _if_it_fits(trees, earlier)
        earlier = earlier and routes.spread(earlier)
        known = (flow.latency, sum(flow.joules)) if flow else None
        limit = math.inf if request.max_latency is None else request.max_latency
        most = None if request.minimize == "latency" else limit
        answer = search(
            routes.forest, limits, gap=request.gap, seed=request.seed, earlier=earlier, known=known, max_latency=most
        )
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


def _blind_to_queues(scenario: Scenario, request: Request) -> Outcome:
    """The other methods know nothing of waits, so unshared items get the same plan from them whatever the arrivals."""
    found = import_module("jcc_plugin.solvers.unshared").run(replace(scenario, arrivals="paced"), request)
    deadline = found.started + (math.inf if request.time_limit is None else request.time_limit)
    answer = _bound(Routes(scenario, request.routes), request, deadline)
    outcome: Outcome = replace(found, baseline_latency=answer.baseline_latency, bound=answer.bound)
    return outcome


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
