"""Putting a plan in force, and knowing what the caches then hold."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jcc_plugin.caching.holdings import Holdings
from jcc_plugin.caching.planned import Layout
from jcc_plugin.model import NodePath
from jcc_plugin.model.codings import Coding
from jcc_plugin.model.latency import store_and_forward
from jcc_plugin.protocol import messages
from jcc_plugin.protocol.messages import Assignment, Measurements

Way = tuple[NodePath, tuple[bool, ...]]  # a path, and which of its nodes store and forward


def assignments(layout: Layout, ways: dict[int, Way], *, later_copies: bool) -> tuple[Assignment, ...]:
    """What each item of the catalogue is told. `ways` remembers each one's path, for when it is cut off."""
    catalogue, told = layout.catalogue, {}
    stops = {path: tuple(store_and_forward(layout.scenario, path)) for path in {k.path for k in layout.choices}}
    copy, starts = layout.paths.copy.tolist(), layout.paths.start.tolist()
    for number, choice, start in zip(layout.present.tolist(), layout.choices, starts, strict=False):
        ways[number] = choice.path, stops[choice.path]
        told[number] = list(zip(choice.ratios, copy[start : start + len(choice.path)], strict=True))
    if len(told) < len(catalogue):
        told |= dict(_cut_off(layout, ways, told))
    names = map(catalogue.id_of, range(len(catalogue)))
    return tuple(
        _assignment(name, ways[k], told[k], later_copies, layout.codings.get(name)) for k, name in enumerate(names)
    )


_Steps = list[tuple[float, bool]]  # for each node of a path: its ratio, and whether it holds a copy


def _cut_off(layout: Layout, ways: dict[int, Way], told: dict[int, _Steps]) -> Iterator[tuple[int, _Steps]]:
    """Such an item keeps its old path, and takes no room. It must agree with the other items of its content."""
    content = layout.catalogue.content.tolist()
    at = {(content[k], node): step for k in told for node, step in zip(ways[k][0], told[k], strict=True)}
    for k in ways.keys() - told.keys():
        yield k, [at.get((content[k], node), (1.0, False)) for node in ways[k][0]]


def _assignment(name: str, way: Way, steps: _Steps, later_copies: bool, coding: Coding | None) -> Assignment:
    path, stops = way
    copies = [node for node, stop, (_, held) in zip(path, stops, steps, strict=True) if held and stop]
    return Assignment(
        id=name,
        path=path,
        stops=stops,
        ratios=tuple(min(ratio, 1.0) if stop else 1.0 for (ratio, _), stop in zip(steps, stops, strict=True)),
        cache=copies[0] if copies else None,
        copies=tuple(copies[1:]) if later_copies else (),
        coding=_coding(coding) if coding else None,
    )


def _coding(coding: Coding) -> messages.Coding:
    encoders = tuple(messages.Encoder(codec=v.codec, settings=v.settings) if v else None for v in coding.made)
    return messages.Coding(seconds=coding.seconds, decode_seconds=coding.decode_seconds, encoders=encoders)


def reported_holdings(layout: Layout, measured: Measurements) -> Holdings:
    """The caches as the simulator left them, after a period that no replay could follow. A policy's order is lost."""
    nodes = {node.id: number for number, node in enumerate(layout.scenario.nodes)}
    contents = {name: number for number, name in enumerate(layout.catalogue.names)}
    rows = [
        (nodes[report.id], contents[name], bits)
        for report in measured.nodes
        for name, bits in report.cached.items()
        if report.id in nodes and name in contents
    ]
    if not rows:
        return Holdings()
    node, content, bits = (np.array(column) for column in zip(*rows, strict=True))
    paths, nothing = layout.paths, np.zeros(len(rows), np.int64)
    planned = (paths.content[paths.item] * len(nodes) + paths.node)[paths.copy]
    held = Holdings(node, content, bits.astype(np.float64), np.isin(content * len(nodes) + node, planned))
    persistent = layout.catalogue.contents.persistent[content]
    return replace(held, persistent=persistent, count=nothing, stamp=np.arange(len(rows)), behind_hand=nothing > 0)
