"""One module for each topology format.

A module has `claims(source)`, which tells its format by content (`plain` judges between tables), and
`read(source, draft)`. Those that are written in JSON get the parsed data in place of the source. A reader raises
InputError with only the cause, and keeps `draft.place` at the line or field that it is reading.

May import `model`, `demand`, `formats`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

from jcc_plugin.demand.names import nearest, quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import ITEM
from jcc_plugin.formats.documents import parse_document, syntax_of
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.source import FileError, Source

# In the order in which they are asked. Plain tables have no mark, so they come after our own files.
_MARKED = (
    "graphml", "fnss", "netanim", "sndlib", "dot", "gml", "brite", "minindn", "ndnsim", "rocketfuel", "repetita",
    "hpcc", "inet",
)  # fmt: skip
_IN_JSON = ("miniedit", "node-link")
_PLAIN = ("adjlist", "counted", "csv", "matrix", "orbis", "positions", "tgf")
_OUR_SUFFIXES = (".toml", ".yaml", ".yml")
FORMATS = ("jcc", *sorted((*_MARKED, *_IN_JSON, *_PLAIN)))


def _module(name: str) -> ModuleType:
    return import_module(f"{__name__}.{'edge_list' if name == 'csv' else name.replace('-', '_')}")


def read_any(source: Source, format: str | None, units: Mapping[str, str]) -> Draft | Any:
    """The network in a topology file, or the parsed data of a file in our own format."""
    if format is not None and format not in FORMATS:
        raise InputError(f"unknown format {quoted(format)}{nearest(format, FORMATS)}")
    format, source = (format, source) if format else _text_format(source)
    if format is not None and format not in ("jcc", *_IN_JSON):
        return drafted(source.name, _module(format).read, source, units)
    data = parse_document(source, typed=False)
    if format is None and isinstance(data, dict) and "format" not in data:
        _module("foreign").refuse_data(source, data)
        format = next((name for name in _IN_JSON if _module(name).claims(data)), None)
    return data if format in (None, "jcc") else drafted(source.name, _module(format).read, data, units)


def _text_format(source: Source) -> tuple[str | None, Source]:
    """The format, and the text for its reader. None stands for JSON, TOML or YAML, whose keys tell the format."""
    syntax = syntax_of(source)
    if (syntax == "json" and source.head and source.head[0].startswith("{")) or source.suffix in _OUR_SUFFIXES:
        return None, source
    if claimant := next((name for name in _MARKED if _module(name).claims(source)), None):
        return claimant, source
    from jcc_plugin.formats.readers import edge_list, foreign, plain, positions
    from jcc_plugin.formats.tables import find_table

    foreign.refuse_text(source)
    if syntax is not None and not edge_list.table_of(source) and not positions.claims(source):
        return None, source
    if found := plain.plain_format(source):
        return found
    if find_table(source, ITEM):
        raise source.error("this looks like a table of items: give it with --workload, beside a topology")
    raise source.error(
        "this looks like no format that JCC reads. For an edge list, head its columns source, target, rate, delay; "
        f"else name its format with --format: {', '.join(FORMATS)}"
    )


def drafted(name: str, read: Callable[[Any, Draft], None], subject: Any, units: Mapping[str, str]) -> Draft:
    """Run a reader, and put the file and the place before its errors."""
    draft = Draft(units)
    try:
        read(subject, draft)
    except FileError:
        raise
    except InputError as error:
        place = f"line {draft.place}: " if isinstance(draft.place, int) else f"{draft.place}: " if draft.place else ""
        raise FileError(f"{name}: {place}{error}") from None
    if not draft.nodes:
        raise FileError(f"{name}: there are no nodes in it")
    return draft
