"""pymoo's genetic algorithm: simulated binary crossover, polynomial mutation, and feasible points ranked first."""

from __future__ import annotations

import time

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.mutation.pm import PM

from benchmarks.paper_peers.encoding import BlackBox
from jcc_plugin.model import ItemPlan, Scenario

_POPULATION = 100
_SPREAD = 3  # pymoo's advice for whole numbers; its default of 20 hardly ever moves an item to the next cache


class _Problem(Problem):
    def __init__(self, box: BlackBox) -> None:
        # Half a step beyond each end gives every position an equal share of the range.
        margin = np.where(np.arange(len(box.upper)) < box.integers, 0.499, 0.0)
        super().__init__(n_var=len(box.upper), n_obj=1, n_ieq_constr=2, xl=-margin, xu=box.upper + margin)
        self._box = box

    def _evaluate(self, points, out, *args, **kwargs):
        figures = self._box(points)
        out["F"], out["G"] = figures[:, :1], figures[:, 1:]


def solve(scenario: Scenario, seconds: float, seed: int) -> tuple[ItemPlan, ...] | None:
    deadline = time.monotonic() + seconds
    box = BlackBox(scenario)
    problem = _Problem(box)
    first = np.random.default_rng(seed).uniform(problem.xl, problem.xu, (_POPULATION, problem.n_var))
    first[:3] = box.starts()
    algorithm = GA(pop_size=_POPULATION, sampling=first, mutation=PM(eta=_SPREAD), eliminate_duplicates=False)
    algorithm.setup(problem, termination=NoTermination(), seed=seed)
    while time.monotonic() < deadline and not box.solved:
        algorithm.next()
    return box.best()
