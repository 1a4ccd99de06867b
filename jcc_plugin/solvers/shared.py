"""Running a method on the trees of shared content."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module

from jcc_plugin.model import Scenario
from jcc_plugin.model.flow import Flow, flow_of
from jcc_plugin.model.forest import Placement
from jcc_plugin.model.tree_evaluator import size_violations
from jcc_plugin.model.trees import Trees, trees_of
from jcc_plugin.solvers.default.effort import Limits
from jcc_plugin.solvers.outcome import BOUND_EFFORT, Outcome, Request
from jcc_plugin.solvers.trees.search import search
from jcc_plugin.solvers.trees.versions import SLACK
from jcc_plugin.text.progress import kept_warnings, log

Method = Callable[..., Placement | None]


def run(scenario: Scenario, request: Request) -> Outcome:
    other = None if request.method == "default" else _load(request.method)
    started, deadline = request.start_clock()
    trees = trees_of(scenario)
    forest, finished = trees.forest, None
    with kept_warnings() as notes:
        if request.routes > 1:
            log.warning("shared content keeps its usual paths, so --routes has no effect")
        if other is not None:
            placement, finished = other(trees, seed=request.seed, deadline=deadline), time.monotonic()
    if finished is None:
        limits = Limits(1.0 if request.time_limit is None else math.inf, started, deadline, request.stop)
        earlier = trees.carried(request.warm_start) if request.warm_start else None
        known = None if earlier is None else _if_it_fits(trees, earlier)
        most = (
            None if request.minimize == "latency" else math.inf if request.max_latency is None else request.max_latency
        )
        answer = search(
            forest, limits, gap=request.gap, seed=request.seed, earlier=earlier, known=known, max_latency=most
        )
        placement = answer.placement
    else:
        limits = Limits(BOUND_EFFORT, finished, deadline, request.stop, interruptible=False)
        answer = search(forest, limits, gap=request.gap)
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
