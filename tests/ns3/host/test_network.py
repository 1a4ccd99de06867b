"""A scenario's network, as ns-3 reports it back."""

import pytest

from jcc_plugin.adapter import Target
from jcc_plugin.control.loop import run
from jcc_plugin.control.options import RunOptions
from jcc_plugin.control.targets import survey
from jcc_plugin.model import Item, Link, Node, Scenario

pytestmark = pytest.mark.ns3


def surveyed(names, links):
    return survey(Target(scenario=Scenario(tuple(map(Node, names)), tuple(links))))


def test_any_name_survives():
    names = ["/Names/a", "a/b", "1", "0", "São Paulo", " two\nlines ", "Names", '"', "$ns3::Node", "*"]
    found = surveyed(names, (Link(names[0], other, 1e6, 0.001) for other in names[1:]))
    assert [node.id for node in found.nodes] == names


def test_rates_are_whole_and_each_direction_has_its_own():
    links = [Link("a", "b", 1e6, 0.002, reverse_rate=2.5e5, mtu=576), Link("b", "c", 1.67, 0), Link("c", "d", 0.01, 3)]
    found = surveyed("abcd", links).links
    assert [(k.rate, k.reverse_rate, k.delay, k.mtu) for k in found] == [
        (1e6, 2.5e5, 0.002, 576),
        (2, None, 0, 1500),
        (1, None, 3, 1500),
    ]


def test_addresses_go_beyond_one_sixteen_bit_network():
    names = list(map(str, range(17_000)))
    found = surveyed(names, (Link(names[(i - 1) // 2], names[i], 1e6, 0.001) for i in range(1, len(names))))
    assert len(found.links) == len(names) - 1


def two_nodes(rate, delay, size, loss=0.0):
    nodes = (Node("a"), Node("b", min_ratio=0.5))
    return Scenario(nodes, (Link("a", "b", rate, delay, loss=loss),), (Item("k", "b", "a", size, 100),), period=100)


def test_a_packet_shorter_than_a_few_nanoseconds_is_timed_right():
    assert run(two_nodes(4e11, 0, size=800)).verdict == "pass"


def test_the_seed_decides_which_packets_are_lost():
    lossy = two_nodes(1e6, 0.001, size=40_000, loss=0.05)
    first, again, other = (run(lossy, options=RunOptions(seed=seed)).baseline for seed in (1, 1, 2))
    assert first.measured_latency == again.measured_latency != other.measured_latency
    without_loss = run(two_nodes(1e6, 0.001, size=40_000)).baseline.measured_latency
    assert min(first.measured_latency, first.predicted_latency) > 1.01 * without_loss


def test_the_users_settings_for_ns3_do_not_reach_a_scenario(monkeypatch):
    monkeypatch.setenv("NS_LOG", "UdpEchoClientApplication=level_all")
    monkeypatch.setenv("NS_ATTRIBUTE_DEFAULT", "ns3::PointToPointNetDevice::InterframeGap=1s")
    assert run(two_nodes(1e6, 0.001, size=40_000)).baseline.measured_latency < 10
