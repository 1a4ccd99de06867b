"""Trying every codec on some data, and keeping the versions that are worth having."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path

import numpy as np

from jcc_plugin.codecs.data import Array, Chunks, Data
from jcc_plugin.codecs.frame import CodecError
from jcc_plugin.codecs.interface import Trial
from jcc_plugin.codecs.measuring import Sample, measured
from jcc_plugin.codecs.profile import Profile, pareto_set
from jcc_plugin.codecs.registry import BUILT_IN, codec_named, codec_names
from jcc_plugin.errors import InputError
from jcc_plugin.text.progress import log, tick

MOST_CHUNKS = 64
_FEWEST_CHUNKS = 4
_MOST_VALUES = 2**21  # in all the chunks measured, unless that would leave fewer than the fewest


def calibrate(
    data: Data,
    *,
    chunk: int | None = None,
    errors: Iterable[float] | None = None,
    max_errors: Iterable[float] = (),
    codecs: Sequence[str] | None = None,
    fresh: bool = False,
) -> Profile:
    """Measure the codecs on the data. The same data and settings give the same profile, from the cache.

    Parameters
    ----------
    chunk
        The length of one item, as `Data.chunks` takes it. By default the whole of the data is one item.
    errors
        The error limits to try, instead of round ones that suit the data.
    max_errors
        Limits to try as well, such as those of the items that carry this data.
    codecs
        The names of the only codecs to try.
    fresh
        Measure again, and replace what is cached.
    """
    chunks = data.chunks(chunk)
    sample = Sample(data.kind, [np.ascontiguousarray(chunks[number]) for number in spread(chunks)])
    first = sample.chunks[0]
    limits = {*map(float, round_limits(data.values) if errors is None else errors), *map(float, max_errors)}
    if wrong := [limit for limit in limits if not 0 <= limit < math.inf]:
        raise InputError(f"an error limit is a number from 0 up, not {wrong[0]:g}")
    trials = _trials(data, first, sorted(limits - {0.0}), codecs)
    libraries = {name: _release(name) for name in dict(trials)}
    versions = []
    failures: dict[str, CodecError] = {}
    for done, (name, trial) in enumerate(trials):
        tick("Calibrating", done, len(trials))
        try:
            versions.append(measured(sample, name, libraries[name], trial, fresh=fresh))
        except CodecError as error:
            failures.setdefault(name, error)
    # A codec that broke one promise is not trusted with its others.
    versions = [version for version in versions if version.codec not in failures]
    if not versions:
        raise InputError(f"{data.name}: {'; '.join(map(str, failures.values()))}")
    for failure in failures.values():
        log.warning("%s: %s, so it is left out", data.name, failure)
    return Profile(
        size=8 * first.nbytes,
        versions=pareto_set(versions),
        kind=data.kind,
        dtype=first.dtype.name,
        shape=first.shape,
        chunks=len(sample.chunks),
        data=Path(data.name).name,
        column=data.column,
        libraries=libraries,
    )


def round_limits(values: Array) -> list[float]:
    """1, 2 and 5 times the powers of ten, from a ten-thousandth of the data's range to a quarter of it, and 0.1."""
    some = values.ravel()[:: values.size // _MOST_VALUES + 1].astype(np.float64)
    some = some[np.isfinite(some)] / 4  # a quarter, whose range cannot overflow
    if not some.size:
        return []
    # The range leaves out the extremes, where loggers put codes such as -9999.
    quarter = float(np.ptp(np.percentile(some, (1, 99))) or np.ptp(some))
    if quarter < 1e-300:
        return []
    top = math.floor(math.log10(quarter))
    rungs = [float(f"{digit}e{power}") for power in range(top - 4, top + 1) for digit in (1, 2, 5)]
    limits = {rung for rung in rungs if quarter / 2500 <= rung <= quarter} | {0.1}
    return sorted(limit for limit in limits if limit >= 1 or values.dtype.kind == "f")


def spread(chunks: Chunks) -> list[int]:
    """The numbers of the chunks to measure: from the first to the last, at even steps."""
    count = min(len(chunks), MOST_CHUNKS, max(_FEWEST_CHUNKS, _MOST_VALUES // chunks[0].size))
    return [round(at) for at in np.linspace(0, len(chunks) - 1, count)]


def _trials(data: Data, chunk: Array, limits: list[float], chosen: Sequence[str] | None) -> list[tuple[str, Trial]]:
    trials: list[tuple[str, Trial]] = []
    missing: dict[str, InputError] = {}
    for name in dict.fromkeys(chosen or codec_names()):
        # Ours can tell without their libraries, so that nobody is asked to install one that would not be used.
        if name in BUILT_IN and not list(BUILT_IN[name]().trials(data.kind, chunk, limits)):
            continue
        try:
            trials += [(name, trial) for trial in codec_named(name).trials(data.kind, chunk, limits)]
        except InputError as error:
            if chosen:
                raise
            missing[name] = error
    if not trials:
        unfit = f"{data.name}: {', '.join(chosen or ())} cannot encode this {data.kind} data at these error limits"
        raise next(iter(missing.values()), InputError(unfit))
    for name, cause in missing.items():
        log.warning("the codec %s was not tried: %s", name, cause)
    return trials


def _release(name: str) -> str:
    package = codec_named(name).package
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return package
