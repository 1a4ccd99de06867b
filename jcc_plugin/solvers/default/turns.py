"""Sharing the work among the searches, which all read and improve one record."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jcc_plugin.solvers.default.annealing import anneal
from jcc_plugin.solvers.default.ascent import Ascent
from jcc_plugin.solvers.default.record import Record
from jcc_plugin.solvers.default.renting import Renting
from jcc_plugin.solvers.default.tree import Tree

HEAD_START = 5e7  # the work in which the tree finishes most small problems alone
_FEW_ROWS, _MOST_ROWS = 400, 1500  # items and caches, for the tree's linear program


@dataclass
class _Lane:
    steps: Iterator[None]
    share: float
    due: float = 0.0
    credit: float = 0.0  # its part in the recent narrowing of the gap


class Turns:
    """The searches for one goal. Each step goes to the one that is furthest behind its share of the work.

    The share grows while a search is the one that narrows the gap.
    """

    def __init__(self, record: Record, seed: int) -> None:
        self.record, self.work = record, 0.0
        rows, crowded = record.instance.items + record.instance.nowhere, record.instance.crowded
        small, rngs = rows <= _FEW_ROWS, np.random.default_rng(seed).spawn(4)
        wait = HEAD_START if small else 0.0
        self._lanes = [
            _Lane(anneal(record, rngs[0]), 0.3, wait),
            _Lane(_later(Ascent, record, rngs[1]), 0.15 if small else 0.4 if crowded else 1.0, wait),
        ]
        if crowded:
            self._lanes.insert(0, _Lane(_later(Renting, record, rngs[2]), 0.3 if small else 1.0, wait))
        if rows <= _MOST_ROWS:
            self._lanes.append(_Lane(_later(Tree, record, rngs[3]), 1.0))

    @property
    def live(self) -> bool:
        return bool(self._lanes)

    def step(self) -> bool:
        """False if there is nothing left to do."""
        if not self._lanes:
            return False
        record, lane = self.record, min(self._lanes, key=lambda lane: lane.due)
        before, gap = record.effort.done, record.value - record.bound
        try:
            next(lane.steps)
        except StopIteration:
            self._lanes.clear()
        work = record.effort.done - before
        self.work += work
        lane.due += work / (lane.share * (1 + 3 * lane.credit))
        if 0 <= record.value - record.bound < gap < math.inf:
            left = (record.value - record.bound) / gap
            for other in self._lanes:
                other.credit = other.credit * left + (1 - left) * (other is lane)
        return True


def _later(kind: type[Ascent | Renting | Tree], record: Record, rng: np.random.Generator) -> Iterator[None]:
    """Set a search up only once its turn comes."""
    yield from kind(record, rng).run()
