"""The solver's entry: which goal is searched for when, and what is made of the results."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numba
import numpy as np

from jcc_plugin.model.forest import Floats, Forest, Placement
from jcc_plugin.solvers.default.effort import Effort, Limits, Spent
from jcc_plugin.solvers.trees.incumbent import Incumbent, untouched_costs
from jcc_plugin.solvers.trees.instance import Instance
from jcc_plugin.solvers.trees.kernels.repair import Goal
from jcc_plugin.solvers.trees.lagrangian import Relaxation
from jcc_plugin.solvers.trees.pricer import Pricer
from jcc_plugin.solvers.trees.rounds import Rounds
from jcc_plugin.solvers.trees.versions import SLACK
from jcc_plugin.text.progress import tick

_LIMITED_GAP = 1e-4
_HOPELESS = 1e6  # times the baseline: only a budget that nothing meets drives the bound this high
_LEAST_POLISH, _MOST_POLISH = 1e8, 5e8
_GRID_POINTS = (3, 6, 12, 24, 48, 96)
# About how many steps between states one pass may try, on the first grid and on the last.
_FIRST_GRID_STEPS, _LAST_GRID_STEPS = 3e6, 3e9
_PRICING_VERTICES = 5_000_000  # about a second of steps
_NEGLIGIBLE = 1e-7


class Answer(NamedTuple):
    """In seconds, joules and bits."""

    placement: Placement | None
    latency: float
    energy: float
    baseline_latency: float
    bound: float  # on what was minimised; infinite if there is no plan
    least_energy: float | None  # without a plan: a budget that is enough


class ShadowPrices(NamedTuple):
    """The seconds that one more unit would save, if a cache could hold a part of a copy."""

    joule: float
    bit: Floats  # by node


def search(
    forest: Forest,
    limits: Limits,
    *,
    gap: float,
    seed: int = 0,
    earlier: Placement | None = None,
    known: tuple[float, float] | None = None,
    bound: float = 0.0,
    threads: int | None = None,
    max_latency: float | None = None,
) -> Answer:
    """Search until the gap is proven, or the limits or Ctrl-C end it. The number of threads changes only the time.

    The search starts from as much of `earlier` as fits. `known` is its latency and energy, if it keeps every other
    constraint, and `bound` is one that is already proven. With `max_latency`, which may be infinite, the energy is
    minimised, and there is no budget.
    """
    if not len(forest.node):
        return Answer(forest.untouched(), 0.0, 0.0, 0.0, 0.0, None)
    untouched = untouched_costs(forest)
    goal = _least_latency(forest) if max_latency is None else Goal(0.0, 1.0, 1.0, 0.0, max_latency * (1 + SLACK))
    wanted = Incumbent(forest, untouched, goal, gap)
    wanted.bound = bound
    limited = Incumbent(
        forest, untouched, Goal(goal.joule, goal.second, goal.second, goal.joule, math.inf), _LIMITED_GAP
    )
    if earlier is not None and known is not None:
        wanted.offer(earlier, *known)
    with _threads(threads) as pool:
        grids = _Grids(forest, limits, pool)
        rounds = Rounds(wanted, grids.pricer_for, seed)
        with grids.effort.ending_on_interrupt(), suppress(Spent):
            _search(rounds, Rounds(limited, grids.pricer_for, seed), grids.effort, earlier)
    if wanted.best is None and limited.best is not None:
        wanted.offer(limited.best, limited.latency, limited.energy, limited.traffic)
    found = wanted.best is not None
    return Answer(
        wanted.best,
        wanted.latency,
        wanted.energy,
        untouched[0] + untouched[1],
        wanted.bound if found or limited.bound <= wanted.goal.limit else math.inf,
        None if found or max_latency is not None else limited.value,
    )


def shadow_prices(forest: Forest, *, threads: int | None = None) -> ShadowPrices:
    """The Lagrange multipliers of the energy budget and the caches' sizes, for a forest that has a plan."""
    if not len(forest.node):
        return ShadowPrices(0.0, np.zeros(len(forest.nodes.capacity)))
    with _threads(threads) as pool:
        pricer = _Grids(forest, Limits(math.inf, time.monotonic(), math.inf), pool).pricer_for(0)
        relaxation = Relaxation(pricer, Incumbent(forest, untouched_costs(forest), _least_latency(forest), 0.0))
        steps = min(max(_PRICING_VERTICES // len(forest.node), 30), 400)
        best = max(islice(relaxation.ascend_by_the_bit(), steps), key=lambda point: point.bound).multipliers
    # These steps shrink a needless multiplier for ever, and never to 0.
    least = _NEGLIGIBLE * relaxation.incumbent.scale
    joule = best.limit * (best.limit * relaxation.incumbent.limited_scale > least)
    return ShadowPrices(joule, best.per_bit * (best.per_bit * pricer.instance.capacity > least))


def _least_latency(forest: Forest) -> Goal:
    return Goal(1.0, 0.0, 0.0, 1.0, forest.energy_budget * (1 + SLACK))


def _threads(count: int | None) -> Executor:
    """By default as many as this process has cores, or as NUMBA_NUM_THREADS says."""
    settings: Any = numba.config
    return ThreadPoolExecutor(count or settings.NUMBA_NUM_THREADS, "jcc-solver")


class _Grids:
    """The instance on each grid, made when it is first needed."""

    def __init__(self, forest: Forest, limits: Limits, pool: Executor) -> None:
        self._forest, self._pool = forest, pool
        coarse = sum(len(forest.node) * points**2 > _FIRST_GRID_STEPS for points in _GRID_POINTS[1:3])
        points, *finer = _GRID_POINTS[2 - coarse :]
        self._points = [points, *(more for more in finer if len(forest.node) * more**2 <= _LAST_GRID_STEPS)]
        first = Instance(forest, self._points[0])
        cells = int(np.diff(forest.start) @ first.exact.contents["states"])
        self.effort = Effort(limits, np.zeros(1), cells // 2)
        self._pricers = [Pricer(first, self.effort, pool)]
        self._count = len(self._points) if first.has_grid else 1

    def pricer_for(self, number: int) -> Pricer:
        level = min(number, self._count - 1)
        for points in self._points[len(self._pricers) : level + 1]:
            self.effort.spend()
            self._pricers.append(Pricer(Instance(self._forest, points), self.effort, self._pool))
        return self._pricers[level]


def _search(rounds: Rounds, limited_rounds: Rounds, effort: Effort, earlier: Placement | None) -> None:
    wanted, limited = rounds.incumbent, limited_rounds.incumbent
    least, other = ("latency", "energy") if wanted.goal.second else ("energy", "latency")
    steps, limited_steps = rounds.steps(earlier), limited_rounds.steps()
    effort.patient = True
    # Near the least possible limit, a search for the least of what it limits is the surer way to a plan, or to a proof
    # of none. It takes the same course whatever the limit, so one that it once named as enough is met again.
    while wanted.best is None and limited.bound <= wanted.goal.limit:
        tick("Solving: no plan yet")
        if rounds.count <= limited_rounds.count // 2 and wanted.bound < _HOPELESS * wanted.scale:
            next(steps)
            continue
        if limited.finished:
            limited.gap = 0.0
        next(limited_steps)
        if limited.best is not None:
            wanted.offer(limited.best, limited.latency, limited.energy, limited.traffic)
    effort.patient = False
    if wanted.best is None:
        _until_finished(limited, limited_steps, "no plan fits the limit; within {:.2%} of the least " + other)
        return
    _until_finished(wanted, steps, "within {:.2%} of the least " + least)
    # A plan within the gap is often not yet the best. A little more work usually finds that.
    effort.allow_only(min(max(effort.done, _LEAST_POLISH), _MOST_POLISH))
    wanted.gap, rounds.polishing = wanted.gap / 4, True
    _until_finished(wanted, steps, "within {:.2%} of the least " + least)


def _until_finished(incumbent: Incumbent, steps: Iterator[None], progress: str) -> None:
    while not incumbent.finished:
        gap = 1 - incumbent.bound / incumbent.value
        tick("Solving: " + (progress.format(gap) if gap < 1 else "no bound yet"))
        next(steps)
