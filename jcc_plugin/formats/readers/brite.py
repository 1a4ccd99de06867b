"""BRITE. It states no units: delays are in ms and rates in Mbit/s, and -1 means none."""

from __future__ import annotations

import re

from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import RATE, TIME
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.attributes import position_of
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.units import parse_quantity

_SECTION = re.compile(r"(nodes|edges)\s*:\s*\(\s*([0-9]{1,15})\s*\)", re.IGNORECASE)


def claims(source: Source) -> bool:
    return any(_SECTION.match(line) or re.match(r"Topology:\s*\(\s*\d+ Nodes", line) for line in source.head[:20])


def read(source: Source, draft: Draft) -> None:
    section, counts = "", {}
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
            delay, rate = parse_quantity(words[4], "time", unit="ms"), parse_quantity(words[5], "rate", unit="Mbps")
            draft.add_link(
                words[1],
                words[2],
                None if rate in (0, -1e6) else RATE.read_in("bandwidth", rate),
                None if delay == -1e-3 else TIME.read_in("delay", delay),
                directed=words[-1] == "D",
            )
    if len(counts) < 2:
        raise InputError(f"the section {'Edges' if 'nodes' in counts else 'Nodes'} is missing; was the file cut short?")
    draft.check_counts(counts["nodes"], counts["edges"])
