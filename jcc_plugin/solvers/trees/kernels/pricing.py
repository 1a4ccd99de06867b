"""The pricing problem: one content's cheapest copies and sizes, by dynamic programming on its tree.

A subtree sees the rest of its tree through two things: the state that reaches it, and the cost `u` of one request to
its parent. Each plan for it costs a constant plus `u` for each request that it passes up, so its least cost in each
state is a lower envelope of lines in `u`. That makes the programme exact, with no state for the nearest copy.
"""

from __future__ import annotations

import math

from jcc_plugin._system.jit import kernel
from jcc_plugin.solvers.default.kernels.layout import Floats, Ints
from jcc_plugin.solvers.trees.kernels.envelope import _minimum, _sum, _value_at
from jcc_plugin.solvers.trees.kernels.layout import MUST, NEVER, OUT_OF_LINES, WORK, Choices, Prices, Scratch, Trees
from jcc_plugin.solvers.trees.kernels.steps import (
    _arrival_cost,
    _onward_cost,
    _reach,
    _step_joules,
    _step_seconds,
    _step_waits,
)

_WORK_PER_CELL, _WORK_PER_STEP, _WORK_PER_LINE = 25.0, 6.0, 8.0
_TIE = 1 - 1e-14  # so that rounding buys no copy


@kernel
def _descend(trees: Trees, prices: Prices, scratch: Scratch, c: int, tree: int) -> None:
    """Find the states that each vertex can reach, the range of `u` in each, and the price of a copy.

    The first row of cells stands for the source's parent. Cell `k` starts with line `k`: its own sink's requests.
    """
    content, cells, lines = trees.contents[c], scratch.cells, scratch.lines
    states, base = content.states, trees.tree_start[tree] - 1
    for k in range(states):
        cells[k].low, cells[k].high, cells[k].first, cells[k].count = 0.0, 0.0, k, int(k == 0)
    lines[0].passes, lines[0].constant, lines[0].begins = 0.0, 0.0, 0.0
    steps = 0
    for v in range(base + 1, trees.tree_start[tree + 1]):
        row, above, node = (v - base) * states, max(trees.parent[v] - base, 0) * states, trees.node[v]
        for k in range(row, row + states):
            cells[k].low, cells[k].high, cells[k].copy = math.inf, -math.inf, math.inf
            cells[k].first, cells[k].count = k, 0
        for i in range(states):
            if cells[above + i].count:
                waits = _step_waits(trees, prices, c, v, i)
                arrival = _arrival_cost(trees, prices, c, v, i) + prices.second * waits
                for j in range(max(i, trees.largest[v]), _reach(trees, v, i)):
                    steps += 1
                    cost, cell = arrival + _onward_cost(trees, prices, c, v, i, j), cells[row + j]
                    if cost < math.inf:
                        cell.low = min(cell.low, cells[above + i].low + cost)
                        cell.high = max(cell.high, cells[above + i].high + cost)
                        cell.count = 1
        surcharge, worker = 0.0, trees.nodes[trees.worker[v]]
        work_price = prices.second * worker.compress_time + prices.joule * worker.compress
        for j in range(states - 1, -1, -1):
            cell, state, line = cells[row + j], trees.states[content.first_state + j], lines[row + j]
            if state.error > worker.max_error or state.psnr < worker.min_psnr:
                cell.count = 0
            if trees.rule[v] != NEVER:
                if trees.slot[v] >= 0:
                    surcharge += prices.per_copy[trees.slot[v] + j]
                if cell.count and content.size * max(state.least, trees.lowest[v]) <= prices.room[node]:
                    bits = content.size * state.fraction
                    hit = prices.joule * worker.tx * bits
                    price = surcharge + bits * (prices.per_bit[node] + prices.joule * trees.holding)
                    # Most copies could not repay their price even if they answered every request below them.
                    if price < (trees.demand[v] - content.fills) * (cell.high - hit) or trees.rule[v] == MUST:
                        cell.low, cell.high, cell.copy = min(cell.low, hit), max(cell.high, hit), price
            decoding = trees.requests[v] * content.size * state.decoding * work_price
            line.passes, line.constant, line.begins = trees.requests[v], decoding, cell.low
    scratch.counters[WORK] += 2 * _WORK_PER_STEP * steps + _WORK_PER_CELL * (trees.tree_start[tree + 1] - base) * states


