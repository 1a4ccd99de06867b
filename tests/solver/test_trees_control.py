"""Seeds, threads, limits, warm starts and interruptions, for shared content."""

import json
import math
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.shared_cases import case
from jcc_plugin import Item, Link, Node, Scenario, Status, evaluate, load_plan, load_scenario, solve
from jcc_plugin.cli.main import main
from jcc_plugin.model.flow import flow_of
from jcc_plugin.model.trees import trees_of
from jcc_plugin.solvers.default import effort
from jcc_plugin.solvers.trees import pricer, rounding, rounds
from jcc_plugin.solvers.trees.search import search
from tests.solver.test_control import ENDLESS, assert_cut_short, once_searching

SHARING = Path(__file__).parents[1] / "data" / "sharing"


@pytest.fixture(scope="module")
def hard():
    """No search closes its gap in a test's time."""
    return load_scenario(SHARING / "versions-tree-13.json")


@pytest.fixture(scope="module")
def catalogue():
    """Equal sizes make many contents alike, and each cache holds too many of them for a knapsack."""
    return trees_of(case("unit", "tree", 13, 800, requests=8000, cache_share=0.05, persistent=True)).forest


def unhurried(work=1.0):
    return effort.Limits(work, time.monotonic(), math.inf)


def test_a_seed_decides_the_plan_in_any_thread(monkeypatch):
    monkeypatch.setattr(effort, "_USUAL_WORK", 5e7)
    scenario = case("whole", "tree", 40, 100, persistent=True)
    with ThreadPoolExecutor(3) as pool:
        plans = list(pool.map(lambda seed: solve(scenario, gap=0, seed=seed), (0, 0, 1)))
    first, second, other = (replace(plan, solve_seconds=0) for plan in plans)
    assert first == second != other


def test_the_number_of_threads_changes_nothing(catalogue, monkeypatch):
    monkeypatch.setattr(pricer, "_CELLS_IN_A_CHUNK", 1000)
    one, several = (search(catalogue, unhurried(), gap=0.01, threads=threads) for threads in (1, 3))
    assert one[1:] == several[1:]
    assert np.array_equal(one.placement, several.placement)
    flow = flow_of(catalogue, one.placement)
    assert 0.99 * flow.latency <= one.bound <= flow.latency
    assert (flow.cached_bits <= catalogue.nodes.capacity).all()


def test_a_large_forest_gets_a_good_plan_from_its_first_prices(monkeypatch):
    def stop(*_):
        raise effort.Spent

    forest = trees_of(case("whole", "tree", 40, 4000, requests=40_000, cache_share=0.05)).forest
    monkeypatch.setattr(rounds, "_LARGE", 0)
    monkeypatch.setattr(rounding.Rounding, "take_turns", stop)
    early = search(forest, unhurried(), gap=0.02)
    monkeypatch.setattr(rounds, "_EARLY_PLANS", ())
    assert 0.98 * early.latency <= early.bound <= early.latency < search(forest, unhurried(), gap=0.02).latency


def test_a_cache_of_many_small_copies_beats_filling_it_by_worth_for_each_bit(monkeypatch):
    """A few huge files set the mean size, as in a web trace."""
    monkeypatch.setattr(effort, "_USUAL_WORK", 1e8)
    seeded = np.random.default_rng(1)
    sizes, requests = seeded.lognormal(10, 3, 600).round() + 800, seeded.zipf(1.7, 600).clip(max=200)
    room, pairs = sizes.sum() / 100, enumerate(zip(sizes.tolist(), requests.tolist(), strict=True))
    items = tuple(Item(f"c{k}", "origin", "edge", size, count, persistent=True) for k, (size, count) in pairs)
    nodes, links = (Node("origin"), Node("edge", cache=room)), (Link("origin", "edge", 1e9, 0.02),)
    plan = solve(Scenario(nodes=nodes, links=links, items=items))
    seconds = requests * (0.04 + sizes / 1e9)
    order = np.argsort(-seconds / sizes)
    assert plan.latency <= seconds[order][np.cumsum(sizes[order]) > room].sum() * 1.001
    assert plan.gap < 0.005


def test_scratch_memory_grows_when_it_is_too_small(hard, monkeypatch):
    roomy = solve(hard, gap=0.02)
    monkeypatch.setattr(pricer, "_LINES_PER_CELL", 1)
    plan = solve(hard, gap=0.02)
    assert plan.status is Status.OPTIMAL
    assert plan.latency_bound <= roomy.latency <= plan.latency * 1.02


def test_more_work_never_gives_a_worse_answer(hard):
    answers = [search(trees_of(hard).forest, unhurried(work), gap=0) for work in (0.005, 0.02, 0.06)]
    assert [answer.latency for answer in answers] == sorted((answer.latency for answer in answers), reverse=True)
    assert answers[0].bound < answers[1].bound <= answers[2].bound


def test_another_thread_can_stop_the_search(hard, caplog):
    stop = threading.Event()
    with once_searching(stop.set, caplog), ThreadPoolExecutor(1) as pool:
        assert_cut_short(hard, pool.submit(solve, hard, stop=stop, **ENDLESS).result())


def test_ctrl_c_returns_the_best_so_far(hard, caplog):
    with once_searching(lambda: signal.raise_signal(signal.SIGINT), caplog):
        assert_cut_short(hard, solve(hard, **ENDLESS))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("name", ["versions-tree-13", "free-ring-10"])
def test_a_warm_start_that_still_fits_is_never_lost(name):
    scenario, earlier = load_scenario(SHARING / f"{name}.json"), load_plan(SHARING / f"{name}.plan.json")
    plan = solve(scenario, warm_start=earlier, time_limit=0)
    assert plan.latency == pytest.approx(evaluate(scenario, earlier).latency)


def test_a_warm_start_that_no_longer_fits_keeps_what_it_can(monkeypatch):
    monkeypatch.setattr(effort, "_USUAL_WORK", 0)
    monkeypatch.setattr(effort, "_USUAL_WORK_PER_OPTION", 2e3)
    scenario = load_scenario(SHARING / "whole-ring-24.json")
    nodes = tuple(replace(node, cache=0.9 * node.cache) for node in scenario.nodes)
    changed = replace(scenario, nodes=nodes, items=scenario.items[5:])
    earlier = load_plan(SHARING / "whole-ring-24.plan.json")
    assert solve(changed, warm_start=earlier).latency < solve(changed).latency


def test_the_least_energy_that_it_names_is_enough(hard, monkeypatch):
    monkeypatch.setattr(effort, "_USUAL_WORK", 1e8)
    refused = solve(replace(hard, energy_budget=100.0))
    assert refused.status is Status.INFEASIBLE
    assert solve(replace(hard, energy_budget=refused.least_energy)).usable


def test_the_command_saves_the_copies(tmp_path):
    scenario, saved = SHARING / "versions-ring-10.json", tmp_path / "plan.json"
    assert main(["solve", str(scenario), "-o", str(saved)]) == 0
    plan = load_plan(saved)
    assert evaluate(load_scenario(scenario), plan).latency == pytest.approx(json.loads(saved.read_text())["latency"])
    assert len(plan.copies) > len({copy.content for copy in plan.copies})
