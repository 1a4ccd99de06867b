import json
import shlex
from dataclasses import replace
from itertools import pairwise

import jsonschema
import pytest

from jcc_plugin.cli.main import main
from jcc_plugin.demand import apply_workload, sample_workload, workload_text
from jcc_plugin.formats import load_scenario, load_topology, load_workload, workload_from_dict, workload_to_dict
from jcc_plugin.formats.definitions import json_schema
from jcc_plugin.model import Link, Node, Scenario, Wire
from jcc_plugin.model.routing import candidate_paths
from jcc_plugin.solvers import solve

WIRE = Wire(rate=1e6, delay=0.001, payload=1000, overhead=30, request=0.001)
# h1 - s - r - h2, and h3 on r; "far" is linked to nothing.
NETWORK = Scenario(
    (Node("far"), Node("h1", label="Oslo"), Node("s", forward_only=True, detour=WIRE), *map(Node, ("r", "h2", "h3"))),
    tuple(Link(a, b, 1e6, 0.001) for a, b in (("h1", "s"), ("s", "r"), ("r", "h2"), ("r", "h3"))),
    routes={("h1", "h2"): ("h1", "s", "r", "h2")},
)


def applied(**keys):
    return apply_workload(workload_from_dict(keys), NETWORK)


def caches(scenario):
    return {node.id: node.cache for node in scenario.nodes if node.cache}


def test_defaults_pass_over_switches_unless_they_are_named():
    defaults = {"nodes": {"cache": 8}}
    assert "s" not in caches(applied(defaults=defaults))
    scenario = applied(defaults=defaults, nodes=["s", {"id": "Oslo", "cache": 16}])
    assert caches(scenario) == {"far": 8, "h1": 16, "s": 8, "r": 8, "h2": 8, "h3": 8}
    assert (scenario.links, scenario.routes) == (NETWORK.links, NETWORK.routes)
    assert scenario.node_by_id["s"] == replace(NETWORK.node_by_id["s"], cache=8)


@pytest.mark.parametrize(
    ("selection", "names"),
    [("all", "h1 r h2 h3"), ("leaves", "h1 h2 h3"), ("inner", "r"), ("centre", "r"), ("h*", "h1 h2 h3"), (["s"], "s")],
)
def test_groups_choose_nodes(selection, names):
    assert list(caches(applied(groups={"nodes": selection, "cache": 1}))) == names.split()


def test_a_rule_makes_seeded_zipf_demand():
    rule = {"items": 4, "requests": 100, "zipf": 1, "size": "1kB"}
    scenario = applied(demand=rule, groups={"nodes": "inner", "cache_share": "25%"})
    assert [item.requests for item in scenario.items] == [48, 24, 16, 12]
    assert {(item.source, item.sink) for item in scenario.items} == {("h1", "r"), ("h2", "r"), ("h3", "r")}
    assert caches(scenario) == {"r": 8000}
    assert applied(demand=rule).items == scenario.items
    assert len({applied(demand={**rule, "seed": seed}).items for seed in range(6)}) > 1


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"nodes": ["h1", "Oslo"]}, "nodes[1].id (in 'Oslo'): the node 'h1' is repeated"),
        ({"groups": {"nodes": "x*"}}, "groups[0].nodes: no node matches 'x*'"),
        ({"demand": {"sources": "far", "requests": 1, "size": 1}}, "demand[0].source: 'far' is unreachable"),
        ({"demand": {"requests": 1}}, "demand[0].size: missing"),
        ({"items": "items.csv"}, "only a file can refer to another file"),
    ],
)
def test_a_mistake_is_named(keys, cause, refusal):
    assert cause in refusal(applied, **keys)


def test_a_repeated_label_must_be_named_by_id(refusal):
    twins = replace(NETWORK, nodes=tuple(replace(node, label="Oslo") for node in NETWORK.nodes))
    assert "use one of these ids" in refusal(apply_workload, workload_from_dict({"nodes": ["Oslo"]}), twins)


