"""SNDlib, native and XML. Its capacities have no unit, so the installed one is a rate only if the user names one."""

from __future__ import annotations

import re

from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import RATE
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.attributes import position_of
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.units import parse_quantity
from jcc_plugin.formats.xml_data import Element, ignore, parse_xml, root_tag


def claims(source: Source) -> bool:
    native = any(re.match(r"\?SNDlib|NODES\s*\($", line) for line in source.head[:20])
    root = root_tag(source)
    return native or root == "network" or (root is not None and "sndlib.zib.de" in source.text[:1000])


def read(source: Source, draft: Draft) -> None:
    root = root_tag(source)
    stated = re.search(r"(?m)^\?SNDlib[^\n]*type:\s*(\w{1,20})", source.text[:1000])
    if (kind := root or (stated[1] if stated else "network")) in ("model", "solution"):
        raise InputError(f"this is an SNDlib {kind}, which has no nodes or links: give the network's file")
    (_read_xml if root else _read_native)(source, draft)
    if draft.nodes and not draft.links:
        raise InputError("this has no links, like SNDlib's demand matrices: give the network's file")


def _installed_rate(draft: Draft, capacity: str) -> float | None:
    if "rate" not in draft.units or not parse_quantity(capacity, "number"):
        return None
    return RATE.read_text("capacity", capacity, draft.unit("rate"))


def _read_xml(source: Source, draft: Draft) -> None:
    draft.expect(nodes=source.text.count("<node "), links=source.text.count("<link "))

    def node(element: Element, nodes: Element) -> None:
        point = element.child("coordinates")
        position = position_of(point.text_of("x"), point.text_of("y")) if point else None
        geographic = nodes.attributes.get("coordinatesType") == "geographical"
        draft.add_node(element.attribute("id"), position=position, geographic=geographic)

    def link(element: Element, _: Element) -> None:
        module = element.child("preInstalledModule")
        rate = _installed_rate(draft, module.text_of("capacity")) if module else None
        draft.add_link(element.text_of("source"), element.text_of("target"), rate)

    parse_xml(source, draft, {"node": node, "link": link, "demand": ignore, "admissiblePaths": ignore})


def _read_native(source: Source, draft: Draft) -> None:
    section, depth, seen = "", 0, set()
    for line in draft.lines(source):
        words = line.partition("#")[0].replace("(", " ( ").replace(")", " ) ").split()
        if depth == 0:
            section = words[0].upper()
            seen.add(section)
        elif depth == 1 and words[0] != ")" and section == "NODES":
            numbers = [word.rstrip(",") for word in words[2:4]]
            draft.add_node(words[0], position=position_of(*numbers) if len(numbers) == 2 else None, geographic=True)
        elif depth == 1 and words[0] != ")" and section == "LINKS":
            if len(words) < 5 or (words[1], words[4]) != ("(", ")"):
                raise InputError("a link is written as: name ( source target ) ...")
            draft.add_link(words[2], words[3], _installed_rate(draft, words[5]) if len(words) > 5 else None)
        depth = max(depth + words.count("(") - words.count(")"), 0)
    if depth or "LINKS" not in seen:
        raise InputError(f"{f'{section} is never closed' if depth else 'LINKS is missing'}; was the file cut short?")
