"""The model for shared content: its evaluator, its paths and its files."""

import json
import math
import random
from collections import Counter
from dataclasses import replace
from pathlib import Path

import networkx as nx
import pytest

from jcc_plugin import (
    Copy,
    InputError,
    Item,
    ItemPlan,
    Link,
    Node,
    Plan,
    Scenario,
    Status,
    evaluate,
    load_plan,
    load_scenario,
    save_plan,
    save_scenario,
)
from jcc_plugin.cli.main import main
from jcc_plugin.model import Wire
from jcc_plugin.model.evaluator import untouched
from jcc_plugin.model.item_table import ItemTable
from jcc_plugin.model.latency import segments
from jcc_plugin.model.routing import candidate_paths
from jcc_plugin.model.trees import trees_of

FOLDERS = (Path(__file__).parents[1] / "data" / "sharing", Path(__file__).parents[3] / "shared" / "sharing")
KNOWN = {plan.name.removesuffix(".plan.json"): folder for folder in FOLDERS for plan in folder.glob("*.plan.json")}


def plain(scenario):
    return [untouched(item, paths[0]) for item, paths in zip(scenario.items, candidate_paths(scenario), strict=True)]


@pytest.mark.parametrize("name", KNOWN)
def test_the_evaluator_agrees_with_the_known_plans(name, tmp_path):
    expected = json.loads((KNOWN[name] / "expected.json").read_text())[name]
    scenario, plan = load_scenario(KNOWN[name] / f"{name}.json"), load_plan(KNOWN[name] / f"{name}.plan.json")
    cost = evaluate(scenario, plan)
    assert cost.violations == ()
    assert (cost.latency, cost.energy) == pytest.approx((expected["best_latency"], expected["energy"]), rel=1e-9)
    assert sum(cost.item_latency.values()) == pytest.approx(cost.latency)
    assert evaluate(scenario, plain(scenario)).latency == pytest.approx(expected["baseline_latency"])
    trees = trees_of(scenario)
    carried = trees.carried(plan)
    again = Plan(status=Status.FEASIBLE, items=trees.item_plans(carried), copies=trees.copies(carried))
    assert (set(again.copies), evaluate(scenario, again).latency) == (set(plan.copies), pytest.approx(cost.latency))
    save_plan(plan, tmp_path / "plan.json")
    save_scenario(scenario, tmp_path / "scenario.toml")
    assert (load_scenario(tmp_path / "scenario.toml"), load_plan(tmp_path / "plan.json")) == (scenario, plan)


def fork(**keys):
    """The users u and v ask the edge e, which asks the origin o."""
    nodes = (Node("u", cache=100), Node("v"), Node("e", cache=100, min_ratio=0.5), Node("o"))
    links = (Link("u", "e", 100, 0), Link("v", "e", 100, 0), Link("e", "o", 10, 0))
    return Scenario(nodes, links, tuple(Item(sink, "o", sink, 100, 5, content="film", **keys) for sink in "uv"))


def plan_of(ratios=(1, 1), caches=("e", "e"), copies="e"):
    items = (ItemPlan(k, (k, "e", "o"), (1, ratio, 1), c) for k, ratio, c in zip("uv", ratios, caches, strict=True))
    return Plan(status=Status.FEASIBLE, items=tuple(items), copies=tuple(Copy("film", node) for node in copies))


def test_one_copy_serves_everyone_behind_it():
    assert evaluate(fork(), plan_of()).cached_bits == {"e": 100}
    assert evaluate(fork(), plan_of()).latency == pytest.approx(10 + 10)
    assert evaluate(fork(), plan_of().items).latency == pytest.approx(10 + 10)
    assert evaluate(fork(persistent=True), plan_of()).latency == pytest.approx(10)
    assert evaluate(fork(), plan_of(caches="ue", copies="ue")).latency == pytest.approx(10 + 6)


def test_the_papers_model_does_not_share():
    assert evaluate(replace(fork(), model="paper"), plan_of()).cached_bits == {"e": 200}


