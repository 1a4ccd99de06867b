import json
from dataclasses import replace

import pytest

from jcc_plugin.cli.main import main
from jcc_plugin.errors import InputError
from jcc_plugin.explain import explain
from jcc_plugin.formats import load_plan, load_scenario
from jcc_plugin.model import Item, Link, Node, Plan, Scenario, Status
from jcc_plugin.model.evaluator import evaluate
from jcc_plugin.solvers import solve
from jcc_plugin.solvers.default.ratios import Ratios
from jcc_plugin.solvers.problem import Problem

CASES = ["paper-15x1-tight", "paper-31x1-floor-tight", "network-31x1-floor-tight"]


def loaded(reference, name):
    return load_scenario(reference / f"{name}.json"), load_plan(reference / f"{name}.plan.json")


def with_room(scenario, name, bits):
    return replace(scenario, nodes=tuple(replace(n, cache=n.cache + bits * (n.id == name)) for n in scenario.nodes))


def resolved(scenario, items):
    """The evaluator's latency for the same caches with new ratios."""
    problem = Problem(scenario, [(choice.path,) for choice in items])
    checked = evaluate(scenario, Ratios(problem).plans(problem.placement_of(items)))
    assert checked.feasible
    return checked.latency


@pytest.mark.parametrize("name", CASES)
def test_savings_and_prices_are_what_solving_again_gives(name, reference):
    scenario, plan = loaded(reference, name)
    found, before = explain(scenario, plan), resolved(scenario, plan.items)

    def saving(changed, items=plan.items):
        return pytest.approx(before - resolved(changed, items), rel=0.01, abs=1e-7 * before)

    assert found.energy.binds
    assert found.energy.joule_saving == saving(replace(scenario, energy_budget=scenario.energy_budget + 1))
    assert found.energy.price * 1e-3 == saving(replace(scenario, energy_budget=scenario.energy_budget + 1e-3))
    assert found.floor_saving == saving(
        replace(scenario, items=tuple(replace(i, min_fraction=0) for i in scenario.items))
    )
    assert found.complete
    assert any(cache.byte_saving if scenario.model == "paper" else cache.opening for cache in found.caches)
    for cache in found.caches:
        assert cache.byte_saving == saving(with_room(scenario, cache.node, 8))
        assert cache.price == saving(with_room(scenario, cache.node, 1))
        assert cache.full or not cache.byte_saving
        if opening := cache.opening:
            moved = [replace(c, cache=cache.node) if c.id == opening.item else c for c in plan.items]
            assert opening.saving == saving(with_room(scenario, cache.node, opening.extra_bits), moved)


def test_a_new_plan_saves_at_least_what_was_promised(reference):
    scenario, _ = loaded(reference, CASES[0])
    plan = solve(scenario)
    found = explain(scenario, plan)
    cache = next(cache for cache in found.caches if cache.opening)
    for changed, promised in (
        (replace(scenario, energy_budget=scenario.energy_budget + 1), found.energy.joule_saving),
        (with_room(scenario, cache.node, cache.opening.extra_bits), cache.opening.saving),
    ):
        assert promised > 0
        assert solve(changed, gap=1e-5).latency <= (plan.latency - promised) * (1 + 1e-4)


@pytest.mark.parametrize("room", [0, 200])
def test_an_empty_cache_has_no_price_but_an_opening(room):
    scenario = Scenario((Node("s", room), Node("t")), (Link("s", "t", 1000, 0),), (Item("k", "t", "s", 1000, 10),))
    found = explain(scenario, solve(scenario))
    cache = found.caches[0]
    assert (cache.node, cache.binds, cache.byte_saving) == ("s", room > 0, 0)
    assert (cache.opening.item, cache.opening.extra_bits) == ("k", 1000 - room)
    assert cache.opening.saving == pytest.approx(9)
    assert (found.energy.binds, found.energy.joule_saving, found.items_at_floor) == (False, 0, ())


def test_every_reference_plan_can_be_explained(reference):
    for path in reference.glob("*-15*.plan.json"):
        scenario, plan = loaded(reference, path.name.removesuffix(".plan.json"))
        found = explain(scenario, plan)
        assert found.ratio_saving <= 1e-3 * found.latency


def test_poor_ratios_are_not_credited_to_the_constraints(reference):
    scenario = load_scenario(reference / "network-15x4-floor.json")
    nothing = solve(scenario, method="nothing")
    best = solve(scenario, method="compression")
    assert explain(scenario, nothing).ratio_saving == pytest.approx(nothing.latency - best.latency)


def test_a_missing_or_infeasible_plan_is_refused(reference):
    scenario, plan = loaded(reference, CASES[0])
    with pytest.raises(InputError, match="no plan to explain"):
        explain(scenario, Plan(status=Status.UNKNOWN))
    with pytest.raises(InputError, match="over the budget"):
        explain(replace(scenario, energy_budget=1), plan)


def test_the_command(reference, capfd):
    words = ["explain", str(reference / f"{CASES[0]}.json"), "--plan", str(reference / f"{CASES[0]}.plan.json")]
    assert main([*words, "--json"]) == 0
    data = json.loads(capfd.readouterr().out)
    assert data["energy"]["joule_saving"] == explain(*loaded(reference, CASES[0])).energy.joule_saving
    assert len(data["caches"]) == 15
    assert main(words[:2]) == 0
    assert "one more joule saves" in capfd.readouterr().out
    assert main(["explain", str(reference / "paper-7.json"), *words[2:]]) == 2
    assert f"{CASES[0]}.plan.json" in capfd.readouterr().err


@pytest.mark.parametrize("goal", ["latency", "energy"])
def test_savings_are_said_to_be_of_latency_under_the_other_goal(reference, capsys, goal):
    assert main(["explain", str(reference / "paper-7.json"), "--minimize", goal]) == 0
    assert ("the savings below are of latency" in capsys.readouterr().out) == (goal == "energy")
