"""Hostile and damaged files end in a clean error, soon and in little memory."""

import gzip
import random
import resource
import subprocess
import sys
from functools import partial

import pytest
import yaml

from benchmarks.reading import WRITERS, random_network, write
from jcc_plugin.demand.text import toml_text
from jcc_plugin.errors import InputError
from jcc_plugin.formats import (
    documents,
    draft,
    load_plan,
    load_scenario,
    load_topology,
    load_workload,
    scenario_to_dict,
    toml_lists,
    yaml_data,
    yaml_lists,
)
from jcc_plugin.formats.limits import MAX_FILE_BYTES, MAX_ITEMS, MAX_LINKS, MAX_NODES
from jcc_plugin.formats.source import Source

MEMORY_CAP = 1 << 30
ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(30))
ENTITIES = '<!DOCTYPE {0} [<!ENTITY a "aaaa"><!ENTITY b SYSTEM "nothing.txt">]><{0}><node id="&a;&b;"/></{0}>'
REFUSED = {
    "deep.json": (lambda: '{"nodes":' + "[" * 100_000, "nested deeper"),
    "less-deep.json": (lambda: '{"nodes":' + "[" * 70 + "]" * 70 + "}", "nested deeper"),
    "deep.yaml": (lambda: "nodes:\n" + "- " * 100_000, "nested deeper"),
    "deep.toml": (lambda: "nodes = " + "[" * 100_000, "nested deeper"),
    "dotted.toml": (lambda: "a." * 100_000 + "a = 1", "nested deeper"),
    "deep.graphml": (lambda: "<graphml>" + "<a>" * 100_000, "nested deeper"),
    "deep.gml": (lambda: "graph [ " * 100_000, "nested deeper"),
    "aliases.yaml": (lambda: ALIASES, "with aliases expanded"),
    "loop.yaml": (lambda: "nodes: &a [*a]", "names nothing that ends before it"),
    "object.yaml": (lambda: "nodes: !!python/object/apply:builtins.list [[1]]", "is not allowed"),
    "entities.graphml": (lambda: ENTITIES.format("graphml"), "entities"),
    "entities.xml": (lambda: ENTITIES.format("anim"), "entities"),
    "values.json": (lambda: '{"nodes":[' + "[]," * 9_000_000, "values"),
    "nodes.json": (lambda: '{"nodes":[' + '{"id":1},' * MAX_NODES + '{"id":1}]}', "limit of 1,000,000 nodes"),
    "items.toml": (lambda: "[[items]]\n" * (MAX_ITEMS + 1), "limit of 1,000,000 items"),
    "nodes.yaml": (lambda: "nodes:\n" + "  - 1\n" * (MAX_NODES + 1), "limit of 1,000,000 nodes"),
    "nodes.graphml": (lambda: "<graphml>" + "<node />" * (MAX_NODES + 1), "limit of 1,000,000 nodes"),
    "nodes.gml": (lambda: "graph [" + " node [ ]" * (MAX_NODES + 1), "limit of 1,000,000 nodes"),
    "links.txt": (lambda: "1 2\n" * (MAX_LINKS + 2), "limit of 2,000,000 links"),
    "rule.yaml": (lambda: "links: [{a: 1, b: 2}]\ndemand: {items: 1e12, requests: 1}", "limit of 1,000,000"),
    "counts.txt": (lambda: "999999999999 1\n0 1 1\n", "limit of 1,000,000 nodes"),
    "name.json": (lambda: '{"nodes":["' + "n" * 2000 + '"]}', "limit of 1,000 characters"),
    "line.csv": (lambda: "source,target\n" + "1," * 1_000_000, "limit of 100,000 characters"),
}


def test_each_limit_is_kept_under_a_memory_cap(tmp_path):
    causes = {name: cause for name, (_, cause) in REFUSED.items()} | {"huge": "256 MiB", "bomb.gz": "256 MiB"}
    for name, (content, _) in REFUSED.items():
        (tmp_path / name).write_text(content())
    with (tmp_path / "huge").open("wb") as stream:
        stream.truncate(MAX_FILE_BYTES + 1)
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(bytes(1 << 20)) * 4000)
    code = """
import sys
from jcc_plugin.errors import InputError
from jcc_plugin.formats import load_topology
for name in sys.argv[1:]:
    try:
        load_topology(name)
    except InputError as error:
        print(error)
"""
    done = subprocess.run(
        [sys.executable, "-c", code, *causes],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP)),
    )
    for (name, cause), message in zip(causes.items(), done.stdout.splitlines(), strict=True):
        assert message.startswith(f"{name}: ")
        assert cause in message.removeprefix(name)


