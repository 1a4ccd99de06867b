"""Planning for load: the waits in the objective, the bound on it, routes, and what is said about links."""

import itertools
import json
import math
import random
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.shared_cases import case
from jcc_plugin import (
    Copy,
    Item,
    ItemPlan,
    Link,
    Node,
    Plan,
    RunOptions,
    Scenario,
    Status,
    evaluate,
    run,
    save_scenario,
    solve,
)
from jcc_plugin.cli.main import main
from jcc_plugin.explain import explain
from jcc_plugin.generate import uneven_tree
from jcc_plugin.model.flow import flow_of
from jcc_plugin.model.forest import Placement
from jcc_plugin.model.routing import candidate_paths
from jcc_plugin.model.trees import trees_of
from jcc_plugin.solvers import METHODS
from tests.solver.tiny_forests import margins

pytestmark = pytest.mark.filterwarnings("error")


def one_link(*demand, **link):
    """Items of (bits, requests) over 1 Mbit/s, in 100 s."""
    items = tuple(Item(f"k{k}", "far", "near", size, requests) for k, (size, requests) in enumerate(demand))
    links = (Link("far", "near", 1e6, 0.0, **link),)
    return Scenario((Node("far"), Node("near")), links, items, period=100.0, arrivals="poisson")


def untouched(scenario):
    paths = (first for first, *_ in candidate_paths(scenario))
    return evaluate(scenario, [ItemPlan(k.id, p, (1.0,) * len(p)) for k, p in zip(scenario.items, paths, strict=True)])


def simulated_waits(scenario, seeds):
    """Lindley's recursion on one link."""
    seconds, total = np.repeat(*zip(*((k.size / 1e6, k.requests) for k in scenario.items), strict=True)), 0.0
    for generator in map(np.random.default_rng, range(seeds)):
        times = np.sort(generator.uniform(0, scenario.period, len(seconds)))
        ahead = np.append(0, np.cumsum(generator.permutation(seconds)[:-1] - np.diff(times)))
        total += (ahead - np.minimum.accumulate(ahead)).sum()
    return total / seeds


@pytest.mark.parametrize(("load", "tolerance"), [(0.2, 0.02), (0.8, 0.04), (1.5, 0.05)])
def test_the_waits_are_those_of_a_simulated_queue(load, tolerance):
    scenario = one_link((1000, round(40_000 * load)), (12_000, round(5_000 * load)))
    checked = untouched(scenario)
    assert checked.utilisation == pytest.approx({"far -> near": load})
    assert checked.waits == pytest.approx(simulated_waits(scenario, 30), rel=tolerance)
    assert checked.latency == pytest.approx(checked.waits + untouched(replace(scenario, arrivals=None)).latency)
    assert sum(checked.item_latency.values()) == pytest.approx(checked.latency)


def test_other_traffic_takes_capacity_in_its_own_direction():
    alone = untouched(one_link((1000, 20_000))).waits
    assert untouched(one_link((1000, 20_000), load=(0.6, 0.0))).waits == pytest.approx(4 * alone)
    assert untouched(one_link((1000, 20_000), load=(0.0, 0.6))).waits == pytest.approx(alone)


def test_a_shared_channel_is_one_queue():
    both = (Item("up", "near", "far", 1000, 30_000), Item("down", "far", "near", 1000, 30_000))
    checked = untouched(replace(one_link(medium="air"), items=both))
    assert checked.utilisation == pytest.approx({"channel air": 0.6})
    assert checked.waits == pytest.approx(untouched(one_link((1000, 60_000))).waits)


def test_only_random_arrivals_in_the_network_model_queue():
    scenario = one_link((1000, 50_000))
    for changes in ({"arrivals": None}, {"arrivals": "paced"}, {"model": "paper"}):
        assert solve(replace(scenario, **changes)).latency == pytest.approx(50)


def one_busy_link():
    nodes = (Node("sink", cache=10_000), Node("busy"), Node("distant"))
    links = (Link("busy", "sink", 1e6, 0.0), Link("distant", "sink", 1e8, 0.006))
    items = (Item("a", "busy", "sink", 10_000, 900), Item("b", "distant", "sink", 10_000, 900))
    return Scenario(nodes, links, items, arrivals="poisson")


@pytest.mark.ns3
def test_a_run_plans_for_the_load_that_it_will_have_and_ns3_measures_the_gain():
    idle = replace(one_busy_link(), period=1000.0)
    assert solve(idle).copies == (Copy("b", "sink"),)
    baseline, planned = run(idle, options=RunOptions(duration=11.0)).periods
    assert planned.plan.copies == (Copy("a", "sink"),)
    assert planned.measured_latency == pytest.approx(planned.plan.latency, rel=0.05)
    assert planned.measured_latency < baseline.measured_latency / 3


