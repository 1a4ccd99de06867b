"""The baselines, explanations and exports of shared content."""

import csv
import io
import json
import math
import random
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from jcc_plugin import Item, Link, Node, Scenario, evaluate, load_scenario, save_plan, save_scenario, solve
from jcc_plugin.cli.main import main
from jcc_plugin.explain import explain
from jcc_plugin.generate import cdn_scenario
from jcc_plugin.model import item_table
from jcc_plugin.model.flow import flow_of
from jcc_plugin.model.item_table import ItemTable
from jcc_plugin.model.tree_evaluator import placed, size_violations
from jcc_plugin.model.trees import trees_of
from jcc_plugin.solvers import METHODS, shared
from jcc_plugin.solvers.tree_baselines.caches import Caches
from jcc_plugin.solvers.tree_baselines.marginal import by_marginal_gain
from jcc_plugin.solvers.tree_baselines.pipage import Relaxation
from jcc_plugin.solvers.tree_baselines.sizes import fits

DATA = Path(__file__).parents[1] / "data" / "sharing"
KNOWN = json.loads((DATA / "expected.json").read_text())


def awkward(seed):
    """Zero caches, contents that nobody asks for, sinks at their source, and any budget."""
    pick = random.Random(seed).choice
    nodes = tuple(
        Node(f"n{i}", pick([0, 60, 150, 500]), pick([0, 1e-3]), pick([0, 2e-3]), pick([0, 1e-3]), pick([0.3, 0.5, 1]))
        for i in range(pick([2, 4, 6]))
    )
    nodes = (*nodes[:-1], replace(nodes[-1], compress_time=pick([0, 1e-2])))
    links = tuple(Link(pick(nodes[:i]).id, nodes[i].id, pick([10, 100]), pick([0, 0.1])) for i in range(1, len(nodes)))
    items = []
    for c in range(pick([1, 4])):
        source, size = pick(nodes).id, pick([50, 100, 200])
        content = {"content": f"c{c}", "persistent": pick([False, True]), "versions": pick([None, (0.5, 0.25)])}
        items += [
            Item(f"c{c}-{k}", source, pick(nodes).id, size, pick([0, 1, 5, 50]), pick([0, 0.3, 1]), **content)
            for k in range(3)
        ]
    return Scenario(nodes, links, tuple(items), energy_budget=pick([None, None, 30, 300]), cache_power=pick([0, 1e-3]))


def two_edges(**content):
    """Two users behind each of two edge caches, under one parent. Every cache holds one content."""
    nodes = (
        Node("origin"),
        *(Node(name, cache=8) for name in ("parent", "a", "b")),
        *(Node(f"u{i}") for i in range(4)),
    )
    ends = [("origin", "parent"), ("parent", "a"), ("parent", "b"), *(("aabb"[i], f"u{i}") for i in range(4))]
    items = (
        Item(f"{name}@u{i}", "origin", f"u{i}", 8, requests, content=name, **content)
        for name, requests in (("hot", 10), ("warm", 3), ("cold", 1))
        for i in range(4)
    )
    return Scenario(nodes, tuple(Link(a, b, 8, 0) for a, b in ends), tuple(items))


def places(plan):
    return {(copy.content, copy.node) for copy in plan.copies}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(12))
def test_every_method_has_a_valid_plan_whenever_doing_nothing_is_one(seed, monkeypatch):
    monkeypatch.setattr("jcc_plugin.solvers.tree_baselines.sizes._WORK", 0.005)
    trees = trees_of(awkward(seed))
    forest = trees.forest
    for method in METHODS[1:]:
        placement = shared._load(method)(trees, seed=seed, deadline=math.inf)
        assert placement is not None or not fits(forest, forest.untouched()), method
        if placement is not None:
            assert fits(forest, placement), method
            assert not list(size_violations(trees, flow_of(forest, placement))), method


def test_each_rule_follows_its_name():
    scenario = two_edges(persistent=True)
    assert places(solve(scenario, method="popular")) == {("hot", "a"), ("hot", "b"), ("warm", "parent")}
    assert places(solve(scenario, method="marginal")) == {("hot", "a"), ("hot", "b"), ("warm", "parent")}
    assert places(solve(scenario, method="source")) == set()
    central = replace(scenario, nodes=tuple(replace(n, cache=0) if n.id == "b" else n for n in scenario.nodes))
    assert places(solve(central, method="betweenness")) == {("hot", "parent"), ("hot", "a")}


@pytest.mark.parametrize("method", ["paper", "greedy"])
def test_the_papers_methods_say_that_they_do_not_share(method):
    scenario = two_edges()
    plan = solve(scenario, method=method)
    assert "does not share" in plan.notes[0]
    assert plan.gain > 0
    assert evaluate(scenario, plan).feasible


@pytest.mark.parametrize("persistent", [False, True])
def test_lazy_greedy_takes_the_steps_of_plain_greedy(persistent):
    scenario = cdn_scenario(13, contents=12, requests=900, regions=2, catalogue_share=0.17, persistent=persistent)
    rng = random.Random(1)
    forest = trees_of(replace(scenario, links=tuple(replace(k, delay=rng.random()) for k in scenario.links))).forest
    plain = forest.untouched()
    while True:
        now, gains = flow_of(forest, plain), {}
        room = forest.nodes.capacity - now.cached_bits
        for v in np.flatnonzero(~plain.copy & (now.bits_out <= room[forest.node])):
            more = plain._replace(copy=plain.copy | (np.arange(len(plain.copy)) == v))
            gains[v] = now.latency - flow_of(forest, more).latency
        if max(gains.values(), default=0) <= 1e-9:
            break
        plain.copy[max(gains, key=gains.get)] = True
    lazy = next(by_marginal_gain(Caches(forest, plain.out)))
    assert plain.copy.sum() >= 4
    assert flow_of(forest, plain._replace(copy=lazy.copies)).latency == pytest.approx(now.latency)


