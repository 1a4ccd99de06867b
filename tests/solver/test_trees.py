"""The solver for shared content: its plans are feasible and its bounds valid, against enumeration and known plans."""

import json
import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from jcc_plugin import Status, evaluate, load_scenario, solve
from jcc_plugin.generate import uneven_tree
from jcc_plugin.model.forest import Placement
from jcc_plugin.model.trees import trees_of
from jcc_plugin.solvers.default.effort import Limits
from jcc_plugin.solvers.trees import instance
from jcc_plugin.solvers.trees.search import search, shadow_prices
from jcc_plugin.solvers.trees.versions import relaxed_table
from tests.solver.tiny_forests import best_with_free_ratios, costs, every_plan, margins, tiny_forest

pytestmark = pytest.mark.filterwarnings("error")

FOLDERS = (Path(__file__).parents[3] / "shared" / "sharing", Path(__file__).parents[1] / "data" / "sharing")
KNOWN = {plan.name.removesuffix(".plan.json"): folder for folder in FOLDERS for plan in folder.glob("*.plan.json")}


def searched(forest, gap, work=1.0):
    """The answer, with its plan checked."""
    answer = search(forest, Limits(work, time.monotonic(), math.inf), gap=gap)
    if answer.placement is not None:
        assert costs(forest, answer.placement)[:2] == pytest.approx((answer.latency, answer.energy))
        assert margins(forest, answer.placement).min() > -1e-7
    return answer


@pytest.mark.parametrize("by_the_bit", [False, True])
@pytest.mark.parametrize("kind", ["whole", "versions"])
@pytest.mark.parametrize("seed", range(5))
def test_it_finds_and_proves_the_optimum_that_enumeration_finds(seed, kind, by_the_bit, monkeypatch):
    if by_the_bit:
        monkeypatch.setattr(instance, "_FEW_COPIES", 0)
    forest = tiny_forest(seed + 5 * by_the_bit, kind)
    latency, energy = every_plan(forest)
    least, unlimited = energy.min(), energy[latency.argmin()]
    for budget in (math.inf, (least + unlimited) / 2, least * 1.00001):
        answer = searched(replace(forest, energy_budget=budget), 0.0)
        best = latency[energy <= budget].min()
        assert best * (1 - 2e-8) <= answer.bound <= best <= answer.latency * (1 + 1e-12) <= best * (1 + 2e-8)
    answer = searched(replace(forest, energy_budget=least * 0.99999), 0.0)
    assert (answer.placement, answer.bound) == (None, math.inf)
    assert answer.least_energy == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_holds_for_ratios_between_the_grids_points(seed):
    forest = tiny_forest(seed, "free", contents=2, nodes=3)
    thrifty = searched(replace(forest, energy_budget=0.0), 0.0, work=0.01).least_energy
    for budget in (math.inf, 1.02 * thrifty):
        limited = replace(forest, energy_budget=budget)
        answer, best = searched(limited, 0.002, work=0.1), best_with_free_ratios(limited)
        assert 0.98 * best - 1e-4 <= answer.bound <= best * (1 + 1e-7)
        assert answer.latency <= 1.01 * best + 1e-4


@pytest.mark.parametrize("seed", range(5))
def test_the_relaxed_table_permits_every_rounded_step_and_charges_no_more_for_it(seed):
    random = np.random.default_rng(seed)
    table = relaxed_table(np.exp(-random.exponential(0.4, 6).cumsum()))
    grid, thresholds = table.fraction, (np.arange(2000) + 0.5) / 2000
    for _ in range(200):
        arriving, leaving = np.sort(grid[-1] ** random.random(2))[::-1]
        i, j = (np.floor(np.interp(-x, -grid, range(len(grid))) + thresholds).astype(int) for x in (arriving, leaving))
        assert grid[j].mean() == pytest.approx(leaving, rel=2e-3)
        assert table.ratio[i, j].min() >= leaving / arriving
        assert table.quality[j].min() >= leaving >= table.least[j].max()
        assert table.work[i, j].mean() <= arriving * (arriving / leaving - 1) * 1.002 + 1e-3


@pytest.mark.parametrize("name", sorted(KNOWN))
def test_it_matches_the_best_known_plan(name):
    known = json.loads((KNOWN[name] / "expected.json").read_text())[name]
    scenario = load_scenario(KNOWN[name] / f"{name}.json")
    plan = solve(scenario, gap=0.03 if name.startswith("free") else 0.01)
    checked = evaluate(scenario, plan)
    assert (plan.status, checked.violations) == (Status.OPTIMAL, ())
    assert plan.latency_bound <= known["best_latency"]
    assert (known["lower_bound"] or 0) * (1 - 1e-9) <= checked.latency <= known["best_latency"] * 1.003
    assert plan.baseline_latency == pytest.approx(known["baseline_latency"])


def test_on_unshared_items_each_solvers_bound_holds_for_the_others_plan():
    scenario = uneven_tree(15)
    plan, answer = solve(scenario, gap=0), searched(trees_of(scenario).forest, 0.02)
    assert plan.latency_bound <= answer.latency <= 1.02 * plan.latency
    assert 0.97 * plan.latency <= answer.bound <= plan.latency


def test_of_equally_fast_plans_it_takes_one_with_no_needless_copy():
    forest = tiny_forest(3, "whole")
    forest = replace(forest, nodes=forest.nodes._replace(capacity=np.full(4, math.inf)), holding=1e-3)
    answer = searched(forest, 0.0)
    out, copy = answer.placement
    assert copy.any()
    for vertex in np.flatnonzero(copy):
        latency, energy, _ = costs(forest, Placement(out, copy & (np.arange(len(copy)) != vertex)))
        assert latency > answer.latency or energy > answer.energy


def test_shadow_prices_predict_what_more_room_and_more_energy_save():
    forest = trees_of(load_scenario(KNOWN["versions-tree-13"] / "versions-tree-13.json")).forest
    prices, more = shadow_prices(forest), 0.2 * forest.nodes.capacity
    roomier = replace(forest, nodes=forest.nodes._replace(capacity=forest.nodes.capacity + more))
    saving = searched(forest, 0.01).latency - searched(roomier, 0.01).latency
    assert prices.bit @ more == pytest.approx(saving, rel=0.5)
    assert prices.joule > 0 == shadow_prices(replace(forest, energy_budget=10 * forest.energy_budget)).joule
