import itertools
import json
import math
import random
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.optimize import minimize

from jcc_plugin.errors import InternalError
from jcc_plugin.formats import load_scenario, plan_from_dict, plan_to_dict
from jcc_plugin.generate import paper_tree, uneven_tree
from jcc_plugin.model import Item, Link, Node, Scenario
from jcc_plugin.model.evaluator import evaluate
from jcc_plugin.model.routing import candidate_paths
from jcc_plugin.solvers import METHODS, greedy, paper, solve
from jcc_plugin.solvers.baselines import BASELINES
from jcc_plugin.solvers.chains import Chains, fractions
from jcc_plugin.solvers.default.incumbent import Incumbent
from jcc_plugin.solvers.paper.relaxation import Relaxation
from jcc_plugin.solvers.placing import Placer
from jcc_plugin.solvers.problem import Placement, Problem
from jcc_plugin.solvers.tree_baselines import on_paths

RUNS = {"paper": paper.run, "greedy": greedy.run, **BASELINES}
RUNS |= {method: partial(on_paths.run, method) for method in ("marginal", "pipage")}


def problem_of(scenario):
    return Problem(scenario, candidate_paths(scenario))


def run(method, scenario, seed=0, deadline=math.inf):
    return RUNS[method](scenario, problem_of(scenario), seed=seed, deadline=deadline)


def awkward(seed):
    """Zero caches and costs, few or no requests, sources that are their own sinks, and any budget."""
    pick = random.Random(seed).choice
    nodes = tuple(
        Node(
            f"n{i}",
            *(pick([0, 30, 100, 500]), pick([0, 1e-3]), pick([0, 2e-3]), pick([0, 1e-3]), pick([0.1, 0.5, 1])),
            compress_time=pick([0, 0, 1e-3]),
        )
        for i in range(pick([1, 3, 5]))
    )
    links = tuple(Link(pick(nodes[:i]).id, nodes[i].id, pick([10, 100]), pick([0, 0.1])) for i in range(1, len(nodes)))
    items = tuple(
        Item(
            f"k{k}", pick(nodes).id, pick(nodes[:2]).id, pick([1, 50, 100, 200]), pick([0, 1, 5, 50]), pick([0, 0.3, 1])
        )
        for k in range(pick([0, 1, 4, 6]))
    )
    budget, power = pick([None, 0, 5, 30, 1000]), pick([0, 1e-4, 1e-2])
    return Scenario(nodes, links, items, pick(["network", "paper"]), energy_budget=budget, cache_power=power)


def test_every_method_is_tested():
    assert {"default", *RUNS} == set(METHODS)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(60))
def test_plans_are_feasible_and_found_whenever_doing_nothing_is(seed):
    scenario = awkward(seed)
    nothing = run("nothing", scenario)
    for method in RUNS:
        items = run(method, scenario, seed)
        assert items is not None or nothing is None, method
        if items is not None:
            assert evaluate(scenario, items).violations == (), method


@pytest.mark.parametrize("seed", range(30))
def test_the_table_of_costs_agrees_with_the_evaluator(seed):
    scenario, rng = awkward(seed), np.random.default_rng(seed)
    problem = problem_of(scenario)
    chains = Chains(problem)
    ratios = chains.min_ratio ** rng.random(chains.real.shape)
    position = rng.integers(0, chains.length + 1)
    checked = evaluate(scenario, problem.item_plans(Placement(chains.rows, position), ratios[chains.real]))
    totals = [table[chains.rows, position].sum() for table in chains.costs(ratios)]
    assert totals == pytest.approx([checked.latency, checked.energy, sum(checked.cached_bits.values())])


@pytest.mark.parametrize("method", ["paper", "greedy"])
@pytest.mark.parametrize("nodes", [7, 15, 31, 63])
def test_the_papers_methods_reach_its_gains(method, nodes):
    scenario = paper_tree(nodes)
    checked = evaluate(scenario, run(method, scenario))
    assert (checked.latency, checked.violations) == (0, ())


