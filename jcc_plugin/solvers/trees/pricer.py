"""Running the kernels over all contents, on all cores.

Contents are cut into the same chunks however many threads there are, and results are summed in the chunks' order. So
the number of cores changes only the time.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import TypeVar

import numpy as np

from jcc_plugin.model.forest import Floats, Ints
from jcc_plugin.solvers.default.effort import Effort
from jcc_plugin.solvers.trees.instance import Instance
from jcc_plugin.solvers.trees.kernels.layout import (
    CELL,
    LINE,
    OUT_OF_LINES,
    UNIT,
    WORK,
    Choices,
    Prices,
    Scratch,
    Trees,
)
from jcc_plugin.solvers.trees.kernels.pricing import price_contents
from jcc_plugin.solvers.trees.kernels.traffic import sum_traffic

Result = TypeVar("Result")

_CELLS_IN_A_CHUNK = 10_000  # about a millisecond: less would not repay waking a thread
_MOST_CHUNKS = 96
_LINES_PER_CELL = 32  # at first
_WORK_PER_CALL = 1e4


class Pricer:
    """Keeps each thread's scratch memory, and counts the work."""

    def __init__(self, instance: Instance, effort: Effort, pool: Executor) -> None:
        self.instance, self.effort, self._pool = instance, effort, pool
        vertices, states = np.diff(instance.forest.start), instance.exact.contents["states"]
        self._cells = (vertices + 1) * states
        self._most_vertices = int(vertices.max()) + 1
        self._most_cells = int(self._cells.max())
        self._lines = _LINES_PER_CELL * self._most_cells
        self._local = threading.local()
        self._everything = self.chunks(np.arange(instance.count))

    def chunks(self, contents: Ints) -> list[Ints]:
        """Cut a list of contents into runs of about equal work."""
        ends = np.cumsum(self._cells[contents])
        count = min(int(ends[-1]) // _CELLS_IN_A_CHUNK, _MOST_CHUNKS) if len(ends) else 0
        if count < 2:
            return [contents]
        return np.split(contents, np.unique(np.searchsorted(ends, ends[-1] * np.arange(1, count) / count) + 1))

    def each(self, task: Callable[[Scratch, Ints], Result], chunks: list[Ints]) -> list[Result]:
        """Run a task on every chunk, side by side. If one runs out of scratch memory, all run again with more."""
        run = self._pool.map if len(chunks) > 1 else map
        while True:
            outcomes = list(run(lambda chunk: self._run(task, chunk), chunks))
            self.effort.spend(sum(counters[WORK] + _WORK_PER_CALL for _, counters in outcomes))
            if not any(counters[OUT_OF_LINES] for _, counters in outcomes):
                return [result for result, _ in outcomes]
            self._lines *= 4

    def price(self, trees: Trees, prices: Prices, choices: Choices, only: Ints | None = None) -> tuple[float, Floats]:
        """Give the contents their cheapest plans. Return their cost, and the bits that they put in each cache.

        `choices.traffic` becomes theirs alone.
        """
        cost = np.zeros(self.instance.count)

        def task(scratch: Scratch, chunk: Ints) -> tuple[Floats, Floats]:
            load = np.empty(len(prices.room))
            price_contents(trees, prices, scratch, chunk, choices, cost, load)
            return load, self._traffic(choices, scratch, chunk)

        loads, traffics = zip(*self.each(task, self._everything if only is None else self.chunks(only)), strict=True)
        choices.traffic[:] = sum(traffics)
        return float(cost.sum()), sum(loads[1:], loads[0])

    def count_traffic(self, choices: Choices) -> None:
        """Bring `choices.traffic` up to date."""
        if len(choices.traffic):
            choices.traffic[:] = sum(self.each(partial(self._traffic, choices), self._everything))

    def _traffic(self, choices: Choices, scratch: Scratch, chunk: Ints) -> Floats:
        traffic = np.zeros(choices.traffic.shape)
        if len(traffic):
            sum_traffic(self.instance.exact, scratch, chunk, choices, traffic)
        return traffic

    def _run(self, task: Callable[[Scratch, Ints], Result], chunk: Ints) -> tuple[Result, list[float]]:
        self.effort.spend()  # so that a long pass can be stopped
        scratch: Scratch | None = getattr(self._local, "scratch", None)
        if scratch is None or len(scratch.lines) != self._lines:
            cells, units = np.empty(self._most_cells, CELL), np.empty(self._most_vertices, UNIT)
            self._local.scratch = scratch = Scratch(cells, np.empty(self._lines, LINE), units, np.zeros(2))
        scratch.counters[:] = 0
        return task(scratch, chunk), scratch.counters.tolist()
