"""Data to compress, and its chunks. A chunk is what one item holds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from jcc_plugin.codecs.profile import DataKind
from jcc_plugin.errors import InputError

Array = NDArray[Any]
MAX_CHUNK = 2**24  # values of a series, pixels or bytes
MAX_DIMENSIONS = 4
DTYPES = ("uint8", "int8", "uint16", "int16", "uint32", "int32", "uint64", "int64", "float16", "float32", "float64")


@dataclass(frozen=True, eq=False)
class Data:
    """A series that runs along its first axis, an image as rows, columns and perhaps channels, or bytes."""

    values: Array
    kind: DataKind = "series"
    name: str = "the data"
    column: str | None = None

    def chunks(self, length: int | None = None) -> Chunks:
        """Cut into runs of `length` rows or bytes, or square tiles of that side. None gives the whole as one."""
        whole = self.values.shape[: 2 if self.kind == "image" else 1]
        unit = {"series": "reading", "image": "pixel", "bytes": "byte"}[self.kind]
        held = f"{' by '.join(f'{side:,}' for side in whole)} {unit}s"
        if length is not None and not 1 <= length <= min(whole):
            raise InputError(f"{self.name}: a chunk of {length:,} does not fit its {held}")
        sides = whole if length is None else (length,) * len(whole)
        if math.prod(sides) * (1 if self.kind == "image" else self.values[0].size) > MAX_CHUNK:
            raise InputError(
                f"{self.name}: it has {held}, and one item holds at most {MAX_CHUNK:,} values or pixels; "
                "cut it into smaller ones, as with --chunk 1024"
            )
        return Chunks(self.values, sides)

    def length_for(self, bits: float) -> int:
        """The length of the largest chunk that has at most this size."""
        if self.kind == "image":
            return math.isqrt(int(bits // (8 * self.values[0, 0].nbytes)))
        return int(bits // (8 * self.values[0].nbytes))


@dataclass(frozen=True, eq=False)
class Chunks:
    """Views of equal shape, in order. What is left over at an end is in none of them."""

    values: Array
    sides: tuple[int, ...]

    def __len__(self) -> int:
        return math.prod(whole // side for whole, side in zip(self.values.shape, self.sides, strict=False))

    def __getitem__(self, number: int) -> Array:
        if not 0 <= number < len(self):
            raise IndexError(number)
        place = divmod(number, self.values.shape[1] // self.sides[1]) if len(self.sides) == 2 else (number,)
        spans = (slice(at * side, (at + 1) * side) for at, side in zip(place, self.sides, strict=True))
        return self.values[tuple(spans)]
