"""A solver portfolio: interleaved searches, which all read and improve one incumbent and one bound."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jcc_plugin.solvers.default.annealing import anneal
from jcc_plugin.solvers.default.branch_and_price import BranchAndPrice
from jcc_plugin.solvers.default.capacity_dual import CapacityDual
from jcc_plugin.solvers.default.incumbent import Incumbent
from jcc_plugin.solvers.default.subgradient import Subgradient

HEAD_START = 5e7  # the work in which branch and price finishes most small problems alone
_FEW_ROWS, _MOST_ROWS = 400, 1500  # items and caches, for the master problem
_Search = type[Subgradient | CapacityDual | BranchAndPrice]


@dataclass
class _Member:
    steps: Iterator[None]
    share: float
    due: float = 0.0
    credit: float = 0.0  # its part in the recent narrowing of the gap


class Portfolio:
    """The searches for one goal. Each step goes to the one that is furthest behind its share of the work.

    The share grows while a search is the one that narrows the gap.
    """

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        self.incumbent, self.work = incumbent, 0.0
        rows, crowded = incumbent.instance.items + incumbent.instance.nowhere, incumbent.instance.crowded
        small, rngs = rows <= _FEW_ROWS, np.random.default_rng(seed).spawn(4)
        wait = HEAD_START if small else 0.0
        self._members = [
            _Member(anneal(incumbent, rngs[0]), 0.3, wait),
            _Member(_later(Subgradient, incumbent, rngs[1]), 0.15 if small else 0.4 if crowded else 1.0, wait),
        ]
        if crowded:
            self._members.insert(0, _Member(_later(CapacityDual, incumbent, rngs[2]), 0.3 if small else 1.0, wait))
        if rows <= _MOST_ROWS:
            self._members.append(_Member(_later(BranchAndPrice, incumbent, rngs[3]), 1.0))

    @property
    def live(self) -> bool:
        return bool(self._members)

    def step(self) -> bool:
        """False if there is nothing left to do."""
        if not self._members:
            return False
        incumbent, member = self.incumbent, min(self._members, key=lambda member: member.due)
        before, gap = incumbent.effort.done, incumbent.value - incumbent.bound
        try:
            next(member.steps)
        except StopIteration:
            self._members.clear()
        work = incumbent.effort.done - before
        self.work += work
        member.due += work / (member.share * (1 + 3 * member.credit))
        if 0 <= incumbent.value - incumbent.bound < gap < math.inf:
            left = (incumbent.value - incumbent.bound) / gap
            for other in self._members:
                other.credit = other.credit * left + (1 - left) * (other is member)
        return True


def _later(kind: _Search, incumbent: Incumbent, rng: np.random.Generator) -> Iterator[None]:
    """Set a search up only once it is first scheduled."""
    yield from kind(incumbent, rng).run()
