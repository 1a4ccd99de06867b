"""The keys of a workload's `trace`, which settle what a file leaves in doubt."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from jcc_plugin.errors import InputError
from jcc_plugin.formats.fields import Choice, Count, Field, Flag, Many, Name, Quantity, Record, Schema, Shape
from jcc_plugin.formats.units import Kind, unit_scale

MAX_ROWS = 100_000_000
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


_COLUMNS = Record(
    {key: Field(_Place(), "its heading, its number from 1, or 0 for none") for key in COLUMN_KEYS},
    other_words={"sink": "client", "source": "server", "object": "id", "bytes": "size", "timestamp": "time"},
)
TRACE = Record(
    {
        "file": Field(Name(), "the trace, beside this file", required=True),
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
    },
    shorthand="file",
    other_words={"path": "file", "name": "file", "limit": "rows", "speedup": "speed"},
)


@dataclass(frozen=True)
class TraceOptions:
    """How to read a trace. `TRACE` describes each field."""

    format: str | None = None
    columns: Mapping[str, int | str] = field(default_factory=dict)
    size_unit: str | None = None
    time_unit: str | None = None
    dates: str | None = None
    speed: float = 1.0
    methods: Sequence[str] = ()
    keep_failed: bool = False
    bad_lines: float = 0.01
    rows: int | None = None

    @classmethod
    def of(cls, checked: Mapping[str, Any]) -> TraceOptions:
        """The options in a table that `TRACE` has read."""
        return cls(**{key.name: checked[key.name] for key in fields(cls) if key.name in checked})
