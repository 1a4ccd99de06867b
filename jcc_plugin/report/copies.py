"""Where each shared content's copies are."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import count

from matplotlib.artist import Artist
from matplotlib.lines import Line2D

from jcc_plugin.model.delivery import SHRINKS, Delivery
from jcc_plugin.report.canvas import GREEN, ORANGE, Canvas, label, name_rows
from jcc_plugin.report.document import MOST_SAVED, NUMBER, SHARE, TEXT, Block, Cell, Chart, Table

_MOST_CONTENTS, _MOST_CACHES = 40, 25
_MOST_NAMED = 50


def copies_blocks(delivery: Delivery, cached: Mapping[str, Mapping[str, float]], when: str) -> list[Block]:
    """`cached` has bits by node, then by content."""
    table, tiers = delivery.trees.table, delivery.tiers()
    if not delivery.trees.scenario.shares or not any(cached.values()):
        return []
    nodes = sorted((node for node in cached if cached[node]), key=lambda node: tiers.get(node, 0))
    fractions: dict[str, dict[str, float]] = {table.names[c]: {} for c in delivery.popular[:MOST_SAVED].tolist()}
    number = delivery.trees.content_number
    for node in nodes:
        for content, bits in cached[node].items():
            if content in fractions:
                fractions[content][node] = bits / table.contents.size.item(number[content])
    rows: list[list[Cell]] = [
        [
            *(content, table.contents.size.item(number[content]) / 8, delivery.requests.item(number[content])),
            *(len(held), min(held.values(), default=None), _places(list(held))),
        ]
        for content, held in fractions.items()
    ]
    columns = {"Content": TEXT, "Size": "B", "Requests": NUMBER, "Copies": NUMBER, "Smallest": SHARE, "At": TEXT}
    some = f"the {MOST_SAVED:,} most requested contents" if len(table.names) > MOST_SAVED else "each content"
    contents = list(fractions)[:_MOST_CONTENTS]
    fullest = from_every_tier(sorted(nodes, key=lambda node: -len(cached[node])), tiers, _MOST_CACHES)
    caption = f"The copies {when}: the most requested content on the left, and the edge at the top."
    if len(fractions) > len(contents) or len(nodes) > len(fullest):
        caption += f" It shows {len(contents)} of {len(table.names):,} contents,"
        caption += f" in {len(fullest)} of {len(nodes):,} caches: the fullest of each tier."
    draw = partial(_draw, {content: fractions[content] for content in contents}, [n for n in nodes if n in fullest])
    return [Chart("copies", caption, draw), Table("copies", f"The copies of {some}", columns, rows, folded=True)]


def from_every_tier(nodes: Sequence[str], tiers: Mapping[str, int], most: int) -> set[str]:
    """The first of each tier, then the second of each, and so on."""
    places: defaultdict[int | None, Iterator[int]] = defaultdict(count)
    return set(sorted(nodes, key=lambda node: next(places[tiers.get(node)]))[:most])


def _places(nodes: Sequence[str]) -> str | None:
    more = len(nodes) - _MOST_NAMED
    return ", ".join(nodes[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0) or None


def _draw(fractions: Mapping[str, Mapping[str, float]], nodes: Sequence[str], canvas: Canvas) -> None:
    names = [label(content, 16) for content in fractions]
    [axes] = canvas.panels(0.9 + 0.07 * max(map(len, names)) + 0.2 * len(nodes))
    dots = [
        (column, row, held[node])
        for column, held in enumerate(fractions.values())
        for row, node in enumerate(nodes)
        if node in held
    ]
    legend: list[tuple[Artist, str]] = []
    for colour, shrunk, text in ((GREEN, False, "whole"), (ORANGE, True, "compressed, with an area to scale")):
        if chosen := [dot for dot in dots if (dot[2] < SHRINKS) == shrunk]:
            columns, rows, shares = zip(*chosen, strict=True)
            axes.scatter(columns, rows, [max(90 * share, 6) for share in shares], colour, marker="s", linewidths=0)
            legend.append((Line2D([], [], color=colour, marker="s", linestyle="none"), text))
    axes.set_xticks(range(len(names)), names, rotation=90)
    axes.set_xlim(-0.6, len(names) - 0.4)
    name_rows(axes, [label(node) for node in nodes])
    axes.grid(visible=True, axis="y")
    canvas.legend(legend)
