import copy
import json
import subprocess
import sys
from dataclasses import fields, replace

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jcc_plugin.formats import (
    load_scenario,
    load_topology,
    read_document,
    save_scenario,
    scenario_from_dict,
    scenario_to_dict,
    topology_to_dict,
)
from jcc_plugin.formats.definitions import ITEM, LINK, NODE, SCENARIO, json_schema
from jcc_plugin.model import Event, Item, Link, Node, Scenario

EXPECTED = Scenario(
    tuple(Node(name, cache=96000, tx=2e-7, min_ratio=0.25) for name in ("Zürich", "Genève", "7")),
    (Link("Zürich", "Genève", 1e7, 0.002), Link("Genève", "7", 1.5e6, 0.0125)),
    (Item("video", "7", "Zürich", 160000, 30, 0.5), Item("map", "7", "Genève", 12500, 1200)),
    energy_budget=2.5,
)
SYNTAXES = ("json", "toml", "yaml")


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_the_three_syntaxes_agree_under_any_name(syntax, data, file):
    assert load_scenario(data / f"scenario.{syntax}") == EXPECTED
    assert load_scenario(file("unnamed", (data / f"scenario.{syntax}").read_bytes())) == EXPECTED


def changed(place, value):
    document = entry = copy.deepcopy(scenario_to_dict(EXPECTED))
    *steps, last = [int(step) if step.isdigit() else step for step in place.split(".")]
    for step in steps:
        entry = entry[step]
    entry[last] = value
    return document


# The place to change, its value, what the message must hold, and whether the JSON Schema sees the mistake too.
MISTAKES = [
    ("energy_bugdet", 1, "unknown key 'energy_bugdet'; did you mean 'energy_budget'?", True),
    ("nodes.1.cahce", 1, "nodes[1] (in 'Genève'): unknown key 'cahce'; did you mean 'cache'?", True),
    ("links.0.bandwidth", 1, "links[0]: unknown key 'bandwidth'; did you mean 'rate'?", True),
    ("links.0.wires", [], "unknown key 'wires'", True),
    ("format", "jcc/2", "format: jcc/2 is a newer version", True),
    ("format", "jcc-plan/1", "this file is a plan", True),
    ("model", "fluid", "model: must be network or paper", True),
    ("period", 0, "period: must be above 0", True),
    ("nodes", {"a": 1}, "nodes: must be a list", True),
    ("nodes.0.min_ratio", 1.5, "nodes[0].min_ratio (in 'Zürich'): must be at most 1", True),
    ("nodes.0.min_ratio", 0, "must be above 0", True),
    ("nodes.0.cache", "-1kB", "must not be negative", True),
    ("nodes.0.cache", True, "must be a size", True),
    ("nodes.2.id", "Zürich", "nodes[2]: the node 'Zürich' is repeated", False),
    ("links.1.b", "Geneve", "links[1]: unknown node 'Geneve'; did you mean 'Genève'?", False),
    ("links.1.a", None, "links[1].a: missing", True),
    ("links.1.rate", 0, "links[1].rate: must be above 0", True),
    ("links.1.rate", None, "no rate for 1 of 2 links (first: 'Genève' - '7')", False),
    ("links.1.rate", "10mbps", "unclear", False),
    ("links.1.delay", float("nan"), "links[1].delay: must be a number, not NaN", False),
    ("links.1.delay", float("inf"), "must be at most", True),
    ("links.1.b", "Zürich", "items[0].source (in 'video'): '7' is unreachable from the sink 'Zürich'", False),
    ("items.0.size", -5, "items[0].size (in 'video'): must be above 0", True),
    ("items.0.size", None, "items[0].size (in 'video'): missing", False),
    ("items.0.requests", 2.5, "must be a whole number", True),
    ("items.0.requests", 10**400, "more than the limit", True),
    ("items.0.sink", "Bern", "items[0].sink (in 'video'): unknown node 'Bern'", False),
    ("items.1.id", "video", "the item 'video' is repeated", False),
    ("items.0.path", ["7", "Genève", "Zürich"], "must run from the sink", False),
    ("items.0.path", ["Zürich", "7"], "there is no link between", False),
    ("events", [{"link": ["Zürich", "7"], "down": True}], "events[0].link: there is no link", False),
    ("events", [{"item": "vidoe", "requests": 1}], "did you mean 'video'?", False),
    ("events", [{"node": "7", "rate": 1}], "events[0].rate: an event on a node sets ignore_plan", False),
    ("events", [{"period": 1}], "exactly one of link, node and item", False),
]


