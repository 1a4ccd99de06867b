"""JSON, TOML and YAML as plain data."""

from __future__ import annotations

import json
import re
from collections import Counter
from contextlib import suppress
from typing import Any

from jcc_plugin.demand.names import quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.limits import LONGEST_LISTS, MAX_DEPTH, MAX_VALUES
from jcc_plugin.formats.source import PathLike, Source, loading, read_source
from jcc_plugin.formats.toml_lists import split_off_lists

_SUFFIXES = {".json": "json", ".toml": "toml", ".yaml": "yaml", ".yml": "yaml"}
_TOML_START = re.compile(r"""\[\[?\s*[A-Za-z_][\w. -]*\]\]?\s*(#.*)?$|["']?[\w$.-]+["']?\s*=""")
_YAML_START = re.compile(r"""---|%YAML|["']?[\w$-]+["']?\s*:(\s|$)""")
_LONG_DOTTED_KEY = re.compile(rf"""^[ \t\[]*(?:(?:[\w-]+|"[^"\n]*"|'[^'\n]*')[ \t]*\.[ \t]*){{{MAX_DEPTH}}}""", re.M)
_CONTAINERS = frozenset((dict, list))
TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"
TOO_MANY = f"more than the limit of {MAX_VALUES:,} values"


def read_document(path: PathLike) -> Any:
    """Read a JSON, TOML or YAML file as dicts, lists, strings, numbers, booleans and None."""
    with loading(path):
        return parse_document(read_source(path))


def require_format(data: Any, wanted: str, name: str, command: str) -> None:
    """Refuse any other document than one of the format `wanted`, which `command` writes."""
    found = data.get("format") if isinstance(data, dict) else None
    if found != wanted:
        newer = isinstance(found, str) and found.startswith(wanted.partition("/")[0] + "/")
        hint = "a newer JCC wrote it, so upgrade" if newer else f"`{command}` writes one"
        raise InputError(f"{name}: format: expected {wanted!r}, found {quoted(found)}; {hint}")


def syntax_of(source: Source) -> str | None:
    """Which of the three a file is written in: by how it starts, else by its name."""
    first = source.head[0] if source.head else ""
    named = _SUFFIXES.get(source.suffix)
    if first.startswith(("{", "//", "/*")):
        return "yaml" if named == "yaml" else "json"
    if _TOML_START.match(first):
        return "toml"
    return "yaml" if _YAML_START.match(first) else named


def parse_document(source: Source, *, typed: bool = True) -> Any:
    """With `typed` false, YAML's scalars stay text, so that the node `007` keeps its name."""
    syntax = syntax_of(source)
    if syntax is None:
        raise source.error("this is not JSON, TOML or YAML")
    # A container costs about four times the memory of a plain value.
    if source.text.count(",") + 4 * (source.text.count("[") + source.text.count("{")) > 2 * MAX_VALUES:
        raise source.error(TOO_MANY)
    if syntax == "yaml":
        from jcc_plugin.formats.yaml_data import parse_yaml

        return parse_yaml(source, typed=typed)
    try:
        data = _json(source) if syntax == "json" else _toml(source)
    except RecursionError:
        raise source.error(TOO_DEEP) from None
    level = [data] if isinstance(data, dict | list) else []
    for _ in range(MAX_DEPTH):
        level = [v for x in level for v in (x.values() if type(x) is dict else x) if type(v) in _CONTAINERS]
    if level:
        raise source.error(TOO_DEEP)
    return data


class _RepeatedKeyError(Exception):
    pass


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        raise _RepeatedKeyError(Counter(key for key, _ in pairs).most_common(1)[0][0], table.get("id"))
    return table


def _refuse_long_lists(source: Source) -> None:
    """Count the nodes, links and items of a large JSON file before any is built."""
    import msgspec

    with suppress(msgspec.MsgspecError):
        sections = msgspec.json.decode(source.text, type=dict[str, msgspec.Raw])
        for key, limit in LONGEST_LISTS.items():
            if key in sections and len(msgspec.json.decode(sections[key], type=list[msgspec.Raw])) > limit:
                raise source.error(f"{key}: more than the limit of {limit:,} {key}")


def _json(source: Source) -> Any:
    if source.text.count(",") >= min(LONGEST_LISTS.values()):
        _refuse_long_lists(source)
    try:
        return json.loads(source.text, object_pairs_hook=_without_repeats)
    except _RepeatedKeyError as error:
        key, owner = error.args
        raise source.error(f"the key {quoted(key)} is repeated{f' in {quoted(owner)}' if owner else ''}") from None
    except json.JSONDecodeError as error:
        raise source.error(f"column {error.colno}: not valid JSON: {_json_cause(error)}", error.lineno) from None
    except ValueError:
        raise source.error("a number has too many digits") from None


def _json_cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[max(error.pos - 200, 0) : error.pos].rstrip(), error.doc[error.pos :].strip()
    if error.pos == 0 and not after.startswith(("//", "/*", "#")):
        return "it must start with {"
    if not after or error.msg.startswith("Unterminated") or not error.doc.rstrip().endswith(("}", "]")):
        return "the file ends too early; was it cut short?" if error.msg != "Extra data" else "text follows its end"
    if (before.endswith(",") and after[0] in "]}") or "trailing comma" in error.msg:
        return "remove the comma after the last entry"
    if after.startswith(("//", "/*", "#")):
        return "JSON has no comments (TOML and YAML do)"
    if after[0] in "'\u2018\u201c\u201d":
        return 'strings take straight double quotes (")'
    return error.msg[0].lower() + error.msg[1:]


def _toml(source: Source) -> Any:
    for key, limit in LONGEST_LISTS.items():
        if source.text.count(f"[[{key}]]") > limit:
            raise source.error(f"{key}: more than the limit of {limit:,} {key}")
    rest, lists = split_off_lists(source.text)
    if lists:
        data = _parsed_toml(Source(source.name, rest))
        # Otherwise a list goes on elsewhere, or its last entry does.
        if all(data.get(key) == [{}] for key in lists):
            return data | lists
    return _parsed_toml(source)


def _parsed_toml(source: Source) -> dict[str, Any]:
    import tomli  # the standard library's copy of it is not compiled, and takes twice as long

    # The parser's time and memory grow with the square of a dotted key's length.
    if deep := _LONG_DOTTED_KEY.search(source.text):
        raise source.error(TOO_DEEP, source.line_at(deep.start()))
    try:
        return tomli.loads(source.text)
    except ValueError as error:
        hint = "; was it cut short?" if "end of document" in str(error) else ""
        if re.search(r"=[ \t]*[\d.]+[ \t]*[a-df-zA-DF-Z%]", source.text) and "Expected newline" in str(error):
            hint = '; a value with a unit takes quotes, as in "10Mbps"'
        raise source.error(f"not valid TOML: {str(error)[:200]}{hint}") from None
