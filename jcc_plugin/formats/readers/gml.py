"""GML. NetworkX's reader refuses many real files: those with parallel links, repeated labels or accents."""

from __future__ import annotations

import html
import re
from typing import Any

from jcc_plugin.demand.names import quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.limits import MAX_DEPTH
from jcc_plugin.formats.readers.attributes import add_edges, add_node
from jcc_plugin.formats.source import Source

_GRAPH = re.compile(r"(?:^|\s)graph\s*\[", re.IGNORECASE)
_TOKEN = re.compile(r"""(?:(\])|([A-Za-z_][\w.-]*)(?:\s*(\[)|\s*"([^"]*)"|\s+([^\s\[\]"]+))|\#.*|(\S+))\s*""")
_MAX_KEYS = 10_000


def claims(source: Source) -> bool:
    return _GRAPH.search("\n".join(source.head[:20])) is not None


def read(source: Source, draft: Draft) -> None:
    draft.expect(nodes=source.text.count("node ["), links=source.text.count("edge ["))
    block: dict[str, Any] = {}
    stack: list[tuple[str, dict[str, Any], int]] = []  # each open block's key, its parent and its line
    links: list[tuple[int, str, str, dict[str, Any]]] = []
    groups: list[str] = []
    line, counted_to, text = 1, 0, source.text
    for match in _TOKEN.finditer(text):
        closing, key, opening, string, word, stray = match.groups()
        if key and not opening:
            value = word or (_unescaped(string) if "&" in string else string)
            key = key.lower()
            # NetworkX writes a list by repeating its key.
            block[key] = [*block.get(key, [])[:3], value] if key == "pos" else value
        elif opening:
            line, counted_to = line + text.count("\n", counted_to, match.start()), match.start()
            if len(stack) >= MAX_DEPTH:
                raise source.error(f"nested deeper than the limit of {MAX_DEPTH} levels", line)
            stack.append((key.lower(), block, line))
            block = {}
        elif closing and stack:
            finished, (key, block, opened_at) = block, stack.pop()
            draft.place = opened_at
            in_graph = len(stack) == 1 and stack[0][0] == "graph"
            if in_graph and key == "node":
                drawn = finished.get("graphics")
                add_node(draft, _name(finished, "id"), {**drawn, **finished} if isinstance(drawn, dict) else finished)
                if finished.get("isgroup") == "1":
                    groups.append(_name(finished, "id"))
            elif in_graph and key == "edge":
                draft.expect(links=len(links) + 1)
                links.append((opened_at, _name(finished, "source"), _name(finished, "target"), finished))
            elif key != "pos":
                block[key] = finished
        elif closing or stray:
            rest = text[match.end() : match.end() + 1]
            cause = f"{quoted(closing or stray)} does not belong here" if rest or closing else "the file was cut short"
            raise source.error(f"not valid GML: {cause}", source.line_at(match.start()))
        if len(block) > _MAX_KEYS:
            raise source.error(f"a block has more than the limit of {_MAX_KEYS:,} keys", line)
    if stack:
        raise source.error(f"this {quoted(stack[-1][0])} is never closed; was the file cut short?", stack[-1][2])
    if not isinstance(graph := block.get("graph"), dict):
        raise source.error("there is no graph [ ... ] in it")
    add_edges(draft, [(*link, graph.get("directed") == "1") for link in links], graph)
    draft.drop_unlinked(groups)


def _unescaped(text: str) -> str:
    return re.sub(r"&#?\w{1,10};", lambda entity: html.unescape(entity[0]), text)


def _name(block: dict[str, Any], key: str) -> str:
    if not isinstance(name := block.get(key), str):
        raise InputError(f"{key}: missing")
    return name
