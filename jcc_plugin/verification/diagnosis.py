"""Why a period did not measure as predicted, and where."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from jcc_plugin.model import NodePath
from jcc_plugin.text.quantities import format_quantity
from jcc_plugin.verification.loss import longest_recovery, loss_findings
from jcc_plugin.verification.obedience import disobedient_nodes
from jcc_plugin.verification.observation import Observation
from jcc_plugin.verification.result import Finding, LinkLoad
from jcc_plugin.verification.tolerance import POINT_TO_POINT

_CONGESTED = 0.5  # above this load, even the fastest transfer may have shared its link
_FULL = 0.9  # the same, where nothing is left to chance
_ENOUGH_TRANSFERS = 5  # in a noisy run, the fastest of fewer proves nothing
_MOST_NAMED = 5


@dataclass(frozen=True)
class Diagnosis:
    faults: list[Finding]  # proof that the network is not what was planned for, whatever the totals say
    hints: list[Finding]  # explanations, for when the totals disagree
    queueing: float  # beyond what was predicted
    loss: float


@dataclass
class _Tally:
    """All transfers over one segment."""

    transfers: int = 0
    doubtful: int = 0  # of those: too few of their item, or too many losses, for its fastest to be trusted
    resent: int = 0
    predicted: float = 0.0  # over idle links
    waits: float = 0.0  # predicted on top of that
    seconds: float = 0.0
    unhindered: float = 0.0  # had each been as quick as its item's fastest


def diagnose(seen: Observation) -> Diagnosis:
    faults = disobedient_nodes(seen)
    hints: list[Finding] = []
    tallies = _tally(seen)
    off_pace = {route for route, tally in tallies.items() if _is_off_pace(seen, route, tally)}
    cleared = {ends for route, tally in tallies.items() if _is_on_pace(seen, route, tally) for ends in pairwise(route)}
    losses: dict[NodePath, float] = {}
    waits: dict[NodePath, float] = defaultdict(float)  # by the busiest link of each segment
    for route, tally in tallies.items():
        extra = tally.seconds - tally.predicted - tally.waits
        if route in off_pace:
            certain = not seen.noisy or (tally.transfers >= _ENOUGH_TRANSFERS and not seen.shared)
            certain |= _is_own_cable(seen, route) and not tally.resent
            if not _may_be_a_stall(seen, tally):
                (faults if certain else hints).append(_pace_finding(route, tally, cleared))
            extra = tally.seconds - tally.unhindered - tally.waits
        load = _busiest(seen, route)
        # A full queue drops packets too, and then the queue is the cause.
        # One on the way back holds up acknowledgements, and TCP then sends again what was never lost.
        back = _busiest(seen, route[::-1]) if seen.real_time else None
        congested = any(way is not None and way.utilisation > _CONGESTED for way in (load, back))
        if tally.resent and (not congested or any(link.loss for link in seen.links_on(route))):
            most = tally.resent * longest_recovery(seen, route) if congested else math.inf
            losses[route] = min(max(extra, 0.0), most)
            extra -= losses[route]
        if seen.shared and extra > seen.resolution * tally.transfers:
            waits[(load.sender, load.receiver) if load else route] += extra
    queues = [_queue_finding(where, seconds, _busiest(seen, where)) for where, seconds in waits.items()]
    queueing = sum(f.seconds for f in queues)
    excess = sum(took or 0.0 for took in seen.measured.latency) - seen.prediction.latency
    if not faults and not off_pace:
        _add_lost_requests(seen, losses, tallies, excess - queueing - sum(losses.values()))
    loss = sum(losses.values())
    if seen.shared and not faults and not off_pace and (rest := excess - queueing - loss) > 0:
        # Hops time the data only. Requests queue too, and wait at a cache that is still fetching.
        queueing += rest
        if rest > excess / 2:
            queues.append(_waiting_finding(seen, rest))
    if 0 < -excess < seen.prediction.queueing and not faults and not off_pace:
        message = (
            f"requests queued for {_seconds(-excess)} less than the predicted {_seconds(seen.prediction.queueing)}"
        )
        queues, queueing = [Finding(cause="queueing", message=message, seconds=excess)], excess - loss
    if (cpu := seen.measured.cpu_wait) and 0 < abs(excess) < 2 * cpu and not faults:
        message = f"the CPU, not the links, set the latency: the agents computed or waited for one for {_seconds(cpu)}"
        hints.append(Finding(cause="cpu", message=message, seconds=cpu))
    lossy = loss_findings(seen, {route: (tallies[route].resent, seconds) for route, seconds in losses.items()})
    return Diagnosis(_worst(faults), _worst(hints) + _worst(queues + lossy), queueing, loss)


def _add_lost_requests(
    seen: Observation, losses: dict[NodePath, float], tallies: dict[NodePath, _Tally], rest: float
) -> None:
    """Hops time the data only, so what lost requests cost is in the `rest` of the excess."""
    most = {route: tallies[route].resent * longest_recovery(seen, route) for route in losses}
    if not (total := sum(most.values())):
        return
    # Where loss alone doubles the latency, requests wait for each other because of it.
    if seen.shared and (known := sum(losses.values())) < seen.prediction.latency:
        rest = min(rest, total - known)
    for route in losses:
        losses[route] += max(rest, 0.0) * most[route] / total


def _worst(findings: list[Finding]) -> list[Finding]:
    """Nodes first, then by the time that each accounts for. Several segments may point to one link."""
    named: dict[tuple[str, NodePath], Finding] = {}
    for finding in sorted(findings, key=lambda finding: (finding.cause != "node", -abs(finding.seconds))):
        named.setdefault((finding.cause, finding.where), finding)
    culprits = {where for cause, where in named if cause == "link"}
    vague = {("link", way) for way in culprits if len(way) > 2 and culprits & {*pairwise(way), *pairwise(way[::-1])}}
    return [finding for key, finding in named.items() if key not in vague][:_MOST_NAMED]


def _seconds(value: float) -> str:
    return format_quantity(value, "s")


def _name(route: NodePath) -> str:
    return f"{'link' if len(route) == 2 else 'links'} {' -> '.join(route)}"


def _tally(seen: Observation) -> dict[NodePath, _Tally]:
    """By the nodes that data passes. Predicted at the sizes really sent, so that a node's fault is not a link's."""
    tallies: dict[NodePath, _Tally] = defaultdict(_Tally)
    layout = seen.prediction.layout
    for hop, item, segment in seen.hops:
        start = layout.paths.start.item(item)
        tally = tallies[layout.choices[item].path[segment.first : segment.last + 1][::-1]]
        tally.transfers += hop.transfers
        tally.resent += hop.resent
        predicted = segment.transfer_seconds(hop.bits / hop.transfers)
        tally.predicted += hop.transfers * predicted
        if replayed := seen.prediction.transfer_seconds.item(start + segment.first):
            idle = layout.link_seconds.item(start + segment.first) - segment.request_seconds
            tally.waits += hop.transfers * max(replayed - idle, 0.0)
        tally.seconds += hop.seconds
        # With that many losses, even the fastest transfer may have had one.
        doubtful = hop.resent >= hop.transfers
        # So may each of a few have waited at a router, of which the sender knows nothing.
        doubtful |= seen.overlapping and len(segment.data) > 1 and hop.transfers < _ENOUGH_TRANSFERS
        tally.doubtful += doubtful * hop.transfers
        fastest = min(hop.fastest, predicted) if doubtful else hop.fastest
        tally.unhindered += hop.transfers * fastest
    return tallies


def _busiest(seen: Observation, route: NodePath) -> LinkLoad | None:
    loads = (seen.loads[ends] for ends in pairwise(route) if ends in seen.loads)
    return max(loads, key=lambda load: load.utilisation, default=None)


def _allowed(seen: Observation, route: NodePath, tally: _Tally) -> float:
    return (seen.chosen_tolerance or seen.idle_tolerance(route)) * tally.predicted + seen.resolution * tally.transfers


def _is_on_pace(seen: Observation, route: NodePath, tally: _Tally) -> bool:
    """Whether the transfers prove its links to be as reported."""
    return 2 * tally.doubtful < tally.transfers and abs(tally.unhindered - tally.predicted) <= _allowed(
        seen, route, tally
    )


def _is_off_pace(seen: Observation, route: NodePath, tally: _Tally) -> bool:
    """Whether the links themselves are not as reported: waiting cannot explain what even the fastest transfers took."""
    allowed = _allowed(seen, route, tally)
    if not seen.real_time and any(link.loss and link.origin == "measured" for link in seen.links_on(route)):
        return False  # its probed times include as much sending again as the probes happened to need
    if tally.seconds < tally.predicted - allowed:
        return True
    if min(tally.unhindered, tally.seconds - tally.waits) <= tally.predicted + allowed:
        return False
    media = {link.medium for link in seen.links_on(route) if link.medium}
    ends = set(pairwise(route))
    links = seen.prediction.scenario.link_by_ends
    rivals = [load for key, load in seen.loads.items() if key in ends or links[key].medium in media]
    crowded = seen.shared and _crowding(rivals, bool(media)) > (_CONGESTED if seen.by_chance else _FULL)
    if crowded and not _is_own_cable(seen, route):
        return False
    if seen.real_time and tally.unhindered * _share_left(rivals) <= tally.predicted + allowed:
        return False
    if tally.resent > tally.transfers / 2:  # even an item's fastest transfer may have lost a packet
        return False
    hindered = tally.resent or any(load.foreign_bytes for load in rivals)
    return not hindered or tally.transfers >= _ENOUGH_TRANSFERS


def _is_own_cable(seen: Observation, route: NodePath) -> bool:
    """There the sender knows of every wait, and has taken it off the fastest time."""
    if len(route) > 2 or seen.idle_tolerance(route) > POINT_TO_POINT.share:
        return False
    return (load := _busiest(seen, route)) is not None and not (load.foreign_bytes or load.resent)


def _crowding(loads: list[LinkLoad], shared: bool) -> float:
    shares = [load.utilisation for load in loads]
    return sum(shares) if shared else max(shares, default=0.0)


def _share_left(loads: list[LinkLoad]) -> float:
    """Of the links' rate. Steady other traffic takes its share from even the fastest transfer."""
    return 1 - sum(load.utilisation * _foreign_share(load) for load in loads)


