"""The file from which native/jcc-scenario.cc builds a scenario's network."""

from __future__ import annotations

from jcc_ns3.radios import channel_lines
from jcc_plugin.errors import InputError
from jcc_plugin.model import Link, Scenario
from jcc_plugin.model.radios import is_radio

_DEFAULT_MTU = 1500
_HEADER_BYTES = 20
_LARGEST_MTU = 65535
_LARGEST_RATE = 10**18
# Above this rate, a clock that counts nanoseconds misses a short packet's time by more than one part in 10,000.
_FASTEST_IN_NANOSECONDS = 1e8
# ns-3's clock has 63 bits: 106 days in picoseconds. This leaves room for hundreds of periods.
_LONGEST_IN_PICOSECONDS = 1e4


def network_file(scenario: Scenario, seed: int) -> bytes:
    """The seed and the clock's unit; the nodes' names, each after its length; the wires; the radio channels."""
    numbers = {node.id: number for number, node in enumerate(scenario.nodes)}
    names = [node.id.encode() for node in scenario.nodes]
    wires = [link for link in scenario.links if not is_radio(link)]
    lines = [
        f"{seed % 2**64} {_resolution(scenario)}\n{len(names)}".encode(),
        *(b"%d %b" % (len(name), name) for name in names),
        b"%d" % len(wires),
        *(_link_line(link, numbers).encode() for link in wires),
        *(line.encode() for line in channel_lines(scenario, numbers)),
    ]
    return b"\n".join(lines) + b"\n"


def _link_line(link: Link, numbers: dict[str, int]) -> str:
    if link.rate is None or link.delay is None:
        raise InputError(f"link {link.a} - {link.b}: ns-3 needs its rate and its delay")
    if link.mtu is not None and link.mtu <= _HEADER_BYTES:
        raise InputError(
            f"link {link.a} - {link.b}: an MTU of {link.mtu} bytes has no room for data, "
            f"as JCC's own header takes {_HEADER_BYTES}"
        )
    ends = " ".join(f"{numbers[end]} {_whole_rate(link.rate_from(end))}" for end in (link.a, link.b))
    return f"{float(link.delay)!r} {float(link.loss)!r} {min(link.mtu or _DEFAULT_MTU, _LARGEST_MTU)} {ends}"


def _whole_rate(rate: float) -> int:
    """ns-3 holds whole bit/s, and divides by them."""
    return max(1, round(min(rate, _LARGEST_RATE)))


def _resolution(scenario: Scenario) -> str:
    rates = [rate for link in scenario.links for rate in (link.rate, link.reverse_rate) if rate]
    if max(rates, default=0) <= _FASTEST_IN_NANOSECONDS:
        return "ns"
    slowest_transfer = max((item.size for item in scenario.items), default=0) / min(rates)
    longest = max(scenario.period, slowest_transfer, *(link.delay or 0 for link in scenario.links))
    return "ps" if longest <= _LONGEST_IN_PICOSECONDS else "ns"