def test_pipage_finds_the_optimum_of_equal_sizes_and_its_steps_come_near_the_lp():
    scenario = load_scenario(DATA / "unit-cycle-30.json")
    assert solve(scenario, method="pipage").latency == pytest.approx(KNOWN["unit-cycle-30"]["best_latency"])
    forest = trees_of(scenario).forest
    relaxation = Relaxation(Caches(forest, forest.untouched().out))
    exact, near = (
        relaxation.weight @ np.minimum(relaxation.covered(way(math.inf)), 1)
        for way in (relaxation.exactly, relaxation.nearly)
    )
    assert near == pytest.approx(exact, rel=2e-3)


def test_a_budget_that_latency_alone_breaks_is_repaired():
    plan = solve(load_scenario(DATA / "versions-tree-13.json"), method="marginal")
    assert plan.usable
    assert "weighing energy" in plan.notes[0]


def test_every_opening_saves_what_it_says():
    scenario = cdn_scenario(13, contents=15, size_spread=2, persistent=False, catalogue_share=0.2)
    plan = solve(scenario, method="popular")
    trees, placement = placed(scenario, plan.items, plan.copies)
    found = explain(scenario, plan)
    assert sum(cache.items for cache in found.caches) == len(plan.copies)
    assert sum(cache.opening is not None for cache in found.caches) > 5
    for cache in filter(lambda cache: cache.opening, found.caches):
        copy = placement.copy.copy()
        copy[trees.vertices([(cache.opening.item, cache.node)])] = True
        flow = flow_of(trees.forest, placement._replace(copy=copy))
        assert plan.latency - flow.latency == pytest.approx(cache.opening.saving)
        assert flow.cached_bits[trees.node_number[cache.node]] <= cache.capacity + cache.opening.extra_bits


def test_a_joule_and_the_floors_are_worth_what_solving_again_gives():
    nodes = (Node("origin", min_ratio=0.25, compress=0.01), Node("a"), Node("b"))
    items = tuple(
        Item(f"{c}@{sink}", "origin", sink, 100, 1, floor, content=c, versions=(0.5, 0.25))
        for c, floor in (("x", 0.0), ("y", 0.4))
        for sink in "ab"
    )
    scenario = Scenario(nodes, (Link("origin", "a", 100, 0), Link("origin", "b", 100, 0)), items, energy_budget=3.5)
    plan = solve(scenario)
    found = explain(scenario, plan)
    assert found.energy.binds
    assert found.energy.joule_saving == pytest.approx(
        plan.latency - solve(replace(scenario, energy_budget=4.5)).latency
    )
    free = replace(scenario, energy_budget=None)
    found = explain(free, solve(free))
    assert (found.items_at_floor, found.floor_saving) == (("y@a", "y@b"), pytest.approx(0.5))


def test_exports_count_a_copy_once_and_mark_every_one(tmp_path):
    scenario = two_edges(persistent=True)
    scenario = replace(scenario, nodes=tuple(replace(n, cache=0) if n.id == "b" else n for n in scenario.nodes))
    plan = solve(replace(scenario, items=scenario.items[:4]), method="popular")
    scenario = replace(scenario, items=scenario.items[:4])
    for known in (scenario, None):
        save_plan(plan, tmp_path / "plan.csv", known)
        rows = csv.DictReader(io.StringIO((tmp_path / "plan.csv").read_text(encoding="utf-8-sig")))
        assert [(r["content"], r["node"]) for r in rows if r["item"] == "hot@u0" and r["cached"] == "1"] == [
            ("hot", "a"),
            ("hot", "parent"),
        ]
    save_plan(plan, tmp_path / "plan.graphml", scenario)
    parent = nx.read_graphml(tmp_path / "plan.graphml").nodes["parent"]
    assert (parent["cached_items"], parent["cached_count"], parent["cached_bits"]) == ('["hot"]', 1, 8)


def test_items_in_columns_give_the_same_plan_and_explanation(monkeypatch):
    monkeypatch.setattr(item_table, "MOST_OBJECTS", 0)
    objects = two_edges()
    columns = replace(objects, items=ItemTable.of(objects.items))
    plans = [solve(scenario, method="pipage") for scenario in (objects, columns)]
    assert not isinstance(plans[1].items, tuple)
    assert explain(objects, plans[0]) == explain(columns, plans[1])


def test_the_summary_and_the_comparison_speak_of_contents(tmp_path, capsys):
    save_scenario(two_edges(persistent=True), file := tmp_path / "cdn.json")
    assert main(["solve", str(file)]) == 0
    assert "92.9% of requests; 92.9% of bytes kept off the origin" in capsys.readouterr().out
    assert main(["compare", str(file), "--methods", "greedy,pipage"]) == 0
    assert "greedy, not sharing" in capsys.readouterr().out
