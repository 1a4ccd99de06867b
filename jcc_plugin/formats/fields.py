"""The kinds of value in our files. Each one both checks a value and describes itself as JSON Schema."""

from __future__ import annotations

import math
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from jcc_plugin.demand.names import nearest, quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.limits import MAX_NAME_LENGTH
from jcc_plugin.formats.units import EXAMPLES, Kind, parse_quantity

Schema = dict[str, Any]
_TRUTHS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


class FieldError(InputError):
    """A fault inside a document. It gathers its place on the way out."""

    def __init__(self, cause: object, place: str = "", owner: object = None) -> None:
        self.cause, self.place, self.owner = cause, place, owner
        named = f" (in {quoted(owner)})" if isinstance(owner, str | int) else ""
        super().__init__(f"{place.lstrip('.')}{named}: {cause}" if place else str(cause))


def _inside(error: InputError, step: str, owner: object = None) -> FieldError:
    if isinstance(error, FieldError):
        return FieldError(error.cause, step + error.place, error.owner or owner)
    return FieldError(error, step, owner)


class Shape(ABC):
    @abstractmethod
    def read(self, value: Any) -> Any:
        """The value in its one plain form. Raises InputError with the cause."""

    @abstractmethod
    def schema(self) -> Schema: ...

    def read_in(self, file: str, value: Any) -> Any:
        try:
            return self.read(value)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None


@dataclass(frozen=True)
class Quantity(Shape):
    """A number, or text with a unit. The bounds keep sums and products of such numbers finite."""

    kind: Kind
    positive: bool = False
    least: float = 0.0
    most: float = 1e30

    def read(self, value: Any) -> float:
        if type(value) is float or type(value) is int:
            number = value
        elif isinstance(value, str):
            number = parse_quantity(value, self.kind)
        elif hasattr(value, "__float__") and not isinstance(value, bool):
            number = float(value)
        else:
            raise InputError(f"must be {EXAMPLES[self.kind]}, not {quoted(value)}")
        if self.least <= number <= self.most and (number >= 1e-30 or not self.positive):
            return float(number)
        if number != number:
            raise InputError("must be a number, not NaN")
        if number > self.most:
            raise InputError(f"must be at most {self.most:g}, not {quoted(value)}")
        if self.positive:
            raise InputError(f"must be above 0{' by at least 1e-30' * (number > 0)}, not {quoted(value)}")
        raise InputError(f"must not be {f'under {self.least:g}' if self.least else 'negative'}, as {quoted(value)} is")

    def read_text(self, heading: str, text: str, unit: str) -> float:
        """Text in which a bare number is in `unit`. `heading` starts the error."""
        try:
            return self.read(parse_quantity(text, self.kind, unit=unit))
        except InputError as error:
            raise InputError(f"{heading}: {error}") from None

    def schema(self) -> Schema:
        bound = {"exclusiveMinimum": 0} if self.positive else {"minimum": self.least}
        sign = "[+-]?" if self.least < 0 else r"\+?"
        return {"type": ["number", "string"], **bound, "maximum": self.most, "pattern": rf"^\s*{sign}[.,]?\d"}


@dataclass(frozen=True)
class Count(Shape):
    least: int = 0
    most: int = 10**15

    def read(self, value: Any) -> int:
        if type(value) is int and self.least <= value <= self.most:
            return value
        number = Quantity("number", least=self.least, most=math.inf).read(
            min(value, 1e99) if type(value) is int else value
        )
        if number > self.most:
            raise InputError(f"{quoted(value)} is more than the limit of {self.most:,}")
        if not number.is_integer():
            raise InputError(f"must be a whole number, not {quoted(value)}")
        return int(number)

    def schema(self) -> Schema:
        return {"type": ["integer", "string"], "minimum": self.least, "maximum": self.most, "pattern": r"^\s*\+?\d"}


@dataclass(frozen=True)
class Name(Shape):
    """Text, or a number that stands for its digits."""

    longest: int = MAX_NAME_LENGTH

    def read(self, value: Any) -> str:
        if isinstance(value, str):
            text = value.strip()
        elif isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e30:
            text = str(int(value) if value == int(value) else value)
        else:
            raise InputError(f"must be text or a number, not {quoted(value)}")
        if not 0 < len(text) <= self.longest:
            raise InputError(
                f"is longer than the limit of {self.longest:,} characters" if text else "must not be empty"
            )
        if text.isascii() and "\0" not in text:
            return text
        if any(c == "\0" or "\ud800" <= c <= "\udfff" for c in text):
            raise InputError(f"{quoted(text)} holds a character that is not text")
        return unicodedata.normalize("NFC", text)

    def schema(self) -> Schema:
        return {"type": ["string", "number"], "minLength": 1, "maxLength": self.longest}


