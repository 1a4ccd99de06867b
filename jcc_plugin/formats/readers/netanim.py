"""NetAnim traces, which ns-3 writes. They give no rate or delay.

Version 3.105 never closes its elements, so no XML parser takes it: the few elements that matter are picked out.
"""

from __future__ import annotations

import html
import re
from dataclasses import replace

from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.attributes import position_of
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.xml_data import NO_ENTITIES, Element, root_tag
from jcc_plugin.text.progress import log

_ELEMENT = re.compile(r"""<!--.*?(?:-->|\Z)|<(node|link|nonp2plinkproperties|nu(?= p="d"))\s([^<]*)""", re.DOTALL)
_ATTRIBUTE = re.compile(r"""\b(\w{1,40})\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_AFTER_THE_NETWORK = re.compile(r"<(?:ip|ncs|p|pr|wp|wpr|packet|wpacket)\s")


def claims(source: Source) -> bool:
    return root_tag(source) == "anim"


def read(source: Source, draft: Draft) -> None:
    if (entity := source.text.find("<!ENTITY")) >= 0:
        raise source.error(NO_ENTITIES, source.line_at(entity))
    _check_ending(source)
    draft.expect(links=source.text.count("<link "))
    channels: dict[tuple[str, str], dict[str, None]] = {}
    line, counted_to = 1, 0
    for match in _ELEMENT.finditer(source.text):
        if match[1] is None:
            continue
        line, counted_to = line + source.text.count("\n", counted_to, match.start()), match.start()
        values = {name: double or single for name, double, single in _ATTRIBUTE.findall(match[2][:10_000])}
        element, draft.place = Element(match[1], values, line), line
        if element.tag == "node":
            # A node that is written again has only moved.
            if element.attribute("id") not in draft.nodes:
                position = position_of(values.get("locX"), values.get("locY"))
                draft.add_node(values["id"], label=_label(values), position=position)
        elif element.tag == "nu":
            # Later descriptions are often a running status, so the first is the name.
            if (node := draft.nodes.get(values.get("id", ""))) and node.label is None:
                draft.nodes[node.id] = replace(node, label=_label(values))
        elif element.tag == "link":
            draft.add_link(element.attribute("fromId"), element.attribute("toId"))
        elif values.get("channelType", "").startswith("ns3::"):
            address = values.get("ipAddress", values.get("ipv4Address", ""))
            members = channels.setdefault((values["channelType"], _subnet(address)), {})
            members[draft.known(element.attribute("id"))] = None
    draft.channels = [list(members) for members in channels.values() if len(members) > 1]


def _check_ending(source: Source) -> None:
    """A program that never destroys its AnimationInterface leaves whole records and no closing tag."""
    if "</anim>" in source.text:
        return
    if not source.text.endswith(">\n") or not _AFTER_THE_NETWORK.search(source.text):
        cause = "the file was cut short. If only packets were lost, end it with a line </anim>"
        raise source.error(cause, source.line_at(len(source.text.rstrip())))
    log.warning("%s: </anim> is missing, but the nodes and links are all there", source.name)


def _label(values: dict[str, str]) -> str | None:
    return html.unescape(values.get("descr", "")[:200]).strip() or None


def _subnet(address: str) -> str:
    """The file gives no masks, so take the usual ones: 24 bits of IPv4, 64 of IPv6."""
    ip = address.partition("~")[0]
    return ip.rpartition(".")[0] if "." in ip else ":".join(ip.partition("::")[0].split(":")[:4])
