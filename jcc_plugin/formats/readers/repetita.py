"""REPETITA and DEFO: NODES, then one-way EDGES between places in that list, in kbit/s and microseconds."""

from __future__ import annotations

import re

from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import RATE, TIME
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.attributes import position_of
from jcc_plugin.formats.readers.cells import WHOLE
from jcc_plugin.formats.source import Source

_SECTION = re.compile(r"(NODES|EDGES)(?:\s+([0-9]{1,15}))?")
_HEADERS = (["label", "x", "y"], ["label", "src", "dest", "weight", "bw", "delay"])


def claims(source: Source) -> bool:
    return len(source.head) > 1 and bool(_SECTION.fullmatch(source.head[0])) and source.head[1].split() == _HEADERS[0]


def read(source: Source, draft: Draft) -> None:
    names: list[str] = []
    promised = None
    for line in draft.lines(source):
        if section := _SECTION.fullmatch(line):
            count = int(section[2] or 0)
            draft.expect(**{"nodes" if section[1] == "NODES" else "links": count})
            promised = count if section[1] == "EDGES" else None
        elif (words := line.split()) in _HEADERS:
            continue
        elif promised is None:
            if len(words) != 3:
                raise InputError("a node is written as: label x y")
            names.append(f"{words[0]} {len(names)}" if words[0] in draft.nodes else words[0])
            draft.add_node(names[-1], position=position_of(*words[1:]))
        elif len(words) != 6 or not all(WHOLE.fullmatch(end) and int(end) < len(names) for end in words[1:3]):
            raise InputError(f"a link is written as: label src dest weight bw delay, with ends below {len(names)}")
        else:
            rate = RATE.read_text("bw", words[4], draft.unit("rate", "kbit/s"))
            delay = TIME.read_text("delay", words[5], draft.unit("delay", "us"))
            draft.add_link(names[int(words[1])], names[int(words[2])], rate, delay, directed=True)
    if promised is None:
        raise InputError("there is no line EDGES; was the file cut short?")
    draft.check_link_count(promised)
    if not draft.units:
        draft.remarks["read {} in kbit/s and microseconds, as in REPETITA; --units names others"] = len(draft.links)
