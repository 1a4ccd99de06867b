"""Sharing the work among the searches, which all read and improve one record."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jcc_plugin.solvers.default.annealing import anneal
from jcc_plugin.solvers.default.ascent import Ascent
from jcc_plugin.solvers.default.record import Record
from jcc_plugin.solvers.default.tree import Tree

HEAD_START = 5e7  # the work in which the tree finishes most small problems alone
_FEW_ROWS, _MOST_ROWS = 400, 1500  # items and caches, for the tree's linear program


@dataclass
class _Lane:
    steps: Iterator[None]
    share: float
    due: float = 0.0


class Turns:
    """The searches for one goal. Each step goes to the one that is furthest behind its share of the work."""

    def __init__(self, record: Record, seed: int) -> None:
        self.record, self._effort, instance = record, record.effort, record.instance
        self.work = 0.0
        rows = instance.items + instance.nowhere
        for_tree, for_ascent, for_annealing = np.random.default_rng(seed).spawn(3)
        small = rows <= _FEW_ROWS
        self._lanes = [
            _Lane(anneal(record, for_annealing), 0.3, HEAD_START * small),
            _Lane(Ascent(record, for_ascent).run(), 0.15 if small else 1.0, HEAD_START * small),
        ]
        if rows <= _MOST_ROWS:
            self._lanes.append(_Lane(Tree(record, for_tree).run(), 1.0))

    @property
    def live(self) -> bool:
        return bool(self._lanes)

    def step(self) -> bool:
        """False if there is nothing left to do."""
        if not self._lanes:
            return False
        lane, before = min(self._lanes, key=lambda lane: lane.due), self._effort.done
        try:
            next(lane.steps)
        except StopIteration:
            self._lanes.clear()
        self.work += self._effort.done - before
        lane.due += (self._effort.done - before) / lane.share
        return True
