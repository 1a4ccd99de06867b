"""The states of a content with measured versions: a version, and the error that it has gathered on its way.

Two errors are one state if every further encoding meets and breaks the same limits after either. So each error is
rounded up to the next that matters, which loses no plan and admits no other.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from jcc_plugin.errors import InputError
from jcc_plugin.model import Version
from jcc_plugin.model.forest import Forest
from jcc_plugin.solvers.trees.versions import SLACK, Table

_MOST_STATES, _MOST_SUMS = 1500, 200_000
_NONE, _UNKNOWN = Decimal(0), Decimal("Infinity")


class _State(NamedTuple):
    version: int  # -1 is unencoded
    error: Decimal  # decimal, so that 0.1 + 0.2 is 0.3
    psnr: float


def measured_tables(forest: Forest) -> Iterator[tuple[list[int], Table]]:
    """Each table, after the contents that take it."""
    if (codecs := forest.codecs) is None:
        return
    sinks = np.unique(forest.item_vertex[codecs.row[forest.item_vertex] > 0])
    limits = defaultdict(set)
    for c, most, least in zip(
        *(k[sinks].tolist() for k in (forest.content, codecs.max_error, codecs.min_psnr)), strict=True
    ):
        limits[c].add((most, least))
    alike = defaultdict(list)
    for c, its_limits in limits.items():
        alike[codecs.row[forest.start[c]], forest.contents.size[c], frozenset(its_limits)].append(c)
    for (row, size, shared_limits), contents in alike.items():
        yield contents, _table(codecs.version_sets[row], size, shared_limits)


def _table(versions: Sequence[Version], size: float, limits: Collection[tuple[float, float]]) -> Table:
    """`versions` come largest first. `limits` has each sink's largest error and least PSNR."""
    errors = [Decimal(repr(float(version.error))) for version in versions]
    that_matter = _errors_that_matter(errors, {Decimal(repr(float(most))) for most, _ in limits})
    any_psnr = any(least > -math.inf for _, least in limits)

    def after(state: _State, k: int) -> _State | None:
        original = state.error == 0
        error = state.error + errors[k] if original or versions[k].error_kind == "guaranteed" else _UNKNOWN
        psnr = versions[k].sure_psnr if original and any_psnr else -math.inf
        if not any(float(error) <= most and psnr >= least for most, least in limits):
            return None
        return _State(k, that_matter[k][bisect_left(that_matter[k], error)], psnr)

    states, steps = {_State(-1, _NONE, math.inf): 0}, []
    for k in range(len(versions)):
        for state, number in list(states.items()):
            if made := after(state, k):
                steps.append((number, states.setdefault(made, len(states))))
        if len(states) > _MOST_STATES:
            raise _too_many(errors)
    listed = [None if state.version < 0 else versions[state.version] for state in states]
    columns = [(1.0, 0.0, 0.0) if v is None else (v.fraction, v.encode_seconds, v.decode_seconds) for v in listed]
    x, encoding, decoding = np.array(columns).T
    ratio, work = 2 * np.eye(len(x)) - 1, np.zeros((len(x), len(x)))
    i, j = np.array(steps, np.int64).reshape(-1, 2).T
    ratio[i, j], work[i, j] = x[j] / x[i] * (1 + SLACK), (decoding[i] + encoding[j]) / size
    error, psnr = np.array([(float(state.error), state.psnr) for state in states]).T
    return Table(x, x * (1 + SLACK), x, work, ratio, decoding / size, error, psnr)


def _errors_that_matter(errors: Sequence[Decimal], limits: set[Decimal]) -> list[list[Decimal]]:
    """By version, in order: each limit, less the errors of any of the smaller versions."""
    found, left = [], {_NONE, _UNKNOWN, *limits}
    for error in reversed(errors):
        found.append(sorted(left))
        left |= {room - error for room in left if room >= error}
        if len(left) > _MOST_SUMS:
            raise _too_many(errors)
    return found[::-1]


def _too_many(errors: Sequence[Decimal]) -> InputError:
    return InputError(
        f"the errors of a content's {len(errors)} versions add up in too many ways: list fewer, or round them up"
    )
