"""An item's size and versions, from its `data` and its `profile`."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import Any

from jcc_plugin.codecs.calibration import calibrate, spread
from jcc_plugin.codecs.data import Array, Data
from jcc_plugin.codecs.frame import encode
from jcc_plugin.codecs.profile import Profile, Version
from jcc_plugin.demand.spec import Entry
from jcc_plugin.errors import InputError
from jcc_plugin.formats.data import read_data
from jcc_plugin.formats.profile import load_profile
from jcc_plugin.model import DataChunk, Item
from jcc_plugin.text.progress import log


class Measurer:
    """Reads and calibrates each file once."""

    def __init__(self) -> None:
        self._read, self._load = cache(read_data), cache(load_profile)
        self._calibrated, self._sized, self._length = cache(_calibrated), cache(_sized), cache(_length)

    def fields(self, values: Entry, turn: int, limits: frozenset[float]) -> dict[str, Any]:
        """Of the `turn`-th content that has these keys. `limits` are the errors that its items allow."""
        profile = self._load(values["profile"]) if "profile" in values else None
        found: dict[str, Any] = {} if profile is None else {"size": float(profile.size), "versions": profile.versions}
        if profile is not None and values.get("size", profile.size) != profile.size:
            raise InputError(
                f"the profile was measured at {profile.size:,} bits, not {values['size']:,.0f}: leave size out"
            )
        if "data" not in values:
            return found
        data = self._read(values["data"], values.get("column"))
        length = values.get("chunk") or self._length(data, values.get("size"), profile and profile.shape)
        numbers = spread(data.chunks(length))
        place = DataChunk(
            values["data"], values.get("column"), length, values.get("chunk_number", numbers[turn % len(numbers)])
        )
        chunk = _chunk(data, place)
        if profile is not None and (chunk.shape, chunk.dtype.name) != (profile.shape, profile.dtype):
            raise InputError(
                f"the profile is for {profile.dtype} of the shape {profile.shape}, and a chunk of {data.name} is "
                f"{chunk.dtype.name} of the shape {chunk.shape}"
            )
        if "chunk" in values and values.get("size", 8 * chunk.nbytes) != 8 * chunk.nbytes:
            raise InputError(f"a chunk of {length:,} has {8 * chunk.nbytes:,} bits, so leave out size or chunk")
        if profile is None and "versions" not in values:
            found["versions"] = self._sized(data, self._calibrated(data, length, limits), place)
        return {**found, "size": 8.0 * chunk.nbytes, "data": place}


def real_chunks(items: tuple[Item, ...]) -> dict[str, Array]:
    """By content: the data that an emulator sends."""
    read, chunks = cache(read_data), {}
    for item in items:
        if item.data is not None and item.content_name not in chunks:
            chunk = chunks[item.content_name] = _chunk(read(item.data.file, item.data.column), item.data)
            if 8 * chunk.nbytes != item.size:
                raise InputError(
                    f"item {item.id}: its chunk of {item.data.file} has {8 * chunk.nbytes:,} bits, not {item.size:,.0f}"
                )
    return chunks


def _chunk(data: Data, place: DataChunk) -> Array:
    chunks = data.chunks(place.length)
    if not 0 <= place.number < len(chunks):
        raise InputError(f"{data.name}: its chunks are numbered from 0 to {len(chunks) - 1}, not {place.number}")
    return chunks[place.number]


def _length(data: Data, size: float | None, shape: tuple[int, ...] | None) -> int | None:
    if shape is not None:
        return None if shape == data.values.shape else shape[0]
    if size is None or size == 8 * data.values.nbytes:
        return None
    if size > 8 * data.values.nbytes:
        log.warning(
            "%s: it has only %s bits, which is therefore the item's size", data.name, f"{8 * data.values.nbytes:,}"
        )
        return None
    return data.length_for(size)


def _calibrated(data: Data, length: int | None, limits: frozenset[float]) -> Profile:
    return calibrate(data, chunk=length, max_errors=limits)


def _sized(data: Data, profile: Profile, place: DataChunk) -> tuple[Version, ...]:
    """With the sizes that the versions of this very chunk have."""
    chunk = _chunk(data, place)
    if profile.chunks == 1:
        return profile.versions
    fractions = ((version, len(encode(version, chunk)) / chunk.nbytes) for version in profile.versions)
    return tuple(replace(version, fraction=f, worst_fraction=f) for version, f in fractions if f < 1)
