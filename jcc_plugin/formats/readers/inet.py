"""Inet: the counts of nodes and links, then `id x y` and `from to weight`. It has no rates or delays."""

from __future__ import annotations

import re
from itertools import islice

from jcc_plugin.errors import InputError
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.attributes import position_of
from jcc_plugin.formats.source import Source

_COUNTS = re.compile(r"([0-9]{1,15})\s+([0-9]{1,15})")
_NODE = re.compile(r"(\S+)\s+([\d.eE+-]+)\s+([\d.eE+-]+)")


def claims(source: Source) -> bool:
    # An Orbis file starts with two numbers too, but goes on with two.
    return len(source.head) > 1 and bool(_COUNTS.fullmatch(source.head[0]) and _NODE.fullmatch(source.head[1]))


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
