"""NetworkX graphs: in memory, or as node-link JSON."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from jcc_plugin.demand.names import quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import NAME
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.attributes import add_edges, add_node, lowered


def claims(data: dict[str, Any]) -> bool:
    links = data.get("links", data.get("edges"))
    first = links[0] if isinstance(links, list) and links else None
    marked = "directed" in data or "multigraph" in data
    return "items" not in data and (marked or (isinstance(first, dict) and "source" in first and "target" in first))


def read(data: Any, draft: Draft, rename: Callable[[str], str] = str) -> None:
    if not isinstance(data, dict):
        raise InputError(f"must be a table with nodes and links, not {quoted(data)}")
    in_order = []
    for node in draft.each("nodes", data.get("nodes")):
        in_order.append(rename(_name(node, "name" if "id" not in node and "name" in node else "id")))
        add_node(draft, in_order[-1], lowered(node))
    section = "edges" if "edges" in data else "links"
    by_position = rename is str and _ends_are_positions(data, list(draft.each(section, data.get(section))), draft)

    def end(link: dict[str, Any], key: str) -> str:
        return in_order[link[key]] if by_position else rename(_name(link, key))

    directed = data.get("directed") is True
    edges = [
        (str(draft.place), end(link, "source"), end(link, "target"), lowered(link), directed)
        for link in draft.each(section, data[section])
    ]
    add_edges(draft, edges, lowered(data["graph"]) if isinstance(data.get("graph"), dict) else {})


def _ends_are_positions(data: dict[str, Any], links: list[dict[str, Any]], draft: Draft) -> bool:
    """D3 and NetworkX 1 give a link's ends as places in the list of nodes. Only the latter wrote `graph` as a list."""
    ends = [link.get(key) for link in links for key in ("source", "target")]
    in_range = all(type(end) is int and 0 <= end < len(draft.nodes) for end in ends)
    numbered = any(name.isdigit() for name in draft.nodes)
    return in_range and (isinstance(data.get("graph"), list) or not numbered)


def _name(entry: dict[str, Any], key: str) -> str:
    value = entry.get(key)
    try:
        # A tuple, as in a grid graph, is saved as a list.
        return NAME.read(str(tuple(value)) if isinstance(value, list) else value)
    except InputError as error:
        raise InputError(f"{key}: {'missing' if value is None else error}") from None


def read_graph(graph: Any, draft: Draft) -> None:
    """Nodes go by `str` of themselves."""
    if not hasattr(graph, "is_directed"):
        raise InputError(f"expected a path or a NetworkX graph, not a {type(graph).__name__}")
    for name, attributes in graph.nodes(data=True):
        add_node(draft, str(name), lowered(attributes))
    directed = graph.is_directed()
    edges = [(f"edge {a} - {b}", str(a), str(b), lowered(data), directed) for a, b, data in graph.edges(data=True)]
    add_edges(draft, edges, lowered(graph.graph))
