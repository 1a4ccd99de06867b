"""The demand to expect next, from the parts of a trace that have passed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jcc_plugin.errors import InputError

DECAY = 0.7  # what a part weighs beside the one after it


def forecast(earlier: Sequence[ArrayLike], decay: float = DECAY) -> NDArray[np.float64]:
    """Each item's requests in the next part: a mean of its earlier counts, oldest first, that favours recent ones."""
    if not len(earlier) or not 0 <= decay <= 1:
        raise InputError("a forecast needs at least one earlier part, and a decay from 0 to 1")
    weights = decay ** np.arange(len(earlier) - 1, -1, -1.0)
    expected = np.zeros(np.shape(earlier[0]))
    for counts, share in zip(earlier, weights / weights.sum(), strict=True):
        expected += share * np.asarray(counts)
    return expected
