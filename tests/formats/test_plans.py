import csv
import json

import networkx as nx
import pytest

from jcc_plugin.formats import load_plan, load_scenario, plan_from_dict, plan_to_dict, save_plan
from jcc_plugin.model import Item, ItemPlan, Link, Node, Plan, Scenario, Status
from jcc_plugin.model.evaluator import evaluate

NASTY = "=1+1 <b>"
SCENARIO = Scenario(
    (Node(NASTY, cache=500, min_ratio=0.1), Node("b", min_ratio=0.1), Node("idle")),
    (Link(NASTY, "b", 1e6, 0.001), Link("b", "idle", 1e6, 0.001)),
    (Item("k", "b", NASTY, 1000, 5),),
)
PLAN = Plan(status=Status.OPTIMAL, items=(ItemPlan("k", (NASTY, "b"), (0.5, 0.25), NASTY),), latency=1.5, gap=0.0)


@pytest.mark.parametrize("plan", [PLAN, Plan(status=Status.INFEASIBLE, least_energy=3.0, method="greedy")])
def test_a_plan_has_every_key_and_reads_back(plan, tmp_path):
    save_plan(plan, tmp_path / "p.json")
    keys = (
        "format status latency baseline_latency gain energy latency_bound gap solve_seconds items method least_energy"
        " copies"
    )
    assert set(json.loads((tmp_path / "p.json").read_text())) == set(keys.split())
    assert load_plan(tmp_path / "p.json") == plan


def test_an_infinite_bound_is_null():
    assert plan_to_dict(Plan(status=Status.INFEASIBLE, latency_bound=float("inf")))["latency_bound"] is None


def test_a_plan_with_only_items_loads(reference):
    plan = load_plan(reference / "network-15x1-floor.plan.json")
    assert plan.usable
    assert evaluate(load_scenario(reference / "network-15x1-floor.json"), plan).feasible


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"ratios": [1]}, "items[0].ratios: there must be one for each node"),
        ({"ratios": [1, 2]}, "items[0].ratios[1] (in 'k'): must be at most"),
        ({"cache": "idle"}, "is not on the path"),
    ],
)
def test_a_broken_plan_is_named(change, cause, refusal):
    document = plan_to_dict(PLAN)
    document["items"][0].update(change)
    assert cause in refusal(plan_from_dict, document)


def test_a_scenario_is_not_taken_for_a_plan(data, refusal):
    assert "this file is a scenario" in refusal(load_plan, data / "scenario.json")


def test_csv_has_a_row_for_each_hop_and_no_formula(tmp_path):
    save_plan(PLAN, tmp_path / "p.csv", SCENARIO)
    assert list(csv.reader((tmp_path / "p.csv").read_text().splitlines()))[1:] == [
        ["k", "0", f"'{NASTY}", "0.5", "0.125", "125.0", "1"],
        ["k", "1", "b", "0.25", "0.25", "250.0", "0"],
    ]


def test_graphml_has_the_placement_on_its_nodes(tmp_path):
    save_plan(PLAN, tmp_path / "p.graphml", SCENARIO)
    graph = nx.read_graphml(tmp_path / "p.graphml")
    assert (graph.nodes[NASTY]["cached_items"], graph.nodes[NASTY]["cached_bits"]) == ('["k"]', 125)
    assert json.loads(graph.nodes["b"]["ratios"]) == {"k": 0.25}
    assert (graph.nodes["idle"]["cached_count"], graph.edges["b", "idle"]["rate"]) == (0, 1e6)
    save_plan(PLAN, tmp_path / "bare.graphml")
    assert list(nx.read_graphml(tmp_path / "bare.graphml").edges) == [(NASTY, "b")]
