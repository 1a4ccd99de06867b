"""Zstandard, which takes any data and loses nothing."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from jcc_plugin.codecs.data import Array
from jcc_plugin.codecs.interface import Trial
from jcc_plugin.codecs.profile import DataKind, Settings

_MOST_BYTES_AT_LEVEL_19 = 2**22  # it takes about a second for these


class Zstd:
    module = package = "zstandard"

    def trials(self, kind: DataKind, chunk: Array, limits: Sequence[float]) -> Iterable[Trial]:
        levels = (1, 3, 9, 19) if chunk.nbytes <= _MOST_BYTES_AT_LEVEL_19 else (1, 3, 9)
        return [Trial({"level": level}, 0.0) for level in levels]

    def encode(self, chunk: Array, settings: Settings) -> bytes:
        import zstandard

        return zstandard.compress(chunk.tobytes(), int(settings["level"]))

    def decode(self, payload: bytes, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Array:
        import zstandard

        return np.frombuffer(zstandard.decompress(payload), dtype).reshape(shape)
