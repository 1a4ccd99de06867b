"""A chunk as bytes that can be decoded on their own.

    codec    one byte: its place among ours, or _NAMED, a length and a name, or a way of storing it without loss
    layout   one byte: the type (4 bits), whether there are gaps (1 bit), and the number of dimensions (3 bits)
    shape    a varint for each dimension
    gaps     if any: a length, and a deflated byte for each value, which says whether it is NaN or infinite
    payload  the codec's own bytes

The header is packed by hand, as a small chunk's whole payload is a few dozen bytes.
"""

from __future__ import annotations

import io
import zlib

import numpy as np

from jcc_plugin.codecs.data import DTYPES, MAX_DIMENSIONS, Array
from jcc_plugin.codecs.profile import Settings, Version
from jcc_plugin.codecs.registry import BUILT_IN, codec_named
from jcc_plugin.errors import InputError, JccError

_OURS = tuple(BUILT_IN)
_TYPES = tuple(np.dtype(name) for name in DTYPES)
_RAW, _DEFLATED, _NAMED = 253, 254, 255
_HAS_GAPS = 8
_GAP_VALUES = np.array([0, np.nan, np.inf, -np.inf])


class CodecError(JccError):
    """A codec failed, or was given bytes that it did not make."""


def encode(version: Version | None, chunk: Array) -> bytes:
    """The chunk in this version, or unencoded for None. NaN and infinities are kept exactly."""
    if version is None:
        chunk = _checked(chunk)
        return bytes([_RAW]) + _layout(chunk, b"") + chunk.tobytes()
    return encode_with(version.codec, version.settings, chunk)


def encode_with(name: str, settings: Settings, chunk: Array) -> bytes:
    codec, chunk = codec_named(name), _checked(chunk)
    filled, gaps = _without_gaps(chunk)
    try:
        payload = codec.encode(filled, settings)
    except Exception as error:
        raise CodecError(f"the codec {name!r} failed to encode: {error!r}") from error
    if payload is None:
        head, payload = bytes([_DEFLATED]), zlib.compress(filled.tobytes())
    else:
        head = bytes([_OURS.index(name)]) if name in _OURS else bytes([_NAMED]) + _counted(name.encode())
    if len(head) + len(gaps) + len(payload) > chunk.nbytes:
        return encode(None, chunk)
    return head + _layout(chunk, gaps) + payload


def decode(frame: bytes) -> Array:
    """The chunk that `encode` was given, within its version's error. It may be read-only."""
    try:
        return _decode(io.BytesIO(frame))
    except JccError:
        raise
    except Exception as error:
        raise CodecError(f"{len(frame):,} bytes cannot be decoded: {error!r}") from error


def _decode(stream: io.BytesIO) -> Array:
    number = stream.read(1)[0]
    name = stream.read(_read_varint(stream)).decode() if number == _NAMED else None
    layout = stream.read(1)[0]
    dtype, shape = _TYPES[layout >> 4], tuple(_read_varint(stream) for _ in range(layout & 7))
    gaps = stream.read(_read_varint(stream)) if layout & _HAS_GAPS else b""
    payload = stream.read()
    if number in (_RAW, _DEFLATED):
        chunk = np.frombuffer(payload if number == _RAW else zlib.decompress(payload), dtype).reshape(shape)
    else:
        chunk = codec_named(name or _OURS[number]).decode(payload, dtype, shape)
    if not gaps:
        return chunk
    kinds = np.frombuffer(zlib.decompress(gaps), np.uint8).reshape(shape)
    return np.where(kinds, _GAP_VALUES.astype(dtype)[kinds], chunk)


def _checked(chunk: Array) -> Array:
    if chunk.dtype not in _TYPES or not 1 <= chunk.ndim <= MAX_DIMENSIONS or not chunk.size:
        raise InputError(f"cannot encode an array of {chunk.dtype} with the shape {chunk.shape}")
    return np.ascontiguousarray(chunk)


def _without_gaps(chunk: Array) -> tuple[Array, bytes]:
    """Each gap takes the value before it, which costs a codec least."""
    if chunk.dtype.kind != "f" or (finite := np.isfinite(chunk)).all():
        return chunk, b""
    kinds = (np.isnan(chunk) + 2 * np.isposinf(chunk) + 3 * np.isneginf(chunk)).astype(np.uint8)
    known = finite.ravel("F")
    latest = np.maximum.accumulate(np.where(known, np.arange(known.size), known.argmax()))
    filled = chunk.ravel("F")[latest].reshape(chunk.shape, order="F") if known.any() else np.zeros_like(chunk)
    return np.ascontiguousarray(filled), zlib.compress(kinds.tobytes())


def _layout(chunk: Array, gaps: bytes) -> bytes:
    layout = _TYPES.index(chunk.dtype) << 4 | _HAS_GAPS * bool(gaps) | chunk.ndim
    return bytes([layout]) + b"".join(map(_varint, chunk.shape)) + (gaps and _counted(gaps))


def _counted(content: bytes) -> bytes:
    return _varint(len(content)) + content


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def _read_varint(stream: io.BytesIO) -> int:
    byte = stream.read(1)[0]
    return byte if byte < 128 else byte & 127 | _read_varint(stream) << 7
