"""Other traffic on each link: what a port's own counter shows beyond what we sent."""

from __future__ import annotations

import time
from collections.abc import Mapping

from jcc_mininet.network.view import Direction, Network

_CHATTER_BYTES = 4096  # ARP, IPv6's greetings and late acknowledgements are on every link, and are nobody's traffic
_CHATTER_SHARE = 0.02


def foreign_bytes(carried: int, ours: int) -> int:
    return carried - ours if carried - ours > _CHATTER_BYTES + _CHATTER_SHARE * ours else 0


class Meter:
    """Counts from the moment that it is made."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._before, self._began = network.bytes_sent(), time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def carried(self) -> dict[Direction, int]:
        return {ends: count - self._before[ends] for ends, count in self._network.bytes_sent().items()}

    def foreign_rates(self, ours: Mapping[Direction, int]) -> dict[Direction, float]:
        """Bit/s, of each direction that carried more than `ours`."""
        foreign = {ends: foreign_bytes(count, ours.get(ends, 0)) for ends, count in self.carried().items()}
        seconds = self.seconds
        return {ends: 8 * count / seconds for ends, count in foreign.items() if count}
