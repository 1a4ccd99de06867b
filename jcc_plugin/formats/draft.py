"""The network that a reader builds up. The rules for odd links and nodes are here, once for every format."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

from jcc_plugin.demand.names import Network, nearest, quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import NAME
from jcc_plugin.formats.limits import MAX_LINKS, MAX_NODES
from jcc_plugin.formats.source import Source
from jcc_plugin.model import Link, Node, Scenario
from jcc_plugin.text.progress import log
from jcc_plugin.text.quantities import counted

EARTH_RADIUS = 6_371e3  # metres
_SPEED_IN_FIBRE = 2e8  # metres per second


class Draft:
    """Its methods raise InputError with only the cause; whoever calls a reader adds the file and `place`."""

    def __init__(self, units: Mapping[str, str] | None = None) -> None:
        self.units = units or {}  # what the user says a bare `rate` and a bare `delay` are in
        self._unused_units = dict(self.units)
        self.place: int | str | None = None  # the line or field that is being read
        self.nodes: dict[str, Node] = {}
        self.links: dict[tuple[str, str], Link] = {}  # by the ends in the order that the file first gives
        self.channels: list[list[str]] = []  # the members of shared channels, which the file does not link
        self._on_earth: set[str] = set()  # the nodes whose position is longitude and latitude
        self._flat = False  # some "longitude" or "latitude" is out of range, so none is to be believed
        self.lengths: dict[tuple[str, str], float] = {}  # in metres
        self.heights: list[float] = []  # of each node, in a table of positions, and only there
        self.remarks: Counter[str] = Counter()  # what to tell the user, and of how many links
        self._one_way: set[tuple[str, str]] = set()
        self._records = 0

    def lines(self, source: Source) -> Iterator[str]:
        """The lines that say something, with `place` kept at each."""
        above = last = ""
        for self.place, line in source.lines():
            above, last = last, line
            yield line
        if last and source.text.endswith(last) and self._records > 1 and 1 < len(last.split()) < len(above.split()):
            log.warning("%s: line %s is short and has no line end; was the file cut short?", source.name, self.place)
        self.place = None

    def unit(self, key: str, usual: str = "") -> str:
        """The unit for a bare `rate` or `delay`: the one that the user names, else the format's usual one."""
        self._unused_units.pop(key, None)
        return self.units.get(key, usual)

    def each(self, section: str, entries: Any) -> Iterator[dict[Any, Any]]:
        """The entries of a list of tables, with `place` kept at each."""
        self.place = section
        if not isinstance(entries, list):
            raise InputError("missing" if entries is None else f"must be a list, not {quoted(entries)}")
        for index, entry in enumerate(entries):
            self.place = f"{section}[{index}]"
            if not isinstance(entry, dict):
                raise InputError(f"must be a table of keys, not {quoted(entry)}")
            yield entry

    def expect(self, *, nodes: int = 0, links: int = 0) -> None:
        """Refuse a network that will be too large, as soon as that is known."""
        if nodes > MAX_NODES:
            raise InputError(f"more than the limit of {MAX_NODES:,} nodes")
        if links > MAX_LINKS:
            raise InputError(f"more than the limit of {MAX_LINKS:,} links")

    def check_link_count(self, promised: int) -> None:
        """Links come last, so a file that was cut has fewer than its header says."""
        if self._records < promised:
            found = f"{counted(promised, 'link')}, but it has {self._records:,}"
            raise InputError(f"its header counts {found}; was the file cut short? If not, correct the header")

    def add_node(
        self,
        name: str,
        *,
        label: str | None = None,
        position: tuple[float, float] | None = None,
        geographic: bool = False,
        forward_only: bool = False,
    ) -> None:
        name = _node_name(name)
        if name in self.nodes:
            raise InputError(f"the node {quoted(name)} is repeated")
        self.expect(nodes=len(self.nodes) + 1)
        if geographic and position:
            self._on_earth.add(name)
            self._flat = self._flat or not on_earth(position)
        self.nodes[name] = Node(name, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, label, position, forward_only)

    def imply_nodes(self, *names: str) -> None:
        """Add the nodes that are new, for formats that list only links."""
        for name in names:
            if name not in self.nodes and _node_name(name) not in self.nodes:
                self.add_node(name)

    def add_link(
        self,
        a: str,
        b: str,
        rate: float | None = None,
        delay: float | None = None,
        *,
        directed: bool = False,
        length: float | None = None,
        origin: str | None = "read",
        **details: Any,
    ) -> None:
        """Add a link between known nodes. A `directed` one and its opposite make one link."""
        if a not in self.nodes or b not in self.nodes:
            a, b = self.known(a), self.known(b)
        self._records += 1
        self.expect(links=self._records)
        if a == b:
            self.remarks["dropped {}: a self-loop carries nothing"] += 1
        elif directed and (b, a) in self._one_way:
            self._one_way.remove((b, a))
            self.links[b, a] = _with_return(self.links[b, a], rate, delay)
        elif (a, b) in self.links or (b, a) in self.links:
            self.remarks["dropped {}: of parallel links, the first is kept"] += 1
        else:
            self.links[a, b] = Link(a, b, rate, delay, origin=origin, **details)
            if directed:
                self._one_way.add((a, b))
            if length is not None:
                self.lengths[a, b] = length

    def drop_unlinked(self, boxes: list[str]) -> None:
        """A box that is drawn around nodes is no node, unless a link ends at it."""
        linked = {end for ends in self.links for end in ends} if boxes else set()
        for name in {_node_name(box) for box in boxes} - linked:
            del self.nodes[name]

    def known(self, name: str) -> str:
        if (tidy := _node_name(name)) not in self.nodes:
            raise InputError(f"unknown node {quoted(name)}{nearest(name, self.nodes)}")
        return tidy

    def delay_by_distance(self, link: Link) -> float | None:
        """The time that light takes in fibre: over the link's stated length, else along the great circle."""
        length = self.lengths.get((link.a, link.b))
        here, there = self.nodes[link.a].position, self.nodes[link.b].position
        if length is None and here and there and not self._flat and self._on_earth.issuperset((link.a, link.b)):
            lon_a, lat_a, lon_b, lat_b = map(math.radians, (*here, *there))
            across = math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
            length = 2 * EARTH_RADIUS * math.asin(min(math.sqrt(math.sin((lat_b - lat_a) / 2) ** 2 + across), 1))
        return None if length is None else length / _SPEED_IN_FIBRE

    def join_channels(self) -> None:
        """Give each pair of nodes on a shared channel a link, with no rate or delay."""
        self.expect(links=self._records + sum(math.comb(len(members), 2) for members in self.channels))
        while self.channels:
            for a, b in combinations(self.channels.pop(0), 2):
                if (a, b) not in self.links and (b, a) not in self.links:
                    self.add_link(a, b, origin=None)
                    self.remarks["added {}, one for each pair of nodes that share a channel"] += 1

    def topology(self) -> Scenario:
        return Scenario(tuple(self.nodes.values()), tuple(self.links.values()))

    def notes(self, network: Network) -> list[str]:
        """What the rules did to this file, whose topology `network` indexes."""
        remarks = self.remarks + Counter({"took {} given in one direction only as two-way": len(self._one_way)})
        notes = [text.replace("{}", counted(count, "link"), 1) for text, count in remarks.items()]
        notes += [f"--units {unit} changes nothing: no {key} lacks a unit" for key, unit in self._unused_units.items()]
        if self.channels:
            notes.append(
                f"left out {counted(len(self.channels), 'shared channel')}: with --rate, the members are linked"
            )
        parts = Counter(network.part_of.values())
        if len(parts) > 1:
            notes.append(
                f"the network is in {len(parts):,} parts; the largest has {counted(max(parts.values()), 'node')}"
            )
        return notes


def on_earth(position: tuple[float, float]) -> bool:
    return abs(position[0]) <= 180 and abs(position[1]) <= 90


def _node_name(name: str) -> str:
    try:
        return NAME.read(name)
    except InputError as error:
        raise InputError(f"a node's name {error}") from None


def _with_return(link: Link, rate: float | None, delay: float | None) -> Link:
    if (rate, delay) == (link.rate, link.delay):
        return link
    # The model needs only the round trip, which the mean keeps.
    delays = [value for value in (link.delay, delay) if value is not None]
    return replace(
        link,
        rate=link.rate or rate,
        reverse_rate=rate if link.rate and rate != link.rate else None,
        delay=sum(delays) / len(delays) if delays else None,
    )
