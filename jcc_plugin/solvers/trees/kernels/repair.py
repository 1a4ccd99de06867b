"""Making plans fit, and making them better, one content at a time. `Prices.room` is what each cache has left."""

from __future__ import annotations

import math
from typing import NamedTuple

from jcc_plugin._system.jit import kernel
from jcc_plugin.solvers.default.kernels.layout import Ints
from jcc_plugin.solvers.trees.kernels.layout import WORK, Choices, Prices, Scratch, Trees
from jcc_plugin.solvers.trees.kernels.pricing import _add_copies, _cheapest
from jcc_plugin.solvers.trees.kernels.traffic import _add_traffic, _price_queues


class Goal(NamedTuple):
    """Minimise one weighted sum of latency and energy, and keep another within a limit."""

    second: float
    joule: float
    limited_second: float
    limited_joule: float
    limit: float


@kernel
def _objective(goal: Goal, choices: Choices, c: int) -> float:
    value: float = goal.second * choices.latency[c] + goal.joule * choices.energy[c]
    return value


@kernel
def _limited(goal: Goal, choices: Choices, c: int) -> float:
    value: float = goal.limited_second * choices.latency[c] + goal.limited_joule * choices.energy[c]
    return value


@kernel
def _assign(trees: Trees, source: Choices, target: Choices, c: int) -> None:
    for v in range(trees.start[c], trees.start[c + 1]):
        target.state[v], target.copy[v] = source.state[v], source.copy[v]
    target.latency[c], target.energy[c], target.tree[c] = source.latency[c], source.energy[c], source.tree[c]


@kernel
def fit_contents(trees: Trees, prices: Prices, scratch: Scratch, order: Ints, choices: Choices) -> bool:
    """Let each content in turn take room for its copies, or else choose again. False if one is left with no plan."""
    for c in order:
        content, fits = trees.contents[c], True
        for v in range(trees.start[c], trees.start[c + 1]):
            if choices.copy[v]:
                bits = content.size * trees.states[content.first_state + choices.state[v]].fraction
                fits &= bits <= prices.room[trees.node[v]]
        if not fits and _cheapest(trees, prices, scratch, c, choices) == math.inf:
            return False
        _add_copies(trees, choices, c, -1.0, prices.room)
        scratch.counters[WORK] += 3 * (trees.start[c + 1] - trees.start[c])
    return True


@kernel
def improve_contents(
    trees: Trees, prices: Prices, scratch: Scratch, order: Ints, choices: Choices, trial: Choices, goal: Goal
) -> None:
    """Let each content in turn choose again.

    `goal.limit` is what may yet be added to the limited sum. If that is negative, choices that lower the sum stand,
    until they have made up for it. Otherwise a choice must lower the objective, and keep to the limit.
    """
    slack = goal.limit
    for c in order:
        _add_copies(trees, choices, c, 1.0, prices.room)
        _price_queues(trees, choices.traffic, c, prices.waiting)
        if _cheapest(trees, prices, scratch, c, trial) < math.inf:
            waits = _add_traffic(trees, scratch, choices, c, -1.0, choices.traffic)
            waits += _add_traffic(trees, scratch, trial, c, 1.0, choices.traffic)
            added = _limited(goal, trial, c) - _limited(goal, choices, c) + goal.limited_second * waits
            loss = _objective(goal, trial, c) - _objective(goal, choices, c) + goal.second * waits
            if added < 0 if slack < 0 else added <= slack and loss < 0:
                _assign(trees, trial, choices, c)
                slack -= added
            else:
                _add_traffic(trees, scratch, trial, c, -1.0, choices.traffic)
                _add_traffic(trees, scratch, choices, c, 1.0, choices.traffic)
        _add_copies(trees, choices, c, -1.0, prices.room)
        if goal.limit < 0 <= slack:
            return