class Flag(Shape):
    def read(self, value: Any) -> bool:
        if isinstance(value, bool):
            return value
        if isinstance(value, str) and value.strip().lower() in _TRUTHS:
            return _TRUTHS[value.strip().lower()]
        raise InputError(f"must be true or false, not {quoted(value)}")

    def schema(self) -> Schema:
        return {"enum": [True, False, *_TRUTHS]}


@dataclass(frozen=True)
class Choice(Shape):
    choices: tuple[str, ...]

    def read(self, value: Any) -> str:
        if isinstance(value, str) and value.strip().lower() in self.choices:
            return value.strip().lower()
        raise InputError(f"must be {' or '.join(self.choices)}, not {quoted(value)}")

    def schema(self) -> Schema:
        return {"enum": list(self.choices)}


@dataclass(frozen=True)
class Many(Shape):
    """A list. With `or_one`, a lone value stands for a list of one."""

    each: Shape
    most: int
    least: int = 0
    or_one: bool = False

    def read(self, value: Any) -> list[Any]:
        if not isinstance(value, list | tuple):
            if not self.or_one:
                hint = ": start each entry with [[...]] in TOML, or a dash in YAML" * isinstance(value, dict)
                raise InputError(f"must be a list, not {quoted(value)}{hint}")
            value = [value]
        if not self.least <= len(value) <= self.most:
            wanted = f"at least {self.least}" if len(value) < self.least else f"no more than the limit of {self.most:,}"
            raise InputError(
                f"has {len(value):,} entries, and takes {self.most if self.least == self.most else wanted}"
            )
        result: list[Any] = []
        read = self.each.read
        try:
            for entry in value:
                result.append(read(entry))
        except InputError as error:
            raise _inside(error, f"[{len(result)}]") from None
        return result

    def schema(self) -> Schema:
        many = {"type": "array", "items": self.each.schema(), "minItems": self.least, "maxItems": self.most}
        return {"anyOf": [many, self.each.schema()]} if self.or_one else many


@dataclass(frozen=True)
class OrFile(Shape):
    """A list, or the name of a table that holds it."""

    inline: Shape

    def read(self, value: Any) -> Any:
        return Name().read(value) if isinstance(value, str) else self.inline.read(value)

    def schema(self) -> Schema:
        return {"anyOf": [self.inline.schema(), {"type": "string", "description": "a CSV file, beside this one"}]}


@dataclass(frozen=True)
class Field:
    shape: Shape
    help: str
    required: bool = False
    keeps_null: bool = False  # elsewhere, null is the same as leaving the key out


@dataclass(frozen=True)
class Record(Shape):
    """A table of known keys. With `shorthand`, a lone name stands for a table with only that key."""

    fields: Mapping[str, Field]
    shorthand: str | None = None
    other_words: Mapping[str, str] = field(default_factory=dict)  # what people write, and the key that they mean

    @cached_property
    def _readers(self) -> dict[str, Any]:
        return {key: entry.shape.read for key, entry in self.fields.items()}

    @cached_property
    def _required(self) -> list[str]:
        return [key for key, entry in self.fields.items() if entry.required]

    def read(self, value: Any) -> dict[str, Any]:
        if not isinstance(value, dict):
            if self.shorthand is None or not isinstance(value, str | int):
                raise InputError(f"must be a table of keys such as {next(iter(self.fields))!r}, not {quoted(value)}")
            value = {self.shorthand: value}
        result, readers = {}, self._readers
        for key, entry in value.items():
            if key not in readers:
                raise FieldError(f"unknown key {quoted(key)}{self.suggestion(str(key))}", "", value.get("id"))
            if entry is not None:
                try:
                    result[key] = readers[key](entry)
                except InputError as error:
                    raise _inside(error, f".{key}", value.get("id") if key != "id" else None) from None
            elif self.fields[key].keeps_null:
                result[key] = None
        for key in self._required:
            if key not in result:
                raise FieldError("missing", f".{key}", value.get("id"))
        return result

    def suggestion(self, key: str) -> str:
        if ":" in key and key.partition(":")[0] in self.fields:
            return "; put a space after the colon"
        meant = self.other_words.get(key.lower(), key)
        return nearest(meant if meant in self.fields else key, self.fields)

    def schema(self) -> Schema:
        properties = {}
        for key, entry in self.fields.items():
            shape = entry.shape.schema()
            properties[key] = {
                "description": entry.help,
                **(shape if entry.required else {"anyOf": [shape, {"type": "null"}]}),
            }
        table = {"type": "object", "properties": properties, "required": self._required, "additionalProperties": False}
        return {"anyOf": [table, Name().schema()]} if self.shorthand else table
