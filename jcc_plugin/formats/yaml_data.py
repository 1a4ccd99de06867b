"""YAML built straight from the parser's events, so that no tag can make an object and no alias can swell."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable
from typing import Any

import yaml

from jcc_plugin.demand.names import quoted
from jcc_plugin.formats.limits import MAX_DEPTH, MAX_LINKS, MAX_VALUES
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.yaml_lists import split_off_lists

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = frozenset(("", "~", "null", "Null", "NULL"))
_PLAIN_TAGS = frozenset(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "map", "seq"))
_INTEGER = re.compile(r"[+-]?(0|[1-9][0-9]{0,30})")
_FLOAT = re.compile(r"[+-]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][+-]?[0-9]+)?")


def parse_yaml(source: Source, *, typed: bool) -> Any:
    rest, lists = split_off_lists(source)
    if lists and not typed:
        data = _parsed(Source(source.name, rest), typed)
        # What looked like a list may have been inside a quoted string.
        if isinstance(data, dict) and all(data.get(key) == [] for key in lists):
            return data | lists
    return _parsed(source, typed)


def _parsed(source: Source, typed: bool) -> Any:
    try:
        loader = _LOADER(source.text)
        return _Builder(source, loader.get_event, typed).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        cause = f"{error.problem} {error.context or ''}".strip()
        if error.problem_mark and source.text[error.problem_mark.index :][:1] == "\t":
            cause = "indent with spaces, not tabs"
        raise source.error(f"not valid YAML: {cause}", line) from None
    except (yaml.YAMLError, UnicodeError):
        raise source.error("not valid YAML: it holds a control character") from None


def _typed(text: str) -> Any:
    """YAML 1.2's rules, under which `1e-6` is a number and `NO` is a name."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    return int(text) if _INTEGER.fullmatch(text) else float(text) if _FLOAT.fullmatch(text) else text


class _Builder:
    def __init__(self, source: Source, next_event: Callable[[], Any], typed: bool) -> None:
        self.source, self.next_event, self.typed = source, next_event, typed
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # the value, its size and its height
        self.size = self.deepest = 0

    def document(self) -> Any:
        self.next_event()
        if isinstance(self.next_event(), yaml.StreamEndEvent):
            return None
        data = self.value(self.next_event(), 0)
        self.next_event()
        if not isinstance(event := self.next_event(), yaml.StreamEndEvent) and self.value(self.next_event(), 0):
            raise self.error("a second document starts here", event)
        return data

    def error(self, cause: str, event: Any) -> Exception:
        return self.source.error(cause, event.start_mark.line + 1)

    def value(self, event: Any, depth: int) -> Any:
        if type(event) is yaml.AliasEvent:
            if event.anchor not in self.anchors:
                raise self.error(f"the alias *{event.anchor} names nothing that ends before it", event)
            result, size, height = self.anchors[event.anchor]
            self.grow(size, depth + height, event)
            return result
        if event.tag is not None and event.tag not in _PLAIN_TAGS:
            raise self.error(f"the tag {quoted(event.tag)} is not allowed: a file holds plain data only", event)
        if event.anchor is None:
            return self.fresh(event, depth)
        size, deepest, self.deepest = self.size, self.deepest, depth
        result = self.fresh(event, depth)
        self.anchors[event.anchor] = result, self.size - size, self.deepest - depth
        self.deepest = max(deepest, self.deepest)
        return result

    def grow(self, size: int, depth: int, event: Any) -> None:
        self.size += size
        self.deepest = max(self.deepest, depth)
        if self.size > MAX_VALUES:
            raise self.error(f"more than the limit of {MAX_VALUES:,} values, with aliases expanded", event)
        if depth > MAX_DEPTH:
            raise self.error(f"nested deeper than the limit of {MAX_DEPTH} levels", event)

    def scalar(self, event: Any) -> Any:
        self.size += 1
        if event.style or event.tag == "tag:yaml.org,2002:str":
            return event.value
        return None if event.value in _NULLS else _typed(event.value) if self.typed else event.value

    def fresh(self, event: Any, depth: int) -> Any:
        if type(event) is yaml.ScalarEvent:
            return self.scalar(event)
        self.grow(1, depth + 1, event)
        if type(event) is yaml.MappingStartEvent:
            return self.mapping(depth + 1)
        entries = []
        while type(event := self.next_event()) is not yaml.SequenceEndEvent:
            entries.append(self.value(event, depth + 1))
            if len(entries) > MAX_LINKS:
                raise self.error(f"a list has more than the limit of {MAX_LINKS:,} entries", event)
        return entries

    def mapping(self, depth: int) -> dict[str, Any]:
        table: dict[str, Any] = {}
        next_event, scalar, end = self.next_event, yaml.ScalarEvent, yaml.MappingEndEvent
        while type(key := next_event()) is scalar:
            if (name := sys.intern(key.value)) in table:
                raise self.error(f"the key {quoted(name)} is repeated", key)
            event = next_event()
            if type(event) is scalar and event.tag is None and event.anchor is None:
                table[name] = self.scalar(event)
            else:
                table[name] = self.value(event, depth)
        if type(key) is not end:
            raise self.error("a key must be plain text", key)
        if "<<" in table:
            merged = table.pop("<<")
            for other in merged if isinstance(merged, list) else [merged]:
                if not isinstance(other, dict):
                    raise self.error("<< takes a mapping or a list of them", key)
                table = {**other, **table}
        return table
