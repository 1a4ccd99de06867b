"""The look of every figure, and turning a drawing into files."""

from __future__ import annotations

import io
import logging
import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, PercentFormatter

from jcc_plugin.model.policy import CACHE_POLICIES
from jcc_plugin.report.document import ERROR, SHARE, Chart, fitting_unit, shown
from jcc_plugin.text.tables import printable

WIDTH = 8.6  # inches
INK, GREY, FAINT = "#1d2530", "#858e99", "#d5dae0"
BLUE, ORANGE, GREEN, PURPLE, RED = "#1768b5", "#e08a00", "#12906a", "#8d5bb9", "#c9302c"
SERIES_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, "#56b4e9", "#cc79a7", "#8c5a2b", "#9a9a12", GREY, INK, RED)
_PLAN_COLOURS = {"baseline": GREY, "optimized": BLUE, "first": ORANGE}
# In the order of CACHE_POLICIES, and none like a plan's.
_POLICY_COLOURS = (
    *(PURPLE, "#8c5a2b", GREEN, "#e377b5", "#9a9a12"),
    *("#3b1f66", "#d9b38c", "#0a4a37", "#8f1d56", "#55550a"),
    *("#56c4dc", "#4a2c10", "#7fd49b", "#f0a8a0", "#d6cf3a"),
)
_COLOURS = _PLAN_COLOURS | dict(zip(CACHE_POLICIES, _POLICY_COLOURS, strict=True))

_POINTS_PER_INCH = 72
_LONGEST_LABEL = 24
_WIDE_FONTS = ("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Zen Hei", "Droid Sans Fallback", "Arial Unicode MS")
# No dates, so that one result gives the same bytes each time.
_METADATA: dict[str, dict[str, Any]] = {
    "pdf": {"CreationDate": None},
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "png": {},
}
_STYLE = {
    "font.size": 9,
    "text.parse_math": False,  # a node may be called $x$
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "grid.color": "#eceef1",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "savefig.dpi": 170,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.fonttype": "none",
}


@dataclass(frozen=True)
class Drawn:
    """A chart's files by format, and what to show where the pointer rests, in the SVG's coordinates."""

    files: dict[str, bytes]
    hints: list[tuple[float, float, str]]


def colour_of(policy: str) -> str:
    return _COLOURS.get(policy, PURPLE)


class Canvas:
    """One figure in the making."""

    def __init__(self) -> None:
        self.figure = Figure(layout="constrained")
        self.hints: list[tuple[Axes, float, float, str]] = []

    def panels(self, height: float, rows: int = 1, columns: int = 1, **options: Any) -> list[Axes]:
        self.figure.set_size_inches(WIDTH, height)
        return list(self.figure.subplots(rows, columns, squeeze=False, **options).flat)

    def legend(self, entries: Iterable[tuple[Artist, str]], columns: int = 5) -> None:
        if listed := list(entries):
            handles, labels = zip(*listed, strict=True)
            per_row = math.ceil(len(listed) / math.ceil(len(listed) / columns))
            self.figure.legend(handles, labels, loc="outside lower center", ncols=per_row, columnspacing=1.6)

    def hint(self, axes: Axes, x: float, y: float, text: str) -> None:
        self.hints.append((axes, x, y, text))


def render(chart: Chart, formats: Sequence[str]) -> Drawn:
    installed = set(font_manager.get_font_names())
    families = ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed), "sans-serif"]
    style = {**_STYLE, "font.family": families, "svg.hashsalt": chart.name}
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    with matplotlib.style.context(["default", style]), warnings.catch_warnings():
        # A browser finds its own font for such a name; docs/reports.md says what PDF and PNG need.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        canvas = Canvas()
        chart.draw(canvas)
        figure, files = canvas.figure, {}
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)
        for kind in formats:
            stream = io.BytesIO()
            figure.savefig(stream, format=kind, metadata=_METADATA[kind])
            files[kind] = stream.getvalue()
    scale, hints = _POINTS_PER_INCH / figure.dpi, []
    for axes, x, y, text in canvas.hints:
        across, up = axes.transData.transform((x, y))
        hints.append((across * scale, (figure.bbox.height - up) * scale, text))
    return Drawn(files, hints)


def label(name: str, longest: int = _LONGEST_LABEL) -> str:
    """A user's name on one short line. Its middle goes, as names often differ only at the end."""
    text = " ".join(printable(name).split())
    return text if len(text) <= longest else f"{text[: longest // 2]}\N{HORIZONTAL ELLIPSIS}{text[1 - longest // 2 :]}"


def wants_log(values: Iterable[float], spread: float = 100) -> bool:
    """Whether the positive values span so much that a linear axis would hide the small ones."""
    positive = [value for value in values if value > 0]
    return bool(positive) and max(positive) > spread * min(positive)


def name_axis(axis: Axis, title: str, unit: str) -> None:
    """Label an axis whose data and limits are set, in a unit that suits them."""
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log":
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 70 * low else (1,), numticks=7))
        axis.set_major_formatter(FuncFormatter(lambda value, _: shown(float(value), unit)))
        axis.set_minor_formatter(NullFormatter())
        axis.set_label_text(title and f"{title} (log scale)")
        return
    axis.set_major_locator(MaxNLocator(6, steps=(1, 2, 5, 10)))
    if unit in (SHARE, ERROR):
        axis.set_major_formatter(PercentFormatter(1.0))
        axis.set_label_text(title)
        return
    scale, prefixed = fitting_unit(float(max(abs(low), abs(high))), unit)
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value / scale, 9) + 0.0:,.9g}"))
    axis.set_label_text(f"{title} ({prefixed})" if prefixed and title else title)


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label rows 0, 1, ... from the top down."""
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(visible=False, axis="y")