def _foreign_share(load: LinkLoad) -> float:
    return load.foreign_bytes / ((load.bytes + load.foreign_bytes) or 1)


def _may_be_a_stall(seen: Observation, tally: _Tally) -> bool:
    """A machine that stood still can have held up every one of a few transfers."""
    extra = tally.unhindered - tally.predicted
    return tally.transfers < _ENOUGH_TRANSFERS and 0 < extra <= (seen.measured.cpu_wait or 0.0)


def _pace_finding(route: NodePath, tally: _Tally, cleared: set[tuple[str, str]]) -> Finding:
    suspects = [ends for ends in pairwise(route) if ends not in cleared]
    where = suspects[0] if len(suspects) == 1 else route
    slower = tally.unhindered > tally.predicted
    took = tally.unhindered if slower else tally.seconds
    message = (
        f"{'' if len(where) == 2 else 'one of the '}{_name(where)} is {'slower' if slower else 'faster'} than the "
        f"simulator reported: with no waiting, a transfer takes {_seconds(took / tally.transfers)}, "
        f"not {_seconds(tally.predicted / tally.transfers)}"
    )
    return Finding(cause="link", message=message, where=where, seconds=took - tally.predicted)


def _load_text(load: LinkLoad) -> str:
    share = _foreign_share(load)
    foreign = f", {share:.0%} of it other traffic" if share >= 0.005 else ""
    offered = f"{load.utilisation:.0%}" if load.utilisation >= 0.01 else "under 1%"
    return f"offered {offered} of its rate{foreign}"


def _queue_finding(where: NodePath, extra: float, load: LinkLoad | None) -> Finding:
    message = f"queueing on {_name(where)} added {_seconds(extra)} to the prediction"
    message += f" ({_load_text(load)})" if load else ""
    return Finding(cause="queueing", message=message, where=where, seconds=extra)


def _waiting_finding(seen: Observation, seconds: float) -> Finding:
    message = f"queueing of requests, on links or at a cache that was still fetching, added {_seconds(seconds)}"
    load = max(seen.loads.values(), key=lambda load: load.utilisation, default=None)
    if load is None:
        return Finding(cause="queueing", message=message, seconds=seconds)
    where = (load.sender, load.receiver)
    message += f"; the busiest is {_name(where)} ({_load_text(load)})"
    return Finding(cause="queueing", message=message, where=where, seconds=seconds)
