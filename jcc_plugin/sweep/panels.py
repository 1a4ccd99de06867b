"""A sweep's table, cut into the panels and the series of a figure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D

from jcc_plugin.report.canvas import SERIES_COLOURS, label
from jcc_plugin.sweep.axes import Axis
from jcc_plugin.sweep.table import Row
from jcc_plugin.sweep.wording import setting_text, unit_of, value_text

_MOST_PANELS = 6
_MARKERS = "osD^vP<>Xhp"
_TITLES = {"cache": "Cache size", "size": "Item size", "rate": "Link rate", "requests": "Requests"}
Style = dict[str, Any]


@dataclass(frozen=True)
class Split:
    """The table cut into panels, and each panel into series."""

    series: Axis | None
    panels: list[tuple[str, list[Row]]]
    remark: str

    def styles(self) -> list[Style]:
        """A colour and a marker for each series. Many numbers run from dark to light."""
        count = len(self.series.values) if self.series else 1
        colours = list(SERIES_COLOURS)
        if self.series and count > 3 and numbers_of(self.series):
            colours = [to_hex(colormaps["viridis"](0.9 * place / (count - 1))) for place in range(count)]
        # The first lies on top and the others are hollow and larger, so that equal series all show.
        first, later = {"markersize": 4, "zorder": 3}, {"markersize": 6.5, "markerfacecolor": "none"}
        return [{"color": colours[n], "marker": _MARKERS[n], **(later if n else first)} for n in range(count)]

    def lines(self, rows: list[Row]) -> list[tuple[Style, list[Row]]]:
        if (axis := self.series) is None:
            return [(self.styles()[0], rows)]
        return list(zip(self.styles(), ([r for r in rows if r[axis.column] == v] for v in axis.values), strict=True))

    def legend(self) -> list[tuple[Artist, str]]:
        if (axis := self.series) is None:
            return []
        prefix = (
            "" if axis.name == "method" else f"{title_of(axis).lower() if axis.selector is None else title_of(axis)} "
        )
        return [
            (Line2D([], [], **style), prefix + label(value_text(axis, value)))
            for style, value in zip(self.styles(), axis.values, strict=True)
        ]


def title_of(axis: Axis) -> str:
    if axis.selector is not None or axis.kind in ("rule", "argument"):
        return label(axis.name, 40)
    return _TITLES.get(axis.key, axis.key.replace("_", " ").capitalize())


def split_of(table: list[Row], others: Sequence[Axis]) -> Split:
    few = [axis for axis in others if len(axis.values) <= len(SERIES_COLOURS)]
    series = next((axis for axis in few if axis.name == "method"), few[0] if few else None)
    rest = [axis for axis in others if axis is not series]
    groups: dict[tuple[object, ...], list[Row]] = {values: [] for values in product(*(axis.values for axis in rest))}
    for row in table:
        groups[tuple(row[axis.column] for axis in rest)].append(row)
    panels = [(setting_text(rest, rows[0]), rows) for rows in groups.values() if any(row["n"] for row in rows)]
    if len(panels) <= _MOST_PANELS:
        return Split(series, panels, "")
    picks = np.linspace(0, len(panels) - 1, _MOST_PANELS).round().astype(int)
    remark = f" These are {_MOST_PANELS} of the {len(panels):,} settings of the other fields; the table has all."
    return Split(series, [panels[pick] for pick in picks], remark)


def numbers_of(axis: Axis) -> list[float] | None:
    """Where each value lies on a numeric scale, if all do."""
    try:
        return [float(str(value)) / unit_of(axis)[1] for value in axis.values]
    except ValueError:
        return None
