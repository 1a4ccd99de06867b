"""Rocketfuel: router maps (.cch), and the lists of latencies or weights, which only their names tell apart."""

from __future__ import annotations

import re
from pathlib import Path

from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import TIME
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.units import parse_quantity

_ROUTER = re.compile(r"(-?\d+)\s+(?:@(\S*)\s[^>]*->([^=]*))?=\S*\s+r\d+")
_MAP_START = re.compile(r"\d+\s+@.*->|-\d+\s+=")
_PLACE_AND_NUMBER = re.compile(r"[^\d\s,]+,\+\S*\d\s+\S+\d\s+[\d.]+")


def claims(source: Source) -> bool:
    return _is_map(source) or source.suffix == ".intra" or any(map(_PLACE_AND_NUMBER.fullmatch, source.head[:50]))


def _is_map(source: Source) -> bool:
    return bool(source.head) and _MAP_START.match(source.head[0]) is not None


def read(source: Source, draft: Draft) -> None:
    name = Path(source.name).name.lower()
    if _is_map(source):
        _read_map(source, draft)
    elif "latenc" in name and "weight" not in name:
        read_latencies(source, draft)
    else:
        read_weights(source, draft)
        if "weight" not in name:
            remark = "{} with a number that may be a weight, left out: if it is ms, use --format rocketfuel-latencies"
            draft.remarks[remark] = len(draft.links)


def read_latencies(source: Source, draft: Draft) -> None:
    for line in draft.lines(source):
        a, b, number = _entry(line, draft)
        draft.add_link(a, b, None, TIME.read_in("latency", parse_quantity(number, "time", unit="ms")), directed=True)


def read_weights(source: Source, draft: Draft) -> None:
    for line in draft.lines(source):
        draft.add_link(*_entry(line, draft)[:2], directed=True)


def _entry(line: str, draft: Draft) -> tuple[str, str, str]:
    words = line.split(maxsplit=3)
    if len(words) != 3:
        raise InputError("a link is written as two routers and a number")
    draft.imply_nodes(words[0], words[1])
    return words[0], words[1], words[2]


def _read_map(source: Source, draft: Draft) -> None:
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
