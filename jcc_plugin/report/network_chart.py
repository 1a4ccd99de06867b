"""The network drawn with its caches, how full they are, and what each link carries."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Wedge
from matplotlib.typing import RGBAColorType

from jcc_plugin.model import Scenario
from jcc_plugin.model.item_table import ItemTable
from jcc_plugin.report.canvas import BLUE, FAINT, GREEN, GREY, INK, ORANGE, RED, WIDTH, Canvas, label
from jcc_plugin.report.document import SHARE, shown
from jcc_plugin.report.layout import Point, Shape, lay_out, moved_apart
from jcc_plugin.report.usage import Ends, Usage, unit_of
from jcc_plugin.text.quantities import counted

MOST_NODES = 1500
_MOST_IDLE_LINKS = 5000
UNCROWDED = 80  # nodes
_ROOMY = 20  # nodes; so few get larger names, with their caches' figures
_NAMED_IN_A_CROWD = 25
_MARGIN, _LEGEND = 30.0, 48.0  # points
_BEFORE, _DARK_GREEN = "#cfd5dc", "#0b6b4e"
_Box = tuple[float, float, float, float]


def visible_graph(scenario: Scenario, usage: Usage) -> nx.Graph:
    """The whole network, or the busiest part of one that is too large to draw."""
    load = dict.fromkeys(scenario.node_by_id, 0.0)
    for loads in (usage.baseline, usage.carried):
        for ends, carried in loads.items():
            for name in ends & load.keys():
                load[name] += carried
    kept = set(load)
    if len(kept) > MOST_NODES:
        kept = {name for name in sorted(load, key=load.__getitem__, reverse=True)[:MOST_NODES] if load[name]} or kept
    graph = nx.Graph()
    graph.add_nodes_from([name for name in load if name in kept][:MOST_NODES])
    graph.add_edges_from((link.a, link.b) for link in scenario.links if link.a in graph and link.b in graph)
    return graph


class NetworkDrawing:
    """Its coordinates are typographic points, so that sizes and overlaps are known before anything is rendered."""

    def __init__(self, canvas: Canvas, scenario: Scenario, usage: Usage, graph: nx.Graph) -> None:
        self._canvas, self._nodes, self._usage, self._graph = canvas, scenario.node_by_id, usage, graph
        table, self._noun = ItemTable.of(scenario.items), unit_of(scenario)
        sinks = dict.fromkeys(table.sink[(-table.requests).argsort(kind="stable")].tolist())
        self._sinks = dict.fromkeys(table.nodes[number] for number in sinks)
        self._sources = {table.nodes[number] for number in set(table.source.tolist())}
        given = {node.id: node.position for node in scenario.nodes if node.position}
        # Data fans out from a CDN's origin, and gathers at a sensor network's sink.
        origins = sorted(self._sources) if len(self._sources) < len(self._sinks) else []
        root = next(name for name in (*origins, *self._sinks, *graph) if name in graph)
        points, self._shape = lay_out(graph, given, root)
        self._at, self._height = _fitted(points, self._shape)
        # In a crowd, only the nodes that matter get a symbol of their own; the others are dots.
        self._crowded = len(graph) > UNCROWDED
        self._faulty = {name for ends in usage.faults for name in ends}
        self._marked = [
            name
            for name in graph
            if not self._crowded or usage.held(name) or name in self._faulty or name in self._sinks
        ]
        self._unit = min(0.13 * math.sqrt(72 * WIDTH * self._height / max(len(self._marked), 1)), 15.0)
        if self._crowded:
            self._unit = min(0.7 * self._unit + 0.6, 8.0)
        elif self._shape == "layers":
            self._unit = min(self._unit, 0.36 * self._height / sum(degree < 2 for _, degree in graph.degree))
        else:
            self._unit *= 0.8
        largest = max((self._nodes[name].cache for name in self._marked), default=0.0)
        self._radius = dict.fromkeys(graph, min(max(45 / math.sqrt(len(graph)), 1.2), 2.6))
        self._radius |= {name: self._unit * self._size(name, largest) for name in self._marked}
        if self._shape != "layers" and 1 < len(self._marked) <= 3 * UNCROWDED:
            self._at |= moved_apart(self._at, {name: self._radius[name] + 0.7 * self._unit for name in self._marked})
        self._reach: dict[str, float] = {}  # of a node's outermost ring
        self._taken: list[_Box] = []
        self._legend: list[tuple[Artist, str]] = []
        canvas.figure.set_layout_engine(None)
        self._axes = canvas.figure.add_axes((0, 0, 1, 1), xlim=(0, 72 * WIDTH))
        self._axes.set_axis_off()

    def draw(self) -> None:
        self._links()
        self._dots()
        self._caches()
        self._markers()
        self._names()
        edges = [y + side * self._reach[name] for name, (_, y) in self._at.items() for side in (-1, 1)]
        edges += [edge for _, bottom, _, top in self._taken for edge in (bottom, top)]
        bottom, top = min(edges) - _LEGEND, max(edges) + 8
        self._axes.set_ylim(bottom, top)
        self._canvas.figure.set_size_inches(WIDTH, (top - bottom) / 72)
        handles, texts = zip(*self._legend, strict=True) if self._legend else ((), ())
        self._axes.legend(handles, texts, loc="lower center", ncols=math.ceil(len(texts) / 2) or 1, borderaxespad=0.2)
        for name, point in self._at.items():
            self._canvas.hint(self._axes, *point, self._description(name))

    def _size(self, name: str, largest: float) -> float:
        if not (cache := self._nodes[name].cache):
            return 0.42
        return max(round(math.sqrt(cache / largest), 1), 0.6)

    def _key(self, text: str, **style: Any) -> None:
        self._legend.append((Line2D([], [], **{"linestyle": "none", "markersize": 8, **style}), text))

    def _lines(self, widths: dict[Ends, float], colour: str | list[RGBAColorType], **style: Any) -> None:
        segments = [[self._at[name] for name in sorted(ends)] for ends in widths]
        self._axes.add_collection(
            LineCollection(segments, linewidths=list(widths.values()), colors=colour, zorder=1, **style), autolim=False
        )

    def _links(self) -> None:
        usage, links = self._usage, [frozenset(ends) for ends in self._graph.edges]
        idle = [ends for ends in links if not usage.baseline.get(ends) and not usage.carried.get(ends)]
        self._lines(dict.fromkeys(idle[:_MOST_IDLE_LINKS], 0.5), FAINT, alpha=1.0 if len(idle) < 300 else 0.5)
        if faulty := [ends for ends in links if ends in usage.faults]:
            self._lines(dict.fromkeys(faulty, 1.5 * self._unit + 6), RED, alpha=0.35)
        most = max((loads.get(ends, 0) for loads in (usage.baseline, usage.carried) for ends in links), default=0)
        widest, power = max(1.25 * self._unit, 9.0), 0.5 if self._crowded else 1.0
        for loads, colour, text in ((usage.baseline, _BEFORE, "with no plan"), (usage.carried, BLUE, "under the plan")):
            if used := {ends: loads[ends] for ends in links if loads.get(ends)}:
                widths = {ends: max(widest * (load / most) ** power, 0.4) for ends, load in used.items()}
                # In a crowd the lesser links fade, or they would hide the main ones.
                faintest, busiest = 0.3 if self._crowded else 1.0, max(used.values())
                shades = [to_rgba(colour, min(faintest + 3 * load / busiest, 1.0)) for load in used.values()]
                self._lines(widths, list(shades), capstyle="round")
                self._key(f"data {text} (up to {shown(max(used.values()), 'B')})", color=colour, ls="-", lw=4)

    def _fill(self, name: str) -> float:
        return min(8 * self._usage.held(name) / self._nodes[name].cache, 1.0)

    def _dots(self) -> None:
        marked = set(self._marked)
        dots = [name for name in self._graph if name not in marked]
        for shrinks, colour, text in ((False, GREY, "caches nothing"), (True, ORANGE, "only compresses")):
            if names := [name for name in dots if bool(self._usage.compressed[name]) == shrinks]:
                self._symbols(names, "o", color=colour, markeredgewidth=0, zorder=2)
                self._key(text, marker="o", color=colour, markersize=3.5)

    def _caches(self) -> None:
        caches = [name for name in self._marked if self._nodes[name].cache]
        if not caches:
            return
        self._symbols(caches, "o", color=GREEN, markerfacecolor="white", mew=min(0.16 * self._unit, 1.2), zorder=3)
        pies = [Wedge(self._at[name], self._radius[name], 90 - 360 * self._fill(name), 90) for name in caches]
        filled = [pie for pie in pies if pie.theta1 < 90]
        self._axes.add_collection(PatchCollection(filled, facecolors=GREEN, linewidths=0, zorder=4), autolim=False)
        self._key("cache, and how full", marker="o", color=GREEN, fillstyle="right", markerfacecoloralt="white")

    def _symbols(self, names: list[str], marker: str, gap: float = 0.0, **style: Any) -> None:
        """Symbols of one size are drawn together, which a file then stores only once."""
        for radius in sorted({self._radius[name] for name in names}):
            points = np.array([self._at[name] for name in names if self._radius[name] == radius])
            self._axes.plot(*points.T, linestyle="none", marker=marker, markersize=2 * (radius + gap), **style)
        self._reach |= {name: self._radius[name] + gap for name in names}

    def _markers(self) -> None:
        usage, gap = self._usage, max(0.2 * self._unit, 0.8)
        bare = [name for name in self._marked if not self._nodes[name].cache]
        for is_source, colour, text in ((True, INK, "source, no cache"), (False, GREY, "no cache")):
            if names := [name for name in bare if (name in self._sources and not self._crowded) == is_source]:
                self._symbols(names, "o", color=colour, markeredgewidth=0, zorder=3)
                if not self._crowded:
                    self._key(text, marker="o", color=colour, markersize=5)
        rings = (
            ("compresses", usage.compressed, "o", ORANGE, gap),
            ("sink", self._sinks, "s", INK, max(2 * gap, 4.0 * (len(self._sinks) <= _NAMED_IN_A_CROWD))),
            ("named as a cause", {name for ends in usage.faults if len(ends) == 1 for name in ends}, "o", RED, 3 * gap),
        )
        for text, members, marker, colour, away in rings:
            if names := [name for name in self._marked if name in members]:
                width = 0.8 * gap if marker == "o" else max(0.5 * gap, 1.0)
                self._symbols(names, marker, away, color=colour, markerfacecolor="none", mew=width, zorder=5)
                self._key(text, marker=marker, color=colour, markerfacecolor="none", markeredgewidth=1.5)
        if any(len(ends) > 1 for ends in usage.faults):
            self._key("link named as a cause", color=RED, alpha=0.35, ls="-", lw=7)

    def _names(self) -> None:
        """Name the most important nodes first, each on a side where it covers nothing."""
        held, roomy = self._usage.held, len(self._graph) <= _ROOMY
        ranked = sorted(self._marked, key=lambda name: (name not in self._faulty, name not in self._sinks, -held(name)))
        ranked = ranked[:_NAMED_IN_A_CROWD] if self._crowded else ranked
        size = 9.0 if roomy else 7.0
        for name in ranked:
            node = self._nodes[name]
            lines = [label(node.label or name, 18)]
            if roomy and held(name) and node.cache:
                lines.append(f"{self._fill(name):.0%} of {shown(node.cache / 8, 'B')}")
                items = list(self._usage.cached[name])
                lines += [label(item, 18) for item in items] if len(items) <= 2 else [counted(len(items), self._noun)]
            half = 0.31 * size * max(map(len, lines)), 0.6 * size * len(lines)
            spots = list(self._spots(name, self._reach[name] + 0.2 * self._unit + 1.5, *half))
            others = [other for other in ranked if other != name]
            # A name that lies as near to another node could be taken for that one's.
            for clearance, (x, y) in product((0.4 * self._unit + 3, 0.0), spots):
                box = x - half[0], y - half[1], x + half[0], y + half[1]
                if self._free(box, others, clearance):
                    self._taken.append(box)
                    self._write(lines, x, box[3], size)
                    break

    def _write(self, lines: list[str], x: float, top: float, size: float) -> None:
        """A node's name, and under it what its cache holds."""
        backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.75, "linewidth": 0}
        for row, line in enumerate(lines):
            y, colour = top - 1.2 * size * (row + 0.5), _DARK_GREEN if row else INK
            self._axes.text(
                x, y, line, size=size - bool(row), c=colour, ha="center", va="center", zorder=6, bbox=backing
            )

    def _spots(self, name: str, reach: float, half_width: float, half_height: float) -> Iterator[Point]:
        """The centres that a name may take, those away from the node's links first."""
        x, y = self._at[name]
        links = [math.atan2(self._at[other][1] - y, self._at[other][0] - x) for other in self._graph[name]]

        def crowding(side: Point) -> float:
            nearest = max((math.cos(math.atan2(side[1], side[0]) - link) for link in links), default=0.0)
            return round(nearest, 2) + (0.3 if all(side) else 0.0) - 0.2 * (self._shape == "layers" and not side[1])

        for across, up in sorted(((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)), key=crowding):
            away = reach / math.hypot(across, up)
            yield x + across * (away + half_width), y + up * (away + half_height)

    def _free(self, box: _Box, nodes: list[str], clearance: float) -> bool:
        left, bottom, right, top = box
        if left < 0 or right > 72 * WIDTH:
            return False
        for name in nodes:
            x, y = self._at[name]
            if math.hypot(max(left - x, x - right, 0), max(bottom - y, y - top, 0)) < self._reach[name] + clearance:
                return False
        return not any(left < r and right > x and bottom < t and top > y for x, y, r, t in self._taken)

    def _description(self, name: str) -> str:
        node, usage = self._nodes[name], self._usage
        parts = [f"{name} ({node.label})" if node.label else name]
        parts += ["sink"] * (name in self._sinks) + ["source"] * (name in self._sources)
        if node.cache:
            items = counted(len(usage.cached.get(name, ())), self._noun)
            parts.append(f"caches {items}, {shown(self._fill(name), SHARE)} of {shown(node.cache / 8, 'B')}")
        if usage.compressed[name]:
            parts.append(f"compresses {counted(usage.compressed[name], self._noun)}")
        return "\n".join(parts)


def _fitted(points: dict[str, Point], shape: Shape) -> tuple[dict[str, Point], float]:
    """The points moved onto the page, and the height that they need."""
    array = np.array(list(points.values()), dtype=np.float64)
    low, span = array.min(axis=0), np.ptp(array, axis=0)
    room = np.array(
        [72 * WIDTH - 4 * _MARGIN, 290.0 if len(points) <= _ROOMY else 430.0 if len(points) <= 200 else 560.0]
    )
    if shape == "layers":
        room[1] = min(44 * span[1], max(room[1], 14 * span[1]))
    scale = np.divide(room, span, out=np.full(2, 1e300), where=span > 0)
    if shape != "layers":
        # A computed layout may be widened a little; a map may not.
        scale = np.minimum(scale, scale.min() * np.array([1.0 if shape == "given" else 1.3, 1.0]))
    height = float(span[1] * scale[1]) + 2 * _MARGIN
    moved = (array - low - span / 2) * scale + (36 * WIDTH, height / 2)
    return {name: (float(x), float(y)) for name, (x, y) in zip(points, moved, strict=True)}, height
