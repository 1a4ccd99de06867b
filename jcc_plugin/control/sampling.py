"""The sample workload for a running simulation, whose radios may part while it is surveyed."""

from __future__ import annotations

from dataclasses import replace

from jcc_plugin.control.network import network_from
from jcc_plugin.control.remote import Remote
from jcc_plugin.demand import Workload, apply_workload, sample_workload
from jcc_plugin.demand.names import Network
from jcc_plugin.model import Scenario
from jcc_plugin.model.latency import WIRELESS_KINDS

_MOST_TRIES = 5


def lasting_sample(remote: Remote, network: Scenario) -> tuple[Workload, Scenario]:
    """A sample whose ends are still connected once its routes have been found, and the network at that time."""
    workload = sample_workload(network)
    if not any(link.kind in WIRELESS_KINDS for link in network.links):
        return workload, network
    for _ in range(_MOST_TRIES):
        pairs = [(item.sink, item.source) for item in apply_workload(workload, network).items]
        earlier, network = network, network_from(remote.survey(pairs))
        steady = _steadiest(earlier, network)
        if all(steady.part_of[sink] == steady.part_of[source] for sink, source in pairs):
            break
        remote.note("radios that the first sample used have moved, so its items are drawn again")
        workload = sample_workload(steady.topology)
    return workload, network


def _steadiest(earlier: Scenario, later: Scenario) -> Network:
    """Without the radio links of nodes that have moved, if two hosts are then still connected."""
    before = {node.id: node.position for node in earlier.nodes}
    moved = {node.id for node in later.nodes if node.position != before.get(node.id)}
    links = tuple(k for k in later.links if k.kind not in WIRELESS_KINDS or moved.isdisjoint((k.a, k.b)))
    still = Network(replace(later, links=links))
    return still if len(still.hosts) > 1 else Network(later)