def test_tables_give_the_same_as_a_scenario(data, file):
    expected = load_scenario(data / "scenario.json")
    file("i.csv", (data / "items.csv").read_bytes())
    file("n.csv", (data / "nodes.csv").read_bytes())
    referring = load_workload(file("w.toml", 'items = "i.csv"\nnodes = "n.csv"'))
    for workload in (referring, load_workload(data / "items.csv", nodes=data / "nodes.csv")):
        plain = json.loads(json.dumps(workload_to_dict(workload)))
        scenario = load_scenario(data / "edges.csv", workload=workload_from_dict(plain))
        assert (scenario.items, scenario.nodes[:3]) == (expected.items, expected.nodes)


def test_a_mistake_in_a_table_has_its_line(data, file, refusal):
    items = file("i.csv", "id,source,sink,size,requests\n\nk,7,Zurich,8,1\n")
    message = refusal(load_scenario, data / "edges.csv", workload=items)
    assert message == f"{items}: line 3: sink: unknown node 'Zurich'; did you mean 'Zürich'?"


def test_a_trace_is_counted_by_item_and_sink(data, file):
    scenario = load_scenario(data / "edges.csv", workload=data / "trace.csv")
    assert {item.id: item.requests for item in scenario.items} == {"video@Zürich": 3, "map": 1, "video@Genève": 1}
    assert scenario.period == 10
    file("t.csv", "time (ms),item\n0,a\n500,a\n1000,b\n1500,a\n")
    workload = file("w.yaml", "period: 20\ntrace: t.csv\ndefaults: {items: {source: 7, sink: Zürich, size: 8}}")
    assert [item.requests for item in load_scenario(data / "edges.csv", workload=workload).items] == [30, 10]


@pytest.mark.parametrize("form", ["31.01.2024 10:00:0{}", "31 Jan 2024 10:00:0{}", "[31/Jan/2024:10:00:0{} +0100]"])
def test_a_trace_may_spell_its_dates(form, file, refusal):
    assert load_workload(file("t.csv", f"time,item\n{form.format(0)},a\n{form.format(3)},a\n")).data["period"] == 6
    assert "the month is unclear" in refusal(load_workload, file("t.csv", "time,item\n01/02/2024 10:00:00,a\n"))


def test_a_trace_must_agree_with_itself(file, refusal):
    assert "line 3: source: " in refusal(load_workload, file("t.csv", "time,item,source\n0,a,x\n1,a,y\n"))


def test_a_scenario_serves_as_a_workload(data, said):
    scenario = load_scenario(data / "edges.csv", workload=data / "scenario.toml")
    assert (len(scenario.links), len(scenario.items), scenario.node_by_id["São Paulo"].cache) == (3, 2, 96000)
    assert "its links are ignored" in said()


def test_a_workload_on_a_scenario_replaces_only_what_it_states(data):
    own = load_scenario(data / "scenario.json")
    unlimited = workload_from_dict({"energy_budget": None})
    assert load_scenario(data / "scenario.json", workload=unlimited) == replace(own, energy_budget=None)
    traced = load_scenario(data / "scenario.json", workload=data / "trace.csv")
    assert (traced.nodes, traced.energy_budget, len(traced.items)) == (own.nodes, 2.5, 3)


def test_a_topology_needs_items(data, refusal, said):
    assert "edges.csv -o workload.toml`, then add --workload" in refusal(load_scenario, data / "edges.csv").replace(
        "'", ""
    )
    assert load_scenario(data / "edges.csv", sample=True).items
    assert "SAMPLE WORKLOAD" in said()


