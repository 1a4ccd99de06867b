"""Inet: the counts of nodes and links, then `id x y` and `from to weight`. It has no rates or delays."""

from __future__ import annotations

import re
from itertools import islice

from jcc_plugin.errors import InputError
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers import counted
from jcc_plugin.formats.readers.attributes import position_of
from jcc_plugin.formats.source import Source

_COUNTS = re.compile(r"([0-9]{1,15})\s+([0-9]{1,15})")
_NODE = re.compile(r"(\S+)\s+([\d.eE+-]+)\s+([\d.eE+-]+)")


def claims(source: Source) -> bool:
    # An Orbis file starts with two numbers too, but goes on with two.
    if len(source.head) < 2 or not (counts := _COUNTS.fullmatch(source.head[0])):
        return False
    nodes = [_NODE.fullmatch(line) for line in source.head[1 : 1 + int(counts[1])][:-1] or source.head[1:2]]
    if not all(nodes) or len({node[1] for node in nodes if node}) < len(nodes):
        return False
    # Weighted links under a line of counts start alike.
    rows = sum(1 for _ in islice(source.lines(), 1, int(counts[2]) + 2))
    return rows != int(counts[2]) or not counted.claims(source)


def read(source: Source, draft: Draft) -> None:
    lines = draft.lines(source)
    if (counts := _COUNTS.fullmatch(next(lines, ""))) is None:
        raise InputError("the first line must hold the numbers of nodes and links")
    nodes, links = int(counts[1]), int(counts[2])
    draft.expect(nodes=nodes, links=links)
    for line in islice(lines, nodes):
        if (match := _NODE.fullmatch(line)) is None:
            raise InputError("a node is written as: id x y")
        draft.add_node(match[1], position=position_of(match[2], match[3]))
    for line in lines:
        if len(words := line.split(maxsplit=2)) < 2:
            raise InputError("a link is written as: from to weight")
        draft.add_link(words[0], words[1])
    draft.check_link_count(links)
