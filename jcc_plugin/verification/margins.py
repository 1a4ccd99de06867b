"""Confidence intervals for a period's errors. Requests that share a queue are not independent, so go in batches."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from jcc_plugin.caching.paths import Floats, Ints, sums
from jcc_plugin.verification.observation import Observation
from jcc_plugin.verification.prediction import TAIL_SHARE

FEWEST_SAMPLES = 10
FEWEST_FOR_TAIL = 1000  # so that ten requests lie beyond the 99th percentile
_BATCHES = 20
_RISK = 0.05
_TAIL_RISK = 0.01


def _margin(variance: ArrayLike, samples: ArrayLike, risk: float = _RISK) -> Floats:
    """Half the width of Student's interval."""
    freedom, repeat = np.unique(np.maximum(np.subtract(samples, 1), 1), return_inverse=True)
    return np.asarray(stdtrit(freedom, 1 - risk / 2)[repeat] * np.sqrt(variance))


def batched_variance(values: Floats, batch: Ints, group: Ints, groups: int) -> tuple[Floats, Ints]:
    """For each group: the variance of its sum, from the spread of its batches, and how many batches it has."""
    counts, width = np.bincount(group, minlength=groups), int(batch.max(initial=0)) + 1
    mean = np.where(counts > 1, sums(group, values, groups) / np.maximum(counts, 1), 0.0)
    cells, cell = np.unique(group * width + batch, return_inverse=True)
    batches = np.bincount(cells // width, minlength=groups)
    squares = sums(cells // width, sums(cell, values - mean[group], len(cells)) ** 2, groups)
    return squares * batches / np.maximum(batches - 1, 1), batches


class Margins:
    """A miss is slower by design, so the spread is that of the errors, not of the latencies."""

    def __init__(self, seen: Observation) -> None:
        self._seen, self._count = seen, len(seen.schedule.item_ids)
        errors = seen.latencies - seen.prediction.latencies
        self._known = ~np.isnan(errors)
        self._errors, self._item = errors[self._known], seen.schedule.item[self._known]
        number = np.arange(len(self._errors))
        batched = seen.shared and len(number) > _BATCHES
        self._batch = number * _BATCHES // len(number) if batched else number

    @cached_property
    def total(self) -> float:
        """Half the width of the 95% interval of the period's latency."""
        return self._of_sum(self._errors, _RISK, float(self._by_replication(self._seen.prediction.draws.sum(axis=1))))

    @cached_property
    def by_item(self) -> Floats:
        return _margin(*self._item_variances)

    def allowance(self, judged: int) -> Floats:
        """By item: what chance may add to it. With many items some would miss by chance, so they share the risk."""
        variances, batches = self._item_variances
        if self._seen.shared:
            # An item's few requests may all have stood in one queue, and then their own spread says nothing.
            typical = np.bincount(self._item, minlength=self._count) * variances.sum() / max(len(self._item), 1)
            variances = np.where(batches < FEWEST_SAMPLES, np.maximum(variances, typical), variances)
        return _margin(variances, batches, _RISK / max(judged, 1))

    def tail_agrees(self, low: float, high: float) -> bool | None:
        """Whether the 99th percentile can lie between these. None if there are too few requests to tell."""
        measured = self._seen.latencies[self._known]
        if len(measured) < FEWEST_FOR_TAIL:
            return None
        due, spread = TAIL_SHARE * len(measured), 1.0
        if self._seen.by_chance:
            # The slowest requests come in bunches, and which bunch is the worst is a matter of chance.
            slowest = measured > np.quantile(measured, 1 - TAIL_SHARE)
            spread += self._of_sum(slowest.astype(np.float64), _TAIL_RISK, due)
        return bool((measured > high).sum() <= due + spread and (measured >= low).sum() >= max(due - spread, 1))

    def _of_sum(self, values: Floats, risk: float, least_variance: float) -> float:
        variance, batches = batched_variance(values, self._batch, np.zeros_like(self._batch), 1)
        return _margin(np.maximum(variance, least_variance), batches, risk).item()

    @cached_property
    def _item_variances(self) -> tuple[Floats, Ints]:
        variances, batches = batched_variance(self._errors, self._batch, self._item, self._count)
        totals = np.array([sums(self._seen.schedule.item, draw, self._count) for draw in self._seen.prediction.draws])
        return np.maximum(variances, self._by_replication(totals)), batches

    @staticmethod
    def _by_replication(totals: Floats) -> Floats:
        """The variance of one more draw about the mean of these."""
        count = len(totals)
        return np.asarray(totals.var(axis=0, ddof=1) * (1 + 1 / count) if count > 1 else np.zeros(totals.shape[1:]))