@kernel
def _ascend(trees: Trees, prices: Prices, scratch: Scratch, c: int, tree: int) -> bool:
    """Add each subtree's envelopes to its parent's. False if there are too few lines to work in."""
    content, cells, lines = trees.contents[c], scratch.cells, scratch.lines
    states, base = content.states, trees.tree_start[tree] - 1
    free, merged = (trees.tree_start[tree + 1] - base) * states, 0
    for v in range(trees.tree_start[tree + 1] - 1, base, -1):
        row, above, below = (v - base) * states, max(trees.parent[v] - base, 0) * states, 1
        for j in range(states):
            cell = cells[row + j]
            below += cell.count
            if cell.copy < math.inf:
                bits = content.size * trees.states[content.first_state + j].fraction
                hit = prices.joule * trees.nodes[trees.worker[v]].tx * bits
                cell.copy += _value_at(lines, cell.first, cell.count, hit) - content.fills * hit
        for i in range(states):
            target = cells[above + i]
            if not target.count:
                continue
            waits = _step_waits(trees, prices, c, v, i)
            arrival = _arrival_cost(trees, prices, c, v, i) + prices.second * waits
            if states == 1 and below == 2 and cells[row].copy == math.inf and trees.rule[v] != MUST:
                # The commonest case in a large catalogue, where there is nothing to choose.
                line, cost = lines[cells[row].first], arrival + _onward_cost(trees, prices, c, v, 0, 0)
                for at in range(target.first, target.first + target.count):
                    lines[at].passes += line.passes
                    lines[at].constant += line.constant + line.passes * cost
                continue
            # Two buffers take turns, beyond where the sum will go.
            best = free + target.count + below
            spare, count, copied = best + below, 0, math.inf
            if spare + below >= len(lines):
                return False
            for j in range(max(i, trees.largest[v]), _reach(trees, v, i)):
                cost, cell = arrival + _onward_cost(trees, prices, c, v, i, j), cells[row + j]
                if cost < math.inf and cell.count:
                    copied = min(copied, cell.copy + content.fills * cost)
                    if trees.rule[v] != MUST:
                        merged += count + cell.count
                        count = _minimum(
                            lines, best, count, cell.first, cell.count, cost, target.low, target.high, spare
                        )
                        best, spare = spare, best
            if copied < math.inf:
                lines[free].passes, lines[free].constant = content.fills, copied
                count, best = _minimum(lines, best, count, free, 1, 0.0, target.low, target.high, spare), spare
            merged += count + target.count
            if count == 1:
                for at in range(target.first, target.first + target.count):
                    lines[at].passes += lines[best].passes
                    lines[at].constant += lines[best].constant
            elif count:
                target.first, target.count = free, _sum(lines, target.first, target.count, best, count, free)
                free += target.count
            else:
                target.count = 0
    scratch.counters[WORK] += _WORK_PER_LINE * merged
    return True


