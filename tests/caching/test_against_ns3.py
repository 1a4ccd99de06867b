from dataclasses import astuple

import pytest

from benchmarks.under_load import tree
from jcc_plugin import RunOptions, run
from jcc_plugin.caching.building import links_of, nodes_of, paths_of
from jcc_plugin.caching.policy import parse_policy
from jcc_plugin.caching.timed import replay_timed
from jcc_plugin.control.remote import Remote
from jcc_plugin.sweep.load import busiest_seconds

pytestmark = [pytest.mark.ns3, pytest.mark.usefixtures("compiled")]


@pytest.mark.parametrize(("routers", "load"), [(False, 0.8), (True, 2)])
def test_every_request_takes_what_it_does_in_ns3(routers, load, monkeypatch):
    scenario = tree(11, 600, routers=routers, seed=1)
    duration = busiest_seconds(scenario) / load
    exchanges, measure = [], Remote.measure

    def recorded(remote, period, *rest):
        exchanges.append((period, measure(remote, period, *rest)))
        return exchanges[-1][1]

    monkeypatch.setattr(Remote, "measure", recorded)
    result = run(scenario, options=RunOptions(arrivals="poisson", duration=duration, against=("lru",), method="greedy"))
    assert len(result.periods) == 3
    network = result.scenario
    for found, (asked, measured) in zip(result.periods, exchanges, strict=True):
        paths = paths_of(network, (found.plan or result.baseline.plan).items)
        policy = parse_policy("lru") if found.policy == "lru" else None
        replay = replay_timed(nodes_of(network), links_of(network), paths, asked.at, asked.item, policy)
        assert replay.latency == pytest.approx(measured.latency, abs=1e-6)
        assert replay.hits.sum() == found.measured_hits
        assert astuple(replay.energy) == pytest.approx(astuple(found.measured_energy))
        segments = replay.segments
        assert {
            (network.items[item].id, network.nodes[sender].id): pytest.approx((transfers, bits, seconds), rel=1e-4)
            for item, sender, _, transfers, bits, seconds, _ in zip(*astuple(segments), strict=True)
            if transfers
        } == {(hop.item, hop.sender): (hop.transfers, hop.bits, hop.seconds) for hop in measured.hops}
        assert replay.wire_bits.sum() == pytest.approx(8 * sum(link.bytes for link in found.links))
