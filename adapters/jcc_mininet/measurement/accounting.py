"""Adding up the agents' accounts of a period into the protocol's measurements."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import pairwise

from jcc_mininet.agent.commands import Account, Transfers
from jcc_mininet.dataplane.circuits import Circuits, data_path
from jcc_mininet.dataplane.tables import content_names
from jcc_mininet.network.view import Direction, public_id
from jcc_mininet.survey.counters import foreign_bytes
from jcc_plugin.protocol.messages import Encoded, Hop, NodeReport, Received, Traffic, Workload


def hops(workload: Workload, circuits: Circuits, accounts: Mapping[str, Account]) -> tuple[Hop, ...]:
    resent: Counter[int] = Counter()
    for account in accounts.values():
        for sent in account.sent:
            resent[sent.circuit] += sent.resent
    merged: dict[tuple[int, str, str], list[tuple[Transfers, int]]] = defaultdict(list)
    # TCP counts by connection, so the item that used one most answers for what was sent again.
    for tally in sorted((t for account in accounts.values() for t in account.transfers), key=lambda t: -t.bits):
        route = circuits.routes[tally.circuit]
        merged[tally.item, public_id(route[-1]), public_id(route[0])].append((tally, resent.pop(tally.circuit, 0)))
    return tuple(
        Hop(
            item=workload.items[item].id,
            sender=sender,
            receiver=receiver,
            transfers=sum(tally.count for tally, _ in parts),
            bits=sum(tally.bits for tally, _ in parts),
            seconds=sum(tally.seconds for tally, _ in parts),
            fastest=min(tally.fastest for tally, _ in parts),
            resent=sum(count for _, count in parts),
        )
        for (item, sender, receiver), parts in merged.items()
    )


def seconds_on_links(circuits: Circuits, accounts: Mapping[str, Account]) -> float:
    """What the period's transfers would have taken with no waiting, on a machine of unlimited speed."""
    tallies = [tally for account in accounts.values() for tally in account.transfers]
    bare = {circuit: circuits.bare(circuit) for circuit in {tally.circuit for tally in tallies}}
    return sum(
        t.count * (bare[t.circuit].request_seconds + bare[t.circuit].transfer_seconds(t.bits / t.count))
        for t in tallies
    )


def traffic(
    circuits: Circuits, accounts: Mapping[str, Account], carried: Mapping[Direction, int], share: float
) -> tuple[Traffic, ...]:
    """Ours is what our sockets sent. What else the ports `carried` is foreign.

    The period took up this `share` of the time for which they counted.
    """
    ours: Counter[Direction] = Counter()
    for host, account in accounts.items():
        for sent in account.sent:
            for leg in circuits.legs(circuits.routes[sent.circuit]):
                if host == leg[-1 if sent.towards_sink else 0]:
                    ours.update(dict.fromkeys(data_path(leg) if sent.towards_sink else pairwise(leg), sent.bytes))
    result = []
    for (sender, receiver), total in carried.items():
        own = ours[sender, receiver]
        foreign = round(share * foreign_bytes(total, own))
        if (own or foreign) and public_id(sender) != public_id(receiver):
            result.append(Traffic(sender=sender, receiver=receiver, bytes=own, foreign_bytes=foreign))
    return tuple(result)


def received(workload: Workload, accounts: Mapping[str, Account]) -> tuple[Received, ...]:
    qualities = (quality for account in accounts.values() for quality in account.received)
    return tuple(Received(item=workload.items[q.subject].id, error=q.error, psnr=q.psnr) for q in qualities)


def node_reports(workload: Workload, circuits: Circuits, accounts: Mapping[str, Account]) -> tuple[NodeReport, ...]:
    """Store-and-forward nodes count for themselves. A node inside a segment has handled what its near end received."""
    passed: dict[str, float] = defaultdict(float)
    for account in accounts.values():
        for tally in account.transfers:
            for name in list(dict.fromkeys(map(public_id, circuits.routes[tally.circuit])))[1:-1]:
                passed[name] += tally.bits
    by_node = {public_id(host): account for host, account in accounts.items()}
    reports, contents = [], content_names(workload)
    for node in workload.nodes:
        if node.id in by_node or node.id in passed:
            account = by_node.get(node.id) or Account()
            report = NodeReport(
                id=node.id,
                rx=account.rx + node.rx * passed[node.id],
                tx=account.tx + node.tx * passed[node.id],
                compress=account.compress,
                cache=account.most_cached * workload.cache_power * workload.period,
                hits=account.hits,
                cached={contents[content]: bits for content, bits in account.cached.items()},
                misses=account.misses,
                evictions=account.evictions,
                encoded=tuple(
                    Encoded(content=contents[q.subject], bits=q.bits, error=q.error) for q in account.encoded
                ),
            )
            reports.append(report)
    return tuple(reports)
