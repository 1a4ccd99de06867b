"""The paths that items may take: the fastest under the model, which depends on the item's size.

May import `model`.
"""

from __future__ import annotations

from jcc_plugin.errors import InputError
from jcc_plugin.model import Item, NodePath, Scenario
from jcc_plugin.model.routing.branches import Branches

__all__ = ["candidate_paths"]


def candidate_paths(scenario: Scenario, count: int = 1) -> list[tuple[NodePath, ...]]:
    """For each item, up to `count` simple paths from its sink to its source.

    An item that names its path has only that one. Otherwise the first is the simulator's route, if there is one,
    and the fastest paths follow in order. The same scenario always gives the same paths, ties included. Shared
    content has one path for each item, and those of a content form a tree.

    Raises
    ------
    InputError
        If no path joins an item's source to its sink.
    """
    if count < 1:
        raise InputError(f"the number of routes must be at least 1, not {count}")
    if scenario.shares:
        # Imported here, because unshared items on a tree need no NumPy.
        from jcc_plugin.model.item_table import ItemTable
        from jcc_plugin.model.routing.trees import tree_paths

        distinct, path_of = tree_paths(scenario, ItemTable.of(scenario.items))
        return [(distinct[number],) for number in path_of.tolist()]
    given = [item.path or scenario.routes.get((item.sink, item.source)) for item in scenario.items]
    result: list[tuple[NodePath, ...]] = [(path,) if path else () for path in given]
    free = [k for k, item in enumerate(scenario.items) if not given[k] or (count > 1 and not item.path)]
    for k, paths in zip(free, _fastest(scenario, [scenario.items[k] for k in free], count), strict=True):
        result[k] = (*result[k], *(path for path in paths if path != given[k]))[:count]
        if not result[k]:
            item = scenario.items[k]
            raise InputError(f"item {item.id}: its source, {item.source}, cannot be reached from its sink, {item.sink}")
    return result


def _fastest(scenario: Scenario, items: list[Item], count: int) -> list[tuple[NodePath, ...]]:
    if not items:
        return []
    branches = Branches(scenario)
    result: list[tuple[NodePath, ...]] = [()] * len(items)
    crossing: list[tuple[int, NodePath, NodePath]] = []
    for k, item in enumerate(items):
        from_sink, from_source = branches.climb(item.sink, item.source)
        if from_sink[-1] == from_source[-1]:
            result[k] = (from_sink + from_source[-2::-1],)
        elif from_sink[-1] in branches.core and from_source[-1] in branches.core:
            crossing.append((k, from_sink, from_source))
    if crossing:
        # Imported here, because a tree needs neither NumPy nor SciPy.
        from jcc_plugin.model.routing.core import fastest_paths

        trips = [(from_sink[-1], from_source[-1], items[k].size) for k, from_sink, from_source in crossing]
        found = fastest_paths(scenario, branches.core, trips, count)
        for (k, from_sink, from_source), middles in zip(crossing, found, strict=True):
            result[k] = tuple(from_sink[:-1] + middle + from_source[-2::-1] for middle in middles)
    return result