@pytest.mark.parametrize(
    ("keys", "ratio", "cause"),
    [({"versions": (0.6,)}, 0.5, "none of its versions"), ({"min_fraction": 0.7}, 0.6, "floor"), ({}, 0.4, "outside")],
)
def test_a_size_that_is_not_allowed_is_a_violation(keys, ratio, cause):
    assert cause in evaluate(fork(**keys), plan_of((ratio, ratio))).violations[0]
    assert evaluate(fork(versions=(0.6,), min_fraction=0.6), plan_of((0.6, 0.6))).feasible


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        (plan_of((0.5, 0.6)), "two ratios at node e: 0.5 for item u, and 0.6 for item v"),
        (plan_of(caches=("e", None)), "item v has the cache none, but the first copy on its path is at e"),
        (plan_of(copies="ex"), "a copy of film at x"),
    ],
)
def test_a_plan_that_contradicts_itself_is_refused(plan, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(fork(), plan)


def test_the_copies_of_unshared_items_follow_their_caches():
    plan = Plan(status=Status.FEASIBLE, items=(ItemPlan("k", ("a", "b"), (1, 1), "a"),))
    assert plan.copies == (Copy("k", "a"),)
    assert replace(plan, items=(ItemPlan("k", ("a", "b"), (1, 1), "b"),)).copies == (Copy("k", "b"),)


@pytest.mark.parametrize("change", [{"size": 99}, {"source": "e"}, {"persistent": True}, {"versions": (0.5,)}])
def test_items_of_one_content_that_disagree_are_named(change, tmp_path, capsys):
    scenario = fork()
    save_scenario(
        replace(scenario, items=(scenario.items[0], replace(scenario.items[1], **change))), tmp_path / "s.json"
    )
    assert main(["solve", str(tmp_path / "s.json")]) == 2
    error = capsys.readouterr().err
    assert f"s.json: items[1].{next(iter(change))}" in error
    assert "'u' and 'v' are both the content 'film'" in error


def test_named_paths_that_form_no_tree_are_named(tmp_path, capsys):
    scenario = fork()
    items = (replace(scenario.items[0], path=("u", "e", "o")), replace(scenario.items[1], path=("v", "e", "w", "o")))
    links = (*scenario.links, Link("e", "w", 1, 0), Link("w", "o", 1, 0))
    save_scenario(Scenario((*scenario.nodes, Node("w")), links, items), tmp_path / "s.json")
    assert main(["solve", str(tmp_path / "s.json")]) == 2
    error = capsys.readouterr().err
    assert "s.json: items[1].path" in error
    assert "'film' form no tree: from node 'e', 'u' goes on to 'o' and 'v' to 'w'" in error


@pytest.mark.parametrize("seed", range(8))
def test_the_usual_paths_are_the_fastest_and_form_trees(seed):
    pick = random.Random(seed).choice
    grid = nx.relabel_nodes(nx.grid_2d_graph(4, 4), str)
    grid.add_edges_from((f"user{k}", pick(sorted(grid))) for k in range(6))
    links = tuple(Link(a, b, pick([1e3, 1e4]), pick([0, 1]) if seed % 2 else 0.5) for a, b in grid.edges)
    contents = [(f"c{k}", pick(["user0", "(1, 1)"]), pick([1, 500, 2000, 3000, 1e5])) for k in range(10)]
    items = tuple(Item(f"{c}@{sink}", at, sink, size, 1, content=c) for c, at, size in contents for sink in grid)
    scenario = Scenario(tuple(map(Node, grid)), links, items)
    apart = replace(scenario, items=tuple(replace(item, content=None) for item in items))
    assert evaluate(scenario, plain(scenario)).latency == pytest.approx(evaluate(apart, plain(apart)).latency)
    assert set(Counter(trees_of(scenario).forest.content.tolist()).values()) == {len(grid)}
    # A simulator's routes need not form a tree.
    routes = {(k.sink, k.source): pick(list(map(tuple, nx.all_shortest_paths(grid, k.sink, k.source)))) for k in items}
    assert len(trees_of(replace(scenario, routes=routes)).forest.node) == len(items)


def test_paths_that_branch_at_a_plain_router_each_cost_their_own_segment():
    def link(a, b, rate):
        wire = Wire(rate=rate, delay=0.01, payload=100, overhead=20, request=0.02)
        return Link(a, b, rate, 0.01, wires=(wire, wire))

    links = (link("u", "r", 1e4), link("v", "r", 1e6), link("r", "o", 1e5))
    items = tuple(Item(sink, "o", sink, 8000, 1, content="film") for sink in "uvr")
    scenario = Scenario(tuple(map(Node, "uvro")), links, items)
    cost = evaluate(scenario, plain(scenario))
    for choice in plain(scenario):
        (segment,) = segments(scenario, choice.path)
        assert math.isclose(cost.item_latency[choice.id], segment.request_seconds + segment.transfer_seconds(8000))


def test_items_in_columns_stand_in_for_a_tuple():
    scenario = load_scenario(FOLDERS[0] / "versions-ring-10.json")
    items, table = scenario.items, ItemTable.of(scenario.items)
    assert (table, table[-1], table[2:5], table + items[:1], hash(table)) == (
        *(items, items[-1], items[2:5], items + items[:1], hash(items)),
    )
    plan = load_plan(FOLDERS[0] / "versions-ring-10.plan.json")
    assert evaluate(replace(scenario, items=table), plan) == evaluate(scenario, plan)
