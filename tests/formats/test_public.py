"""Real topology files, and the backbones of topohub."""

import json

import networkx as nx
import pytest

from benchmarks.reading import random_network, write
from jcc_plugin.cli.main import main
from jcc_plugin.formats import load_scenario, load_topology
from jcc_plugin.formats.readers.topohub import catalogue
from jcc_plugin.solvers import solve


def test_every_public_file_has_its_expected_values(public):
    expected = json.loads((public / "expected.json").read_text(encoding="utf-8"))
    assert len(expected) >= 35
    for name, facts in expected.items():
        topology = load_topology(public / name)
        graph = nx.Graph([(link.a, link.b) for link in topology.links])
        graph.add_nodes_from(topology.node_by_id)
        counts = len(topology.nodes), len(topology.links), nx.number_connected_components(graph)
        assert counts == (facts["nodes"], facts["linked_pairs"], facts["components"]), name
        for spot in facts["spot_links"]:
            link = topology.link_by_ends[spot["a"], spot["b"]]
            rate = spot["rate_bps"] or spot.get("rate_bps_from_label")
            assert (link.rate, link.delay) == pytest.approx((rate, spot["delay_s"])), name
            assert topology.node_by_id[spot["a"]].label == spot.get("a_label") or "a_label" not in spot
        if "shared_channels" in facts:
            graph.add_edges_from((link.a, link.b) for link in load_topology(public / name, rate=1e6).links)
            assert nx.number_connected_components(graph) == facts["components_with_shared_channels"]


@pytest.fixture
def backbones(missing):
    try:
        import topohub  # noqa: F401
    except ImportError:
        missing("topohub is not installed")
    return catalogue()


def test_every_zoo_network_solves(backbones):
    zoo = [name for name in backbones if name.startswith("topozoo/")]
    assert len(zoo) > 200
    for name in zoo:
        plan = solve(load_scenario(f"topohub:{name}", rate="1Gbps", sample=True), gap=0.02)
        assert plan.usable, name
        assert plan.gain > 0, name


def test_backbones_by_name(backbones, refusal):
    abilene = load_topology("topohub:Abilene", delay=1)
    assert (len(abilene.nodes), len(abilene.links)) == (11, 14)
    assert abilene.link_by_ends["New York", "Chicago"].delay == pytest.approx(1146 / 200e3, rel=1e-3)
    assert load_topology("topohub:GEANT") == load_topology("topohub:sndlib/geant")
    assert {link.delay for link in load_topology("topohub:sndlib/atlanta", delay=1).links} == {1}
    assert "did you mean 'Geant2012'?" in refusal(load_topology, "topohub:Geant212")
    assert "sndlib/abilene or topozoo/Abilene" in refusal(load_topology, "topohub:ABILENE")


ONE_OF_EACH = [
    "graphml/Abilene.graphml",
    "gml/Eenet.gml",
    "ndnsim/topo-tree.txt",
    "minindn/minindn.ucla.conf",
    "rocketfuel/1221/latencies.intra",
    "rocketfuel/RocketFuel_sample_4755.r0.cch_maps.txt",
    "inet/Inet_small_toposample.txt",
    "brite/topology.brite",
    "fnss-xml/topology.xml",
    "netanim/third.xml",
    "miniedit/topo.mn",
    "sndlib/polska.txt",
    "sndlib/atlanta.xml",
]


def assert_verified(capsys, *words):
    status, printed = main(["run", *map(str, words), "--json"]), capsys.readouterr()
    assert status == 0, printed.err
    result = json.loads(printed.out)
    assert result["verdict"] == "pass"
    assert result["measured_gain"] == pytest.approx(result["predicted_gain"], rel=0.02)
    assert result["measured_gain"] > 0


@pytest.mark.ns3
@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_a_public_file_runs_in_ns3(name, public, capsys):
    assert_verified(capsys, public / name)


@pytest.mark.ns3
@pytest.mark.parametrize("name", ["orbis.txt", "node-link.json", "edges.csv"])
def test_the_other_formats_run_in_ns3_with_a_saved_workload(name, tmp_path, capsys):
    topology = write(random_network(12), tmp_path / name)
    assert main(["init", str(topology), "-o", str(tmp_path / "w.toml")]) == 0
    assert_verified(capsys, topology, "--workload", tmp_path / "w.toml")
