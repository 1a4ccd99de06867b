from dataclasses import astuple

import pytest

from benchmarks.timed_replay import busiest_seconds, simulate, tree
from jcc_plugin import RunOptions

pytestmark = [pytest.mark.ns3, pytest.mark.usefixtures("compiled")]


@pytest.mark.parametrize(("routers", "load"), [(False, 0.8), (True, 2)])
def test_every_request_takes_what_it_does_in_ns3(routers, load):
    scenario = tree(11, 600, routers=routers, seed=1)
    duration = busiest_seconds(scenario) / load
    options = RunOptions(arrivals="poisson", duration=duration, against=("lru",), method="greedy")
    periods = simulate(scenario, options=options)
    assert len(periods) == 3
    for period in periods:
        replay, found = period.replay(), period.result.periods[period.index]
        assert replay.latency == pytest.approx(period.latency, abs=1e-6)
        assert replay.hits.sum() == found.measured_hits
        assert astuple(replay.energy) == pytest.approx(astuple(found.measured_energy))
        network, segments = period.result.scenario, replay.segments
        assert {
            (network.items[item].id, network.nodes[sender].id): pytest.approx((transfers, bits, seconds), rel=1e-4)
            for item, sender, _, transfers, bits, seconds, _ in zip(*astuple(segments), strict=True)
            if transfers
        } == {(hop.item, hop.sender): (hop.transfers, hop.bits, hop.seconds) for hop in period.measured.hops}
        assert replay.wire_bits.sum() == pytest.approx(8 * sum(link.bytes for link in found.links))
