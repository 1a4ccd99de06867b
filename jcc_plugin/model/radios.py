"""The radios that JCC places itself, from positions and a range."""

from __future__ import annotations

from dataclasses import dataclass

from jcc_plugin.model import Link

# The origin of a link between two such radios. One that a simulator reported is only a rate and a delay to us.
IN_RANGE = "range"


@dataclass(frozen=True)
class Radio:
    """What one hop gives on an idle channel in ns-3, after headers, backoff and acknowledgements."""

    rate: float  # bit/s of data
    delay: float  # seconds: half of what a request and its answer take apart from the data


RADIOS = {"lr-wpan": Radio(100e3, 2.5e-3), "wifi": Radio(17e6, 0.25e-3)}


def is_radio(link: Link) -> bool:
    return link.origin == IN_RANGE and link.kind in RADIOS
