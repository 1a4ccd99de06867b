"""NOMAD's mesh adaptive direct search, with the progressive barrier for both constraints."""

from __future__ import annotations

import math
import time

import numpy as np
import PyNomad

from benchmarks.paper_peers.encoding import BlackBox
from jcc_plugin.model import ItemPlan, Scenario

# Evaluations here are cheap, so the time is better spent on more of them than on models or sorting.
_SETTINGS = (
    "BB_OUTPUT_TYPE OBJ PB PB",
    "DISPLAY_DEGREE 0",
    "QUAD_MODEL_SEARCH no",
    "EVAL_QUEUE_SORT DIR_LAST_SUCCESS",
    "DIRECTION_TYPE ORTHO 2N",
    "NM_SEARCH no",
)


def solve(scenario: Scenario, seconds: float, seed: int) -> tuple[ItemPlan, ...] | None:
    deadline = time.monotonic() + seconds
    box = BlackBox(scenario)
    size = len(box.upper)

    def evaluate(point) -> int:
        (figures,) = box(np.array([[point.get_coord(i) for i in range(size)]]))
        point.setBBO(" ".join(map(repr, figures.tolist())).encode())
        return 1

    def finished(_) -> bool:
        return box.solved or time.monotonic() > deadline

    PyNomad.setCustomMegaIterEndCallback(finished)
    starts = box.starts()
    figures = box(starts)
    start = starts[np.lexsort((figures[:, 0], np.maximum(figures[:, 1:], 0).sum(axis=1)))[0]]
    kinds = " ".join("I" if i < box.integers else "R" for i in range(size))
    rng = np.random.default_rng(seed)
    # It stops at a local optimum. The time that is left goes to fresh starts.
    while (left := deadline - time.monotonic()) > 0.1 and not box.solved:
        own = [f"DIMENSION {size}", f"BB_INPUT_TYPE ( {kinds} )", f"MAX_TIME {math.ceil(left)}"]
        own.append(f"SEED {rng.integers(1, 1000)}")
        PyNomad.optimize(evaluate, start.tolist(), [0.0] * size, box.upper.tolist(), [*own, *_SETTINGS])
        start[: box.integers] = rng.integers(0, box.upper[: box.integers] + 1)
    return box.best()
