"""NetAnim traces, which ns-3 writes. They give no rate or delay.

Version 3.105 never closes its elements, so no XML parser takes it: the few elements that matter are picked out.
"""

from __future__ import annotations

import html
import re

from jcc_plugin.errors import InputError
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.attributes import position_of
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.xml_data import NO_ENTITIES, Element, root_tag

_ELEMENT = re.compile(r"""<!--.*?(?:-->|\Z)|<(node|link|nonp2plinkproperties)\s([^<]*)""", re.DOTALL)
_ATTRIBUTE = re.compile(r"""\b(\w{1,40})\s*=\s*(?:"([^"]*)"|'([^']*)')""")


def claims(source: Source) -> bool:
    return root_tag(source) == "anim"


def read(source: Source, draft: Draft) -> None:
    if (entity := source.text.find("<!ENTITY")) >= 0:
        raise source.error(NO_ENTITIES, source.line_at(entity))
    channels: dict[tuple[str, str], dict[str, None]] = {}
    line, counted_to = 1, 0
    for match in _ELEMENT.finditer(source.text):
        if match[1] is None:
            continue
        line, counted_to = line + source.text.count("\n", counted_to, match.start()), match.start()
        values = {name: double or single for name, double, single in _ATTRIBUTE.findall(match[2][:10_000])}
        element, draft.place = Element(match[1], values, line), line
        if element.tag == "node":
            label = html.unescape(values.get("descr", "")[:200]).strip() or None
            draft.add_node(
                element.attribute("id"), label=label, position=position_of(*map(values.get, ("locX", "locY")))
            )
        elif element.tag == "link":
            draft.add_link(element.attribute("fromId"), element.attribute("toId"))
        elif values.get("channelType", "").startswith("ns3::"):
            address = values.get("ipAddress", values.get("ipv4Address", ""))
            members = channels.setdefault((values["channelType"], _subnet(address)), {})
            members[draft.known(element.attribute("id"))] = None
    draft.channels = [list(members) for members in channels.values() if len(members) > 1]
    if not source.text.rstrip().endswith("</anim>") and "</anim>" not in source.text:
        draft.place = source.line_at(len(source.text.rstrip()))
        raise InputError("</anim> is missing: the file was cut short. If only packets were lost, add that line")


def _subnet(address: str) -> str:
    """The file gives no masks, so take the usual ones: 24 bits of IPv4, 64 of IPv6."""
    ip = address.partition("~")[0]
    return ip.rpartition(".")[0] if "." in ip else ":".join(ip.partition("::")[0].split(":")[:4])
