"""A table of positions and a radio range."""

import json
from pathlib import Path

import pytest

from jcc_plugin import load_scenario, run, save_scenario, solve
from jcc_plugin.cli.main import main
from jcc_plugin.formats import load_topology, scenario_from_dict, scenario_to_dict

LINE = "1 0 0\n2 3 4\n3 6 8\n4 6 14\n"


def pairs(topology):
    return {frozenset((link.a, link.b)) for link in topology.links}


@pytest.mark.parametrize(
    "text",
    [
        LINE,
        "4\n" + LINE,
        "Our motes\nMote ID;Room;X (m);Y (m)\n1;hall;0;0\n2;hall;3,0;4\n3;lab;6;8\n4;lab;6;14\n",
        "name,x_km,y_km,z\n1,0,0,0\n2,0,0.003,4\n3,0,0.006,8\n4,0,0.006,14\n",
        "id,lat,lon\n1,60,10\n2,60.00004,10\n3,60.00004,10.00008\n4,60.00009,10.00008\n",
    ],
)
def test_nodes_within_the_range_are_linked(text, file):
    assert pairs(load_topology(file("motes", text), range="6m")) == set(map(frozenset, ("12", "23", "34")))


def test_the_range_that_connects_is_named(file, said, refusal):
    path = file("motes", LINE)
    assert "--range 6m, the least that connects them all" in refusal(load_topology, path)
    assert "no two nodes are within 1 m of each other; --range 6m would" in refusal(load_topology, path, range=1)
    load_topology(path, range=6)
    assert "would connect" not in said()
    assert len(load_topology(path, range=5).links) == 2
    assert "--range 6m would connect them all" in said()


def test_mistakes_are_named(file, data, refusal):
    assert "--range: must be above 0" in refusal(load_topology, file("m", LINE), range=0)
    assert "did you mean 'wifi'?" in refusal(load_topology, file("m", LINE), range=9, radio="wi-fi")
    assert "line 5: the node '4' is repeated" in refusal(
        load_topology, file("m", "id x y\n1 0 0\n2 1 1\n4 2 2\n4 3 3"), range=9
    )
    assert "line 3: y: missing" in refusal(load_topology, file("m", "id,x,y\n1,0,0\n2,1,\n"), range=9)
    assert "a table of positions has" in refusal(load_topology, data / "scenario.json", range=9)


@pytest.mark.parametrize("suffix", ["json", "toml", "yaml"])
def test_radios_are_saved_and_solved(suffix, file, tmp_path):
    scenario = load_scenario(file("motes", LINE), range=6, radio="wifi", sample=True)
    save_scenario(scenario, tmp_path / f"saved.{suffix}")
    assert load_scenario(tmp_path / f"saved.{suffix}") == scenario
    assert {(link.kind, link.medium) for link in scenario.links} == {("wifi", "wifi")}
    assert scenario.nodes[1].position == (3, 4)
    assert solve(scenario).gain > 0


def test_init_passes_the_range_on(file, tmp_path, capsys):
    assert main(["init", str(file("motes", LINE)), "--range", "6m", "-o", str(tmp_path / "w.toml")]) == 0
    assert "--range 6m" in capsys.readouterr().err


@pytest.mark.ns3
@pytest.mark.parametrize("radio", ["lr-wpan", "wifi"])
def test_radios_in_ns3_hear_exactly_their_neighbours(radio, file):
    data = scenario_to_dict(load_scenario(file("motes", LINE + "5 12.01 14\n"), range=6, radio=radio, sample=True))
    data["links"].append({"a": "1", "b": "5", "rate": 1e3, "delay": 1, "kind": "wifi", "origin": "measured"})
    scenario = scenario_from_dict(data)
    result = run(scenario)
    assert result.verdict == "pass"
    assert pairs(result.scenario) == pairs(scenario)
    assert [link.kind for link in result.scenario.links].count(radio) == 3
    assert result.scenario.link_by_ends["1", "5"].kind == "point-to-point"
    assert result.plan.baseline_latency == pytest.approx(solve(scenario).baseline_latency, rel=0.2)


@pytest.mark.ns3
def test_the_intel_lab_runs_on_lr_wpan(capsys):
    motes = Path(__file__).parents[3] / "shared/samples/intel_mote_locs.txt"
    if not motes.exists():
        pytest.skip("the public samples are not beside the project")
    assert main(["run", str(motes), "--range", "7m", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["verdict"] == "pass"
