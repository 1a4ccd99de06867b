"""What a codec provides. Other packages add theirs under the entry point `jcc.codecs`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from jcc_plugin.codecs.data import Array
from jcc_plugin.codecs.profile import DataKind, Settings


class Trial(NamedTuple):
    """A setting to measure, and the error that it guarantees on any data: 0 if lossless, None if there is no bound."""

    settings: Settings
    bound: float | None


class Codec(Protocol):
    module: str  # what it imports
    package: str  # what pip installs for that; a new release is measured again

    def trials(self, kind: DataKind, chunk: Array, limits: Sequence[float]) -> Iterable[Trial]:
        """The settings to try for these error limits, on chunks of this shape and type. None, if it does not apply."""

    def encode(self, chunk: Array, settings: Settings) -> bytes | None:
        """The chunk is contiguous and finite, and must not be changed. None has it stored without loss instead."""

    def decode(self, payload: bytes, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Array:
        """The chunk, from the payload alone."""
