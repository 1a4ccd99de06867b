"""A user's readings, really encoded by the agents."""

import os

import numpy as np
import pytest

from jcc_plugin import Link, Node, Scenario
from jcc_plugin.codecs.frame import encode
from jcc_plugin.protocol import messages as wire
from tests.mininet_adapter.agreement import stood_still
from tests.mininet_adapter.virtual import VirtualNetwork

pytest.importorskip("pcodec")
READINGS = np.round(20 + np.cumsum(np.random.default_rng(0).normal(0, 0.05, 8192)), 2).astype(np.float32)
PLUGIN = """
import numpy as np

class Coarse:
    module = package = "numpy"

    def encode(self, chunk, settings):
        return np.round(chunk).astype(np.int8).tobytes()

    def decode(self, payload, dtype, shape):
        return np.frombuffer(payload, np.int8).astype(dtype).reshape(shape)
"""


def test_a_cache_never_overflows_when_real_sizes_run_over():
    """Each is planned at 1,000 bits, and is really larger. The first two are pinned, and a policy has the rest."""
    path, room = ("sink", "source"), 30_000
    network = VirtualNetwork(Scenario(tuple(map(Node, path)), (Link(*path, 1e6, 1e-3),)))
    node = {"rx": 0, "tx": 0, "compress": 0, "min_ratio": 1e-9, "compress_time": 0}
    nodes = wire.WorkNode(id="sink", cache=room, **node), wire.WorkNode(id="source", cache=0, **node)
    data, size = encode(None, READINGS), 8 * READINGS.nbytes
    items = tuple(wire.WorkItem(id=name, source="source", sink="sink", size=size, data=data) for name in "abc")
    encoders = None, wire.Encoder(codec="pcodec", settings={"max_error": 0.02})
    coding = wire.Coding(seconds=(0, 0.01), decode_seconds=0.001, encoders=encoders)
    step = {"path": path, "stops": (True, True), "ratios": (1, 1000 / size), "coding": coding}
    choices = tuple(wire.Assignment(id=name, cache="sink" if name != "c" else None, **step) for name in "abc")
    network.ask(wire.Workload(nodes=nodes, items=items, period=1, cache_power=1))
    network.ask(wire.PlanMessage(policy="plan", spare="lru", items=choices))
    measured = network.ask(wire.Period(duration=5, drain=1, at=(0, 1, 2, 3, 4), item=(2, 0, 1, 2, 0)))
    sink, _ = measured.nodes
    assert room / 2 < sink.cache <= room  # the peak, as holding a bit costs a joule
    assert (list(sink.cached), sink.hits) == (["a"], 1)
    assert measured.latency == pytest.approx([0.013] * 4 + [0.001])
    assert [0.01 < each.error <= 0.02 for each in measured.received] == [True] * 3


@pytest.mark.mininet
def test_readings_are_encoded_transcoded_cached_and_decoded(machine, scenario, tmp_path):
    np.save(tmp_path / "readings.npy", READINGS)
    shared = {"content": "t", "data": "readings.npy", "size": None, "requests": 8}
    path = scenario(
        [("sensor", "relay"), ("relay", "lab"), ("relay", "tower", {"delay": 0}), ("tower", "phone")],
        nodes={"sensor": {"encodes": True}, "relay": {"cache": "8kB"}, "tower": {"encodes": True}},
        items=[{**shared, "sink": "lab", "max_error": 0.01}, {**shared, "sink": "phone", "max_error": 0.25}],
        link={"rate": "2Mbps", "delay": "3ms"},
        period=4,
    )
    result = machine.run(path, "--sim", "mininet")
    baseline, optimized = result["periods"]
    assert [item["measured_error"] for item in baseline["items"]] == [0, 0]
    lab, phone = optimized["items"]
    assert 0 < lab["measured_error"] <= lab["planned_error"] <= 0.01
    assert 0.1 < phone["measured_error"] <= phone["planned_error"] <= 0.25
    assert phone["planned_error"] == pytest.approx(lab["planned_error"] + 0.2)
    assert optimized["measured_hits"] == 15
    if result["verdict"] == "fail" and stood_still(result["notes"]):
        pytest.skip("this machine stalls too often for a verdict")
    assert result["verdict"] == "pass"
    assert optimized["measured_latency"] == pytest.approx(optimized["predicted_latency"], rel=0.1)


@pytest.mark.mininet
def test_a_codec_that_breaks_its_bound_fails_with_its_node(machine, scenario, tmp_path):
    np.save(tmp_path / "readings.npy", READINGS)
    (tmp_path / "coarse.py").write_text(PLUGIN)
    (info := tmp_path / "coarse-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: coarse\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[jcc.codecs]\ncoarse=coarse:Coarse\n")
    machine.env["PYTHONPATH"] = os.pathsep.join(filter(None, (str(tmp_path), machine.env.get("PYTHONPATH"))))
    version = {"codec": "coarse", "fraction": 0.25, "error": 0.1, "encode_seconds": 1e-4, "decode_seconds": 1e-4}
    item = {"data": "readings.npy", "size": None, "versions": [version], "max_error": 0.1}
    result = machine.run(scenario(nodes={"relay": {"encodes": True}}, items=[item]), "--sim", "mininet", status=1)
    assert result["verdict"] == "fail"
    assert result["periods"][1]["items"][0]["measured_error"] == pytest.approx(0.5, abs=0.02)
    assert [f["where"] for f in result["periods"][1]["findings"] if f["cause"] == "error"] == [["relay"]] * 2
