"""BRITE. It states no units: delays are in ms and rates in Mbit/s, and -1 means none."""

from __future__ import annotations

import re

from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import RATE, TIME
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.attributes import position_of
from jcc_plugin.formats.source import Source

_SECTION = re.compile(r"(nodes|edges)\s*:\s*\(\s*([0-9]{1,15})\s*\)", re.IGNORECASE)
_NO_DELAY = re.compile(r"-1(?:\.0*)?")
_NO_RATE = re.compile(r"(?:-1|0)(?:\.0*)?")


def claims(source: Source) -> bool:
    return any(_SECTION.match(line) or re.match(r"Topology:\s*\(\s*\d+ Nodes", line) for line in source.head[:20])


def read(source: Source, draft: Draft) -> None:
    section, counts = "", {}
    rate_unit, delay_unit = draft.unit("rate", "Mbps"), draft.unit("delay", "ms")
    for line in draft.lines(source):
        words = line.split(maxsplit=10)
        if heading := _SECTION.match(line):
            section = heading[1].lower()
            counts[section] = int(heading[2])
            draft.expect(nodes=counts.get("nodes", 0), links=counts.get("edges", 0))
        elif section == "nodes":
            if len(words) < 3:
                raise InputError("a node is written as: id x y ...")
            draft.add_node(words[0], position=position_of(words[1], words[2]))
        elif section == "edges":
            if len(words) < 6:
                raise InputError("a link is written as: id from to length delay bandwidth ...")
            delay = None if _NO_DELAY.fullmatch(words[4]) else TIME.read_text("delay", words[4], delay_unit)
            rate = None if _NO_RATE.fullmatch(words[5]) else RATE.read_text("bandwidth", words[5], rate_unit)
            draft.add_link(words[1], words[2], rate, delay, directed=words[-1] == "D")
    if len(counts) < 2:
        raise InputError(f"the section {'Edges' if 'nodes' in counts else 'Nodes'} is missing; was the file cut short?")
    draft.check_link_count(counts["edges"])
