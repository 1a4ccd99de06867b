"""What a plan does with measured versions, item by item."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from jcc_plugin.codecs.profile import Version
from jcc_plugin.model import ItemPlan, Plan, Scenario
from jcc_plugin.model.encoding import encoding_of
from jcc_plugin.model.tree_evaluator import placed


@dataclass(frozen=True)
class Coding:
    """The tuples follow the item's path from its sink. Times are those of the nodes, at their own speeds."""

    made: tuple[Version | None, ...]  # the version that each node encodes, if any
    seconds: tuple[float, ...]  # with the decoding of what reached it
    decode_seconds: float  # at the sink, for every request
    error: float  # the most that reaches the sink; infinite if that is not known
    # The same two times in an emulator, where no node is faster than the machine.
    real_seconds: tuple[float, ...]
    real_decode_seconds: float


def codings(scenario: Scenario, choices: Sequence[ItemPlan]) -> dict[str, Coding]:
    """For each item that has measured versions or real data."""
    if not scenario.measured:
        return {}
    trees, placement = placed(scenario, choices)
    forest, found = trees.forest, {}
    assert forest.codecs is not None
    encoding = encoding_of(forest, forest.codecs, placement.out)
    work, decoding, speed = encoding.work.tolist(), encoding.decoding.tolist(), forest.codecs.speed.tolist()
    for item, sink in zip(scenario.items, forest.item_vertex.tolist(), strict=True):
        if (versions := item.measured) or item.data:
            path = [sink]
            while (parent := forest.parent.item(path[-1])) >= 0:
                path.append(parent)
            made = tuple(versions[encoding.version[v] - 1] if encoding.encodes[v] else None for v in path)
            seconds = real = tuple(work[v] / speed[v] for v in path)
            decode_seconds = real_decode = decoding[sink] / speed[sink]
            if item.data and (waking := item.data.waking):
                real = tuple(max(work[v] / speed[v], work[v] + waking[0] * encoding.encodes.item(v)) for v in path)
                real_decode = max(decode_seconds, decoding[sink] + waking[1] * any(made))
            found[item.id] = Coding(made, seconds, decode_seconds, encoding.error.item(sink), real, real_decode)
    return found


ENCODING_HEADER = ("Item", "Encoded at (codec, error)", "Size", "Error", "Limit")


def encoding_rows(scenario: Scenario, plan: Plan) -> list[list[str]]:
    """For people, the most requested first."""
    found, choices, rows = codings(scenario, plan.items), {choice.id: choice for choice in plan.items}, []
    for item in sorted((item for item in scenario.items if item.id in found), key=lambda item: -item.requests):
        coding, choice = found[item.id], choices[item.id]
        steps = [f"{node} ({v.codec}, {v.error:g})" for node, v in zip(choice.path, coding.made, strict=True) if v]
        limits = [
            f"{limit:g}{unit}" for limit, unit in ((item.max_error, ""), (item.min_psnr, " dB")) if limit is not None
        ]
        error = f"{coding.error:.6g}" if coding.error < math.inf else "unknown"
        rows.append(
            [item.id, ", ".join(steps[::-1]) or "-", f"{math.prod(choice.ratios):.1%}", error, ", ".join(limits) or "-"]
        )
    return rows
