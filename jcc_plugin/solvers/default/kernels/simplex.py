"""A primal simplex method on an explicit inverse. It only suggests multipliers: no bound or plan rests on its accuracy.

Measured on the same master problems of 31 to 255 nodes: warm-started HiGHS 1.16 takes 1.5 to 2.5 times the CPU time.
"""

from __future__ import annotations

from typing import NamedTuple

from jcc_plugin._system.jit import kernel
from jcc_plugin.solvers.default.kernels.layout import Flags, Floats, FloatTable, Ints, IntTable

SOLVED, UNFINISHED, BROKEN = 0, 1, 2
_ZERO = 1e-12
_LEAST_PIVOT = 1e-7


class Program(NamedTuple):
    """Minimise `cost` over non-negative columns that sum to a right-hand side, which only `levels` remembers."""

    rows: IntTable  # by column: the rows of its entries
    entries: FloatTable
    length: Ints
    cost: Floats
    usable: Flags  # whether a column may enter the basis
    reduced: Floats  # each column's reduced cost when it was last looked at
    basis: Ints
    levels: Floats  # of the basic columns
    duals: Floats
    inverse: FloatTable  # transposed
    direction: Floats
    moving: Ints  # scratch: where `direction` is not zero
    work: Floats


@kernel
def _reduced_cost(lp: Program, column: int) -> float:
    total: float = lp.cost[column]
    for i in range(lp.length[column]):
        total -= lp.duals[lp.rows[column, i]] * lp.entries[column, i]
    return total


@kernel
def _enter(lp: Program, column: int) -> bool:
    """Bring a column into the basis. False if nothing limits it."""
    size, direction = len(lp.basis), lp.direction
    for i in range(size):
        direction[i] = 0.0
    for at in range(lp.length[column]):
        line, entry = lp.inverse[lp.rows[column, at]], lp.entries[column, at]
        for i in range(size):
            direction[i] += entry * line[i]
    leaving, least, moving = -1, 1e300, 0
    for i in range(size):
        if abs(direction[i]) > _ZERO:
            lp.moving[moving] = i
            moving += 1
            # The offset settles near ties in favour of large pivots.
            if direction[i] > _LEAST_PIVOT and lp.levels[i] + 1e-11 < least * direction[i]:
                leaving, least = i, (lp.levels[i] + 1e-11) / direction[i]
    if leaving < 0:
        return False
    pivot = direction[leaving]
    step = lp.levels[leaving] / pivot
    for i in lp.moving[:moving]:
        lp.levels[i] = max(lp.levels[i] - step * direction[i], 0.0)
    lp.levels[leaving], lp.basis[leaving] = step, column
    lines = 0
    for j in range(size):
        line = lp.inverse[j]
        if abs(line[leaving]) > _ZERO:
            factor = line[leaving] / pivot
            if 5 * moving < size:
                for i in lp.moving[:moving]:
                    line[i] -= factor * direction[i]
            else:
                for i in range(size):
                    line[i] -= factor * direction[i]
            line[leaving] = factor
            lp.duals[j] += factor * lp.reduced[column]
            lines += 1
    lp.work[0] += 6 * size + lines * min(moving, 0.2 * size)
    return True


@kernel
def optimise(lp: Program, columns: int, tolerance: float, most_pivots: int) -> int:
    """Pivot from the present basis until none of the first `columns` has a reduced cost below `-tolerance`."""
    size = len(lp.basis)
    largest = 1.0
    for j in range(size):
        lp.duals[j] = 0.0
        lp.direction[j] = lp.cost[lp.basis[j]]
        largest = max(largest, abs(lp.direction[j]))
    for j in range(size):
        total = 0.0
        for i in range(size):
            total += lp.inverse[j, i] * lp.direction[i]
        lp.duals[j] = total
    lp.work[0] += size * size
    for column in lp.basis:
        if not abs(_reduced_cost(lp, column)) < 1e-8 * largest:
            return BROKEN
    column, batch = 0, max(200, columns // 8)
    for _ in range(most_pivots):
        best, least = -1, -tolerance - 1e-14 * largest
        for seen in range(columns):
            if best >= 0 and seen >= batch:
                break
            column = (column or columns) - 1
            if lp.usable[column]:
                lp.work[0] += 4 + lp.length[column]
                lp.reduced[column] = _reduced_cost(lp, column)
                if lp.reduced[column] < least:
                    best, least = column, lp.reduced[column]
        if best < 0:
            return SOLVED
        if not _enter(lp, best):
            return BROKEN
    return UNFINISHED
