"""From what a user types to the scenario of each point. Nothing is solved here."""

import logging
import math
from dataclasses import replace

import pytest

from jcc_plugin import Link, Node, RunOptions, Scenario, load_scenario
from jcc_plugin.adapter import Target
from jcc_plugin.cli.main import main
from jcc_plugin.sweep.axes import read_axis
from jcc_plugin.sweep.grid import build_grid
from jcc_plugin.sweep.program import read_program
from jcc_plugin.sweep.subject import Subject
from jcc_plugin.sweep.table import mean_and_margin

RULES = """
period = 100
[defaults]
nodes = { min_ratio = 0.5 }
links = { rate = "1Mbps", delay = "1ms" }
[[groups]]
nodes = "inner"
cache_share = 0.1
[[demand]]
sink = "hub"
items = 4
size = "1kB"
requests = 100
"""
LINKS = 'links = [{ a = "hub", b = "a" }, { a = "hub", b = "b", rate = "5Mbps", reverse_rate = "2Mbps" }]\n'


def cells(path, vary, workload=None, options=None):
    subject = Subject(path, workload, Target(), None, {})
    axes = [read_axis(*pair) for pair in vary.items()]
    return build_grid(subject, axes, options or RunOptions(), simulate=False, sim=None, sim_options={})


def scenarios(path, vary, workload=None):
    return [cell.point.scenario for cell in cells(path, vary, workload)]


@pytest.mark.parametrize(
    ("field", "text", "values"),
    [
        ("energy_budget", "2J, 500mJ,none,2", (2.0, 0.5, None)),
        ("cache", "1kB..3kB:3", (8000.0, 16000.0, 24000.0)),
        ("rate", "1Mbps..100Mbps:3log", (1e6, 1e7, 1e8)),
        ("period", "1..2", (1.0, 1.25, 1.5, 1.75, 2.0)),
        ("requests", "x0.25..x4:5log", (0.25, 0.5, 1.0, 2.0, 4.0)),
        ("requests", "10..1000:3log", (10, 100, 1000)),
        ("seed", "3..5,9", (3, 4, 5, 9)),
        ("seed", "1..1", (1,)),
        ("seed", range(2), (0, 1)),
        ("min_fraction", "10%,0.5", (0.1, 0.5)),
        ("model", "Paper,network", ("paper", "network")),
        ("arg.nWifi", "3,x5", ("3", "x5")),
    ],
)
def test_values(field, text, values):
    assert read_axis(field, text).values == values


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "say what to vary"),
        (["--vary", "cache"], "FIELD=VALUES"),
        (["--vary", "cach=1"], "did you mean 'cache'"),
        (["--vary", "budget=1"], "did you mean 'energy_budget'"),
        (["--vary", "cache=5ms"], "does not fit"),
        (["--vary", "cache=1,,2"], "a value is missing"),
        (["--vary", "cache=x2,1kB"], "either factors"),
        (["--vary", "cache=0..1kB:3log"], "above 0"),
        (["--vary", "cache=0..1kB:1"], "from 2 to"),
        (["--vary", "cache=1", "--vary", "nodes.cache=2"], "varied twice"),
        (["--vary", "seed=1", "--seeds", "2"], "varied twice"),
        (["--vary", "nodes[nort].cache=1"], "did you mean 'north'"),
        (["--vary", "items[sond].size=1"], "did you mean 'sound'"),
        (["--vary", "links[s1,s2].rate=1"], "matches none"),
        (["--vary", "period[3].x=1"], "no such field"),
        (["--vary", "min_fraction=x1,x9"], "at most 1"),
        (["--vary", "mtu=x2"], "no value in the scenario"),
        (["--vary", "demand.zipf=1"], "has no demand"),
        (["--vary", "arg.n=1"], "only a program"),
        (["--vary", "arrivals=paced"], "without --simulate"),
        (["--vary", "routes=x2"], "not factors"),
        (["--vary", "cache=1..2:999", "--seeds", "999"], "the limit is 100,000"),
        (["--vary", "periods=2", "--simulate"], "cannot vary periods"),
        (["--methods", "best"], "must be default or"),
        (["--seeds", "0"], "1 or more"),
        (["--seeds", "2", "--jobs", "0"], "1 or more"),
        (["--seeds", "2", "--gap", "7"], "gap: must be at most"),
        (["--seeds", "2", "--arrivals", "poisson"], "goes with --simulate"),
        (["--seeds", "2", "--scheduler", ""], "must be an address"),
        (["--seeds", "2", "--scheduler", "gone.json"], "no such scheduler file"),
        (["--seeds", "2", "-o", "sensors.toml"], "a file has its name"),
    ],
)
def test_bad_input_is_refused_before_any_work(home, monkeypatch, capsys, words, message):
    monkeypatch.chdir(home)
    assert main(["sweep", "sensors.toml", *words]) == 2
    assert message in capsys.readouterr().err
    assert [file.name for file in home.iterdir()] == ["sensors.toml"]


