"""The states that a content can take, and what each step between two of them costs.

Free ratios become a grid. Plans on it are real plans, but its optimum is no bound, so it has a relaxed twin. Draw one
threshold, and round each fraction of any plan to the grid point above or below it, so that its mean stays the same.
Every cost but the work of compressing is linear in the fractions, and keeps its mean. The twin permits whatever that
rounding can produce, and discounts the work by the most that rounding can add. So its optimum is a valid bound.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jcc_plugin.model.compression import compression_work
from jcc_plugin.model.forest import Floats

SLACK = 1e-9  # by which a constraint may be broken


class Table(NamedTuple):
    """One content's states, largest first. A step leads from a row to a column that is not before it."""

    fraction: Floats
    quality: Floats  # the highest floor that a state meets
    least: Floats  # the fraction that it needs in a cache
    work: Floats  # for each bit of the content
    ratio: Floats  # the highest `min_ratio` that permits the step
    decoding: Floats  # by state: a sink's work for each bit of the content, on every request
    error: Floats
    psnr: Floats


def exact_table(fractions: Sequence[float] | Floats) -> Table:
    """These fractions and 1, under the model's law for the work."""
    x = np.unique(np.append(fractions, 1.0))[::-1]
    ratio = x / x[:, None]
    return Table(
        x, x * (1 + SLACK), x, x[:, None] * compression_work(ratio), ratio * (1 + SLACK), *np.zeros((3, len(x)))
    )


def relaxed_table(grid: Floats) -> Table:
    """The twin of `exact_table(grid)`, valid for all fractions from 1 down to the grid's last."""
    exact = exact_table(grid)
    x = exact.fraction
    # Only fractions strictly between its two neighbours are rounded to a point.
    above, below = np.append(1.0, x[:-1]), np.append(x[1:], x[-1])
    ratio = np.maximum(x / below[:, None], above / x[:, None]) * (1 - SLACK)
    np.fill_diagonal(ratio, 1.0)
    quality = np.append(1.0, x[:-1] * (1 - SLACK))
    return exact._replace(quality=quality, least=below, work=exact.work - _rounding_excess(x), ratio=ratio)


def _rounding_excess(x: Floats) -> Floats:
    """By step: a discount whose mean covers what rounding adds to the work.

    A step rounds to the corners of one triangle of the table. With `r = in / out`, that adds at most the mean of
    `out * (r - c)²`, for any `c`. This `c` keeps the discount below the work, and at 0 where nothing shrinks.
    """
    r, excess = x[:, None] / x, np.zeros((len(x), len(x)))
    for corners, offset in ((((0, 0), (0, 1), (1, 1)), 0), (((0, 0), (1, 0), (1, 1)), 1)):
        i, j = np.triu_indices(len(x) - 1, offset)
        values = np.array([r[i + down, j + right] for down, right in corners])
        low, high = values.min(axis=0), values.max(axis=0)
        centre = np.minimum((low + high) / 2, 2 * low - 1)
        for (down, right), value in zip(corners, values, strict=True):
            np.maximum.at(excess, (i + down, j + right), x[j + right] * (value - centre) ** 2)
    return excess
