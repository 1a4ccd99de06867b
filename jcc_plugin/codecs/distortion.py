"""How far decoded data is from its original."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from jcc_plugin.codecs.data import Array

_BLOCK = 2**18  # values at a time, so that a large image is not copied whole as doubles


def error_between(original: Array, decoded: Array) -> float:
    """The largest absolute difference. It is infinite if the shapes differ, or a gap has come or gone."""
    if original.shape != decoded.shape:
        return math.inf
    return max((float(block.max()) for block in _differences(original, decoded)), default=0.0)


def psnr_between(original: Array, decoded: Array) -> float:
    """The peak signal-to-noise ratio in dB. The peak is 255 or 65,535, or for other pixels the original's range."""
    if original.shape != decoded.shape:
        return -math.inf
    noise = sum(float(np.square(block).sum()) for block in _differences(original, decoded)) / original.size
    if noise == 0:
        return math.inf
    if original.dtype in (np.uint8, np.uint16):
        peak = float(np.iinfo(original.dtype).max)
    else:
        finite = original[np.isfinite(original)]
        peak = (float(finite.max()) - float(finite.min()) if finite.size else 0.0) or 1.0
    return 20 * math.log10(peak) - 10 * math.log10(noise)


def _differences(original: Array, decoded: Array) -> Iterator[Array]:
    flat, other = original.ravel(), decoded.ravel()
    for start in range(0, flat.size, _BLOCK):
        a, b = flat[start : start + _BLOCK], other[start : start + _BLOCK]
        if a.dtype.kind in "iu" and a.dtype == b.dtype:
            # Doubles cannot tell large integers apart.
            yield (np.maximum(a, b).astype(np.uint64) - np.minimum(a, b).astype(np.uint64)).astype(np.float64)
            continue
        with np.errstate(invalid="ignore", over="ignore"):
            apart = np.abs(a.astype(np.float64) - b)
        apart[np.isnan(apart)] = np.inf
        apart[(a == b) | (np.isnan(a) & np.isnan(b))] = 0
        yield apart
