import json
from dataclasses import replace
from pathlib import Path

import pytest

from jcc_plugin import InputError, Item, ItemPlan, Link, Node, Scenario, evaluate, load_plan, load_scenario
from jcc_plugin.model.evaluator import untouched

EXPECTED = json.loads((Path(__file__).parents[1] / "data/reference/expected.json").read_text())

LINE = Scenario(
    nodes=(
        Node("sink", rx=1, tx=2),
        Node("relay", cache=25, rx=3, tx=4, compress=5, min_ratio=0.5, compress_time=0.01),
        Node("source", rx=6, tx=7, compress=8, min_ratio=0.5),
    ),
    links=(Link("sink", "relay", rate=1, delay=1, reverse_rate=5), Link("source", "relay", rate=10, delay=2)),
    items=(Item("k", "source", "sink", size=100, requests=3, min_fraction=0.25),),
    cache_power=0.5,
)
CHOICE = ItemPlan("k", ("sink", "relay", "source"), (1, 0.5, 0.5), "relay")


@pytest.mark.parametrize("name", EXPECTED)
def test_agrees_with_every_reference_plan(reference, name):
    scenario, plan = load_scenario(reference / f"{name}.json"), load_plan(reference / f"{name}.plan.json")
    cost = evaluate(scenario, plan)
    assert cost.violations == ()
    assert cost.latency == pytest.approx(EXPECTED[name]["best_latency"], rel=1e-6)
    assert cost.energy == pytest.approx(EXPECTED[name]["best_energy"], rel=1e-6)
    paths = {choice.id: choice.path for choice in plan.items}
    baseline = evaluate(scenario, [untouched(item, paths[item.id]) for item in scenario.items])
    assert baseline.latency == pytest.approx(EXPECTED[name]["baseline_latency"], rel=1e-6)


def test_network_model_by_hand():
    cost = evaluate(LINE, [CHOICE])
    assert cost.latency == pytest.approx(3 * (25 / 5 + 2) + (50 / 10 + 4) + 0.01 * 50)
    assert cost.energy_by_cause.rx == 3 * 25 + 3 * 50 + 6 * 100
    assert cost.energy_by_cause.tx == 3 * 2 * 25 + 3 * 4 * 25 + 7 * 50
    assert cost.energy_by_cause.compress == 5 * 50 + 8 * 100
    assert cost.energy_by_cause.cache == 25 * 0.5 * 10
    assert cost.feasible


def test_paper_model_by_hand():
    cost = evaluate(replace(LINE, model="paper"), [CHOICE])
    assert cost.latency == 3 * 25 / 5
    assert cost.energy_by_cause.tx == 3 * (2 * 25 + 4 * 25 + 7 * 50) + 2 * 7 * 25


def test_an_item_that_nobody_asks_for_costs_only_its_storage():
    idle = replace(LINE, items=(replace(LINE.items[0], requests=0),))
    cost = evaluate(idle, [CHOICE])
    assert (cost.latency, cost.energy) == (0, 125)


@pytest.mark.parametrize(
    ("scenario", "ratios", "complaint"),
    [
        (LINE, (1, 0.6, 0.5), "node relay caches 30 bits"),
        (LINE, (0.9, 0.5, 0.6), "ratio 0.9 at node sink"),
        (LINE, (1, 1.1, 0.5), "ratio 1.1 at node relay"),
        (LINE, (1, 0.4, 0.5), "under its floor"),
        (replace(LINE, energy_budget=100), (1, 0.5, 0.5), "over the budget"),
    ],
)
def test_each_constraint_is_checked(scenario, ratios, complaint):
    assert complaint in " ".join(evaluate(scenario, [replace(CHOICE, ratios=ratios)]).violations)


@pytest.mark.parametrize(
    ("choices", "complaint"),
    [
        ([], "nothing for item k"),
        ([CHOICE, CHOICE], "repeated"),
        ([replace(CHOICE, path=("sink", "source"), ratios=(1, 1), cache=None)], "no link between 'sink' and 'source'"),
        ([replace(CHOICE, path=CHOICE.path[::-1])], "from the sink 'sink' to the source"),
        ([replace(CHOICE, ratios=(1, float("nan"), 1))], "positive ratio"),
        ([replace(CHOICE, cache="elsewhere")], "not on its path"),
    ],
)
def test_a_plan_for_another_scenario_is_refused(choices, complaint):
    with pytest.raises(InputError, match=complaint):
        evaluate(LINE, choices)
