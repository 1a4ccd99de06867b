"""FNSS's XML. The units of capacities and delays are properties of the whole topology."""

from __future__ import annotations

from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.attributes import Edge, add_edges, add_node
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.xml_data import Element, parse_xml, root_tag


def claims(source: Source) -> bool:
    return root_tag(source) == "topology"


def read(source: Source, draft: Draft) -> None:
    draft.expect(nodes=source.text.count("<node "), links=source.text.count("<link>"))
    edges: list[Edge] = []

    def node(element: Element, _: Element) -> None:
        add_node(draft, element.attribute("id"), _properties(element))

    def link(element: Element, topology: Element) -> None:
        draft.expect(links=len(edges) + 1)
        directed = topology.attributes.get("linkdefault") == "directed"
        edges.append((element.line, element.text_of("from"), element.text_of("to"), _properties(element), directed))

    root = parse_xml(source, draft, {"node": node, "link": link})
    add_edges(draft, edges, _properties(root))


def _properties(element: Element) -> dict[str, str]:
    return {child.attribute("name").lower(): child.text for child in element.children if child.tag == "property"}
