"""Timing the agents themselves, with made-up items that take the same way through them as real ones."""

from __future__ import annotations

import itertools
import statistics
import time
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable

from jcc_mininet.agent import commands
from jcc_mininet.dataplane.circuits import Chain, Circuits, data_path
from jcc_mininet.dataplane.pool import AgentPool
from jcc_mininet.survey.surveyor import Surveyor
from jcc_plugin.model import NodePath
from jcc_plugin.text.quantities import format_quantity

_SAMPLED_CHAINS = 6
_REQUESTS = 60
_PAUSE = 0.008  # seconds; a process that has slept wakes more slowly, as it will between requests
_LONGEST_TIMING = 2.0  # seconds
_POOR_FIT = 1e-3  # seconds between the quartiles of the timings
_AMPLE_BYTES = 2**20
_PATIENCE = 5.0  # seconds for the last answer


class Calibration:
    def __init__(self, surveyor: Surveyor, circuits: Circuits, pool: AgentPool) -> None:
        self._surveyor, self._circuits, self._pool = surveyor, circuits, pool
        self.notes: list[str] = []
        self._items = itertools.count(2**31)  # beyond any workload's

    def run(self, chains: Iterable[Chain], sizes: Iterable[int]) -> None:
        """Time the agents on some of these chains, and the rate that they reach where nothing shapes."""
        surveyor, circuits = self._surveyor, self._circuits
        typical_size = _typical(sorted(sizes) or [1])
        # Whole chains, since a request finds the CPU's caches cold once, and not at every hop.
        legs = {chain: [leg for route in chain for leg in circuits.legs(route)] for chain in chains if chain}
        # A wait behind other traffic would be taken for the agents' time, and be added to every link.
        free = {chain: its_legs for chain, its_legs in legs.items() if not any(map(self._is_busy, its_legs))}
        if legs and not free:
            self.notes.append("other traffic is on every path, so the prediction lacks a calibration of the agents")
        legs = free
        quickest = sorted(legs, key=lambda chain: self._seconds(chain, 1))[:_SAMPLED_CHAINS]
        extra = [(took - self._seconds(chain, 1)) / len(legs[chain]) for chain, took in self._time(quickest, 1)]
        surveyor.agent_seconds += max(_usual(extra) / 2, 0.0)
        self._tell(extra)
        every_leg = dict.fromkeys(leg for its_legs in legs.values() for leg in its_legs)
        unshaped = [leg for leg in every_leg if not any(surveyor.pipes[ends].rate for ends in data_path(leg))][:2]
        times = self._time([(leg,) for leg in unshaped], typical_size)
        extra = [took - self._seconds(chain, 1) for chain, took in times]
        if (seconds := _usual(extra)) > surveyor.agent_seconds / 4:
            wire = surveyor.wire(data_path(unshaped[0])[0])
            surveyor.cpu_rate = 8 * typical_size * (1 + wire.overhead / wire.payload) / seconds

    def _is_busy(self, leg: NodePath) -> bool:
        return not self._surveyor.busy.isdisjoint([*data_path(leg), *data_path(leg[::-1])])

    def _tell(self, round_trips: list[float]) -> None:
        if not round_trips:
            return
        note = (
            "the prediction includes a calibration of the agents, timed on made-up items in this network: "
            f"{format_quantity(self._surveyor.agent_seconds, 's')} for each message between two hosts"
        )
        ordered = sorted(round_trips)
        if (spread := ordered[3 * len(ordered) // 4] - ordered[len(ordered) // 4]) > _POOR_FIT:
            note += (
                f"; it is a poor fit, as the middle half of the round trips spread over {format_quantity(spread, 's')}"
            )
        self.notes.append(note)

    def _seconds(self, chain: Chain, size: int) -> float:
        return sum(self._circuits.seconds(route, size) for route in chain)

    def _time(self, chains: list[Chain], size: int) -> list[tuple[Chain, float]]:
        """Fetch so many bytes over each chain in turn, and give the latencies."""
        if not chains:
            return []
        items = {chain: next(self._items) for chain in chains}
        circuits = {route: self._circuits.number(route) for route in dict.fromkeys(itertools.chain(*chains))}
        entries = defaultdict(list)
        for chain, item in items.items():
            for route in chain:
                entries[route[0]].append(commands.ForwardingEntry(item, item, 8.0 * size, circuits[route]))
            entries[chain[-1][-1]].append(commands.ForwardingEntry(item, item, 8.0 * size))
        self._circuits.lay(circuits.values(), {host: commands.Table(tuple(own)) for host, own in entries.items()})
        self._circuits.warm(dict.fromkeys(circuits.values(), size))
        # Delays may overlap, but no request may find a shaper still paying for the one before.
        wires = (self._surveyor.wire(ends) for route in circuits for ends in data_path(route))
        step = _PAUSE + max(24 * (size + 3 * wire.overhead) / wire.rate for wire in wires)
        turns = [chains[i % len(chains)] for i in range(max(min(_REQUESTS, int(_LONGEST_TIMING / step)), 3))]
        start, requests = time.monotonic() + 0.05, defaultdict(list)
        for request, chain in enumerate(turns):
            requests[chain[0][0]].append((start + request * step, request, items[chain]))
        for host, its_requests in requests.items():
            self._pool.send(host, commands.Start(tuple(its_requests)))
        deadline = start + len(turns) * step + _PATIENCE
        settled: dict[str, int] = {}
        while sum(settled.values()) < len(turns) and (heard := self._pool.listen(deadline)):
            if isinstance(heard[1], commands.Settled):
                settled[heard[0]] = heard[1].count
        accounts = self._pool.ask(dict.fromkeys(requests, commands.Collect()), commands.Account)
        return [(turns[a.request], a.seconds) for account in accounts.values() for a in account.answers]


def _typical(sizes: list[int]) -> int:
    """Most contents of a trace are too small to show a rate, so take the size of the one that holds the middle byte."""
    totals = list(itertools.accumulate(sizes))
    return max(sizes[len(sizes) // 2], min(sizes[bisect_left(totals, totals[-1] / 2)], _AMPLE_BYTES))


def _usual(values: list[float]) -> float:
    """Latencies are added up, so the mean counts; but neither a stall nor a lost packet must set it."""
    usual = sorted(values)[len(values) // 10 : len(values) - len(values) // 10]
    if not usual:
        return 0.0
    return statistics.fmean(value for value in usual if value <= statistics.median(usual) + 1e-3)
