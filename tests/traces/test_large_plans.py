"""Plans and scenarios that are held in arrays must behave as small ones do."""

import json
import random
from dataclasses import replace

import networkx as nx
import pytest

from jcc_plugin import InputError, evaluate, load_plan, load_scenario, save_plan, solve
from jcc_plugin.cli.main import main
from jcc_plugin.compare import compare
from jcc_plugin.formats import plan_lines
from jcc_plugin.model import item_table
from jcc_plugin.model.trees import trees_of

NAMES = ["a", "=b", 'c "d", e', "f\\g", "\u6771\u4eac", "h"]
WORKLOAD = """trace = {file = "t.csv", sinks = "u*", sources = "origin"}
defaults = {nodes = {cache = "1500B"}, items = {min_fraction = 0.4}}
groups = [{nodes = "origin", min_ratio = 0.7}, {nodes = "edge", min_ratio = 0.8}, {nodes = "u1", cache = 0}]
"""


@pytest.fixture
def scenario(tmp_path, monkeypatch):
    seeded = random.Random(1)
    names = (name.replace('"', '""') for name in seeded.choices(NAMES, range(1, 7), k=200))
    rows = (f'{time},"{name}",u{seeded.randint(1, 2)},1000\n' for time, name in enumerate(names))
    (tmp_path / "t.csv").write_text("time,id,sink,bytes\n" + "".join(rows), encoding="utf-8")
    links = "source,target,rate,delay\nu1,edge,100Mbps,1ms\nu2,edge,100Mbps,1ms\nedge,origin,10Mbps,20ms\n"
    (tmp_path / "net.csv").write_text(links)
    (tmp_path / "w.toml").write_text(WORKLOAD)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(item_table, "MOST_OBJECTS", 0)
    monkeypatch.setattr("jcc_plugin.formats.large_plans._AT_ONCE", 5)
    return load_scenario("net.csv", workload="w.toml")


@pytest.fixture
def plan(scenario):
    return solve(scenario, gap=0.05)


@pytest.fixture
def beyond_the_limits(monkeypatch):
    monkeypatch.setattr(plan_lines, "LARGE_BYTES", 0)
    for module in ("plan_lines", "source"):
        monkeypatch.setattr(f"jcc_plugin.formats.{module}.MAX_FILE_BYTES", 1000)


def as_objects(subject):
    return replace(subject, items=tuple(subject.items))


def test_exports_are_those_of_a_small_plan(scenario, plan, tmp_path):
    def exported(*given):
        save_plan(given[0], "p.csv", given[1])
        save_plan(given[0], "p.graphml", given[1])
        graph = nx.read_graphml("p.graphml")
        for _, node in graph.nodes(data=True):
            node["cached_items"], node["ratios"] = sorted(json.loads(node["cached_items"])), json.loads(node["ratios"])
            node["cached_bits"] = round(node["cached_bits"], 6)
        return (tmp_path / "p.csv").read_bytes(), dict(graph.nodes(data=True)), list(graph.edges(data=True))

    assert plan.copies and any(ratio < 1 for choice in plan.items for ratio in choice.ratios)
    expected = exported(as_objects(plan), as_objects(scenario))
    assert exported(plan, scenario) == expected == exported(as_objects(plan), scenario)


def test_a_plan_beyond_the_limits_of_a_document_is_read_back(scenario, plan, tmp_path, beyond_the_limits, capsys):
    save_plan(plan, "p.json")
    assert (tmp_path / "p.json").stat().st_size > 1000
    assert load_plan("p.json") == plan
    assert evaluate(scenario, load_plan("p.json")).latency == pytest.approx(plan.latency)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: text[:-40], "cut short"),
        (lambda text: text.replace('"ratios": [', '"ratios": [1.0, '), "one for each node"),
        (lambda text: text.replace('"cache":', '"path":'), "repeated"),
    ],
)
def test_a_fault_in_such_a_plan_is_named_by_its_line(plan, tmp_path, beyond_the_limits, spoil, cause):
    save_plan(plan, "p.json")
    (tmp_path / "p.json").write_text(spoil((tmp_path / "p.json").read_text("utf-8")), "utf-8")
    with pytest.raises(InputError, match=rf"p.json: line \d+: .*{cause}"):
        load_plan("p.json")


def test_a_plan_is_evaluated_on_a_variant(scenario, plan):
    slower = replace(scenario, links=tuple(replace(link, rate=link.rate / 2) for link in scenario.links))
    for variant in (slower, replace(slower, nodes=slower.nodes[::-1])):
        expected = evaluate(as_objects(variant), as_objects(plan)).latency
        assert evaluate(variant, plan).latency == pytest.approx(expected)
        assert expected > plan.latency
    with pytest.raises(InputError, match="there is no link between"):
        evaluate(replace(scenario, links=scenario.links[1:]), plan)


def test_an_order_is_not_followed_once_the_items_are_others(scenario):
    first, *rest = scenario.items
    for items in (scenario.items[::-1], (replace(first, requests=first.requests + 50), *rest)):
        changed = replace(scenario, items=items)
        assert changed.traced is None
        replayed = compare(changed, methods=(), against=["lru"], gap=0.5).replays["lru"]
        assert replayed.requests == sum(item.requests for item in items)
    assert replace(scenario, items=tuple(replace(item, size=8.0) for item in scenario.items)).traced is scenario.order


def test_a_plan_from_before_traces_shared_still_opens(scenario, tmp_path, capsys):
    apart = replace(scenario, items=tuple(replace(item, content=None) for item in scenario.items), order=None)
    old = solve(apart, gap=0.05)
    save_plan(old, "old.json")
    assert evaluate(scenario, load_plan("old.json")).latency == pytest.approx(old.latency)
    assert main(["explain", "net.csv", "--workload", "w.toml", "--plan", "old.json"]) == 0
    assert "copies for each sink" in capsys.readouterr().err


def test_a_forest_that_is_merged_in_runs_is_the_same(scenario, monkeypatch):
    whole = trees_of(scenario).forest
    monkeypatch.setattr("jcc_plugin.model.forest._ITEMS_IN_A_RUN", 3)
    in_runs = trees_of(replace(scenario)).forest
    for name in ("start", "parent", "node", "requests", "floor", "fixed", "per_bit", "item_vertex"):
        assert getattr(in_runs, name).tolist() == getattr(whole, name).tolist()
