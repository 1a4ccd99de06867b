"""Shared content as a mixed-integer programme for HiGHS: the strongest compact formulation that we know.

Binaries choose each vertex's step from one size to another, and each copy by its size. Each sink, and each copy's fill,
sends one unit towards the source, through steps that are chosen, until a copy absorbs it.
"""

from __future__ import annotations

import math
import time
from collections import defaultdict
from typing import NamedTuple

import highspy
import numpy as np

from jcc_plugin.model.forest import FREE, Forest

Terms = list[tuple[int, float]]


class Result(NamedTuple):
    latency: float  # infinite without a plan
    bound: float
    seconds: float  # inside HiGHS: building the model is not counted


def solve_flow(forest: Forest, gap: float, time_limit: float) -> Result:
    """With HiGHS's default settings. A content with no versions stays whole."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": gap, "time_limit": float(time_limit)}.items():
        highs.setOptionValue(name, value)
    _Programme(forest).pass_to(highs)
    started = time.perf_counter()
    highs.run()
    info = highs.getInfo()
    return Result(info.objective_function_value, info.mip_dual_bound, time.perf_counter() - started)


class _Programme:
    def __init__(self, forest: Forest) -> None:
        self.forest = forest
        self.latency: list[float] = []  # by column
        self.energy: list[float] = []
        self.binaries: list[int] = []
        self.rows: list[tuple[float, float, Terms]] = []
        self.steps: list[dict[tuple[float, float], int]] = []  # by vertex, then by the fractions in and out
        self.copies: list[dict[float, int]] = []
        self.loads: dict[int, Terms] = defaultdict(list)
        for v in range(len(forest.node)):
            self._add_choices(v)
        for v in range(len(forest.node)):
            if forest.requests[v]:
                self._add_flow(v, float(forest.requests[v]), None)
            if self.copies[v] and not forest.contents.persistent[forest.content[v]]:
                self._add_flow(v, 1.0, self.copies[v])
        self.rows += [(-math.inf, 1.0, terms) for terms in self.loads.values()]
        if forest.energy_budget < math.inf:
            self.rows.append((-math.inf, forest.energy_budget, [term for term in enumerate(self.energy) if term[1]]))

    def pass_to(self, highs: highspy.Highs) -> None:
        count = len(self.latency)
        highs.addVars(count, np.zeros(count), np.ones(count))
        highs.changeColsCost(count, np.arange(count), np.array(self.latency))
        highs.changeColsIntegrality(len(self.binaries), np.array(self.binaries), np.ones(len(self.binaries), np.uint8))
        low, high, rows = zip(*self.rows, strict=True)
        columns, values = np.array([term for terms in rows for term in terms]).T
        starts = np.cumsum([0, *map(len, rows)])[:-1]
        highs.addRows(len(rows), np.array(low), np.array(high), len(values), starts, columns.astype(np.int32), values)

    def _column(self, latency: float = 0.0, energy: float = 0.0, *, binary: bool = False) -> int:
        self.latency.append(latency)
        self.energy.append(energy)
        self.binaries += [len(self.latency) - 1] * binary
        return len(self.latency) - 1

    def _add_choices(self, v: int) -> None:
        forest = self.forest
        c, node, parent = forest.content[v], int(forest.node[v]), forest.parent[v]
        size, kind, room = forest.contents.size[c], forest.contents.versions[c], forest.nodes.capacity[node]
        fractions = sorted({1.0, *(() if kind == FREE else forest.contents.version_sets[kind])})
        arriving = sorted({out for _, out in self.steps[parent]}) if parent >= 0 else [1.0]
        steps = {
            (x, out): self._column(binary=True)
            for x in arriving
            for out in fractions
            if max(x * forest.nodes.min_ratio[node], forest.floor[v]) * (1 - 1e-9) <= out <= x
        }
        for x in arriving:
            before = [(k, -1.0) for (_, out), k in self.steps[parent].items() if out == x] if parent >= 0 else []
            terms = [(k, 1.0) for (first, _), k in steps.items() if first == x] + before
            self.rows.append((float(parent < 0), float(parent < 0), terms))
        copies = {}
        for out in sorted({out for _, out in steps}):
            if size * out <= room and forest.demand[v] > (not forest.contents.persistent[c]):
                copies[out] = self._column(energy=forest.holding * size * out, binary=True)
                self.loads[node].append((copies[out], size * out / room))
                chosen = [(k, -1.0) for (_, last), k in steps.items() if last == out]
                self.rows.append((-math.inf, 0.0, [(copies[out], 1.0), *chosen]))
        self.steps.append(steps)
        self.copies.append(copies)

    def _add_flow(self, v: int, requests: float, filled: dict[float, int] | None) -> None:
        """A sink's unit, or the fill of the copies `filled`. A fill's request was already sent on by its own node."""
        forest, nodes = self.forest, self.forest.nodes
        size = forest.contents.size[forest.content[v]]
        entering: dict[float, Terms] | None = filled and {out: [(k, -1.0)] for out, k in filled.items()}
        while v >= 0:
            n, leaving, onward = forest.node[v], defaultdict(list), defaultdict(list)
            for (x, out), step in self.steps[v].items():
                work = size * x * (x / out - 1)
                seconds = forest.fixed[v] + forest.per_bit[v] * size * x + nodes.compress_time[n] * work
                joules = nodes.rx[n] * size * x + nodes.compress[n] * work + (0 if filled else nodes.tx[n] * size * out)
                flow = self._column(requests * seconds, requests * joules)
                self.rows.append((-math.inf, 0.0, [(flow, 1.0), (step, -1.0)]))
                leaving[out].append((flow, 1.0))
                onward[x].append((flow, -1.0))
            for out, copy in () if filled else self.copies[v].items():
                absorbed = self._column(energy=requests * nodes.tx[n] * size * out)
                self.rows.append((-math.inf, 0.0, [(absorbed, 1.0), (copy, -1.0)]))
                leaving[out].append((absorbed, 1.0))
            if entering is None:
                self.rows.append((1.0, 1.0, [term for terms in leaving.values() for term in terms]))
            else:
                self.rows += [(0.0, 0.0, leaving[out] + entering.get(out, [])) for out in sorted({*leaving, *entering})]
            v, entering, filled = forest.parent[v], onward, None