def test_selectors_and_factors_change_only_what_they_name(home):
    plain = load_scenario(home / "sensors.toml")
    vary = {"nodes[north,s*].cache": "x2", "links[gateway].delay": "9ms", "links[s1,north].rate": "x3"}
    [varied] = scenarios(home / "sensors.toml", vary | {"items[*i*t*].requests": "x0.5", "energy_budget": "none"})

    def changed(kind, key):
        pairs = zip(getattr(plain, kind), getattr(varied, kind), strict=True)
        return [(getattr(old, key), getattr(new, key)) for old, new in pairs if getattr(old, key) != getattr(new, key)]

    assert changed("nodes", "cache") == [(40000, 80000), (24000, 48000)]
    assert changed("links", "delay") == [(0.005, 0.009), (0.008, 0.009)]
    assert changed("links", "rate") == [(250e3, 750e3)]
    assert changed("items", "requests") == [(120, 60), (80, 40), (150, 75), (40, 20)]
    assert varied.energy_budget is None


@pytest.mark.parametrize("apart", [False, True], ids=["one file", "with a workload"])
def test_a_rule_gives_what_editing_the_file_would(tmp_path, apart):
    def files(rules):
        (tmp_path / "net.toml").write_text(LINKS + rules * (not apart))
        (tmp_path / "work.toml").write_text(rules)
        return tmp_path / "net.toml", tmp_path / "work.toml" if apart else None

    edited = RULES.replace("items = 4", "items = 8\nzipf = 1.2").replace("0.1", "0.3").replace("1Mbps", "3Mbps")
    path, workload = files(edited)
    expected = load_scenario(path, workload=workload)
    path, workload = files(RULES)
    vary = {"demand.items": "x2", "demand[0].zipf": "1.2", "groups.cache_share": "30%", "defaults.links.rate": "3Mbps"}
    assert scenarios(path, vary, workload) == [expected]


def test_a_switch_is_varied_only_if_it_works_or_is_named():
    nodes = Node("host"), Node("idle", forward_only=True), Node("caching", cache=8.0, forward_only=True)
    plain = Scenario(nodes, (Link("host", "idle", 1.0, 0.0), Link("idle", "caching", 1.0, 0.0)))
    [every], [named] = scenarios(plain, {"cache": "80"}), scenarios(plain, {"nodes[idle].cache": "80"})
    assert [(node.cache, node.forward_only) for node in every.nodes] == [(80, False), (0, True), (80, True)]
    assert named.nodes[1] == Node("idle", cache=80.0)


def test_a_rate_changes_in_both_directions(tmp_path):
    (tmp_path / "net.toml").write_text(LINKS + RULES)
    [varied] = scenarios(tmp_path / "net.toml", {"rate": "x2"})
    assert [(link.rate, link.reverse_rate) for link in varied.links] == [(2e6, None), (10e6, 4e6)]


def test_a_key_follows_the_inputs_and_not_their_spelling(home):
    def key(subject, vary, **options):
        return cells(subject, vary, options=RunOptions(**options))[0].key

    plain = load_scenario(home / "sensors.toml")
    usual = key(plain, {"energy_budget": "12J"})
    assert key(home / "sensors.toml", {"energy_budget": "12000mJ", "cache": "x1"}, timeout=9) == usual
    assert key(replace(plain, cache_power=0.0), {"energy_budget": "12J"}) != usual
    assert key(plain, {"energy_budget": "12J"}, gap=0.1) != usual
    assert key(plain, {"energy_budget": "12J", "seed": "4"}) != usual


def test_a_field_that_changes_nothing_is_pointed_out(home, caplog):
    with caplog.at_level(logging.WARNING, "jcc"):
        cells(home / "sensors.toml", {"nodes[s1].cache": "x1,x2", "period": "1,2"})
    assert caplog.messages == ["varying nodes[s1].cache changes nothing in this scenario"]


def test_a_program_travels_with_what_it_includes_or_imports(tmp_path):
    sources = {
        "main.py": "import os, helper as h\nfrom parts import tree\n",
        "helper.py": "",
        "parts/__init__.py": "",
        "parts/tree.py": "from . import leaf\n",
        "parts/leaf.py": "import helper\n",
        "main.cc": '#include "ns3/core-module.h"\n #include "parts/a.h"\n#include "../outside.h"\n',
        "parts/a.h": '#include "b.h"\n',
        "parts/b.h": '#include "a.h"\n',
        "../outside.h": "",
    }
    (tmp_path / "own" / "parts").mkdir(parents=True)
    for name, text in sources.items():
        (tmp_path / "own" / name).write_text(text)
    assert set(read_program(tmp_path / "own" / "main.py").files) == {name for name in sources if name.endswith(".py")}
    program = read_program(tmp_path / "own" / "main.cc")
    assert set(program.files) == {"main.cc", "parts/a.h", "parts/b.h"}
    assert program.at_hand(tmp_path / "scratch") == program.path
    (tmp_path / "own" / "parts" / "b.h").write_text("// edited")
    assert read_program(program.path).digest != program.digest
    assert (program.at_hand(tmp_path / "scratch").parent / "parts" / "b.h").read_text() == sources["parts/b.h"]


def test_the_interval_is_students():
    assert mean_and_margin([1.0, 2.0, 3.0, 4.0, 5.0]) == pytest.approx((3.0, 2.776445 * math.sqrt(2.5 / 5)))
    assert mean_and_margin([0.1] * 3) == (0.1, 0.0)
    assert mean_and_margin([2.0]) == (2.0, None)
