"""The search."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jcc_plugin.model import ItemPlan
from jcc_plugin.solvers.default.effort import Limits
from jcc_plugin.solvers.default.instance import Instance
from jcc_plugin.solvers.default.kernels.sharing import reseat
from jcc_plugin.solvers.default.ratios import fit, item_plans, thriftiest, weights_at
from jcc_plugin.solvers.problem import Problem


class Answer(NamedTuple):
    items: tuple[ItemPlan, ...] | None
    bound: float
    least_energy: float | None = None


def search(problem: Problem, limits: Limits, *, gap: float, seed: int = 0, earlier: Sequence[ItemPlan] = ()) -> Answer:
    instance = Instance(problem)
    best = None
    for price in (1e-7, 0.3, 3.0, math.inf):
        seats = instance.uncached.copy()
        tables = (instance.net, instance.by_item, instance.item_start, instance.useful)
        reseat(*tables, seats, weights_at(price), np.zeros(instance.nowhere + 1), instance.net.capacity.copy())
        fitted = fit(instance, seats)
        if fitted.feasible and (best is None or fitted.latency < best.latency):
            best = fitted
    return Answer(None if best is None else item_plans(instance, thriftiest(instance, best)), 0.0)
