"""GraphML, as the Topology Zoo, NetworkX, yEd and Gephi write it. Nodes go by their ids; labels may repeat."""

from __future__ import annotations

from jcc_plugin.errors import InputError
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.attributes import Edge, add_edges, add_node
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.xml_data import Element, parse_xml, root_tag


def claims(source: Source) -> bool:
    return root_tag(source) == "graphml"


def read(source: Source, draft: Draft) -> None:
    draft.expect(nodes=source.text.count("<node "), links=source.text.count("<edge "))
    names: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}, "graph": {}}
    edges: list[Edge] = []
    groups: list[str] = []

    def data(element: Element) -> dict[str, str]:
        values = dict(defaults[element.tag])
        for child in element.children:
            if child.tag == "data" and child.children:
                values = {**_drawn(child), **values}
            elif child.tag == "data":
                key = child.attribute("key")
                values[names.get(key) or key.lower()] = child.text
        return values

    def key(element: Element, _: Element) -> None:
        name = names[element.attribute("id")] = element.attributes.get("attr.name", element.attribute("id")).lower()
        if default := element.child("default"):
            for kind, values in defaults.items():
                if element.attributes.get("for", "all") in (kind, "all"):
                    values[name] = default.text

    def node(element: Element, _: Element) -> None:
        add_node(draft, element.attribute("id"), data(element))
        if element.child("graph") or "yfiles.foldertype" in element.attributes:
            groups.append(element.attribute("id"))

    def edge(element: Element, graph: Element) -> None:
        by_default = "true" if graph.attributes.get("edgedefault") == "directed" else "false"
        directed = element.attributes.get("directed", by_default) == "true"
        draft.expect(links=len(edges) + 1)
        edges.append((element.line, element.attribute("source"), element.attribute("target"), data(element), directed))

    def hyperedge(*_: Element) -> None:
        raise InputError("a <hyperedge> cannot be read: draw a node in its place")

    root = parse_xml(source, draft, {"key": key, "node": node, "edge": edge, "hyperedge": hyperedge})
    graphs = [child for child in root.children if child.tag == "graph"]
    if len(graphs) != 1:
        raise InputError(f"there must be one <graph>, and there are {len(graphs)}")
    add_edges(draft, edges, data(graphs[0]))
    draft.drop_unlinked(groups)


def _drawn(data: Element) -> dict[str, str]:
    """The label and the position in yEd's own elements."""
    values = {}
    for part in (part for shape in data.children for part in shape.children):
        if part.tag in ("NodeLabel", "EdgeLabel") and part.text:
            values["label"] = part.text
        elif part.tag == "Geometry":
            values.update({axis: part.attributes[axis] for axis in "xy" if axis in part.attributes})
    return values
