"""Concave piecewise-linear functions, each kept as the lines of its lower envelope, steepest first."""

from __future__ import annotations

import math

from jcc_plugin._system.jit import kernel
from jcc_plugin.solvers.trees.kernels.layout import Lines


@kernel
def _value_at(lines: Lines, first: int, count: int, u: float) -> float:
    least = math.inf
    for at in range(first, first + count):
        least = min(least, lines[at].constant + lines[at].passes * u)
    return least


@kernel
def _minimum(
    lines: Lines, a: int, a_count: int, b: int, b_count: int, shift: float, low: float, high: float, out: int
) -> int:
    """Write `min(a(u), b(u + shift))` for `u` from `low` to `high` at `out`, and return its number of lines."""
    a_end, b_end, end = a + a_count, b + b_count, out
    while a < a_end or b < b_end:
        if b == b_end or (a < a_end and lines[a].passes > lines[b].passes):
            passes, constant = lines[a].passes, lines[a].constant
            a += 1
        else:
            passes, constant = lines[b].passes, lines[b].constant + lines[b].passes * shift
            b += 1
            if a < a_end and lines[a].passes == passes:
                constant = min(constant, lines[a].constant)
                a += 1
        begins = low
        while end > out:
            last = lines[end - 1]
            rise, run = constant - last.constant, last.passes - passes
            if rise > run * last.begins:
                begins = math.inf if rise >= run * high else rise / run
                break
            end -= 1
        if begins < math.inf:
            line = lines[end]
            line.passes, line.constant, line.begins = passes, constant, begins
            end += 1
    return end - out


@kernel
def _sum(lines: Lines, a: int, a_count: int, b: int, b_count: int, out: int) -> int:
    """Write `a(u) + b(u)` at `out`, and return its number of lines."""
    a_last, b_last, end = a + a_count - 1, b + b_count - 1, out
    while True:
        line = lines[end]
        line.passes, line.constant = lines[a].passes + lines[b].passes, lines[a].constant + lines[b].constant
        line.begins = max(lines[a].begins, lines[b].begins)
        end += 1
        if a == a_last and b == b_last:
            return end - out
        if b == b_last or (a < a_last and lines[a + 1].begins < lines[b + 1].begins):
            a += 1
        else:
            b += 1
