"""Scenarios in real Mininet."""

import os
import struct
import time
from pathlib import Path

import pytest

from tests.mininet_adapter.agreement import OffTheClock, repeated, stood_still

pytestmark = pytest.mark.mininet
EXAMPLES = Path(__file__).parents[2] / "examples" / "mininet"


def causes(result):
    return {(f["cause"], frozenset(f["where"])) for period in result["periods"] for f in period["findings"]}


def test_the_tree_of_delayed_links_measures_as_predicted(machine):
    result = machine.run(EXAMPLES / "tree.toml", "--sim", "mininet")
    assert any("includes a calibration of the agents" in note for note in result["notes"])
    if result["verdict"] == "fail" and stood_still(result["notes"]):
        pytest.skip("this machine stalls too often for a verdict")
    assert result["verdict"] == "pass"
    for period in (result["baseline"], result["optimized"]):
        assert period["measured_latency"] == pytest.approx(period["predicted_latency"], rel=0.1)
        assert 0 < period["margin"] < 0.1 * result["baseline"]["measured_latency"]
    # By hand: 70 requests cross 6 ms twice, and 1,528 kB cross two links of 10 Mbit/s and one of 20, with headers.
    by_hand = 70 * 0.012 + 1528e3 * 8 * 1514 / 1448 * (2 / 10e6 + 1 / 20e6)
    assert result["baseline"]["measured_latency"] == pytest.approx(by_hand, rel=0.1)
    assert result["measured_gain"] > 0.6 * by_hand
    assert not any("CPU" in note for note in result["notes"])


def test_real_bytes_shrink_and_are_cached_whatever_the_nodes_are_called(machine, scenario, tmp_path):
    sink, relay, sensor = "a name far too long for an interface", "$(touch pwned); `id`", "-s 'é\"/"
    (tmp_path / "mine.py").write_text(
        "def first(data, size):\n"
        "    with open('calls', 'a') as calls:\n"
        "        print(len(data), size, file=calls)\n"
        "    return data[:size]\n"
    )
    path = scenario(
        [(sink, relay), (relay, sensor)],
        nodes={relay: {"cache": "20kB"}, sensor: {"min_ratio": 0.5}},
        items=[{"source": sensor, "sink": sink}],
    )
    baseline, optimized = machine.run(path, "--sim", "mininet", "--reducer", "mine.py:first")["periods"]

    def carried(period, sender, receiver):
        return next(k["bytes"] for k in period["links"] if (k["sender"], k["receiver"]) == (sender, receiver))

    assert carried(baseline, sensor, relay) == pytest.approx(15 * 30_000, rel=0.07)
    assert carried(optimized, sensor, relay) == pytest.approx(15_000, rel=0.07)
    assert carried(optimized, relay, sink) == pytest.approx(15 * 15_000, rel=0.07)
    assert [(node["id"], node["hits"]) for node in optimized["nodes"] if node["cached"]] == [(relay, 14)]
    assert set((tmp_path / "calls").read_text().splitlines()) == {"30000 15000"}
    assert not (tmp_path / "pwned").exists()


def test_a_ring_of_switches_is_planned_again_when_a_link_fails(machine, scenario):
    ring = [("a", "b"), ("b", "c", {"rate": "8Mbps"}), ("c", "a", {"rate": "8Mbps"})]
    path = scenario(
        [("sink", "a"), *ring, ("b", "edge"), ("edge", "sensor")],
        nodes={"sensor": {"min_ratio": 0.5}, **{name: {"forward_only": True} for name in ("a", "b", "c", "edge")}},
        link={"delay": "1ms"},
        events=[{"period": 1, "at": 0.5, "link": ["a", "b"], "down": True}],
    )
    _, hit, after = machine.run(path, "--sim", "mininet", "--periods", 2)["periods"]
    assert (hit["lost"], len(hit["plan_times"])) == (0, 2)
    assert hit["plan"]["items"][0]["path"] == ["sink", "a", "b", "edge", "sensor"]
    assert after["plan"]["items"][0]["path"] == ["sink", "a", "c", "b", "edge", "sensor"]
    assert (hit["verdict"], len(after["plan_times"])) == (None, 1)


