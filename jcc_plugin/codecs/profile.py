"""What a calibration found, as plain data."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

DataKind = Literal["series", "image", "bytes"]
Settings = dict[str, bool | int | float | str]
# Timings are noisy, so a version that is worse in all else must be faster by this factor to be kept.
CLEARLY_FASTER = 1.5


@dataclass(frozen=True)
class Version:
    """One codec at one setting, and what it does to one chunk."""

    codec: str
    fraction: float  # encoded over unencoded size: the mean over chunks
    error: float  # the largest absolute error, in the data's own units
    encode_seconds: float
    decode_seconds: float
    worst_fraction: float | None = None
    # Whether `error` holds for any chunk, or for those that were tried.
    error_kind: Literal["guaranteed", "measured"] = "guaranteed"
    measured_error: float | None = None
    psnr: float | None = None  # dB, of an image's worst chunk; None for other data, and where nothing was lost
    settings: Settings = field(default_factory=dict, hash=False)

    @property
    def seconds(self) -> float:
        return self.encode_seconds + self.decode_seconds

    @property
    def largest_fraction(self) -> float:
        return self.worst_fraction or self.fraction

    @property
    def sure_psnr(self) -> float:
        """Infinite where nothing was lost, and minus that where it is not known."""
        if self.psnr is not None:
            return self.psnr
        return math.inf if 0 in (self.error, self.measured_error) else -math.inf

    def meets(self, max_error: float | None = None, min_psnr: float | None = None) -> bool:
        return (min_psnr is None or self.sure_psnr >= min_psnr) and (max_error is None or self.error <= max_error)

    def fault(self) -> str | None:
        if not 0 < self.fraction <= 1:
            return f"fraction must be above 0 and at most 1, not {self.fraction:g}"
        if not self.fraction <= self.largest_fraction < math.inf:
            return f"worst_fraction must be at least the fraction, not {self.largest_fraction:g}"
        for key in ("error", "measured_error", "encode_seconds", "decode_seconds"):
            if not 0 <= (value := getattr(self, key) or 0) < math.inf:
                return f"{key} must be a number from 0 up, not {value:g}"
        return None


@dataclass(frozen=True)
class Profile:
    """The versions of some data that are worth choosing from, smallest first."""

    size: int  # bits of one unencoded chunk
    versions: tuple[Version, ...]
    kind: DataKind
    dtype: str
    shape: tuple[int, ...]  # of one chunk
    chunks: int  # how many were measured
    data: str = ""  # the file's name
    column: str | None = None
    libraries: dict[str, str] = field(default_factory=dict, hash=False)  # the release behind each codec

    def within(self, max_error: float | None = None, min_psnr: float | None = None) -> tuple[Version, ...]:
        """The versions that meet these limits when made from the original. Unencoded data meets any."""
        return tuple(version for version in self.versions if version.meets(max_error, min_psnr))

    def bits_per_value(self, fraction: float) -> float:
        return fraction * self.size / math.prod(self.shape)


def pareto_set(versions: Iterable[Version]) -> tuple[Version, ...]:
    """Those that shrink the data, and that no other beats in size, error and time, smallest first."""
    kept: list[Version] = []
    for version in sorted(versions, key=lambda each: (each.fraction, each.error, each.seconds)):
        if version.fraction < 1 and not any(_as_good(smaller, version) for smaller in kept):
            kept.append(version)
    return tuple(kept)


def _as_good(one: Version, other: Version) -> bool:
    as_sure = one.error_kind == "guaranteed" or other.error_kind == "measured"
    return as_sure and one.meets(other.error, other.psnr) and one.seconds <= CLEARLY_FASTER * other.seconds
