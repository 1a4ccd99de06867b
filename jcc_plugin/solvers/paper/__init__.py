"""The paper's Algorithm 1: from random ratios, alternate between the relaxed placement and the ratios, and round.

May import `model`, `solvers`.
"""

from __future__ import annotations

import numpy as np

from jcc_plugin.model import ItemPlan, Scenario
from jcc_plugin.model.evaluator import evaluate
from jcc_plugin.solvers.chains import Chains
from jcc_plugin.solvers.paper.relaxation import Relaxation
from jcc_plugin.solvers.placing import Candidates, Placer, ranked
from jcc_plugin.solvers.problem import Floats, Problem
from jcc_plugin.text.progress import log, tick

_CONVERGED = 1e-3  # the paper's tolerance, taken as a share of the latency so that units do not matter
_MOST_ROUNDS = 50
_WHOLE = 1 - 1e-6


def run(scenario: Scenario, problem: Problem, *, seed: int, deadline: float) -> tuple[ItemPlan, ...] | None:
    """The paper's own answer if it is feasible, else its repair, or None if that cannot meet the budget either."""
    if not scenario.items:
        return ()
    placer = Placer(problem, deadline)
    shares, ratios = _alternate(placer, seed, deadline)
    # The paper does not say what becomes of an item's last fraction, so it is rounded both up and down.
    up, down = pipage(shares), ranked(shares.sum(axis=1, keepdims=True) * (shares > 0) > _WHOLE, shares)
    hop_ratios = np.ones(len(problem.hop_node))
    hop_ratios[placer.chains.hop[placer.chains.real]] = ratios[placer.chains.real]
    answers = [problem.item_plans(placer.placement(_first_choices(rounded)), hop_ratios) for rounded in (up, down)]
    costs = [evaluate(scenario, answer) for answer in answers]
    if feasible := [(cost.latency, number) for number, cost in enumerate(costs) if cost.feasible]:
        return answers[min(feasible)[1]]
    placer.attempt_repairing(placer.first_fit(up))
    placer.attempt(placer.first_fit(down))
    if placer.best is not None:
        log.warning("the paper's own answer is infeasible, so JCC repaired it and solved its ratios again")
    return placer.plans()


def _alternate(placer: Placer, seed: int, deadline: float) -> tuple[Floats, Floats]:
    """The shares and the ratios at which the master and the slave stop improving."""
    relaxation = Relaxation(placer.chains, deadline)
    ratios = _random_start(placer.chains, seed)
    shares, before = np.zeros(ratios.shape), np.inf
    for done in range(_MOST_ROUNDS):
        tick(f"The paper's method, round {done + 1}")
        placed = relaxation.master(ratios)
        if placer.seconds_left <= 0:
            break
        shares = placed
        ratios, objective = relaxation.slave(shares, ratios)
        if objective >= before * (1 - _CONVERGED):
            break
        before = objective
    return shares, ratios


def _first_choices(candidates: Candidates) -> Candidates:
    first = np.unique(candidates.item, return_index=True)[1]
    return Candidates(candidates.item[first], candidates.position[first])


def _random_start(chains: Chains, seed: int) -> Floats:
    """Ratios with uniform logarithms, pulled by halves towards those of least energy until the budget is in reach.

    From a start that is over the budget, the master could afford no cache and the slave would leave it no energy.
    """
    ratios = chains.above_floors(chains.min_ratio ** np.random.default_rng(seed).random(chains.real.shape))
    low_energy = chains.low_energy()
    for _ in range(20):
        if chains.costs(ratios).energy.min(axis=1).sum() <= chains.budget:
            break
        ratios = np.sqrt(ratios * low_energy)
    return ratios


def pipage(shares: Floats) -> Candidates:
    """Round each item's shares to one position, and list its other positions in case that one is full.

    A pipage step moves mass between two of an item's fractions, whichever way gains more. They sum to at most 1, so
    that is always all of it, towards the sink: the steps end at the item's position nearest the sink. Items that
    were whole already come first, as theirs is room that the relaxation gave them.
    """
    return ranked(shares > 0, shares.max(axis=1, keepdims=True).round(6), shares.sum(axis=1, keepdims=True).round(6))
