import json
import math
from dataclasses import replace

import pytest

from jcc_plugin.cli.main import main
from jcc_plugin.explain import explain
from jcc_plugin.formats import load_scenario, scenario_from_dict
from jcc_plugin.generate import paper_tree, paper_uneven_tree, uneven_tree, with_period
from jcc_plugin.generate.thrifty import thrifty_plan
from jcc_plugin.model.evaluator import evaluate
from jcc_plugin.model.routing import candidate_paths
from jcc_plugin.solvers import solve


@pytest.fixture
def generated(capfd):
    def run(*words):
        assert main(["generate", *map(str, words)]) == 0
        return scenario_from_dict(json.loads(capfd.readouterr().out))

    return run


def thrifty(scenario):
    return evaluate(scenario, thrifty_plan(scenario, [path for (path,) in candidate_paths(scenario)]))


@pytest.mark.parametrize("nodes", [7, 15, 31, 63])
def test_the_papers_trees_are_the_reference_ones(nodes, reference, generated):
    assert paper_tree(nodes) == generated("paper", "--nodes", nodes) == load_scenario(reference / f"paper-{nodes}.json")


def test_the_papers_uneven_trees_vary_caches_and_costs():
    nodes = paper_uneven_tree(67, seed=1).nodes
    assert len(nodes) == 67
    assert {node.cache for node in nodes} <= set(range(101, 121))
    assert all(len({getattr(node, key) for node in nodes}) > 10 for key in ("cache", "rx", "tx", "compress"))


@pytest.mark.parametrize("kind", ["uneven", "paper-uneven", "zipf"])
def test_a_seed_decides_the_scenario(kind, generated):
    assert generated(kind, "--seed", 4) == generated(kind, "--seed", 4) != generated(kind, "--seed", 5)


@pytest.mark.parametrize("seed", range(24))
def test_uneven_trees_are_feasible_and_lightly_loaded(seed):
    options = {"model": ("network", "paper")[seed % 2], "floors": seed % 3 > 0, "tight": seed % 4 > 0}
    scenario = uneven_tree(2 + 3 * seed, items_per_leaf=1 + seed % 3, requests=(1000, 1, 40)[seed % 5 % 3], **options)
    nothing = solve(replace(scenario, energy_budget=None), method="nothing")
    assert nothing.energy <= scenario.energy_budget or thrifty(scenario).feasible
    assert scenario.period > nothing.latency
    assert any(item.min_fraction for item in scenario.items) == options["floors"]


def test_tight_budgets_are_as_tight_as_the_reference_ones(reference):
    for path in reference.glob("*-tight.json"):
        scenario = load_scenario(path)
        low, high = (1.14, 1.16) if scenario.model == "paper" else (0.9, 1.02)
        assert low < scenario.energy_budget / thrifty(scenario).energy < high


def test_everything_binds_in_the_plain_scenario(generated):
    scenario = generated()
    plan = solve(scenario)
    explanation = explain(scenario, plan)
    assert explanation.energy.binds
    assert explanation.energy.joule_saving > 0
    assert any(cache.binds and cache.used > 0.99 * cache.capacity for cache in explanation.caches)
    assert explanation.floor_saving > 0
    assert scenario.period > plan.baseline_latency


def test_another_period_leaves_the_problem_as_it_is():
    scenario = uneven_tree()
    assert thrifty(with_period(scenario, 10)).energy == pytest.approx(thrifty(scenario).energy, rel=1e-5)


def test_zipf_on_a_topology_file(tmp_path, generated):
    ring = tmp_path / "ring.json"
    ring.write_text(
        json.dumps({"format": "jcc/1", "links": [{"a": f"r{i}", "b": f"r{(i + 1) % 6}"} for i in range(6)]})
    )
    scenario = generated(
        *("zipf", "--topology", ring, "--rate", "10Mbps", "--delay", "1ms", "--sinks", "r0"),
        *("--items", 20, "--requests", 100000, "--exponent", 1.2, "--size", "1kB"),
    )
    counts = [item.requests for item in scenario.items]
    assert (len(counts), sum(counts)) == (20, 100000)
    assert math.log(counts[0] / counts[9], 10) == pytest.approx(1.2, abs=0.01)
    assert {(item.sink, item.size) for item in scenario.items} == {("r0", 8000)}
    assert {node.cache for node in scenario.nodes} == {8000}
    assert solve(scenario, gap=0.2).gain > 0


@pytest.mark.parametrize("suffix", ["json", "toml", "yaml"])
def test_a_file_holds_what_is_printed(suffix, tmp_path, generated):
    assert main(["generate", "-o", str(tmp_path / f"s.{suffix}")]) == 0
    assert load_scenario(tmp_path / f"s.{suffix}") == generated()


def test_the_budget_can_be_set_or_lifted(generated):
    assert generated("--energy-budget", "5mJ").energy_budget == 0.005
    assert generated("--energy-budget", "none").energy_budget is None
    assert generated("--loose").energy_budget > generated().energy_budget


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--nodes 1", "from 2 to"),
        ("--nodes 999999999", "from 2 to"),
        ("--items-per-leaf 0", "items per leaf"),
        ("paper --requests -1", "requests"),
        ("paper --seed 0", "--seed goes with"),
        ("--exponent 1", "jcc generate zipf"),
        ("zipf --exponent nan", "zipf"),
        ("zipf --sinks nowhere", "nowhere"),
        ("zipf --rate 1Mbps", "--topology"),
        ("--period 0", "period"),
        ("--energy-budget 3kB", "--energy-budget"),
        ("-o no/such/folder.json", "does not exist"),
    ],
)
def test_a_wrong_option_is_named(words, cause, capfd):
    assert main(["generate", *words.split()]) == 2
    out, err = capfd.readouterr()
    assert cause in err
    assert not out
