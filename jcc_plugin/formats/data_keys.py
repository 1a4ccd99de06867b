"""The keys of real data: an item's file, profile, versions and limits."""

from __future__ import annotations

import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from jcc_plugin.codecs.profile import Version
from jcc_plugin.demand.spec import Entry
from jcc_plugin.errors import InputError
from jcc_plugin.formats.fields import Choice, Count, Field, Many, Name, Quantity, Record, Schema, Shape
from jcc_plugin.model import Item

_FRACTION = Quantity("ratio", positive=True, most=1.0)
_AMOUNT, _SECONDS, _PATH = Quantity("number"), Quantity("time"), Name(longest=4096)


def _typed(value: Any) -> Any:
    """YAML is read as text."""
    if isinstance(value, str) and re.fullmatch(r"true|false|-?(0|[1-9]\d{0,30})(\.\d+)?(e[+-]?\d{1,2})?", value):
        return json.loads(value)
    return value


class _Settings(Shape):
    def read(self, value: Any) -> dict[str, Any]:
        plain = isinstance(value, dict) and all(isinstance(each, bool | int | float | str) for each in value.values())
        if not plain:
            raise InputError("must be a table of numbers, flags and text")
        return {str(key): _typed(each) for key, each in value.items()}

    def schema(self) -> Schema:
        return {"type": "object", "additionalProperties": {"type": ["boolean", "number", "string"]}}


_MEASURED = Record(
    {
        "codec": Field(Name(), "what encodes it", required=True),
        "fraction": Field(_FRACTION, "the encoded size over the unencoded", required=True),
        "error": Field(_AMOUNT, "the largest absolute error, in the data's own units", required=True),
        "encode_seconds": Field(_SECONDS, "for one item, at speed 1", required=True),
        "decode_seconds": Field(_SECONDS, "for one item, at speed 1", required=True),
        "worst_fraction": Field(Quantity("ratio", positive=True), "of the largest chunk that was measured"),
        "error_kind": Field(Choice(("guaranteed", "measured")), "whether the error holds for any data; default so"),
        "measured_error": Field(_AMOUNT, "the largest error that was seen"),
        "psnr": Field(Quantity("number", least=-1e30), "dB, of an image"),
        "settings": Field(_Settings(), "of the codec"),
    }
)


class _Version(Shape):
    def read(self, value: Any) -> Any:
        return (_MEASURED if isinstance(value, dict) else _FRACTION).read(value)

    def schema(self) -> Schema:
        return {"anyOf": [_FRACTION.schema(), _MEASURED.schema()]}


class _Versions(Many):
    def read(self, value: Any) -> list[Any]:
        versions = super().read(value)
        if not (measured := sum(isinstance(version, dict) for version in versions)):
            return sorted(set(versions), reverse=True)
        if measured < len(versions):
            raise InputError("give either bare fractions or the entries of a profile, not both")
        return versions


DATA_FIELDS = {
    "versions": Field(
        _Versions(_Version(), 128), "the fractions that it may have, or a profile's entries; default any"
    ),
    "data": Field(_PATH, "a file of real data, beside this one, which gives its size and versions"),
    "column": Field(Name(), "which column or array of that file"),
    "chunk": Field(Count(least=1), "the readings, bytes or pixels on a side that it holds; default the whole file"),
    "chunk_number": Field(Count(), "which of those chunks, from 0; by default contents take them in turn"),
    "profile": Field(_PATH, "a file from `jcc calibrate -o`, beside this one, which gives its size and versions"),
    "max_error": Field(_AMOUNT, "the largest absolute error that may reach the sink, in the data's own units"),
    "min_psnr": Field(_AMOUNT, "the least PSNR in dB that may reach the sink, for an image"),
}


def located(entry: Entry, beside: str) -> Entry:
    """The entry, with the files that it names made independent of the working folder."""
    if "data" not in entry and "profile" not in entry:
        return entry
    return entry | {
        key: str((Path(beside).parent / entry[key]).absolute()) for key in ("data", "profile") if key in entry
    }


def data_entry(item: Item) -> Entry:
    """The keys that an item's measured versions and data have in a file."""
    entry: Entry = {}
    if item.versions is not None:
        entry["versions"] = [_stated(asdict(v)) if isinstance(v, Version) else v for v in item.versions]
    if data := item.data:
        entry |= _stated(
            {"data": data.file, "column": data.column, "chunk": data.length, "chunk_number": data.number or None}
        )
    return entry


def _stated(values: Entry) -> Entry:
    return {key: value for key, value in values.items() if value is not None}


class Measure:
    """A workload's way to its data. NumPy and the codecs load only if it has any."""

    def __init__(self) -> None:
        self._fields: Any = None

    def __call__(self, values: Entry, turn: int, limits: frozenset[float]) -> Entry:
        if self._fields is None:
            from jcc_plugin.formats.data.measuring import Measurer

            self._fields = Measurer().fields
        found: Entry = self._fields(values, turn, limits)
        return found

    def __reduce__(self) -> tuple[type[Measure], tuple[()]]:
        return Measure, ()