@pytest.mark.parametrize(("place", "value", "cause", "in_schema"), MISTAKES, ids=[case[0] for case in MISTAKES])
def test_a_mistake_is_named(place, value, cause, in_schema, file, refusal):
    document = changed(place, value)
    path = file("s.json", json.dumps(document))
    message = refusal(load_scenario, path)
    assert message.startswith(f"{path}: ")
    assert cause in message
    assert jsonschema.Draft202012Validator(json_schema("scenario")).is_valid(document) != in_schema


def test_a_newer_version_is_said_before_its_unknown_keys(refusal):
    assert "newer version" in refusal(scenario_from_dict, {"gravity": 1, "format": "jcc/3"})


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.json", '{"links": [\n{"a": 1', "line 2: column 8: not valid JSON: the file ends too early"),
        ("a.json", '{"links": [1,]}', "remove the comma"),
        ("a.json", '{"period": 1, "period": 2}', "the key 'period' is repeated"),
        ("a.json", "[1]", "must be a table"),
        ("a.toml", 'format = "jcc/1"\nperiod = 10s\n', "takes quotes"),
        ("a.yaml", "period: 1\nperiod: 2\n", "line 2: the key 'period' is repeated"),
        ("a.yaml", "links: [{a: 1,\n", "not valid YAML"),
        ("a.yaml", "items: []\n", "give it with --workload"),
        ("a.yaml", "defaults:\n\tnodes: {}\n", "line 2: not valid YAML: indent with spaces"),
        ("a.yaml", "links: [{a:x, b: y}]", "put a space after the colon"),
        ("a.yaml", "energy_budget: .inf", "leave the key out for no limit"),
        ("a.yaml", "nodes: [x]\nlinks: [{a: x, b: y}]", "list every node under nodes"),
        ("a.toml", "[links]\na = 1\nb = 2\n", "start each entry with [[...]]"),
        ("a.csv", "source,sink,size,requests\nx,y,1kB,1\n", "a table of items: give it with --workload"),
        ("a.json", " \n", "the file is empty"),
        ("a.xlsx", "PK\x03\x04", "save it as CSV"),
    ],
)
def test_a_broken_document_is_named(name, text, cause, file, refusal):
    assert cause in refusal(load_scenario, file(name, text))


