"""Measuring one setting of one codec, once: the first result is kept, so that noisy timings cannot change a plan."""

from __future__ import annotations

import hashlib
import math
import os
import platform
import secrets
import statistics
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TypeVar

import msgspec

from jcc_plugin._system.files import write_atomically
from jcc_plugin._system.user_cache import cache_folder
from jcc_plugin.codecs.data import Array
from jcc_plugin.codecs.distortion import error_between, psnr_between
from jcc_plugin.codecs.frame import CodecError, decode, encode_with
from jcc_plugin.codecs.interface import Trial
from jcc_plugin.codecs.profile import DataKind, Version
from jcc_plugin.errors import InputError
from jcc_plugin.text.progress import log
from jcc_plugin.version import __version__

T = TypeVar("T")
_REPEATS = 3
_LONG_ENOUGH = 0.02  # seconds, after which a call is not repeated


@dataclass(eq=False)
class Sample:
    """The chunks on which codecs are measured."""

    kind: DataKind
    chunks: Sequence[Array]
    unsaved: bool = False  # whether the cache has failed, which is said once

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(f"{self.kind} {self.chunks[0].dtype} {self.chunks[0].shape}".encode())
        for chunk in self.chunks:
            digest.update(chunk.tobytes())
        return digest.hexdigest()


def measured(sample: Sample, codec: str, library: str, trial: Trial, *, fresh: bool = False) -> Version:
    """The cached measurement, or else a new one. Raises CodecError if the codec fails, or breaks its bound."""
    key = (sample.digest, codec, library, tuple(trial), __version__, platform.machine())
    path = cache_folder("codecs") / f"{hashlib.sha256(msgspec.json.encode(key)).hexdigest()[:32]}.json"
    if not fresh and (known := _read(path)):
        return known
    version = _measure(sample, codec, trial)
    try:
        _keep(path, version, replace=fresh)
    except (OSError, InputError) as error:
        if not sample.unsaved:
            log.warning("the calibration cannot be cached, so its times will differ from run to run: %s", error)
        sample.unsaved = True
        return version
    return _read(path) or version


def _read(path: Path) -> Version | None:
    with suppress(OSError, msgspec.DecodeError):
        return msgspec.json.decode(path.read_bytes(), type=Version)
    return None


def _keep(path: Path, version: Version, *, replace: bool) -> None:
    """Of several processes that measure at once, as a sweep's workers do, the first to finish decides for all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{secrets.token_hex(6)}.tmp")
    try:
        write_atomically(draft, msgspec.json.encode(version))
        with suppress(OSError):  # it is there already, or this file system has no links
            os.link(draft, path)
        if replace or _read(path) is None:
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _measure(sample: Sample, codec: str, trial: Trial) -> Version:
    fractions, encoding, decoding, error, psnr = [], [], [], 0.0, math.inf
    for chunk in sample.chunks:
        frame, seconds = _timed(partial(encode_with, codec, trial.settings, chunk))
        fractions.append(len(frame) / chunk.nbytes)
        encoding.append(seconds)
        decoded, seconds = _timed(partial(decode, frame))
        decoding.append(seconds)
        error = max(error, error_between(chunk, decoded))
        if sample.kind == "image":
            psnr = min(psnr, psnr_between(chunk, decoded))
    if math.isinf(error):
        raise CodecError(f"the codec {codec!r} decoded another shape, or values that are not finite")
    if trial.bound is not None and error > trial.bound:
        raise CodecError(f"the codec {codec!r} promised an error within {trial.bound:g}, and made one of {error:.9g}")
    return Version(
        codec=codec,
        fraction=min(statistics.fmean(fractions), max(fractions)),  # rounding may put a mean above equal values
        error=error if trial.bound is None else float(trial.bound),
        encode_seconds=statistics.fmean(encoding),
        decode_seconds=statistics.fmean(decoding),
        worst_fraction=max(fractions),
        error_kind="measured" if trial.bound is None else "guaranteed",
        measured_error=error,
        psnr=psnr if math.isfinite(psnr) else None,
        settings=trial.settings,
    )


def _timed(call: Callable[[], T]) -> tuple[T, float]:
    """The result, and the least of a few timings: other work on the machine only ever adds to one."""
    timings: list[float] = []
    while True:
        started, used = time.perf_counter(), time.process_time()
        result = call()
        elapsed, used = time.perf_counter() - started, time.process_time() - used
        # Processor time leaves out waits for a busy core, but its clock may be too coarse for a short call.
        timings.append(min(elapsed, used or elapsed))
        # The first call may pay for a library's set-up, so it is the only one only if it is long.
        if len(timings) == _REPEATS or min(timings) > _LONG_ENOUGH * (10 if len(timings) == 1 else 1):
            return result, min(timings)
