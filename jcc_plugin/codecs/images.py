"""Image formats, through Pillow. The lossy ones guarantee no error."""

from __future__ import annotations

import io
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from jcc_plugin.codecs.data import Array
from jcc_plugin.codecs.interface import Trial
from jcc_plugin.codecs.profile import DataKind, Settings

_QUALITIES = (10, 30, 50, 75, 90, 95)


class _ImageFormat:
    module, package = "PIL.Image", "pillow"
    format: str
    longest_side: int
    channels: tuple[int, ...]
    choices: tuple[Trial, ...]

    def trials(self, kind: DataKind, chunk: Array, limits: Sequence[float]) -> Iterable[Trial]:
        if kind != "image" or chunk.dtype != np.uint8 or max(chunk.shape) > self.longest_side:
            return ()
        return self.choices if chunk[0, 0].size in self.channels else ()

    def encode(self, chunk: Array, settings: Settings) -> bytes:
        from PIL import Image

        stream = io.BytesIO()
        Image.fromarray(chunk).save(stream, self.format, **settings)
        return stream.getvalue()

    def decode(self, payload: bytes, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Array:
        from PIL import Image

        with Image.open(io.BytesIO(payload), formats=[self.format]) as image:
            # WebP has no grey, and leaves out an alpha channel that is all opaque.
            return np.asarray(image.convert("L" if len(shape) == 2 else {2: "LA", 3: "RGB", 4: "RGBA"}[shape[2]]))


class Jpeg(_ImageFormat):
    format, longest_side, channels = "JPEG", 65_500, (1, 3)
    choices = tuple(Trial({"quality": quality}, None) for quality in _QUALITIES)


class Webp(_ImageFormat):
    format, longest_side, channels = "WEBP", 16_383, (1, 3, 4)
    # Without `exact`, the colour under transparent pixels is thrown away.
    choices = (
        *(Trial({"quality": quality, "exact": True}, None) for quality in _QUALITIES),
        Trial({"lossless": True, "exact": True, "method": 1, "quality": 25}, 0.0),
    )


class Png(_ImageFormat):
    format, longest_side, channels = "PNG", 2**31 - 1, (1, 2, 3, 4)
    choices = (Trial({"compress_level": 6}, 0.0),)
