"""The programs in ns3_scenarios/."""

from pathlib import Path

import pytest

pytestmark = pytest.mark.ns3
SCENARIOS = Path(__file__).parents[3] / "ns3_scenarios"


@pytest.fixture
def run(jcc, passed):
    def run(name, *words):
        program = SCENARIOS / name
        return passed(jcc("run", program, "--workload", program.with_suffix(".toml"), "--json", *words))

    return run


def test_the_papers_tree(run):
    result = run("paper-tree.cc")
    assert len(result["scenario"]["nodes"]) == 15
    assert result["plan"]["latency"] == 0
    assert result["measured_gain"] == pytest.approx(result["predicted_gain"], rel=0.01)


def test_the_sensor_network(run):
    result = run("sensor-network.cc")
    assert {(link["kind"], link["origin"]) for link in result["scenario"]["links"]} == {("lr-wpan", "measured")}
    assert {len(item["path"]) for item in result["plan"]["items"]} == {3}
    assert result["measured_gain"] == pytest.approx(result["predicted_gain"], rel=0.1)
    assert result["plan"]["energy"] == pytest.approx(result["scenario"]["energy_budget"])


def test_the_cdn(run, python_bindings):
    result = run("cdn-backbone.py", "--", "--rate", "200Mbps")
    assert sorted(link["rate"] for link in result["scenario"]["links"]) == [5e7] * 33 + [2e8] * 15
    assert len(result["plan"]["copies"]) > len({copy["content"] for copy in result["plan"]["copies"]}) > 10
    assert result["measured_gain"] == pytest.approx(result["predicted_gain"], rel=0.01)


def test_replanning_beats_the_first_plan_and_lru(run):
    periods = run("shifting-demand.cc", "--periods", 6, "--against", "first", "--against", "lru")["periods"]
    assert [period["lost"] for period in periods] == [0] * len(periods)
    repaired = [(p["number"], p["policy"]) for p in periods if len(p["plan_times"]) > 1]
    assert repaired == [(4, "optimized"), (4, "first"), (4, "lru")]

    def total(policy):
        return sum(period["measured_latency"] for period in periods if period["policy"] == policy)

    assert total("optimized") < 0.9 * min(total("first"), total("lru"))
