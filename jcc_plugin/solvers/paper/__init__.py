"""The paper's Algorithm 1: from random ratios, alternate between the relaxed placement and the ratios, and round."""

from __future__ import annotations

import numpy as np

from jcc_plugin.model import ItemPlan, Scenario
from jcc_plugin.progress import tick
from jcc_plugin.solvers.chains import Chains
from jcc_plugin.solvers.paper.relaxation import Relaxation
from jcc_plugin.solvers.placing import Placer, Wishes, ranked
from jcc_plugin.solvers.problem import Floats, Problem

_CONVERGED = 1e-3  # the paper's tolerance, taken as a share of the latency so that units do not matter
_MOST_ROUNDS = 50
_WHOLE = 1 - 1e-6


def run(scenario: Scenario, problem: Problem, *, seed: int, deadline: float) -> tuple[ItemPlan, ...] | None:
    """The best of the rounded iterates, or None if none can be brought within the budget."""
    if not scenario.items:
        return ()
    placer = Placer(problem, deadline)
    chains = placer.chains
    relaxation = Relaxation(chains, deadline)
    ratios = _random_start(chains, seed)
    before = np.inf
    for done in range(_MOST_ROUNDS):
        tick(f"The paper's method, round {done + 1}")
        shares = relaxation.master(ratios)
        ratios, objective = relaxation.slave(shares, ratios)
        wishes = pipage(shares)
        placer.attempt_repairing(placer.granted(wishes))
        if placer.seconds_left <= 0:
            break
        # The paper does not say what becomes of an item's last fraction. Above it is rounded up, and here down.
        placer.attempt(placer.granted(ranked(shares.sum(axis=1, keepdims=True) * (shares > 0) > _WHOLE, shares)))
        if objective >= before * (1 - _CONVERGED):
            break
        before = objective
    return placer.plans()


def _random_start(chains: Chains, seed: int) -> Floats:
    """Ratios with uniform logarithms, pulled by halves towards the thriftiest until the budget is within reach.

    From a start that is over the budget, the master could afford no cache and the slave would leave it no energy.
    """
    ratios = chains.above_floors(chains.min_ratio ** np.random.default_rng(seed).random(chains.real.shape))
    thrifty = chains.thrifty()
    for _ in range(20):
        if chains.costs(ratios).energy.min(axis=1).sum() <= chains.budget:
            break
        ratios = np.sqrt(ratios * thrifty)
    return ratios


def pipage(shares: Floats) -> Wishes:
    """Round each item's shares to one position, and list its other positions in case that one is full.

    A pipage step moves mass between two of an item's fractions, whichever way gains more. They sum to at most 1, so
    that is always all of it, towards the sink: the steps end at the item's position nearest the sink. Items that
    were whole already come first, as theirs is room that the relaxation gave them.
    """
    return ranked(shares > 0, shares.max(axis=1, keepdims=True).round(6), shares.sum(axis=1, keepdims=True).round(6))
