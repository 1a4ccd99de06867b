"""The plan is feasible, and the bound is valid: against brute force, a general solver, and known optima."""

import json
import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from jcc_plugin.formats import load_scenario
from jcc_plugin.generate import uneven_tree
from jcc_plugin.model import Status
from jcc_plugin.model.evaluator import bits_leaving, evaluate
from jcc_plugin.model.routing import candidate_paths
from jcc_plugin.solvers import solve
from jcc_plugin.solvers.default.branch_and_price import BranchAndPrice
from jcc_plugin.solvers.default.capacity_dual import CapacityDual
from jcc_plugin.solvers.default.effort import Effort, Limits, Spent
from jcc_plugin.solvers.default.incumbent import Incumbent
from jcc_plugin.solvers.default.instance import Instance
from jcc_plugin.solvers.default.ratios import Ratios
from jcc_plugin.solvers.default.subgradient import Subgradient
from jcc_plugin.solvers.problem import Problem
from tests.solver.tiny import every_placement, latency_by_slsqp, least_latency, tiny

pytestmark = pytest.mark.filterwarnings("error")


def assert_keeps_constraints(scenario, plan):
    """To 1e-9, which is far stricter than the evaluator."""
    checked, slack = evaluate(scenario, plan), 1 + 1e-9
    assert checked.feasible
    assert (plan.latency, plan.energy) == (checked.latency, checked.energy)
    assert scenario.energy_budget is None or checked.energy <= scenario.energy_budget * slack
    assert all(bits <= scenario.node_by_id[name].cache * slack for name, bits in checked.cached_bits.items())
    for item, choice in zip(scenario.items, plan.items, strict=True):
        assert bits_leaving(item, choice)[0] * slack >= item.size * item.min_fraction
        assert all(scenario.node_by_id[n].min_ratio <= r <= 1 for n, r in zip(choice.path, choice.ratios, strict=True))


class Blind(Incumbent):
    """Keeps no plan, so that none can cap a bound that is too high."""

    def offer(self, assignment, price=0.0):
        return self._fit(assignment, price)


def bound_by(kind, scenario, routes=1, work=0.008):
    """The bound of one search alone."""
    instance = Instance(Problem(scenario, candidate_paths(scenario, routes)))
    incumbent = Blind(instance, Effort(Limits(work, 0.0, math.inf), instance.net.work, 0), gap=1e-6)
    with suppress(Spent):
        for _ in kind(incumbent, np.random.default_rng(0)).run():
            pass
    return incumbent.bound * instance.latency_unit


@pytest.mark.parametrize("seed", range(100))
def test_against_brute_force(seed):
    routes = 2 if seed % 4 == 0 else 1
    scenario = tiny(seed, items=5 - routes, wires=seed % 5 == 0)
    optimum, plan = least_latency(scenario, routes), solve(scenario, gap=0, routes=routes)
    if optimum == math.inf:
        assert plan.status is Status.INFEASIBLE
        assert solve(replace(scenario, energy_budget=plan.least_energy), routes=routes).usable
        assert least_latency(replace(scenario, energy_budget=0.9998 * plan.least_energy), routes) == math.inf
    else:
        assert plan.status is Status.OPTIMAL
        assert_keeps_constraints(scenario, plan)
        assert plan.latency == pytest.approx(optimum, rel=1e-6)
        assert plan.latency_bound <= optimum * (1 + 1e-8)
        for kind in (BranchAndPrice, Subgradient, CapacityDual):
            assert bound_by(kind, scenario, routes) <= optimum * (1 + 1e-8), kind


@pytest.mark.parametrize("seed", range(12))
def test_items_of_one_size_against_brute_force(seed):
    scenario = tiny(seed, nodes=3, items=6)
    items = tuple(replace(item, size=8e3, min_fraction=0.3) for item in scenario.items)
    nodes = tuple(
        replace(node, min_ratio=(0.2, 1.0)[seed % 2], cache=(1 + seed % 2) * node.cache) for node in scenario.nodes
    )
    scenario = replace(scenario, items=items, nodes=nodes, energy_budget=None)
    optimum = least_latency(scenario)
    assert solve(scenario, gap=0).latency == pytest.approx(optimum, rel=1e-6)
    assert max(bound_by(BranchAndPrice, scenario), bound_by(Subgradient, scenario)) <= optimum * (1 + 1e-8)


@pytest.mark.parametrize("name", ["paper-15x4-tight", "paper-63x16-tight", "network-63x1-floor-tight"])
def test_each_search_bounds_a_known_plan(name, reference):
    """Here the knapsacks are large enough for their searches to be cut short."""
    best = json.loads((reference / "expected.json").read_text())[name]["best_latency"]
    bounds = [
        bound_by(kind, load_scenario(reference / f"{name}.json"), work=0.1)
        for kind in (BranchAndPrice, Subgradient, CapacityDual)
    ]
    assert 0.95 * best < max(bounds) <= best * (1 + 1e-6)