@pytest.mark.parametrize("rate", [9600, 250e3, 1e7, 1e11])
def test_the_sample_is_light_short_and_gains(rate):
    network = replace(NETWORK, links=tuple(replace(link, rate=rate) for link in NETWORK.links), routes={})
    scenario = apply_workload(sample_workload(network), network)
    assert {end for item in scenario.items for end in (item.source, item.sink)} <= {"h1", "r", "h2", "h3"}
    hops = [len(list(pairwise(paths[0]))) for paths in candidate_paths(scenario)]
    busy = sum(item.requests * item.size * count / rate for item, count in zip(scenario.items, hops, strict=True))
    assert busy <= 0.031 * scenario.period
    assert scenario.period == 5 or rate < 1e6
    plan = solve(scenario)
    assert plan.gain > 0.3 * plan.baseline_latency
    assert len({item.cache for item in plan.items}) > 1


def test_the_sample_leaves_room_for_round_trips():
    distant = replace(NETWORK, links=tuple(replace(link, delay=0.25) for link in NETWORK.links), routes={})
    scenario = apply_workload(sample_workload(distant), distant)
    assert scenario.period >= 2 * solve(scenario).baseline_latency


def test_the_sample_keeps_off_lossy_links():
    ring = Scenario(
        tuple(map(Node, "abc")), (Link("a", "b", 1e9, 0, loss=0.5), Link("b", "c", 1e6, 0), Link("c", "a", 1e6, 0))
    )
    scenario = apply_workload(sample_workload(ring), ring)
    assert {item.path for item in scenario.items} == {("a", "c", "b"), ("a", "c")}


@pytest.mark.parametrize(("rate", "size", "requests"), [(1e6, 2e4, 21), (2e7, 8e4, 60), (1e9, 4e5, 60)])
def test_an_emulators_sample_outlasts_its_shapers_bursts(rate, size, requests):
    network = replace(NETWORK, links=tuple(replace(link, rate=rate, kind="veth") for link in NETWORK.links), routes={})
    scenario = apply_workload(sample_workload(network), network)
    assert {item.size for item in scenario.items} == {8 * size}
    assert sum(item.requests for item in scenario.items) == requests
    assert scenario.period <= 25


def test_the_sample_needs_two_hosts(refusal):
    assert "no two connected hosts" in refusal(sample_workload, replace(NETWORK, links=()))


def test_the_commented_text_reads_back_and_its_examples_work(data, file):
    topology = load_topology(data / "edges.csv")
    text = workload_text(workload := sample_workload(topology), topology)
    assert load_workload(file("w.toml", text)) == workload
    assert '# "Zürich", "Genève", "7", "São Paulo"\n' in text
    jsonschema.validate(workload_to_dict(workload), json_schema("workload"))
    settings = [
        line[2:] if line.startswith("# [[") or (" = " in line[:20] and line[0] == "#") else line
        for line in text.split("\n")
    ]
    scenario = apply_workload(load_workload(file("w.toml", "\n".join(settings))), topology)
    assert (len({item.content_name for item in scenario.items}), scenario.energy_budget) == (74, 2)


def test_init_leads_to_a_plan_and_keeps_edits(jcc, file, tmp_path):
    topology, workload = file("net.txt", "1 2\n2 3\n3 4\n"), tmp_path / "w.toml"
    first = jcc("init", topology, "-o", workload)
    assert (first.returncode, "check the stand-in" in first.stderr) == (0, True)
    assert shlex.join(["jcc", "run", str(topology), "--workload", str(workload)]) in first.stderr
    done = jcc("solve", topology, "--workload", workload, "--json")
    assert json.loads(done.stdout)["gain"] > 0
    assert "filled the rate of 3 of 3 links with 100 Mbit/s" in done.stderr
    workload.write_text("my edits")
    assert (jcc("init", topology, "-o", workload).returncode, workload.read_text()) == (2, "my edits")


def test_init_writes_the_syntax_that_the_name_asks_for(data, tmp_path):
    for name in ("w.toml", "w.yaml", "w.json"):
        assert main(["init", str(data / "edges.csv"), "-o", str(tmp_path / name)]) == 0
        assert load_workload(tmp_path / name) == load_workload(tmp_path / "w.toml")
    assert json.loads((tmp_path / "w.json").read_bytes())["items"]
