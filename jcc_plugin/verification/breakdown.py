"""From the paper's formula to a measured latency."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from jcc_plugin.model.latency import Segment, segments
from jcc_plugin.verification.prediction import Prediction
from jcc_plugin.verification.result import Breakdown


def break_down(prediction: Prediction, measured: float, queueing: float, loss: float) -> Breakdown:
    """`queueing` and `loss` are what the diagnosis found beyond the prediction."""
    layout, paths, passes = prediction.layout, prediction.layout.paths, prediction.replay.passes
    ways = [(1 / k.rate_from(sender), k.delay or 0.0) for k in prediction.scenario.links for sender in (k.a, k.b)]
    per_bit, delay = np.array([*ways, (0.0, 0.0)])[paths.direction].T
    sending = passes * paths.arriving * per_bit
    parts = {
        "paper": float(sending[layout.before_copy].sum()),
        "cold_misses": float(sending[~layout.before_copy].sum()),
        "propagation": float(2 * (passes * delay).sum()),
        "pipelining": _pipelining(prediction),
        "compression": float((passes * paths.compress_seconds).sum()) + prediction.decoding,
    }
    return Breakdown(
        **parts,
        headers=prediction.latency - prediction.queueing - prediction.loss - sum(parts.values()),
        queueing=prediction.queueing + queueing,
        loss=prediction.loss + loss,
        other=measured - prediction.latency - queueing - loss,
    )


def _pipelining(prediction: Prediction) -> float:
    paths, passes = prediction.layout.paths, prediction.replay.passes
    transfers: Counter[tuple[Segment, float]] = Counter()
    for item in np.unique(prediction.replay.item).tolist():
        start = paths.start.item(item)
        for segment in segments(prediction.scenario, prediction.layout.choices[item].path):
            if len(segment.data) > 1:
                transfers[segment, paths.bits.item(start + segment.last)] += passes.item(start + segment.first)
    return float(sum(count * _overlap(segment, bits) for (segment, bits), count in transfers.items()))


def _overlap(segment: Segment, bits: float) -> float:
    one_by_one = sum(replace(segment, data=(wire,)).transfer_seconds(bits) for wire in segment.data)
    return segment.transfer_seconds(bits) - one_by_one
