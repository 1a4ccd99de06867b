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


def sensor_samples(size: int) -> bytes:
    """`size` bytes of 16-bit readings: a slow wave, with noise."""
    count = min(size // 2 + 1, _LONGEST_SERIES)
    readings = 8000 * np.sin(np.arange(count) / 500) + np.random.default_rng(0).normal(0, 200, count)
    return np.resize(readings.astype(_SAMPLE), size // 2 + 1).tobytes()[:size]


def average_samples(data: bytes, size: int) -> bytes:
    """Replace each run of 16-bit samples by its mean, with as many runs as fit in `size` bytes."""
    samples, runs = np.frombuffer(data, _SAMPLE, len(data) // 2), size // 2
    if not runs:
        return data[:size]
    starts, weights = _runs(len(samples), runs)
    means: bytes = (np.add.reduceat(samples.astype(np.float32), starts) * weights).astype(_SAMPLE).tobytes()
    return means


@lru_cache(maxsize=64)
def _runs(samples: int, runs: int) -> tuple[NDArray[np.intp], NDArray[np.float32]]:
    """Where each run starts, and one over its length."""
    edges = np.arange(runs + 1) * samples // runs
    return edges[:-1], (1 / np.diff(edges)).astype(np.float32)


def load_reducer(name: str | None) -> Reducer:
    """The function that `module:function` or `file.py:function` names; with None, the default."""
    if name is None:
        return average_samples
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
        result = bytes(memoryview(reducer(data, size)))
    except Exception as error:
        raise InputError(f"the reducer failed: {type(error).__name__}: {error}") from error
    if len(result) > size:
        raise InputError(f"the reducer gave {len(result):,} bytes where at most {size:,} were asked for")
    return result.ljust(size, b"\0")
