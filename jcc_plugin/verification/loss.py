"""Which links lost packets in a period, and what that can have cost."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

from jcc_plugin.model import NodePath
from jcc_plugin.text.quantities import counted, format_quantity
from jcc_plugin.verification.observation import Observation
from jcc_plugin.verification.result import Finding, LinkLoad


def lossiest(loads: Iterable[LinkLoad]) -> LinkLoad | None:
    """The direction of a link on which most packets were sent again, if the simulator counts them by link."""
    return max((load for load in loads if load.resent), key=lambda load: load.resent, default=None)


def resending(load: LinkLoad) -> str:
    return f"{load.resent:,} of {load.packets:,} packets were sent again"


def longest_recovery(seen: Observation, route: NodePath) -> float:
    """Seconds that one lost packet may add: twice a round trip of full packets, as timeouts grow."""
    wires = [wire for link in seen.links_on(route) for wire in link.wires or ()]
    return 2 * sum(wire.request + 8 * (wire.payload + wire.overhead) / wire.rate for wire in wires)


def loss_findings(seen: Observation, losses: dict[NodePath, tuple[int, float]]) -> list[Finding]:
    """One finding for each link, from the packets sent again and the seconds added on each segment."""
    totals: dict[NodePath, tuple[int, float]] = {}
    for route, (resent, seconds) in losses.items():
        where = _place(seen, route)
        before = totals.get(where, (0, 0.0))
        totals[where] = (before[0] + resent, before[1] + seconds)
    return [_finding(seen, where, resent, seconds) for where, (resent, seconds) in totals.items()]


def _place(seen: Observation, route: NodePath) -> NodePath:
    """Requests travel against the data, so either direction may be the lossy one."""
    ways = [*pairwise(route), *pairwise(route[::-1])]
    links = seen.prediction.scenario.link_by_ends
    # A packet that crosses a bridge is sent again on every link of its way, whichever lost it.
    suspects = [ends for ends in ways if links[ends].loss] or ways
    if load := lossiest(seen.loads[ends] for ends in suspects if ends in seen.loads):
        rivals = {frozenset(ends) for ends in suspects if ends in seen.loads and seen.loads[ends].resent == load.resent}
        if len(rivals) == 1:
            return (load.sender, load.receiver)
    return suspects[0] if len(suspects) == 2 else route


def _finding(seen: Observation, where: NodePath, resent: int, seconds: float) -> Finding:
    load = seen.loads.get((where[0], where[1])) if len(where) == 2 else None
    count = resending(load) if load and load.resent else f"{counted(resent, 'packet')} had to be sent again"
    name = f"{'link' if len(where) == 2 else 'links'} {' -> '.join(where)}"
    message = f"loss on {name}: {count}, adding {format_quantity(seconds, 's')} to the prediction"
    return Finding(cause="loss", message=message, where=where, seconds=seconds)
