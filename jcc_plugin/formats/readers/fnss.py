"""FNSS's XML. The units of capacities and delays are properties of the whole topology."""

from __future__ import annotations

from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.attributes import add_link, add_node
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.xml_data import Element, parse_xml, root_tag


def claims(source: Source) -> bool:
    return root_tag(source) == "topology"


def read(source: Source, draft: Draft) -> None:
    links: list[tuple[int, str, str, dict[str, str]]] = []

    def node(element: Element, _: Element) -> None:
        add_node(draft, element.attribute("id"), _properties(element))

    def link(element: Element, _: Element) -> None:
        draft.expect(links=len(links) + 1)
        links.append((element.line, element.text_of("from"), element.text_of("to"), _properties(element)))

    root = parse_xml(source, draft, {"node": node, "link": link})
    whole, directed = _properties(root), root.attributes.get("linkdefault") == "directed"
    for draft.place, a, b, properties in links:
        add_link(draft, a, b, properties, whole, directed=directed)


def _properties(element: Element) -> dict[str, str]:
    return {child.attribute("name").lower(): child.text for child in element.children if child.tag == "property"}
