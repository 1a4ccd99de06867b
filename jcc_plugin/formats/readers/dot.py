"""Graphviz DOT, parsed by pydot. Ports are dropped, and clusters only group."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping
from itertools import accumulate, product
from typing import Any

from jcc_plugin.errors import InputError
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.attributes import Edge, add_edges, add_node
from jcc_plugin.formats.source import Source
from jcc_plugin.text.progress import log

_COMMENT = r"/\*.*?\*/|//[^\n]*|\#[^\n]*"
_STRING = r'"(?:[^"\\]|\\.)*"'
_START = re.compile(rf"(?:strict\s+)?(?:di)?graph(?:\s*{_STRING}|\s+[\w.-]+)?\s*\{{", re.IGNORECASE)
_NOT_CODE = re.compile(f"{_STRING}|{_COMMENT}", re.DOTALL)
_LIST = re.compile(rf"{_STRING}|{_COMMENT}|\[(?:{_STRING}|[^\]\"])*\]", re.DOTALL)
_NAME = re.compile(rf"{_STRING}|<.*>|[^:]*", re.DOTALL)
# The parser tries each level of braces several times over, and reads under a thousand links in a second.
_DEEPEST = 7
_MOST_LINKS = 50_000

Attributes = dict[str, str]


def claims(source: Source) -> bool:
    start = source.text[:20_000]
    return "graph" in start.lower() and bool(_START.match(re.sub(_COMMENT, "", start, flags=re.DOTALL).lstrip()))


def read(source: Source, draft: Draft) -> None:
    graph = _parsed(source)
    walk = _Walk(draft, directed=graph["type"].lower() == "digraph")
    walk.through(graph, {}, {})
    linked = {end for edge in walk.edges for end in edge[1:3]}
    for name, attributes in walk.nodes.items():
        if name in linked or "invis" not in attributes.get("style", ""):
            place = attributes.get("pos", "").rstrip("!").split(",")[:2]
            add_node(draft, name, {**attributes, "pos": place, "label": attributes.get("label") or None})
    add_edges(draft, walk.edges, walk.graph | _attributes(graph))


def _parsed(source: Source) -> Any:
    code = _NOT_CODE.sub("", source.text)
    if (links := code.count("--") + code.count("->")) > _MOST_LINKS:
        raise InputError(f"more than the limit of {_MOST_LINKS:,} links in DOT; save it as GraphML or an edge list")
    if max(accumulate(1 if brace == "{" else -1 for brace in re.findall("[{}]", code)), default=0) > _DEEPEST:
        raise InputError(f"subgraphs are nested deeper than the limit of {_DEEPEST} levels")
    if code.count("{") > code.count("}"):
        raise InputError("not valid DOT: a { is never closed; was the file cut short?")
    if links > _MOST_LINKS / 10:
        log.info("%s: DOT of this size takes a while; GraphML and edge lists are read far sooner", source.name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pydot calls pyparsing by its older names
        from pydot.dot_parser import GraphParser
        from pyparsing import ParseBaseException

        try:
            graphs = GraphParser.parser.parse_string(_LIST.sub(_with_commas, source.text), parse_all=True)
        except ParseBaseException as error:
            raise source.error(f"column {error.column}: not valid DOT", error.lineno) from None
    if len(graphs) != 1:
        raise InputError(f"there must be one graph, and there are {len(graphs)}")
    return graphs[0].obj_dict


def _with_commas(match: re.Match[str]) -> str:
    """Semicolons may part attributes too, which pydot does not know."""
    if not match[0].startswith("[") or ";" not in match[0]:
        return match[0]
    return re.sub(f"({_STRING})|;", lambda part: part[1] or ",", match[0])


def _text(token: object) -> str:
    text = str(token)
    if text.startswith('"'):
        text = re.sub(r"\\[nlr]|\n", " ", text[1:-1]).replace('\\"', '"')
    elif text.startswith("<"):
        text = " ".join(re.sub(r"<[^<>]*>", " ", text[1:-1]).split())
    return text.strip()


def _attributes(element: Mapping[str, Any]) -> Attributes:
    found: Attributes = {}
    last = ""
    for key, value in element["attributes"].items():
        if value is not None:
            found[last := _text(key).lower()] = _text(value).replace("\\N", "")
        elif found.get(last, "")[-1:].isdigit():
            found[last] += key  # the unit of a value without quotes, as in 10Mbps
    return found


class _Walk:
    """Takes the statements in the file's order, since `node [...]` and `edge [...]` hold for those after them."""

    def __init__(self, draft: Draft, directed: bool) -> None:
        self._draft, self._directed = draft, directed
        self.nodes: dict[str, Attributes] = {}
        self.edges: list[Edge] = []
        self.graph: Attributes = {}

    def through(self, graph: Mapping[str, Any], for_nodes: Attributes, for_edges: Attributes) -> list[str]:
        """Gives the nodes that the graph names."""
        defaults = {"node": dict(for_nodes), "edge": dict(for_edges), "graph": self.graph}
        named: list[str] = []
        for kind, element in sorted(_statements(graph), key=lambda statement: statement[1]["sequence"]):
            if kind == "subgraphs":
                named += self.through(element, defaults["node"], defaults["edge"])
            elif kind == "edges":
                ends = [self._end(point, defaults) for point in element["points"]]
                self._link(ends, defaults["edge"] | _attributes(element))
                named += (*ends[0], *ends[1])
            elif (keyword := element["name"].lower()) in defaults:
                defaults[keyword].update(_attributes(element))
            else:
                named += self._end(element["name"], defaults)
                self.nodes[named[-1]].update(_attributes(element))
        return list(dict.fromkeys(named))

    def _end(self, point: Any, defaults: dict[str, Attributes]) -> list[str]:
        if not isinstance(point, str):
            return self.through(point, defaults["node"], defaults["edge"])
        match = _NAME.match(point)
        name = _text(match[0] if match else point)
        self.nodes.setdefault(name, dict(defaults["node"]))
        return [name]

    def _link(self, ends: list[list[str]], attributes: Attributes) -> None:
        if "invis" in attributes.get("style", ""):
            self._draft.remarks["dropped {}: an invisible one only shapes the drawing"] += len(ends[0]) * len(ends[1])
            return
        self._draft.expect(links=len(self.edges) + len(ends[0]) * len(ends[1]))
        directed = self._directed and attributes.get("dir") not in ("both", "none")
        self.edges += ((f"edge {a} - {b}", a, b, attributes, directed) for a, b in product(*ends))


def _statements(graph: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for kind in ("nodes", "edges", "subgraphs"):
        for namesakes in graph[kind].values():
            yield from ((kind, element) for element in namesakes)