def test_the_best_ratios_of_a_placement_match_a_general_solver():
    """Brute force shares these ratios with the solver, so they get a check of their own."""
    compared = 0
    for seed in range(30):
        scenario = tiny(seed, nodes=4, items=3, wires=seed % 5 == 0)
        problem = Problem(scenario, candidate_paths(scenario))
        ratios, placements = Ratios(problem), list(every_placement(problem))
        best = min(placements, key=lambda placement: getattr(ratios.best(placement), "latency", math.inf))
        for placement in (best, placements[seed % len(placements)]):
            caches = [choice.cache for choice in problem.item_plans(placement, np.ones(len(problem.hop_node)))]
            if (expected := latency_by_slsqp(scenario, caches)) < math.inf:
                assert ratios.best(placement).latency == pytest.approx(expected, rel=1e-5, abs=1e-12), seed
                compared += 1
    assert compared >= 20


def test_the_reference_scenarios(reference):
    for name, known in json.loads((reference / "expected.json").read_text()).items():
        scenario = load_scenario(reference / f"{name}.json")
        plan = solve(scenario)
        assert_keeps_constraints(scenario, plan)
        assert plan.baseline_latency == pytest.approx(known["baseline_latency"]), name
        assert plan.latency_bound <= known["best_latency"] * (1 + 1e-6), name
        assert plan.latency >= known["lower_bound"] * (1 - 1e-4), name
        assert plan.latency <= known["best_latency"] * (1.001 if known["proven"] else 1 + 1e-6), name
        assert plan.status is Status.OPTIMAL or not known["proven"], name


@pytest.mark.parametrize(("nodes", "gain"), [(7, 480_000), (15, 1_440_000), (31, 3_840_000), (63, 9_600_000)])
def test_the_papers_gains(nodes, gain, reference):
    plan = solve(load_scenario(reference / f"paper-{nodes}.json"))
    assert (plan.gain, plan.latency, plan.gap) == (gain, 0, 0)


def test_a_scenario_that_only_its_relaxation_can_meet(reference):
    scenario = load_scenario(reference / "infeasible" / "network-15x1-floor-tight.json")
    plan = solve(scenario)
    assert (plan.status, plan.items, plan.latency) == (Status.INFEASIBLE, (), None)
    assert solve(replace(scenario, energy_budget=plan.least_energy)).usable


@pytest.mark.parametrize(
    "shape", [{"nodes": 2500}, {"nodes": 1500, "model": "paper", "floors": False}, {"nodes": 40, "items_per_leaf": 70}]
)
def test_problems_too_large_for_the_tree(shape):
    scenario = uneven_tree(**shape, seed=3)
    plan = solve(scenario, gap=0.03)
    assert plan.status is Status.OPTIMAL
    assert_keeps_constraints(scenario, plan)


@pytest.mark.parametrize("seed", range(100, 130))
def test_more_cache_energy_or_routes_is_never_worse(seed):
    def optimum(scenario, routes=1):
        plan = solve(scenario, gap=0, routes=routes)
        return plan.latency if plan.usable else math.inf

    scenario = tiny(seed, nodes=7, items=7)
    limit = optimum(scenario) * (1 + 1e-7)
    assert optimum(replace(scenario, nodes=tuple(replace(n, cache=1.3 * n.cache + 9) for n in scenario.nodes))) <= limit
    assert optimum(replace(scenario, energy_budget=scenario.energy_budget and 1.1 * scenario.energy_budget)) <= limit
    assert optimum(scenario, routes=2) <= limit


def rescaled(scenario, bit, second, joule):
    """The same scenario, where an old bit, second and joule are this many new ones."""
    nodes = tuple(
        replace(
            node,
            cache=node.cache * bit,
            compress_time=node.compress_time * second / bit,
            **{name: getattr(node, name) * joule / bit for name in ("rx", "tx", "compress")},
        )
        for node in scenario.nodes
    )
    return replace(
        scenario,
        nodes=nodes,
        links=tuple(replace(link, rate=link.rate * bit / second, delay=link.delay * second) for link in scenario.links),
        items=tuple(replace(item, size=item.size * bit) for item in scenario.items),
        period=scenario.period * second,
        cache_power=scenario.cache_power * joule / second / bit,
        energy_budget=scenario.energy_budget and scenario.energy_budget * joule,
    )


@pytest.mark.parametrize("factor", [1e9, 1e-9])
@pytest.mark.parametrize("unit", ["bit", "second", "joule"])
def test_the_units_change_nothing(unit, factor):
    units = {"bit": 1, "second": 1, "joule": 1, unit: factor}
    for scenario in (uneven_tree(31), uneven_tree(15, model="paper", floors=False), *map(tiny, range(10))):
        plan, other = solve(scenario, gap=0), solve(rescaled(scenario, **units), gap=0)
        assert other.status is plan.status
        if plan.usable:
            assert other.latency / units["second"] == pytest.approx(plan.latency, rel=1e-7)
            assert other.energy / units["joule"] == pytest.approx(plan.energy, rel=1e-4)
        else:
            assert other.least_energy / units["joule"] == pytest.approx(plan.least_energy, rel=1e-4)
