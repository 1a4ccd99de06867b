import json
from dataclasses import replace

import pytest

from jcc_plugin.cli.main import main
from jcc_plugin.compare import compare
from jcc_plugin.formats import load_scenario, save_scenario
from jcc_plugin.generate import uneven_tree
from jcc_plugin.model import Item, Link, Node, Scenario, Status
from jcc_plugin.model.evaluator import evaluate
from jcc_plugin.solvers import METHODS

TIGHT = "network-15x4-floor-tight.json"


def test_every_gap_is_to_the_defaults_bound(reference):
    scenario = load_scenario(reference / "network-15x4-floor.json")
    plans = compare(scenario, gap=0.01).plans
    assert tuple(plans) == METHODS
    bound = plans["default"].latency_bound
    assert bound > 0
    for plan in plans.values():
        assert plan.latency == evaluate(scenario, plan).latency
        assert plan.latency_bound == bound
        assert plan.gap == pytest.approx(1 - bound / plan.latency, abs=1e-12)


def test_a_baseline_over_the_budget_proves_nothing():
    scenario = uneven_tree()
    found = compare(scenario, methods=["nothing"])
    assert found.plans["default"].usable
    assert found.plans["nothing"].status is Status.UNKNOWN
    assert found.over_budget["nothing"].energy > scenario.energy_budget


def test_the_bound_covers_the_defaults_routes():
    links = (Link("s", "t", 100, 0), Link("s", "m", 100, 0), Link("m", "t", 1000, 0))
    nodes = (Node("s"), Node("m", min_ratio=0.1), Node("t"))
    plans = compare(Scenario(nodes, links, (Item("k", "t", "s", 100, 1),)), methods=["compression"], routes=2).plans
    assert plans["compression"].gap == pytest.approx(0.8, abs=0.01)
    assert plans["compression"].status is Status.FEASIBLE


def test_the_table_and_the_json(reference, capfd):
    words = ["compare", str(reference / TIGHT), "--methods", "greedy,nothing", "--gap", "5%"]
    assert main(words) == 0
    ranked, _, lifted = capfd.readouterr().out.partition("no plan within the budget")
    assert "greedy" in ranked
    assert "nothing" in lifted
    assert main([*words, "--json"]) == 0
    rows = json.loads(capfd.readouterr().out)["plans"]
    assert [(row["method"], row["over_budget"] is None) for row in rows] == [
        ("default", True),
        ("greedy", True),
        ("nothing", False),
    ]


def test_the_report_names_each_method(reference, tmp_path):
    page = tmp_path / "page.html"
    assert main(["compare", str(reference / "paper-7.json"), "--methods", "betweenness", "--report", str(page)]) == 0
    assert "betweenness" in page.read_text(encoding="utf-8")


def test_exit_statuses(tmp_path, capfd):
    path = tmp_path / "s.json"
    save_scenario(replace(uneven_tree(5), energy_budget=1e-6), path)
    assert main(["compare", str(path), "--methods", "greedy"]) == 3
    assert "no plan exists" in capfd.readouterr().err
    assert main(["compare", str(path), "--methods", "lru"]) == 2
    assert "'lru'" in capfd.readouterr().err
