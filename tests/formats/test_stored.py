"""Files that users have stored keep opening whole. Never edit those in stored/: add a folder for a new version."""

import json
from pathlib import Path

from jcc_plugin.demand import apply_workload
from jcc_plugin.formats import load_plan, load_scenario, load_workload, plan_to_dict, scenario_to_dict
from jcc_plugin.model import Item, Link, Node, Scenario

STORED = Path(__file__).parent / "stored" / "1"


def kept(stored, now):
    """`now` without the keys that have been added since."""
    if isinstance(stored, dict):
        return {key: kept(value, now[key]) for key, value in stored.items()}
    if isinstance(stored, list):
        return [kept(old, new) for old, new in zip(stored, now, strict=True)]
    return now


def test_a_stored_scenario():
    stored = json.loads((STORED / "scenario.json").read_bytes())
    assert kept(stored, scenario_to_dict(load_scenario(STORED / "scenario.json"))) == stored


def test_a_stored_plan():
    stored = json.loads((STORED / "plan.json").read_bytes())
    assert kept(stored, plan_to_dict(load_plan(STORED / "plan.json"))) == stored


def test_a_stored_workload_gives_the_same_items_and_caches():
    links = tuple(Link(*ends) for ends in ("ab", "bc", "cd", "ce"))
    workload = load_workload(STORED / "workload.toml")
    scenario = apply_workload(workload, Scenario((Node("a", label="Oslo"), *map(Node, "bcde")), links))
    assert workload.defaults("links") == {"rate": 1e8, "delay": 0.001}
    assert (scenario.model, scenario.period, scenario.energy_budget, scenario.cache_power) == (
        "network",
        60,
        18,
        1.88e-6,
    )
    assert scenario.items == (
        Item("news@a", "e", "a", 16000, 4, 0.4, content="news"),
        Item("news@d", "e", "d", 16000, 2, 0.4, content="news"),
        Item("map", "e", "a", 16000, 5, 0.4),
        Item("item4", "d", "c", 8192, 60, 0.4),
        Item("item5", "a", "c", 8192, 30, 0.4),
        Item("item6", "e", "c", 8192, 20, 0.4),
    )
    assert scenario.nodes == (
        Node("a", tx=2e-7, label="Oslo"),
        Node("b", cache=36288, tx=2e-7, min_ratio=0.5),
        Node("c", cache=36288, tx=2e-7, min_ratio=0.5),
        Node("d", cache=24000, rx=5e-8, tx=2e-7),
        Node("e", tx=2e-7),
    )