def test_a_link_slowed_with_tc_is_named(machine, scenario):
    process = machine.start_until("Period 0", "run", scenario(), "--sim", "mininet", "--json")
    (sensor,) = machine.processes("mininet:h3")
    machine.shell("tc class change dev link1b classid 5:1 htb rate 4mbit burst 250 cburst 250", sensor)
    result = machine.result(process, status=1)
    assert {where for cause, where in causes(result) if cause == "link"} == {frozenset({"relay", "sensor"})}


def test_events_are_found_out(machine, scenario):
    events = [
        {"period": 0, "link": ["sink", "relay"], "delay": "10ms"},
        {"period": 1, "node": "sensor", "ignore_plan": True},
    ]
    result = machine.run(scenario(events=events), "--sim", "mininet", status=1)
    assert causes(result) >= {("link", frozenset({"sink", "relay"})), ("node", frozenset({"sensor"}))}


def test_loss_is_reported_and_named_as_loss(machine, scenario):
    links = [("sink", "relay"), ("relay", "sensor", {"loss": 0.1})]
    result = machine.run(scenario(links, nodes={}, items=[{"requests": 6}]), "--sim", "mininet", status=1)
    assert [link["wires"][0].get("loss", 0) for link in result["scenario"]["links"]] == [0, pytest.approx(0.1)]
    assert [link["rate"] for link in result["scenario"]["links"]] == [10e6, 10e6]
    assert ("loss", frozenset({"relay", "sensor"})) in causes(result)
    assert "link" not in {cause for cause, _ in causes(result)}


def test_lru_runs_beside_the_plan(machine, scenario):
    path = scenario(nodes={"relay": {"cache": "30kB"}}, items=[{"requests": 12}, {"requests": 3}])
    _, planned, lru = machine.run(path, "--sim", "mininet", "--against", "lru", "--arrivals", "paced")["periods"]
    assert planned["measured_hits"] == 11
    assert 0 < lru["measured_hits"] < 11


def test_63_nodes_run_and_say_when_the_cpu_sets_the_latency(machine, scenario):
    path = scenario(
        [(f"n{(i - 1) // 2}", f"n{i}") for i in range(1, 63)],
        nodes={f"n{i}": {"min_ratio": 0.5} for i in range(63)},
        items=[{"source": f"n{i}", "sink": "n0", "size": "2kB", "requests": 4} for i in range(31, 63)],
        link={"rate": "1Gbps"},
        period=1,
    )
    result = machine.run(path, "--sim", "mininet", "--tolerance", 1e-6, status=1)
    assert [(period["requests"], period["lost"]) for period in result["periods"]] == [(128, 0)] * 2
    assert any(note.startswith("the CPU, not the links, set the latency") for note in result["notes"])


def test_a_period_in_which_the_machine_stood_still_is_run_again(machine, scenario):
    def frozen_run():
        process = machine.start_until("Period 0", "run", scenario(), "--sim", "mininet", "--json")
        time.sleep(0.25)  # the agents are first told of the period, and a stall then only puts it off
        machine.freeze("jcc-agent|jcc_mininet.measurement.stalls", 1.3)
        result = machine.result(process)
        if not any("run again" in note for note in result["notes"]):
            raise OffTheClock("the period was not run again: the stall missed it, or went unnoticed")
        return result

    result = repeated(frozen_run)
    # In the frozen try most requests leave in a bunch, and take about four times as long.
    assert result["baseline"]["measured_latency"] < 2 * result["baseline"]["predicted_latency"]


def test_idle_cpus_stay_awake_for_the_run_and_no_longer(machine, scenario):
    device = Path("/dev/cpu_dma_latency")

    def allowed_microseconds():
        with device.open("rb", buffering=0) as file:
            return struct.unpack("i", file.read(4))[0]

    if not os.access(device, os.R_OK | os.W_OK) or not (before := allowed_microseconds()):
        pytest.skip("this machine takes no request to keep its CPUs awake, or already has one")
    process = machine.start_until("Period 0", "run", scenario(), "--sim", "mininet")
    assert allowed_microseconds() == 0
    process.kill()
    machine.assert_clean()
    assert allowed_microseconds() == before