def test_a_mistake_exits_2_without_a_traceback(jcc, file):
    done = jcc("solve", file("s.json", json.dumps(changed("items.0.size", -5))), "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "s.json: items[0].size" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_missing_file_is_offered_its_namesake(data, refusal):
    assert "no such file; did you mean 'scenario.yaml'?" in refusal(load_scenario, data / "scenario.yml")


def test_free_text_never_passes_for_another_format(data, file):
    text = (data / "scenario.yaml").read_text(encoding="utf-8") + "description: |\n  the graph [1]\n  router\n"
    assert load_scenario(file("s.yaml", text)) == EXPECTED


def test_no_requests_and_no_budget_are_fine():
    assert scenario_from_dict(changed("items.0.requests", 0)).items[0].requests == 0
    assert scenario_from_dict(changed("energy_budget", None)).energy_budget is None


def test_a_budget_that_nothing_draws_on_and_a_missing_delay_are_said(file, said):
    text = "energy_budget: 1\nlinks: [{a: 1, b: 2, rate: 1e6}]\nitems: [{source: 1, sink: 2, size: 8, requests: 1}]"
    assert load_scenario(file("s.yaml", text)).links[0].delay == 0
    assert "nothing costs energy" in said()
    assert "filled the delay of 1 of 1 link with 0 s" in said()


def test_a_forgotten_unit_is_said(file, said):
    load_scenario(file("s.json", json.dumps(changed("links.1.delay", 2))))
    assert """the delay of 'Genève' - '7' is 2 s; if you meant "2ms", write that""" in said()
    assert "rate" not in said()


def test_yaml_keeps_names_and_reads_exponents(file):
    text = "cache_power: 1e-6\nlinks:\n- &l {a: NO, b: 007, rate: 1e6}\n- {<<: *l, b: 1.10}\n"
    topology = load_topology(file("s.yaml", text))
    assert [node.id for node in topology.nodes] == ["NO", "007", "1.10"]
    assert (topology.cache_power, topology.links[1].rate) == (1e-6, 1e6)
    assert read_document(file("d.yaml", "x: [1e-6, 3, NO, true, ~, '4']")) == {"x": [1e-6, 3, "NO", True, None, "4"]}


def test_files_carry_every_field_of_the_model():
    events = SCENARIO.fields["events"].shape.each
    for record, kind in ((NODE, Node), (LINK, Link), (ITEM, Item), (events, Event)):
        keys = set(record.fields) - {"column", "chunk", "chunk_number", "profile"}  # these become data and versions
        assert keys == {{"load": "other_load"}.get(k.name, k.name) for k in fields(kind)} - {"wires", "detour"}


def test_what_extract_prints_reads_back(file):
    topology = Scenario((Node("h"), Node("s", forward_only=True)), (Link("h", "s", origin="measured", kind="veth"),))
    document = topology_to_dict(topology)
    assert document["links"] == [
        {"a": "h", "b": "s", "rate": None, "delay": None, "kind": "veth", "origin": "measured"}
    ]
    assert load_topology(file("t.json", json.dumps(document))) == topology
    del document["format"]
    assert load_topology(file("t.json", json.dumps(document))) == topology


NAMES = st.text("aZ09 .,:#'\"\\<>=é漢😀\n\x7f-", min_size=1, max_size=5).filter(lambda name: name == name.strip())
NAMES |= st.sampled_from(["null", "~", "no", "007", "1e3", "1.10", "<<", "all"])
AMOUNTS, SHARES = st.floats(1e-12, 1e15), st.floats(1e-6, 1)


@st.composite
def scenarios(draw):
    names = draw(st.lists(NAMES, min_size=2, max_size=4, unique=True))
    extras = {"label": st.none() | NAMES, "position": st.none() | st.tuples(AMOUNTS, st.floats(-90, 90))}
    nodes = [
        draw(st.builds(Node, st.just(name), AMOUNTS, AMOUNTS, min_ratio=SHARES, forward_only=st.booleans(), **extras))
        for name in names
    ]
    link = st.builds(Link, st.just(""), st.just(names[0]), AMOUNTS, AMOUNTS, st.none() | AMOUNTS, SHARES, st.just(576))
    links = [replace(draw(link), a=name) for name in names[1:]]
    path = draw(st.sampled_from([None, (names[0], names[1])]))
    item = Item(draw(NAMES), names[1], names[0], draw(AMOUNTS), draw(st.integers(0, 10**15)), draw(SHARES), path)
    events = (Event(period=2, at=0.5, link=(names[0], names[1]), down=False), Event(period=1, item=item.id, requests=0))
    model, budget = draw(st.sampled_from(["paper", "network"])), draw(st.none() | AMOUNTS)
    return Scenario(tuple(nodes), tuple(links), (item,), model, draw(AMOUNTS), budget, draw(AMOUNTS), events)


@settings(max_examples=50)
@given(scenario=scenarios())
def test_round_trips(scenario, tmp_path_factory):
    document = scenario_to_dict(scenario)
    assert scenario_from_dict(json.loads(json.dumps(document))) == scenario
    jsonschema.Draft202012Validator(json_schema("scenario")).validate(document)
    for syntax in SYNTAXES:
        save_scenario(scenario, path := tmp_path_factory.getbasetemp() / f"round-trip.{syntax}")
        assert load_scenario(path) == scenario


def test_the_printed_schemas_are_valid_and_accept_real_files(jcc, data, reference):
    schema = json.loads(jcc("schema").stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    for path in (*data.glob("scenario.*"), reference / "paper-7.json"):
        jsonschema.validate(read_document(path), schema)
    jsonschema.validate(read_document(reference / "paper-7.plan.json"), json_schema("plan"))
    assert "links" not in json.loads(jcc("schema", "workload").stdout)["properties"]


def test_a_json_scenario_needs_no_heavy_import(data):
    code = "import sys, jcc_plugin.formats as f; f.load_scenario(sys.argv[1]); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code, data / "scenario.json"], capture_output=True, text=True, check=True
    )
    assert "jcc_plugin.formats" in done.stdout.split()
    assert not {"networkx", "scipy", "yaml", "tomli"} & set(done.stdout.split())
