"""What compression costs. The optimisers' closed forms are derived from this law, and say so where they stand."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Ratio = TypeVar("Ratio", float, "NDArray[np.float64]")


def compression_work(ratio: Ratio) -> Ratio:
    """The work for each input bit, which a node's `compress` and `compress_time` multiply. Numba compiles it too."""
    return 1 / ratio - 1
