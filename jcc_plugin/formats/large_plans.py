"""The lines of a plan's items straight from its arrays, a few thousand at a time."""

from __future__ import annotations

import json
from collections.abc import Iterator
from functools import cache, lru_cache

from jcc_plugin.model import plan_columns
from jcc_plugin.model.trees import PlanTable

_AT_ONCE = 20_000


def item_lines(plan: PlanTable) -> Iterator[list[str]]:
    """The same text as JSON gives for each row."""
    trees, encode = plan.trees, json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    nodes, caches = [*(encode(node.id) for node in trees.scenario.nodes), "null"], plan_columns.caches(plan)
    path_text = cache(lambda number: encode(trees.paths[number]))
    ratio_text = lru_cache(_AT_ONCE)(lambda ratios: repr(list(ratios)))
    for start in range(0, len(plan), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        columns = (trees.path_of[part], plan_columns.ratios(plan, part), caches[part])
        yield [
            f'{{"id": {encode(trees.table.id_of(k))}, "path": {path_text(path)}, '
            f'"ratios": {ratio_text(tuple(ratios[: len(trees.paths[path])]))}, "cache": {nodes[node]}}}'
            for k, (path, ratios, node) in enumerate(zip(*(c.tolist() for c in columns), strict=True), start)
        ]
