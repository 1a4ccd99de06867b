"""Running a method where each item is a content of its own."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module

from jcc_plugin.model import ItemPlan, Scenario
from jcc_plugin.model.routing import candidate_paths
from jcc_plugin.solvers.default.effort import Limits
from jcc_plugin.solvers.default.search import search, search_for_least_energy
from jcc_plugin.solvers.outcome import BOUND_EFFORT, Outcome, Request
from jcc_plugin.solvers.problem import Problem
from jcc_plugin.text.progress import kept_warnings

Method = Callable[..., tuple[ItemPlan, ...] | None]


def run(scenario: Scenario, request: Request) -> Outcome:
    other = None if request.method == "default" else _load(request.method)
    started, deadline = request.start_clock()
    problem = Problem(scenario, candidate_paths(scenario, request.routes))
    if other is None:
        limits = Limits(1.0 if request.time_limit is None else math.inf, started, deadline, request.stop)
        earlier = request.warm_start.items if request.warm_start else ()
        searching = search_for_least_energy if request.minimize == "energy" else partial(search, earlier=earlier)
        answer = searching(problem, limits, gap=request.gap, seed=request.seed)
        items, finished, notes = answer.items, None, []
    else:
        with kept_warnings() as notes:
            items, finished = other(scenario, problem, seed=request.seed, deadline=deadline), time.monotonic()
        limits = Limits(BOUND_EFFORT, finished, deadline, request.stop, interruptible=False)
        answer = search(problem, limits, gap=request.gap)
    return Outcome(
        items=items,
        notes=tuple(notes),
        baseline_latency=problem.baseline_latency,
        bound=answer.bound,
        least_energy=answer.least_energy,
        started=started,
        finished=finished,
    )


def _load(method: str) -> Method:
    if method in ("paper", "greedy"):
        own: Method = import_module(f"jcc_plugin.solvers.{method}").run
        return own
    if method in ("marginal", "pipage"):
        from jcc_plugin.solvers.tree_baselines.on_paths import run

        import_module(f"jcc_plugin.solvers.tree_baselines.{method}")  # it may compile, which is not to be timed
        return partial(run, method)
    from jcc_plugin.solvers.baselines import BASELINES

    return BASELINES[method]