@kernel
def _read_off(trees: Trees, prices: Prices, scratch: Scratch, c: int, tree: int, choices: Choices) -> None:
    """Follow the best choices from the source down. A tie goes to the larger state, and to no copy."""
    content, units = trees.contents[c], scratch.units
    states, base = content.states, trees.tree_start[tree] - 1
    units[0].seconds, units[0].joules, units[0].waits = 0.0, 0.0, 0.0
    latency = energy = 0.0
    for v in range(base + 1, trees.tree_start[tree + 1]):
        above, unit = units[max(trees.parent[v] - base, 0)], units[v - base]
        i = choices.state[trees.parent[v]] if trees.parent[v] >= 0 else 0
        u = prices.second * (above.seconds + above.waits) + prices.joule * above.joules
        waits = _step_waits(trees, prices, c, v, i)
        arrival = _arrival_cost(trees, prices, c, v, i) + prices.second * waits
        least, chosen, copy = math.inf, i, False
        for j in range(max(i, trees.largest[v]), _reach(trees, v, i)):
            cost, cell = arrival + _onward_cost(trees, prices, c, v, i, j), scratch.cells[(v - base) * states + j]
            if cost < math.inf:
                passing = _value_at(scratch.lines, cell.first, cell.count, u + cost)
                if passing < least and trees.rule[v] != MUST:
                    least, chosen, copy = passing, j, False
                if cell.copy + content.fills * (u + cost) < least * _TIE:
                    least, chosen, copy = cell.copy + content.fills * (u + cost), j, True
        choices.state[v], choices.copy[v] = chosen, copy
        bits_in = content.size * trees.states[content.first_state + i].fraction
        bits_out = content.size * trees.states[content.first_state + chosen].fraction
        work = content.size * trees.steps[content.first_step + i * states + chosen].work
        unit.seconds = above.seconds + _step_seconds(trees, v, bits_in, work)
        unit.joules = above.joules + _step_joules(trees, v, bits_in, work, bits_out)
        unit.waits = 0.0 if copy else above.waits + waits
        if copy:
            hit = trees.nodes[trees.worker[v]].tx * bits_out
            latency += content.fills * unit.seconds
            energy += content.fills * (unit.joules - hit) + trees.holding * bits_out
            unit.seconds, unit.joules = 0.0, hit
        decoding = content.size * trees.states[content.first_state + chosen].decoding
        latency += trees.requests[v] * (unit.seconds + decoding * trees.nodes[trees.worker[v]].compress_time)
        energy += trees.requests[v] * (unit.joules + decoding * trees.nodes[trees.worker[v]].compress)
    choices.latency[c], choices.energy[c], choices.tree[c] = latency, energy, tree


@kernel
def _least_cost(trees: Trees, prices: Prices, scratch: Scratch, c: int, tree: int) -> float:
    _descend(trees, prices, scratch, c, tree)
    if not _ascend(trees, prices, scratch, c, tree):
        scratch.counters[OUT_OF_LINES] = 1
        return math.inf
    return _value_at(scratch.lines, scratch.cells[0].first, scratch.cells[0].count, 0.0)


@kernel
def _cheapest(trees: Trees, prices: Prices, scratch: Scratch, c: int, choices: Choices) -> float:
    """Write a content's cheapest plan into `choices`, and return its cost. Without one, that is infinite."""
    first, least, best = trees.first_tree[c], math.inf, 0
    # The first tree comes last, so that it wins ties and is seldom solved twice.
    for tree in range(trees.first_tree[c + 1] - 1, first - 1, -1):
        cost = _least_cost(trees, prices, scratch, c, tree)
        if cost <= least:
            least, best = cost, tree
    if least < math.inf:
        if best != first:
            _least_cost(trees, prices, scratch, c, best)
        for v in range(trees.start[c], trees.start[c + 1]):
            choices.state[v], choices.copy[v] = 0, False
        _read_off(trees, prices, scratch, c, best, choices)
    return least


@kernel
def _add_copies(trees: Trees, choices: Choices, c: int, sign: float, bits: Floats) -> None:
    """Add the sizes of a content's copies to `bits`, by node."""
    content = trees.contents[c]
    for v in range(trees.start[c], trees.start[c + 1]):
        if choices.copy[v]:
            bits[trees.node[v]] += sign * content.size * trees.states[content.first_state + choices.state[v]].fraction


@kernel
def price_contents(
    trees: Trees, prices: Prices, scratch: Scratch, contents: Ints, choices: Choices, cost: Floats, load: Floats
) -> None:
    """Give each of `contents` its cheapest plan and its `cost`, and each node the `load` of their copies."""
    for node in range(len(load)):
        load[node] = 0.0
    for c in contents:
        cost[c] = _cheapest(trees, prices, scratch, c, choices)
        _add_copies(trees, choices, c, 1.0, load)
