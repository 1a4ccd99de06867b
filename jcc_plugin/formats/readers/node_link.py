"""NetworkX graphs: in memory, or as node-link JSON."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import NAME
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.attributes import add_link, add_node, lowered
from jcc_plugin.workload.names import quoted


def claims(data: dict[str, Any]) -> bool:
    links = data.get("links", data.get("edges"))
    first = links[0] if isinstance(links, list) and links else None
    marked = "directed" in data or "multigraph" in data
    return "items" not in data and (marked or (isinstance(first, dict) and "source" in first and "target" in first))


def read(data: Any, draft: Draft, rename: Callable[[str], str] = str) -> None:
    if not isinstance(data, dict):
        raise InputError(f"must be a table with nodes and links, not {quoted(data)}")
    graph = lowered(data["graph"]) if isinstance(data.get("graph"), dict) else {}
    in_order = []
    for node in draft.each("nodes", data.get("nodes")):
        in_order.append(rename(_name(node, "name" if "id" not in node and "name" in node else "id")))
        add_node(draft, in_order[-1], lowered(node))
    # D3 and NetworkX 1 give a link's ends as positions in the list of nodes.
    by_position = not any(name.lstrip("-").isdigit() for name in in_order) and rename is str

    def end(link: dict[str, Any], key: str) -> str:
        index = link.get(key)
        if by_position and type(index) is int and 0 <= index < len(in_order):
            return in_order[index]
        return rename(_name(link, key))

    section = "edges" if "edges" in data else "links"
    for link in draft.each(section, data.get(section)):
        a, b = end(link, "source"), end(link, "target")
        add_link(draft, a, b, lowered(link), graph, directed=data.get("directed") is True)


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
    whole = lowered(graph.graph)
    for a, b, attributes in graph.edges(data=True):
        draft.place = f"edge {a} - {b}"
        add_link(draft, str(a), str(b), lowered(attributes), whole, directed=graph.is_directed())
