"""The lines of a plan's files straight from its arrays, a few thousand at a time."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from functools import cache
from json.encoder import encode_basestring
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jcc_plugin._system.files import csv_text
from jcc_plugin.model import Copy, plan_columns
from jcc_plugin.model.forest import Floats
from jcc_plugin.model.trees import PlanTable

_AT_ONCE = 20_000
_PLAIN_CELL = re.compile(r'[\w/][^,"\r\n]*')


def copy_lines(copies: Sequence[Copy]) -> list[str]:
    return [f'{{"content": {encode_basestring(k.content)}, "node": {encode_basestring(k.node)}}}' for k in copies]


def item_lines(plan: PlanTable) -> Iterator[list[str]]:
    """The same text as JSON gives for each row."""
    trees, encode = plan.trees, json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    nodes, caches = [*map(encode, trees.node_number), "null"], plan_columns.caches(plan)
    path_text = cache(lambda number: encode(trees.paths[number]))
    lengths = np.array(list(map(len, trees.paths)), np.int64)
    whole = [repr([1.0] * length) for length in range(lengths.max(initial=0) + 1)]
    for start in range(0, len(plan), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        ratios, length = plan_columns.ratios(plan, part), lengths[trees.path_of[part]].tolist()
        texts = [whole[count] for count in length]
        shrunk = np.flatnonzero((ratios < 1).any(axis=1))
        for k, row in zip(shrunk.tolist(), ratios[shrunk].tolist(), strict=True):
            texts[k] = repr(row[: length[k]])
        names = map(encode_basestring, trees.table.ids_of(part))
        yield [
            f'{{"id": {name}, "path": {path_text(path)}, "ratios": {text}, "cache": {nodes[node]}}}'
            for name, path, text, node in zip(
                names, trees.path_of[part].tolist(), texts, caches[part].tolist(), strict=True
            )
        ]


def fractions(plan: PlanTable) -> Floats:
    """By vertex: what leaves it, as the product of the ratios that the plan states."""
    return plan.trees.placement(plan.ratio, np.zeros(0, np.int64)).out


def hop_lines(plan: PlanTable, *, sized: bool, shared: bool) -> Iterator[str]:
    """The rows of the CSV export."""
    trees, forest, out = plan.trees, plan.trees.forest, fractions(plan)
    nodes = _cells(list(trees.node_number))
    ends = "," + _cells(trees.table.names) + "\r\n" if shared else np.full(len(trees.table.names), "\r\n", object)
    for start in range(0, len(plan), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        steps = plan_columns.vertices(plan, part)
        item, hop = np.nonzero(steps >= 0)
        vertex = steps[item, hop]
        content = forest.content[vertex]
        columns = (
            _cells(trees.table.ids_of(part))[item],
            _numbers(hop),
            nodes[forest.node[vertex]],
            _numbers(plan.ratio[vertex]),
            _numbers(out[vertex]),
            _numbers(forest.contents.size[content] * out[vertex]) if sized else np.full(len(vertex), "", object),
            np.array(["0", "1"], object)[plan.placement.copy[vertex].astype(np.intp)] + ends[content],
        )
        yield "".join(map(",".join, zip(*(column.tolist() for column in columns), strict=True)))


def _cells(names: Sequence[str]) -> NDArray[Any]:
    return np.array([name if _PLAIN_CELL.fullmatch(name) else csv_text([name], ())[:-2] for name in names], object)


def _numbers(values: NDArray[Any]) -> NDArray[Any]:
    distinct, which = np.unique(values, return_inverse=True)
    return np.array(list(map(repr, distinct.tolist())), object)[which]
