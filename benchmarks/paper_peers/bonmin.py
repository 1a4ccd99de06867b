"""Bonmin's branch and bound on the paper's mixed-integer programme, with exact derivatives from CasADi.

It is given the logarithms of the ratios, scaled constraints, only the caches that an item fits in, and a thrifty
start. The programme is not convex, so Bonmin proves nothing.
"""

from __future__ import annotations

import math
import time

import casadi
import numpy as np

from benchmarks import harness
from jcc_plugin.model import ItemPlan, Scenario
from jcc_plugin.model.evaluator import evaluate
from jcc_plugin.model.routing import candidate_paths
from jcc_plugin.solvers.chains import Chains
from jcc_plugin.solvers.problem import Placement, Problem

casadi.load_nlpsol("bonmin")
_OPTIONS = {
    "allowable_fraction_gap": 1e-3,
    "constr_viol_tol": 1e-7,
    "number_before_trust": 1,
    "number_strong_branch": 3,
    "heuristic_dive_MIP_fractional": "no",
    "bb_log_level": 0,
    "print_level": 0,
}
# Each finds plans on reference cases where the other finds none, so they share the time.
_STRATEGIES = (
    {"heuristic_feasibility_pump": "no", "node_comparison": "dynamic", "tree_search_strategy": "dive"},
    {"heuristic_feasibility_pump": "yes"},
)


def solve(scenario: Scenario, seconds: float, seed: int) -> tuple[ItemPlan, ...] | None:
    deadline = time.process_time() + seconds  # Bonmin counts processor time
    problem = Problem(scenario, candidate_paths(scenario))
    chains = Chains(problem)
    offered = chains.can_hit & (chains.smallest <= chains.capacity[chains.node])
    programme = _programme(problem, offered)
    lower, start = np.log(chains.min_ratio[chains.real]), np.log(chains.low_energy()[chains.real])
    flags = np.zeros(offered.sum())
    discrete = [False] * len(lower) + [True] * len(flags)
    best, least = None, math.inf
    for done, strategy in enumerate(_STRATEGIES):
        if (share := (deadline - time.process_time()) / (len(_STRATEGIES) - done)) <= 0:
            break
        options = {"discrete": discrete, "bonmin": {**_OPTIONS, **strategy, "time_limit": share}, "calc_lam_p": False}
        solver = casadi.nlpsol("plan", "bonmin", programme, options)
        found = solver(x0=[*start, *flags], lbx=[*lower, *flags], ubx=[*(0 * lower), *(flags + 1)], ubg=0)
        logs, cached = np.split(np.nan_to_num(found["x"].full().ravel()), [len(lower)])
        chosen = offered.copy()
        chosen[offered] = cached > 0.5
        placement = Placement(problem.uncached().route, np.where(chosen.any(1), chosen.argmax(1), chains.length))
        items = problem.item_plans(placement, np.exp(np.clip(logs, lower, 0)))
        # Without an answer it returns a leftover point, which must not count as one.
        if (
            abs(float(found["f"])) < 1e20
            and (checked := evaluate(scenario, items)).feasible
            and checked.latency < least
        ):
            best, least = items, checked.latency
            harness.offer(best)
            if solver.stats()["return_status"] == "SUCCESS":
                break
    return best


def _programme(problem: Problem, offered: np.ndarray) -> dict[str, casadi.SX]:
    """The variables, the objective, and the constraints, each of which must be at most 0."""
    scenario, paper = problem.scenario, problem.scenario.model == "paper"
    logs, cached = casadi.SX.sym("t", len(problem.hop_node)), casadi.SX.sym("b", int(offered.sum()))
    flags = iter(casadi.vertsplit(cached))
    latency = energy = 0
    held, limits = {}, []
    for k, item in enumerate(scenario.items):
        hops = range(problem.hop_start[k], problem.hop_start[k + 1])
        hits = max(item.requests - 1, 0)
        shrunk = [*(casadi.sum1(logs[hop : hops.stop]) for hop in hops), 0]
        missed = 1
        for i, hop in enumerate(hops):
            node = scenario.nodes[problem.hop_node[hop]]
            leaving, entering = item.size * casadi.exp(shrunk[i]), item.size * casadi.exp(shrunk[i + 1])
            if offered[k, i]:
                flag, server = next(flags), scenario.node_by_id[item.source] if paper else node
                missed -= flag
                held[node] = held.get(node, 0) + flag * leaving
                energy += flag * leaving * (scenario.cache_power * scenario.period + hits * server.tx)
            work = item.size * casadi.exp(shrunk[i + 1] - logs[hop]) - entering
            waits = item.requests * missed if paper else item.requests - hits * (1 - missed)
            passes = item.requests if paper else waits
            link = problem.hop_fixed[hop] + problem.hop_per_bit[hop] * entering
            latency += waits * (link + node.compress_time * work)
            energy += passes * (node.rx * entering + node.tx * leaving + node.compress * work)
        if offered[k].sum() > 1:
            limits.append(-missed)
        if item.min_fraction > 0:
            limits.append(math.log(item.min_fraction) - shrunk[0])
    limits += [bits / node.cache - 1 for node, bits in held.items()]
    if scenario.energy_budget is not None:
        limits.append(energy / scenario.energy_budget - 1)
    objective = 100 * latency / problem.baseline_latency
    return {"x": casadi.vertcat(logs, cached), "f": objective, "g": casadi.vertcat(*limits)}
