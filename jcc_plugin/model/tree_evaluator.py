"""Evaluating a plan for shared content."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, cast

import numpy as np

from jcc_plugin.errors import InputError
from jcc_plugin.model import Copy, ItemPlan, NodePath, Scenario, plan_columns
from jcc_plugin.model.encoding import Encoding, within
from jcc_plugin.model.flow import Flow
from jcc_plugin.model.forest import Placement
from jcc_plugin.model.item_table import ItemTable
from jcc_plugin.model.plan import are_implied
from jcc_plugin.model.trees import PlanTable, Trees
from jcc_plugin.model.validation import TOLERANCE, choice_faults, paired

_MOST_NAMED = 1000  # violations of one kind


def placed(scenario: Scenario, choices: Sequence[ItemPlan], copies: Sequence[Copy] = ()) -> tuple[Trees, Placement]:
    """A plan as a placement on the trees of its own paths. Without `copies`, they are the items' caches.

    Raises
    ------
    InputError
        If the plan is not for this scenario, or contradicts itself.
    """
    if isinstance(choices, PlanTable):
        trees = _same_trees(scenario, choices.trees)
        if trees and (not copies or choices.has_copies(copies)):
            return trees, choices.placement
    # A report asks for one plan many times.
    last = scenario._memo.get(placed)
    if last is None or last[0] is not choices or last[1] is not copies or isinstance(choices, list):
        last = scenario._memo[placed] = choices, copies, _placed(scenario, _in_order(scenario, choices), copies)
    return cast("tuple[Trees, Placement]", last[2])


def _same_trees(scenario: Scenario, trees: Trees) -> Trees | None:
    """A plan's trees in this scenario, if that differs from the plan's own only in its figures."""
    if trees.scenario is scenario:
        return trees
    if trees.scenario.items is not scenario.items or list(trees.node_number) != list(scenario.node_by_id):
        return None
    if not trees.scenario.link_by_ends.keys() <= scenario.link_by_ends.keys():
        return None
    return Trees(scenario, trees.table, trees.paths, trees.path_of)


def _in_order(scenario: Scenario, choices: Sequence[ItemPlan]) -> list[ItemPlan]:
    """As the scenario lists the items. Among very many, those that are alike are checked once."""
    table: Any = scenario.items
    choices = list(choices)
    if isinstance(table, ItemTable) and not table.paths and [k.id for k in choices] == table.ids_of():
        ways = ((tuple(k.path), tuple(k.ratios), k.cache) for k in choices)
        distinct = set(zip(ways, table.sink.tolist(), table.source[table.content].tolist(), strict=True))
        faults = (
            choice_faults(ItemPlan("", *way), table.nodes[sink], table.nodes[source], scenario.link_by_ends)
            for way, sink, source in distinct
        )
        if not any(chain.from_iterable(faults)):
            return choices
    return [choice for _, choice in paired(scenario, choices)]


def _placed(scenario: Scenario, choices: Sequence[ItemPlan], copies: Sequence[Copy]) -> tuple[Trees, Placement]:
    numbers: dict[NodePath, int] = {}
    path_of = np.array([numbers.setdefault(tuple(choice.path), len(numbers)) for choice in choices], np.int64)
    trees = Trees(scenario, ItemTable.of(scenario.items), list(numbers), path_of)
    if not copies or are_implied(copies, choices):
        contents = map(trees.table.names.__getitem__, trees.table.content.tolist())
        places = [(content, k.cache) for content, k in zip(contents, choices, strict=True) if k.cache is not None]
    else:
        places = [(copy.content, copy.node) for copy in copies]
    held = trees.vertices(places)
    for stray in np.flatnonzero(held < 0)[:1]:
        raise InputError("the plan has a copy of {} at {}, which none of its paths pass".format(*places[stray]))
    placement = trees.placement(_ratios(trees, choices), held)
    names = [*trees.node_number, None]
    for choice, node in zip(choices, plan_columns.caches(PlanTable(trees, placement)).tolist(), strict=True):
        if choice.cache != (first := names[node]):
            raise InputError(
                f"the plan for item {choice.id} has the cache {choice.cache or 'none'}, but the first copy on its "
                f"path is {f'at {first}' if first else 'none'}"
            )
    return trees, placement


def _ratios(trees: Trees, choices: Sequence[ItemPlan]) -> np.typing.NDArray[np.float64]:
    """By vertex. The items that pass one must agree on it."""
    forest, length = trees.forest, np.array([len(choice.path) for choice in choices], np.int64)
    stated = np.fromiter(chain.from_iterable(choice.ratios for choice in choices), np.float64)
    start, vertex = np.cumsum(length) - length, np.zeros(len(stated), np.int64)
    vertex[start] = forest.item_vertex
    for hop in range(1, length.max(initial=0)):
        hops = start[length > hop] + hop
        vertex[hops] = forest.parent[vertex[hops - 1]]
    first = np.unique(vertex, return_index=True)[1]
    for hop in np.flatnonzero(~np.isclose(stated, stated[first][vertex], rtol=TOLERANCE, atol=0))[:1]:
        hops = np.array([first[vertex[hop]], hop])
        one, other = (choices[k].id for k in np.searchsorted(start, hops, "right") - 1)
        content, node = trees.name_of(vertex[hop])
        raise InputError(
            f"the plan gives content {content} two ratios at node {node}: {stated[hops[0]]:.9g} for item {one}, "
            f"and {stated[hop]:.9g} for item {other}"
        )
    return stated[first]


def size_violations(trees: Trees, flow: Flow) -> Iterator[str]:
    """The ratios, versions, floors and limits on the error that are broken."""
    forest, table, out = trees.forest, trees.table, flow.placement.out
    least = forest.min_ratio
    allowed = (flow.ratio >= least * (1 - TOLERANCE)) & (flow.ratio <= 1 + TOLERANCE)
    for vertex in np.flatnonzero(~allowed)[:_MOST_NAMED]:
        content, node = trees.name_of(vertex)
        ratio = flow.ratio[vertex]
        yield f"content {content}: the ratio {ratio:.9g} at node {node} is outside {least[vertex]:.9g} to 1"
    for vertex in _off_version(flow)[:_MOST_NAMED]:
        content, node = trees.name_of(vertex)
        yield f"content {content}: {out[vertex]:.9g} of it leaves node {node}, which is none of its versions"
    arriving = out[forest.item_vertex]
    for k in np.flatnonzero(arriving < table.floor * (1 - TOLERANCE))[:_MOST_NAMED]:
        yield f"item {table.id_of(k)}: {arriving[k]:.9g} of it arrives, under its floor of {table.floor[k]:.9g}"
    if flow.encoding is not None:
        yield from _too_lossy(trees, flow.encoding)


def _too_lossy(trees: Trees, encoding: Encoding) -> Iterator[str]:
    sinks, (most, least) = trees.forest.item_vertex, trees.limits
    error, psnr = encoding.error[sinks], encoding.psnr[sinks]
    for k in np.flatnonzero(~within(error, psnr, most, least))[:_MOST_NAMED]:
        if psnr[k] < least[k]:
            found = f"{psnr[k]:.9g} dB" if psnr[k] > -np.inf else "not known"
            yield f"item {trees.table.id_of(k)}: its PSNR is {found}, and its min_psnr is {least[k]:.9g} dB"
        else:
            found = f"{error[k]:.9g}" if error[k] < np.inf else "not known"
            yield f"item {trees.table.id_of(k)}: its error is {found}, and its max_error is {most[k]:.9g}"


def _off_version(flow: Flow) -> np.typing.NDArray[np.intp]:
    contents = flow.forest.contents
    chosen = contents.versions[flow.forest.content]
    vertices = np.flatnonzero((chosen >= 0) & (abs(flow.placement.out - 1) > TOLERANCE))
    fractions = np.ones((max(map(len, contents.version_sets), default=0), len(contents.version_sets)))
    for number, versions in enumerate(contents.version_sets):
        fractions[: len(versions), number] = versions
    for fraction in fractions:
        vertices = vertices[abs(flow.placement.out[vertices] / fraction[chosen[vertices]] - 1) > TOLERANCE]
    return vertices


class ItemLatencies(Mapping[str, float]):
    """Each item's share of the latency, worked out when it is first read."""

    def __init__(self, trees: Trees, flow: Flow) -> None:
        self._trees, self._flow = trees, flow

    @cached_property
    def _seconds(self) -> dict[str, float]:
        table = self._trees.table
        seconds = table.requests * self._flow.mean_latency()[self._trees.forest.item_vertex]
        return dict(zip(table.ids_of(), seconds.tolist(), strict=True))

    def __getitem__(self, name: str) -> float:
        return self._seconds[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._seconds)

    def __len__(self) -> int:
        return len(self._trees.table)
