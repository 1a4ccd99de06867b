"""The keys of a workload's `trace`, and of the `order` in which a saved scenario keeps it."""

from __future__ import annotations

from base64 import b64decode
from dataclasses import dataclass
from typing import Any

from jcc_plugin.errors import InputError
from jcc_plugin.formats.fields import Choice, Count, Field, Flag, Many, Name, Quantity, Record, Schema, Shape
from jcc_plugin.formats.limits import MAX_NODES, MAX_ROWS
from jcc_plugin.formats.units import Kind, unit_scale

FORMATS = ("clf", "squid", "table", "headerless", "oracle-general", "parquet")
COLUMN_KEYS = ("time", "id", "size", "client", "server", "status", "method", "requests", "min_fraction")


@dataclass(frozen=True)
class _Unit(Shape):
    kind: Kind

    def read(self, value: Any) -> str:
        unit = Name().read(value)
        unit_scale(unit, self.kind)
        return unit

    def schema(self) -> Schema:
        return {"type": "string", "minLength": 1}


class _Place(Shape):
    def read(self, value: Any) -> int | str:
        if isinstance(value, bool):
            raise InputError("must be a heading, a number from 1, or 0 for no column")
        return Name().read(value) if isinstance(value, str) else Count(most=1000).read(value)

    def schema(self) -> Schema:
        return {"type": ["string", "integer"], "minimum": 0, "maximum": 1000}


class _Base64(Shape):
    def read(self, value: Any) -> str:
        try:
            b64decode(value.encode(), validate=True)
        except (AttributeError, ValueError):
            raise InputError("must be Base64 text, as JCC wrote it") from None
        return str(value)

    def schema(self) -> Schema:
        return {"type": "string", "contentEncoding": "base64"}


class _Packed(Shape):
    """Its contents are checked as they are unpacked."""

    def read(self, value: Any) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise InputError("must be a table, as JCC wrote it")
        return value

    def schema(self) -> Schema:
        return {"type": "object"}


_NODES = Many(Name(), MAX_NODES, least=1, or_one=True)
_COLUMNS = Record(
    {key: Field(_Place(), "its heading, its number from 1, or 0 for none") for key in COLUMN_KEYS},
    other_words={"sink": "client", "source": "server", "object": "id", "bytes": "size", "timestamp": "time"},
)
TRACE = Record(
    {
        "file": Field(Name(), "the trace, beside this file", required=True),
        "sinks": Field(_NODES, "where the clients are; default defaults.items.sink, or else the leaves"),
        "sources": Field(_NODES, "where the objects are; default defaults.items.source, or else the centre"),
        "format": Field(Choice(FORMATS), "default: told from the contents"),
        "columns": Field(_COLUMNS, "which column of a table holds what"),
        "size_unit": Field(_Unit("size"), "the unit of bare sizes, such as B or bit"),
        "time_unit": Field(_Unit("time"), "the unit of bare times, such as s or ms"),
        "dates": Field(Choice(("day-first", "month-first")), "how to read 01/02/2024"),
        "speed": Field(Quantity("number", least=1e-9, most=1e12), "how many times faster to replay; default 1"),
        "methods": Field(Many(Name(), 100, least=1, or_one=True), "keep only these, such as GET; default all"),
        "keep_failed": Field(Flag(), "whether failed requests count; default false"),
        "bad_lines": Field(Quantity("ratio", most=1), "the share of lines that may be unreadable; default 1%"),
        "rows": Field(Count(least=1, most=MAX_ROWS), "read only this many rows; default all"),
        "packed": Field(_Packed(), "the file's contents, in a workload that JCC has read"),
    },
    shorthand="file",
    other_words={
        "path": "file",
        "name": "file",
        "limit": "rows",
        "speedup": "speed",
        "sink": "sinks",
        "source": "sources",
    },
)
ORDER = Record(
    {
        "item_count": Field(Count(least=1), "how many items the scenario has", required=True),
        "items": Field(_Base64(), "each request's place among the items, as little-endian int32", required=True),
        "times": Field(_Base64(), "each request's seconds, as little-endian float64"),
        "length": Field(Quantity("time", positive=True), "seconds that the trace lasts"),
    }
)
