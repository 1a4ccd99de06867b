"""What each number of the model may be. Files, programs' scenarios and messages are all held to this one table."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple


class Range(NamedTuple):
    """Finite numbers from 0 to `most`."""

    words: str
    positive: bool = False
    most: float = sys.float_info.max
    whole: bool = False

    def holds(self, value: Any) -> bool:
        try:
            above = value > 0 if self.positive else value >= 0
            return bool(above and value <= self.most and (not self.whole or value == math.floor(value)))
        except TypeError:
            return False


AMOUNT = Range("a number, 0 or more")
POSITIVE = Range("a number above 0", positive=True)
RATIO = Range("above 0 and at most 1", positive=True, most=1)
SHARE = Range("from 0 to 1", most=1)
COUNT = Range("a whole number, 0 or more", most=2**53, whole=True)

# By field. A name has one range wherever it stands.
RANGES = {
    **dict.fromkeys(("cache", "rx", "tx", "compress", "compress_time", "energy_budget", "cache_power"), AMOUNT),
    **dict.fromkeys(("delay", "overhead", "request", "min_frame", "per_packet", "gap", "burst", "at"), AMOUNT),
    **dict.fromkeys(("rate", "reverse_rate", "size", "period", "speed"), POSITIVE),
    **dict.fromkeys(("power", "max_error", "min_psnr"), AMOUNT),
    **dict.fromkeys(("loss", "byte_loss", "min_fraction"), SHARE),
    "min_ratio": RATIO,
    "requests": COUNT,
    "payload": Range("a whole number above 0", positive=True, most=COUNT.most, whole=True),
}


def out_of_range(entry: object, *fields: str) -> Iterator[str]:
    """Which of these fields of `entry` are set, and out of their range."""
    return (name for name in fields if (value := getattr(entry, name)) is not None and not RANGES[name].holds(value))