def test_the_cache_goes_to_the_item_on_the_busy_link():
    scenario = one_busy_link()
    blind, plan = solve(replace(scenario, arrivals=None)), solve(scenario)
    assert (blind.copies, plan.copies, plan.status) == ((Copy("b", "sink"),), (Copy("a", "sink"),), Status.OPTIMAL)
    assert evaluate(scenario, blind).latency > 4 * plan.latency
    assert plan.baseline_latency == pytest.approx(untouched(scenario).latency)


def tiny(seed, load, versions):
    draw = random.Random(seed)
    nodes = tuple(
        Node(f"n{v}", draw.choice((0, 700, 1500)), 1e-4, 2e-4, draw.uniform(0, 2e-3), draw.choice((1, 0.3)))
        for v in range(3)
    )
    medium = draw.choice((None, "bus"))
    links = tuple(
        Link(f"n{v}", f"n{v + 1}", draw.uniform(1e4, 3e4), 0.002, medium=medium, load=(0.1, 0.1)) for v in range(2)
    )
    items = []
    for content, source, sinks in (("a", 0, (1, 2)), ("b", draw.choice((0, 1)), (2,))):
        size, kept = draw.uniform(300, 1400), {"content": content, "persistent": seed % 2 == 0, "versions": versions}
        items += [Item(f"{content}{v}", f"n{source}", f"n{v}", size, draw.randint(5, 60), 0.3, **kept) for v in sinks]
    scenario = Scenario(nodes, links, tuple(items), arrivals="poisson")
    busiest = untouched(replace(scenario, links=tuple(replace(link, load=(0.0, 0.0)) for link in links))).utilisation
    period = scenario.period * max(busiest.values()) / load
    return replace(scenario, period=period, energy_budget=draw.choice((None, 1.05 * untouched(scenario).energy)))


def least_by_enumeration(scenario, fractions):
    forest, least = trees_of(scenario).forest, math.inf
    count, places = len(forest.node), np.flatnonzero(forest.nodes.capacity[forest.node])
    for out in map(np.array, itertools.product(fractions, repeat=count)):
        if margins(forest, Placement(out, np.zeros(count, bool)))[: 3 * count].min() >= -1e-12:
            for held in itertools.product((False, True), repeat=len(places)):
                placement = Placement(out, np.isin(range(count), places[list(held)]))
                if margins(forest, placement).min() >= -1e-12:
                    least = min(least, flow_of(forest, placement).latency)
    return least


