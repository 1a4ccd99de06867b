"""Rocketfuel: router maps (.cch), and the lists of latencies or weights, which only their names tell apart."""

from __future__ import annotations

import re
from pathlib import Path

from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import TIME
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.source import Source

_ROUTER = re.compile(r"(-?\d+)\s+(?:@(\S*)\s[^>]*->([^=]*))?=\S*\s+r\d+")
_MAP_START = re.compile(r"\d+\s+@.*->|-\d+\s+=")
_PLACE_AND_NUMBER = re.compile(r"[^\d\s,]+,\+\S*\d\s+\S+\d\s+[\d.]+")


def claims(source: Source) -> bool:
    return _is_map(source) or source.suffix == ".intra" or any(map(_PLACE_AND_NUMBER.fullmatch, source.head[:50]))


def _is_map(source: Source) -> bool:
    return bool(source.head) and _MAP_START.match(source.head[0]) is not None


def read(source: Source, draft: Draft) -> None:
    if _is_map(source):
        _read_map(source, draft)
        return
    draft.expect(links=source.least_lines())
    name = Path(source.name).name.lower()
    unit = draft.unit("delay", "ms" if "latenc" in name and "weight" not in name else "")
    for line in draft.lines(source):
        if len(words := line.split(maxsplit=3)) != 3:
            raise InputError("a link is written as two routers and a number")
        a, b, number = words
        draft.imply_nodes(a, b)
        draft.add_link(a, b, None, TIME.read_text("latency", number, unit) if unit else None, directed=True)
    if not unit and "weight" not in name:
        draft.remarks["{} with a number that may be a weight: left out; for a delay, add --units ms"] = len(draft.links)


def _read_map(source: Source, draft: Draft) -> None:
    draft.expect(nodes=source.least_lines())
    neighbours = []
    for line in draft.lines(source):
        if (match := _ROUTER.fullmatch(line.partition("#")[0].rstrip())) is None:
            raise InputError("a router is written as: id @place (n) -> <id> <id> =name r0")
        place = (match[2] or "?").replace("+", " ").strip()[:200]
        draft.add_node(match[1], label=None if place in ("", "?") else place)
        neighbours.append((draft.place, match[1], match[3] or ""))
    for draft.place, router, others in neighbours:
        for other in re.finditer(r"-?\d+", others):
            if other[0] not in draft.nodes:
                draft.remarks["{} to a router that has no line of its own; was the file cut short?"] += 1
                draft.imply_nodes(other[0])
            draft.add_link(router, other[0], directed=True)