@pytest.mark.parametrize("method", ["paper", "greedy"])
def test_the_papers_methods_are_repaired_on_the_reference_scenarios(method, reference):
    for name, known in json.loads((reference / "expected.json").read_text()).items():
        if "x16" not in name:
            scenario = load_scenario(reference / f"{name}.json")
            checked = evaluate(scenario, run(method, scenario))
            assert checked.feasible, name
            assert known["lower_bound"] * 0.999 <= checked.latency < known["baseline_latency"], name


@pytest.mark.parametrize("method", ["paper", "random"])
def test_a_seed_decides_the_plan(method):
    scenario = uneven_tree(31, model="paper")
    assert run(method, scenario, 1) == run(method, scenario, 1) != run(method, scenario, 2)


@pytest.mark.parametrize("method", ["paper", "greedy"])
def test_a_passed_deadline_cuts_the_work_and_keeps_the_plan_feasible(method):
    scenario = uneven_tree(63, model="paper")
    hurried = evaluate(scenario, run(method, scenario, deadline=0.0))
    assert hurried.feasible
    assert hurried.latency > evaluate(scenario, run(method, scenario)).latency


@pytest.mark.parametrize("model", ["paper", "network"])
def test_the_slave_matches_a_general_solver(model):
    chains = Chains(problem_of(uneven_tree(6, model=model, tight=False, seed=2)))
    start = np.sqrt(chains.low_energy())
    relaxation = Relaxation(chains, math.inf)
    shares = relaxation.master(start)
    assert ((shares > 0.01) & (shares < 0.99)).any()
    weights = shares.copy()
    weights[:, -1] = 1 - shares.sum(axis=1)

    def ratios_of(logs):
        ratios = np.ones(chains.real.shape)
        ratios[chains.real] = np.exp(logs)
        return ratios

    def latency(ratios):
        return (weights * chains.costs(ratios).latency).sum() / chains.costs(start).latency[:, -1].sum()

    def slack(ratios):
        costs = chains.costs(ratios)
        held = np.bincount(chains.node.ravel(), (shares * costs.bits).ravel()) / chains.capacity
        return [
            1 - (weights * costs.energy).sum() / chains.budget,
            *(1 - held),
            *(fractions(ratios) - chains.floor)[:, 0],
        ]

    found = minimize(
        lambda logs: latency(ratios_of(logs)),
        np.log(start[chains.real]),
        bounds=[(math.log(least), 0) for least in chains.min_ratio[chains.real]],
        constraints={"type": "ineq", "fun": lambda logs: slack(ratios_of(logs))},
        options={"ftol": 1e-9},
    )
    ratios, _ = relaxation.slave(shares, start)
    assert min(slack(ratios)) > -1e-6
    assert latency(ratios) == pytest.approx(found.fun, rel=1e-3)
    assert latency(ratios) < 0.99 * latency(start)


@pytest.mark.parametrize("seed", range(10))
def test_rounding_ends_where_the_papers_pipage_steps_do(seed):
    rng = np.random.default_rng(seed)
    link_latency, shares = rng.random(6) + 0.1, rng.random(6) * (rng.permutation(6) < 3)
    shares /= shares.sum()

    def latency(b):
        return (link_latency * np.cumprod(1 - b)).sum()

    b = shares
    while len(fractional := np.flatnonzero((b > 1e-9) & (b < 1 - 1e-9))) > 1:
        one, other = rng.choice(fractional, 2, replace=False)
        step = np.eye(6)[other] - np.eye(6)[one]
        b = min(b + min(b[one], 1 - b[other]) * step, b - min(1 - b[one], b[other]) * step, key=latency)
    assert paper.pipage(shares[None]).position[0] == b.argmax()


