"""Codecs for numbers, each with a bound on the error that holds after rounding to the data's own type."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from jcc_plugin.codecs.data import Array
from jcc_plugin.codecs.interface import Trial
from jcc_plugin.codecs.profile import DataKind, Settings

_STEP_BYTES = 4  # the leading half of a double, which rounds the step down
_LOSSLESS = bytes(_STEP_BYTES)
_SHORT = 2**14  # values; on so few, pcodec often misses that differences would halve the size


class Pcodec:
    """Rounds to a grid of twice the error limit, and stores the grid's integers with pcodec."""

    module = package = "pcodec"

    def trials(self, kind: DataKind, chunk: Array, limits: Sequence[float]) -> Iterable[Trial]:
        return [] if kind == "bytes" else [Trial({"max_error": limit}, limit) for limit in (0.0, *limits)]

    def encode(self, chunk: Array, settings: Settings) -> bytes:
        from pcodec import ChunkConfig, DeltaSpec, ModeSpec, standalone

        values = chunk.ravel("F")  # each column or channel in one run
        tolerance = _tolerance(chunk, float(settings["max_error"]))
        if tolerance is None:
            head, numbers = _LOSSLESS, values.astype(np.int16) if values.itemsize == 1 else values
        else:
            head = struct.pack(">d", 2 * tolerance if chunk.dtype.kind == "f" else round(2 * tolerance))[:_STEP_BYTES]
            grid = np.divide(values, _step(head), dtype=np.float64)
            largest = float(np.abs(np.rint(grid, out=grid)).max())
            # pcodec's own header grows with the width of the integers.
            numbers = grid.astype(np.int16 if largest < 2**15 else np.int32 if largest < 2**31 else np.int64)
        configs = [ChunkConfig()]
        if numbers.size <= _SHORT and numbers.dtype.kind != "f":
            configs.append(ChunkConfig(delta_spec=DeltaSpec.try_consecutive(1), mode_spec=ModeSpec.classic()))
        return head + min((bytes(standalone.simple_compress(numbers, config)) for config in configs), key=len)

    def decode(self, payload: bytes, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Array:
        from pcodec import standalone

        head, numbers = payload[:_STEP_BYTES], standalone.simple_decompress(payload[_STEP_BYTES:])
        values: Array = numbers.astype(dtype) if head == _LOSSLESS else _as_type(numbers * _step(head), dtype)
        return values.reshape(shape, order="F")


class Sz3:
    module = package = "pysz"

    def trials(self, kind: DataKind, chunk: Array, limits: Sequence[float]) -> Iterable[Trial]:
        return [] if kind == "bytes" else [Trial({"max_error": limit}, limit) for limit in limits]

    def encode(self, chunk: Array, settings: Settings) -> bytes | None:
        from pysz import sz, szConfig

        tolerance = _tolerance(chunk, float(settings["max_error"]))
        if tolerance is None:
            return None
        config = szConfig()
        config.absErrorBound = tolerance
        # SZ3 may write into its input, so it gets a copy.
        return bytes(sz.compress(chunk.astype(_float_type(chunk.dtype)).reshape(_squeezed(chunk.shape)), config)[0])

    def decode(self, payload: bytes, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Array:
        from pysz import sz

        values, _ = sz.decompress(np.frombuffer(payload, np.uint8), _float_type(dtype), _squeezed(shape))
        return _as_type(values, dtype).reshape(shape)


class Zfp:
    """zfp in its fixed-accuracy mode."""

    module = package = "zfpy"

    def trials(self, kind: DataKind, chunk: Array, limits: Sequence[float]) -> Iterable[Trial]:
        return [Trial({"max_error": limit}, limit) for limit in limits] if kind == "series" else []

    def encode(self, chunk: Array, settings: Settings) -> bytes | None:
        import zfpy

        values = chunk.astype(_float_type(chunk.dtype), copy=False).reshape(_squeezed(chunk.shape))
        tolerance = _tolerance(chunk, float(settings["max_error"]))
        if tolerance is None:
            return None
        payload = bytes(zfpy.compress_numpy(values, tolerance=tolerance))
        # zfp misses a tolerance that is near the precision of a block's largest value, and does not say so.
        missed = not np.abs(zfpy.decompress_numpy(payload).astype(np.float64) - values).max() <= tolerance
        return None if missed else payload

    def decode(self, payload: bytes, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Array:
        import zfpy

        return _as_type(zfpy.decompress_numpy(payload), dtype).reshape(shape)


def _tolerance(chunk: Array, limit: float) -> float | None:
    """The error that a codec may make, so that rounding afterwards stays within `limit`. None if there is no room."""
    largest = max(abs(float(chunk.min())), abs(float(chunk.max())))
    if chunk.dtype.kind != "f":
        # An error below a half vanishes in the rounding.
        return math.floor(min(limit, 2.0**40)) + 0.49 if limit >= 1 and largest < 2.0**40 else None
    precision = np.finfo(chunk.dtype)
    reach = largest + 2 * limit
    margin = 2 * float(precision.eps) * max(reach, float(precision.tiny))
    return limit - margin if limit > 2 * margin and reach < float(precision.max) / 16 else None


def _step(head: bytes) -> float:
    return float(struct.unpack(">d", head.ljust(8, b"\0"))[0])


def _float_type(dtype: np.dtype[Any]) -> type[np.floating[Any]]:
    return np.float32 if dtype.itemsize <= 2 or dtype == np.float32 else np.float64


def _squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(side for side in shape if side > 1) or (1,)


def _as_type(values: Array, dtype: np.dtype[Any]) -> Array:
    if dtype.kind != "f":
        values = np.clip(np.rint(values), np.iinfo(dtype).min, np.iinfo(dtype).max)
    return values.astype(dtype, copy=False)
