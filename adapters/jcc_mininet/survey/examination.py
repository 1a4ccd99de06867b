"""Probing a network's links while their ports' counters tell what else they carry."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from jcc_mininet.network import ovs
from jcc_mininet.network.qdisc import Qdisc
from jcc_mininet.network.view import Direction, Network
from jcc_mininet.survey.counters import Meter
from jcc_mininet.survey.probing import ETHERTYPE, Prober, Subject

Samples = dict[Direction, list[float]]

PROBING_CEILING = 100e6  # bit/s; a train that comes faster may have been held up by the CPU alone
SLOWER = 0.85  # a train this far under the qdisc's rate met some other bottleneck
_MOST_TRAINS = 10
_AGREEING_TRAINS = 3
_AGREEMENT = 0.95  # of the fastest train's rate
_BUSY = 0.05  # of a link's rate; with more of other traffic, a probe shows the queue and not the link
_METERING_SECONDS = 1.0


@dataclass(frozen=True, slots=True)
class Findings:
    delays: Samples  # of lone frames, in rising order
    trains: Samples  # bit/s
    open: set[Direction]  # frames pass both ways
    busy: set[Direction]  # with so much other traffic that their samples say nothing
    foreign: dict[Direction, float]  # bit/s of other traffic


def examine(network: Network, subjects: Mapping[Direction, Subject], pulse: Callable[[], None]) -> Findings:
    found = _examine_once(network, subjects, pulse)
    # A mere burst, such as the greetings of many hosts that have just started, is over by now.
    if found.busy - _busy(subjects, found.foreign):
        return _examine_once(network, subjects, pulse)
    return found


def _busy(subjects: Mapping[Direction, Subject], foreign: Mapping[Direction, float]) -> set[Direction]:
    return {ends for ends, rate in foreign.items() if rate > _BUSY * (subjects[ends].qdisc.rate or PROBING_CEILING)}


def _examine_once(network: Network, subjects: Mapping[Direction, Subject], pulse: Callable[[], None]) -> Findings:
    prober = Prober(subjects, pulse)
    busy: set[Direction] = set()

    def read_counters() -> dict[Direction, float]:
        rates = {ends: rate for ends, rate in meter.foreign_rates(prober.sent).items() if ends in subjects}
        busy.update(_busy(subjects, rates))
        return rates

    with prober.listening(), ovs.dropping(network.ovs_switches, ETHERTYPE):
        meter = Meter(network)
        delays = prober.delays()
        read_counters()
        # A full queue may have dropped every frame.
        passing = busy | {ends for ends, seen in delays.items() if seen}
        both_ways = {ends for ends in passing if ends[::-1] in passing}
        trains = rate_trains(prober, {ends: subjects[ends].qdisc for ends in sorted(both_ways - busy)})
        foreign = read_counters()
    if foreign:
        pulse()
        time.sleep(max(_METERING_SECONDS - meter.seconds, 0.0))
        foreign = read_counters()
    return Findings(delays, trains, both_ways, busy, foreign)


def rate_trains(prober: Prober, qdiscs: Mapping[Direction, Qdisc]) -> Samples:
    """Trains, until the fastest can be trusted. A bottleneck slows all alike, and the machine's stalls do not."""
    trains = {ends: [rate] for ends, rate in prober.rates(list(qdiscs)).items()}
    for _ in range(_MOST_TRAINS - 1):
        doubtful = [ends for ends, seen in trains.items() if is_throttled(qdiscs[ends], max(seen)) and not agree(seen)]
        if not doubtful:
            break
        for ends, rate in prober.rates(doubtful).items():
            trains[ends].append(rate)
    return trains


def agree(rates: list[float]) -> bool:
    return sum(rate >= _AGREEMENT * max(rates) for rate in rates) >= _AGREEING_TRAINS


def is_throttled(qdisc: Qdisc, probed_rate: float) -> bool:
    return probed_rate < min(PROBING_CEILING, SLOWER * (qdisc.rate or math.inf))
