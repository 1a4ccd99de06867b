"""A trace of requests as arrays, and the nodes at which its clients and its contents are."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

from jcc_plugin.errors import InputError

Indices = NDArray[np.int32]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


def stable_hashes(names: Iterable[str]) -> NDArray[np.uint64]:
    """The 8-byte BLAKE2b of each name. Published results depend on it, so it must never change."""
    return np.frombuffer(b"".join(blake2b(name.encode(), digest_size=8).digest() for name in names), "<u8")


@dataclass(frozen=True, eq=False)
class Hosts:
    """The clients of a trace, or its servers. Only hashes are kept, so that no address can reach an output."""

    hashes: NDArray[np.uint64] = field(repr=False)
    numbered: Mask = field(repr=False)  # whose name is a bare number
    must_be_nodes: bool = False

    @classmethod
    def named(cls, names: Sequence[str], must_be_nodes: bool = False) -> Hosts:
        return cls(stable_hashes(names), np.fromiter(map(str.isdigit, names), bool, len(names)), must_be_nodes)

    def __len__(self) -> int:
        return len(self.hashes)

    def as_nodes(self, nodes: Mapping[str, int]) -> Indices:
        """The node that each host's name stands for, or -1."""
        by_hash = dict(zip(stable_hashes(nodes).tolist(), nodes.values(), strict=True))
        found = np.array([by_hash.get(key, -1) for key in self.hashes.tolist()], np.int32)
        if not self.must_be_nodes and (found < 0).any():
            found[self.numbered] = -1  # client 7 of a thousand is node 7 only by chance
        return found


@dataclass(frozen=True, eq=False)
class Trace:
    """Requests in the order of their times. Contents and clients are numbered as the file first names them."""

    name: str  # the file, to blame in errors
    # For each row:
    content: Indices
    client: Indices  # -1 where none is given
    times: Floats | None  # seconds from the start
    weight: Floats | None  # how many requests the row stands for, where that is not always 1
    line: Indices  # its place in the file
    # For each content:
    names: tuple[str, ...] = field(repr=False)
    size: Floats  # bits, or NaN
    server: Indices  # -1 where none is given
    floor: Floats  # its min_fraction, or NaN
    # For the whole:
    clients: Hosts
    servers: Hosts
    length: float | None  # seconds, up to when the next request would have come
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.content)

    @property
    def requests(self) -> int:
        return len(self) if self.weight is None else int(self.weight.sum())

    def sizes(self, default: float | None = None) -> Floats:
        """Each content's bits. One of unknown size takes `default`, or else the median of the others."""
        unknown = np.isnan(self.size)
        if default is None and unknown.all():
            raise InputError(f"{self.name}: the trace gives no sizes: state defaults.items.size in a workload")
        return np.where(unknown, np.median(self.size[~unknown]) if default is None else default, self.size)

    def sinks(self, nodes: Mapping[str, int], among: Sequence[int]) -> Indices:
        """Each row's sink: the node that its client names, or else one of `among`, by the client's hash.

        `nodes` gives a number for each name and label. Rows with no client are spread by a hash of their line.
        """
        sink = self._placed(self.clients, self.client, nodes, among, "sink", self.line)
        if (free := sink < 0).any():
            sink[free] = self._spread(_scrambled(self.line[free]), among, "sink")
        return sink

    def sources(self, nodes: Mapping[str, int], among: Sequence[int]) -> Indices:
        """Each content's source: the node that the trace names, or else one of `among`, by its server's hash.

        Contents with no server are spread by the hash of their own name.
        """
        source = self._placed(self.servers, self.server, nodes, among, "source", self.first_lines())
        if len(free := np.flatnonzero(source < 0)):
            hashes = stable_hashes(self.names[k] for k in free) if len(among) > 1 else np.zeros(len(free), np.uint64)
            source[free] = self._spread(hashes, among, "source")
        return source

    def first_lines(self) -> Indices:
        """For each content, the first line that asks for it."""
        lines = np.full(len(self.names), np.iinfo(np.int32).max, np.int32)
        np.minimum.at(lines, self.content, self.line)
        return lines

    def sped_up(self, speed: float) -> Trace:
        if self.times is None or self.length is None:
            return self
        return replace(self, times=self.times / speed, length=self.length / speed)

    def _placed(
        self, hosts: Hosts, host: Indices, nodes: Mapping[str, int], among: Sequence[int], role: str, lines: Indices
    ) -> Indices:
        node = hosts.as_nodes(nodes)
        if (strangers := node < 0).any() and not hosts.must_be_nodes:
            node[strangers] = self._spread(hosts.hashes[strangers], among, role)
        placed: Indices = np.append(node, np.int32(-1))[host]
        if (unknown := (placed < 0) & (host >= 0)).any():
            heading = "client" if role == "sink" else "server"
            raise InputError(
                f"{self.name}: line {lines[unknown].min()}: {role}: unknown node; "
                f"head the column {heading!r} if its names are to be spread over the {role}s"
            )
        return placed

    def _spread(self, hashes: NDArray[np.uint64], among: Sequence[int], role: str) -> Indices:
        if not len(among):
            raise InputError(f"{self.name}: the trace names no node as {role}: state defaults.items.{role}")
        choices: Indices = np.unique(np.asarray(among, np.int32))
        return choices[(hashes % np.uint64(len(choices))).astype(np.intp)]


def _scrambled(numbers: Indices) -> NDArray[np.uint64]:
    """SplitMix64's mixing step, so that a pattern in the file does not fall in step with the sinks."""
    mixed = numbers.astype(np.uint64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return mixed ^ (mixed >> np.uint64(31))