@pytest.mark.parametrize(("seed", "load"), list(enumerate((0.3, 0.7, 0.85, 1.4) * 2)))
def test_it_finds_and_proves_the_optimum_that_enumeration_finds(seed, load):
    scenario = tiny(seed, load, (0.5,))
    plan, least = solve(scenario, gap=1e-3), least_by_enumeration(scenario, (1.0, 0.5))
    assert least * (1 - 1e-3) <= plan.latency_bound <= least * (1 + 1e-9)
    assert least * (1 - 1e-9) <= plan.latency <= least * (1 + 1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_for_free_ratios_holds_for_sizes_off_the_grid(seed):
    plan = solve(tiny(seed, 0.9, None), gap=0.02)
    other = solve(tiny(seed, 0.9, tuple(np.geomspace(0.3, 0.99, 23).tolist())), gap=0.02)
    assert 0.95 * other.latency <= plan.latency_bound <= other.latency


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_a_limit_on_latency_counts_the_waits(seed):
    scenario = replace(tiny(seed, 0.8, (0.5,)), energy_budget=None)
    limit = 1.2 * solve(scenario).latency
    plan = solve(scenario, minimize="energy", max_latency=limit)
    assert plan.status is Status.OPTIMAL and plan.latency <= limit
    assert least_by_enumeration(replace(scenario, energy_budget=0.9999 * plan.energy_bound), (1.0, 0.5)) > limit


def test_a_catalogue_at_high_load_is_proven_and_beats_the_blind_plan():
    scenario = case("whole", "ring", 24, 60)
    blind = solve(scenario, gap=0.01)
    busiest = max(evaluate(replace(scenario, arrivals="poisson"), blind).utilisation.values())
    scenario = replace(scenario, arrivals="poisson", period=scenario.period * busiest / 0.85)
    plan = solve(scenario, gap=0.03)
    assert plan.status is Status.OPTIMAL
    assert plan.latency < 0.98 * evaluate(scenario, blind).latency


def test_many_unshared_items_at_a_light_load_lose_nothing_to_the_grid():
    paced = replace(uneven_tree(1000), arrivals="paced")
    scenario = replace(paced, arrivals="poisson")
    blind, plan = solve(paced, gap=0.005), solve(scenario, gap=0.01)
    assert plan.status is Status.OPTIMAL
    assert blind.latency_bound <= plan.latency_bound <= plan.latency <= evaluate(scenario, blind).latency * (1 + 1e-9)


def test_under_a_tight_budget_the_plan_is_no_worse_than_the_blind_one():
    paced = replace(uneven_tree(15, seed=2), arrivals="paced")
    blind = solve(paced, gap=0.05)
    factor = max(evaluate(replace(paced, arrivals="poisson"), blind).utilisation.values()) / 0.8
    scenario = replace(paced, arrivals="poisson", period=paced.period * factor, cache_power=paced.cache_power / factor)
    assert solve(scenario, gap=0.1).latency <= evaluate(scenario, blind).latency * (1 + 1e-9)


def test_overload_still_has_a_plan_and_names_its_link():
    scenario = one_link((1000, 90_000), (2000, 45_000))
    plan = solve(replace(scenario, nodes=(Node("far"), Node("near", cache=2000))))
    assert plan.usable and not plan.notes
    plan = solve(replace(scenario, nodes=(Node("far", min_ratio=0.7), Node("near"))))
    assert plan.usable and min(plan.items[0].ratios) == pytest.approx(0.7)
    assert "far -> near" in plan.notes[0] and "126%" in plan.notes[0]


def diamond(shared):
    """The upper way is a little faster, and cannot carry both contents."""
    nodes = tuple(map(Node, ("source", "upper", "lower", "edge", "x", "y")))
    ways = (("source", "upper", 0.001), ("upper", "edge", 0.001), ("source", "lower", 0.002), ("lower", "edge", 0.001))
    links = (
        *(Link(a, b, 1e6, delay) for a, b, delay in ways),
        Link("edge", "x", 1e9, 0.0),
        Link("edge", "y", 1e9, 0.0),
    )
    items = (Item(c + v, "source", v, 10_000, 300, content=c if shared else None) for c in "ab" for v in "xy")
    return Scenario(nodes, links, tuple(items), arrivals="poisson")


@pytest.mark.parametrize("shared", [False, True])
def test_routes_move_work_off_a_busy_link(shared):
    scenario = diamond(shared)
    usual, plan = solve(scenario), solve(scenario, routes=2)
    assert "upper" in usual.notes[0] and not plan.notes
    assert sorted(choice.path[2] for choice in plan.items) == ["lower", "lower", "upper", "upper"]
    assert (plan.status, plan.baseline_latency) == (Status.OPTIMAL, pytest.approx(usual.baseline_latency))
    assert solve(scenario, routes=2, warm_start=usual).latency == pytest.approx(plan.latency)


def test_shared_content_takes_a_slower_tree_to_reach_a_cache():
    scenario = replace(diamond(shared=True), arrivals=None)
    scenario = replace(scenario, nodes=tuple(replace(k, cache=1e4 * (k.id == "lower")) for k in scenario.nodes))
    plan = solve(scenario, routes=3)
    assert [copy.node for copy in plan.copies] == ["lower"]
    assert plan.status is Status.OPTIMAL and plan.latency < solve(scenario).latency


@pytest.mark.parametrize("method", [method for method in METHODS if method not in ("marginal", "pipage")])
def test_every_method_is_judged_with_the_waits(method):
    scenario = one_link((1000, 30_000), (4000, 10_000))
    scenario = replace(scenario, nodes=(Node("far", min_ratio=0.8), Node("near", cache=1000)))
    plan = solve(scenario, method=method, gap=0.02)
    assert plan.latency_bound == pytest.approx(solve(scenario, gap=0.02).latency, rel=0.1)
    assert plan.baseline_latency == pytest.approx(untouched(scenario).latency)
    assert evaluate(scenario, plan).waits > 0 and not plan.notes


def test_explain_says_what_twice_the_rate_saves(tmp_path, capsys):
    scenario = one_link((1000, 30_000), (4000, 5_000), load=(0.2, 0.0))
    plan = Plan(status=Status.FEASIBLE, items=solve(scenario).items)
    (link,) = explain(scenario, plan).links
    faster = replace(scenario, links=(replace(scenario.links[0], rate=2e6, load=(0.1, 0.0)),))
    assert link.saving == pytest.approx(evaluate(scenario, plan).latency - evaluate(faster, plan).latency)
    save_scenario(scenario, path := tmp_path / "busy.json")
    assert main(["explain", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["links"][0]["utilisation"] == pytest.approx(0.5 + 0.2)
    for command in ("explain", "solve"):
        assert main([command, str(path)]) == 0
        assert "far -> near" in capsys.readouterr().out