@pytest.mark.parametrize("limit", ["MAX_NODES", "MAX_LINKS"])
def test_every_reader_keeps_the_limits_on_a_network(limit, monkeypatch, tmp_path, refusal):
    monkeypatch.setattr(draft, limit, 10)
    for name in WRITERS:
        assert "more than the limit of 10 " in refusal(load_topology, write(random_network(20), tmp_path / name))


SPLICES = [
    *b"[]{}<>\"'#:;,=()&*!|\\ \t\n\0\xff-.0",
    b"null",
    b"[]",
    b"{}",
    b"NaN",
    b"1e999",
    b"-1",
    b"9" * 5000,
    b"true",
]
SPLICES += ["\u00b2".encode(), "\u0663".encode(), b"\\ud800", b"&#0;", b"<!--", b"&amp;"]


def mutated(content, seeded):
    for _ in range(seeded.randint(1, 3)):
        start = seeded.randrange(len(content) + 1)
        end = start + seeded.choice((0, 1, 1, 2, 3, 5, 8, 40, 10_000))
        splice = seeded.choice([b"", content[start:end] * 2, *seeded.sample(SPLICES, 3)])
        content = content[:start] + (bytes([splice]) if isinstance(splice, int) else splice) + content[end:]
    return content


def fuzz(load, path, content, rounds):
    """Returns how many damaged copies were refused. Any error but InputError escapes."""
    seeded, refused = random.Random(path.name), 0
    for _ in range(rounds):
        path.write_bytes(mutated(content, seeded))
        try:
            load(path)
        except InputError as error:
            assert path.name in str(error)
            assert len(str(error).encode()) < 2000
            refused += 1
    return refused


@pytest.mark.parametrize("name", WRITERS)
def test_damaged_topologies_give_only_clean_errors(name, tmp_path):
    path = write(random_network(4), tmp_path / name)
    assert fuzz(lambda path: load_topology(path, rate=1, delay=1), path, path.read_bytes(), 200)


@pytest.mark.parametrize(
    "name", ["scenario.json", "scenario.toml", "scenario.yaml", "items.csv", "nodes.csv", "trace.csv"]
)
def test_damaged_scenarios_and_tables_give_only_clean_errors(name, data, tmp_path):
    load = load_workload if name.endswith(".csv") else load_scenario
    assert fuzz(load, tmp_path / name, (data / name).read_bytes(), 200)


def assert_agree(short_cut, parser, clean):
    def outcome(parse, source):
        try:
            return parse(source)
        except InputError:
            return InputError

    seeded = random.Random(0)
    for _ in range(500):
        source = Source("s", mutated(clean.encode(), seeded).decode(errors="replace"))
        assert outcome(short_cut, source) == outcome(parser, source), source.text


@pytest.mark.parametrize("flow", [None, False])
def test_the_short_cut_through_yaml_agrees_with_the_parser(flow, data):
    document = scenario_to_dict(load_scenario(data / "scenario.json"))
    clean = yaml.safe_dump(document, default_flow_style=flow, allow_unicode=True, sort_keys=False, width=200)
    assert set(yaml_lists.split_off_lists(Source("s", clean))[1]) == {"nodes", "links", "items"}
    assert_agree(partial(yaml_data.parse_yaml, typed=False), partial(yaml_data._parsed, typed=False), clean)


def test_the_short_cut_through_toml_agrees_with_the_parser(data):
    clean = toml_text(scenario_to_dict(load_scenario(data / "scenario.json")))
    assert set(toml_lists.split_off_lists(clean)[1]) == {"nodes", "links", "items"}
    assert_agree(documents._toml, documents._parsed_toml, clean)


def test_damaged_plans_give_only_clean_errors(reference, tmp_path):
    assert fuzz(load_plan, tmp_path / "plan.json", (reference / "paper-7.plan.json").read_bytes(), 200)