@pytest.mark.parametrize("seed", range(6))
def test_greedy_makes_the_best_feasible_move_each_time(seed):
    scenario = uneven_tree(12, items_per_leaf=2, model=("paper", "network")[seed % 2], seed=seed)
    placer = Placer(problem_of(scenario), math.inf)
    chains = placer.chains
    costs = chains.costs(chains.least_ratios)
    chains.budget = costs.energy[:, -1].sum() * 1.05

    def latency_if_feasible(position):
        cells = chains.rows, position
        fits = (np.bincount(chains.node[cells], costs.bits[cells], len(chains.capacity)) <= chains.capacity).all()
        return costs.latency[cells].sum() if fits and costs.energy[cells].sum() <= chains.budget else math.inf

    position = chains.length
    while True:
        moves = (np.where(chains.rows == k, to, position) for k, to in zip(*np.nonzero(chains.real), strict=True))
        best = min(itertools.chain([position], moves), key=latency_if_feasible)
        if best is position:
            break
        position = best
    assert (position < chains.length).any()
    assert latency_if_feasible(greedy.best_moves(placer, costs, chains.length)) == pytest.approx(
        latency_if_feasible(position)
    )


def star(**changes):
    """The sink s, the hub h, and three sources. Each cache holds one item."""
    nodes = tuple(Node(name, **{"cache": 100, **changes}) for name in "shabc")
    links = tuple(Link("h", name, 100, 0) for name in "sabc")
    return Scenario(
        nodes, links, tuple(Item(name, name, "s", 100, count) for name, count in zip("abc", (10, 30, 20), strict=True))
    )


@pytest.mark.parametrize(
    ("method", "caches"),
    [
        ("nothing", [None] * 3),
        ("compression", [None] * 3),
        ("source", ["a", "b", "c"]),
        ("popular", ["a", "s", "h"]),
        ("betweenness", ["a", "h", "s"]),
    ],
)
def test_each_baseline_follows_its_rule(method, caches):
    assert [choice.cache for choice in run(method, star())] == caches


def test_baselines_get_the_best_of_what_their_rule_leaves_open():
    scenario = star(min_ratio=0.5)
    assert {choice.ratios[1:] for choice in run("compression", scenario)} == {(0.5, 0.5)}
    assert {choice.cache for choice in run("popular", scenario)} == {"s"}
    caching = run("caching", scenario)
    assert {ratio for choice in caching for ratio in choice.ratios} == {1}
    assert [choice.cache for choice in caching][1:] == ["s", "h"]


def test_a_rule_sheds_its_least_wanted_items_to_meet_the_budget():
    scenario = replace(star(), cache_power=1e-3, energy_budget=2.5)
    assert [choice.cache for choice in run("popular", scenario)] == [None, "s", "h"]


def test_the_papers_answer_keeps_its_own_ratios_and_is_repaired_only_where_infeasible(monkeypatch):
    repairs, repair = [], Placer.attempt_repairing
    monkeypatch.setattr(Placer, "attempt_repairing", lambda *arguments: repairs.append(1) or repair(*arguments))
    seen = set()
    for seed, model in itertools.product(range(4), ("paper", "network")):
        scenario = uneven_tree(15, model=model, seed=seed)
        repairs.clear()
        plan = solve(scenario, method="paper", seed=seed)
        assert bool(repairs) == any("repaired" in note for note in plan.notes)
        assert plan_from_dict(plan_to_dict(plan)).notes == plan.notes
        seen.add(bool(repairs))
        if not repairs:
            placer = Placer(problem_of(scenario), math.inf)
            _, slaves = paper._alternate(placer, seed, math.inf)
            assert placer.chains.ratios_of(plan.items) == pytest.approx(slaves)
    assert seen == {False, True}


@pytest.mark.parametrize("method", ["default", "popular"])
@pytest.mark.parametrize("excess", [1.001, math.inf])
def test_a_bound_above_a_checked_plan_is_an_internal_error(monkeypatch, method, excess):
    prove = Incumbent.prove
    latency = solve(star(), method=method).latency
    monkeypatch.setattr(Incumbent, "prove", lambda self, *_: prove(self, excess * latency / self.instance.latency_unit))
    with pytest.raises(InternalError, match="the optimiser proved") as raised:
        solve(star(), method=method)
    assert raised.value.exit_status not in (0, 1)
