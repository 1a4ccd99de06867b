"""What items are made of, and the functions that shrink them."""

from __future__ import annotations

import runpy
import sys
from collections.abc import Callable
from functools import lru_cache
from importlib import import_module
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from jcc_plugin.errors import InputError

Reducer = Callable[[bytes, int], bytes]

_SAMPLE = np.dtype("<i2")
_LONGEST_SERIES = 2**18  # samples; a longer item repeats them
_MOST_REMEMBERED = 2**19  # positions
REHEARSALS = 64  # sizes that an agent tries its reducer on before a period


def sensor_samples(size: int) -> bytes:
    """`size` bytes of 16-bit readings: a slow wave, with noise."""
    count = min(size // 2 + 1, _LONGEST_SERIES)
    readings = 8000 * np.sin(np.arange(count) / 500) + np.random.default_rng(0).normal(0, 200, count)
    return np.resize(readings.astype(_SAMPLE), size // 2 + 1).tobytes()[:size]


def thin_samples(data: bytes, size: int) -> bytes:
    """Lower the sampling rate: keep as many evenly spaced 16-bit samples as fit in `size` bytes.

    It is about as quick as a copy, which matters, as the time that a reducer takes is part of the latency.
    """
    have, keep = len(data) // 2, size // 2
    positions = _remembered(have, keep) if keep <= _MOST_REMEMBERED else _positions(have, keep)
    return np.frombuffer(data, _SAMPLE, have).take(positions, mode="clip").tobytes() if keep else data[:size]


def _positions(have: int, keep: int) -> NDArray[np.intp]:
    return np.arange(keep, dtype=np.intp) * have // max(keep, 1)


_remembered = lru_cache(REHEARSALS)(_positions)


def load_reducer(name: str | None) -> Reducer:
    """The function that `module:function` or `file.py:function` names; with None, the default."""
    if name is None:
        return thin_samples
    place, _, function = name.rpartition(":")
    if not place or not function:
        raise InputError(f"the reducer {name!r} must be MODULE:FUNCTION or FILE.py:FUNCTION")
    try:
        if place.endswith(".py"):
            names = runpy.run_path(place)
        else:
            sys.path.append(str(Path.cwd()))
            names = vars(import_module(place))
    except Exception as error:
        raise InputError(f"cannot load the reducer from {place}: {type(error).__name__}: {error}") from error
    if not callable(names.get(function)):
        raise InputError(f"cannot load the reducer: {place} has no function {function!r}")
    reducer: Reducer = names[function]
    return reducer


def reduce_to(reducer: Reducer, data: bytes, size: int) -> bytes:
    """Exactly `size` bytes. A shorter result is padded, so that the links carry what was planned."""
    try:
        result = reducer(data, size)
        result = result if isinstance(result, bytes) else bytes(memoryview(result))
    except Exception as error:
        raise InputError(f"the reducer failed: {type(error).__name__}: {error}") from error
    if len(result) > size:
        raise InputError(f"the reducer gave {len(result):,} bytes where at most {size:,} were asked for")
    return result.ljust(size, b"\0")
