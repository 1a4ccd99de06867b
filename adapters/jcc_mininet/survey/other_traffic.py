"""The script's own traffic just before a period, from the ports' counters and queues."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable

from jcc_mininet.agent.framing import ETHERNET_HEADER
from jcc_mininet.network.qdisc import read_backlog
from jcc_mininet.network.view import Direction, Network
from jcc_mininet.survey.counters import Meter
from jcc_mininet.survey.surveyor import Surveyor
from jcc_plugin.protocol.messages import Others, Rehearsal

_SECONDS = 1.0
_LOOKS = 5
_FILLING = 0.8  # of a link's rate; less leaves no standing queue


class OtherTraffic:
    """Takes no time where nothing suggests that there is any."""

    def __init__(self, network: Network, surveyor: Surveyor, pulse: Callable[[], None]) -> None:
        self.seen = False  # in the last period
        self._network, self._surveyor, self._pulse = network, surveyor, pulse
        self._silent = Meter(network)

    def note_silence(self) -> None:
        """We send nothing from now until the next question."""
        self._silent = Meter(self._network)

    def watch(self) -> Rehearsal:
        if not (self.seen or self._surveyor.foreign or self._silent.foreign_rates({})):
            return Rehearsal(seconds=0.0)
        meter, packets = Meter(self._network), self._network.packets_sent()
        pipes, backlogs = self._surveyor.pipes, dict[Direction, list[float]]()
        for look in range(1, _LOOKS + 1):
            time.sleep(max(_SECONDS * look / _LOOKS - meter.seconds, 0.0))
            for ends, rate in meter.foreign_rates({}).items():
                self._pulse()
                if (pipe := pipes.get(ends)) and pipe.rate and rate > _FILLING * pipe.rate:
                    # A netem counts what it is only delaying.
                    waiting = read_backlog(self._network.ports[ends]) - rate * pipe.qdisc.delay / 8
                    backlogs.setdefault(ends, []).append(max(waiting, 0.0))
        rates, seconds, later = meter.foreign_rates({}), meter.seconds, self._network.packets_sent()
        others = tuple(
            Others(
                sender=ends[0],
                receiver=ends[1],
                rate=rate,
                # A counter may take an offloaded burst for one packet.
                mean_bytes=min(rate * seconds / 8 / (later[ends] - packets[ends] or 1), pipe.mtu + ETHERNET_HEADER),
                backlog=statistics.mean(backlogs.get(ends, [0.0])),
            )
            for ends, rate in rates.items()
            if (pipe := pipes.get(ends))
        )
        return Rehearsal(seconds=seconds, others=others)
