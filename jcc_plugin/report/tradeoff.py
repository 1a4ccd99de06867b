"""A profile's figure: size against error."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from jcc_plugin.codecs.profile import Profile, Version
from jcc_plugin.report.canvas import GREY, SERIES_COLOURS, Canvas, label, render
from jcc_plugin.report.document import Chart
from jcc_plugin.text.quantities import counted, format_quantity

_MARKERS = "osD^vPX"


def tradeoff_chart(profile: Profile) -> Chart:
    caption = "The size of each version, against its largest error."
    return Chart("size-against-error", caption, partial(_draw, profile))


def tradeoff_figure(profile: Profile, file_format: str) -> bytes:
    return render(tradeoff_chart(profile), [file_format]).files[file_format]


def _draw(profile: Profile, canvas: Canvas) -> None:
    versions = profile.versions
    places: dict[str, Callable[[Version], float | None]] = {}
    if exact := sorted({version.codec for version in versions if version.error == 0}):
        places["Lossless"] = lambda version: None if version.error else (exact.index(version.codec) + 1) / len(exact)
    if any(version.error for version in versions):
        places["Largest error, in the data's units"] = lambda version: version.error or None
    if any(version.psnr is not None for version in versions):
        places["PSNR (dB)"] = lambda version: version.psnr
    widths = [1 if title == "Lossless" else 9 / max(len(places) - 1, 1) for title in places]
    panels = canvas.panels(3.9, columns=len(places), sharey=True, width_ratios=widths)
    names = sorted({version.codec for version in versions})
    looks = dict(zip(names, zip(cycle(SERIES_COLOURS), cycle(_MARKERS)), strict=False))
    for axes, (title, place) in zip(panels, places.items(), strict=True):
        for name, (colour, marker) in looks.items():
            points = [(x, each) for each in versions if each.codec == name and (x := place(each)) is not None]
            _plot(axes, sorted(points, key=lambda point: point[0]), colour, marker, joined=title != "Lossless")
        axes.set_xlabel(title)
        if title == "Lossless":
            axes.set(xticks=[], xlim=(0, 1 + 1 / len(exact)))
        elif title.startswith("Largest"):
            axes.set_xscale("log")
            _round_ticks(axes, "x", "{:g}".format)
        else:
            axes.invert_xaxis()  # so that worse is to the right in both
    panels[0].set_yscale("log")
    panels[0].set_ylim(min(v.fraction for v in versions) / 1.5, 1.15 * max(1, *(v.largest_fraction for v in versions)))
    _round_ticks(panels[0], "y", lambda value: f"{100 * value:g}%")
    panels[0].set_ylabel("Encoded size, of the unencoded")
    subject = label(profile.data, 40) + (f", {label(profile.column)}" if profile.column else "")
    measured = f"{counted(profile.chunks, 'chunk')} of {format_quantity(profile.size / 8, 'B')}"
    canvas.figure.suptitle(f"{subject}: {measured}", x=0.01, ha="left", fontweight="bold", fontsize=9.5)
    entries = [(Line2D([], [], color=colour, marker=marker), label(name)) for name, (colour, marker) in looks.items()]
    if any(version.error_kind == "measured" for version in versions):
        entries.append((Line2D([], [], color=GREY, marker="o", mfc="white", ls=""), "error measured, not guaranteed"))
    if profile.chunks > 1:
        entries.append((Line2D([], [], color=GREY, marker="|", ms=11, ls=""), "from the mean up to the worst chunk"))
    canvas.legend(entries, columns=7)


def _plot(axes: Axes, points: list[tuple[float, Version]], colour: str, marker: str, *, joined: bool) -> None:
    if joined:
        axes.plot([x for x, _ in points], [version.fraction for _, version in points], color=colour, lw=1.1)
    for x, version in points:
        axes.plot([x, x], [version.fraction, version.largest_fraction], color=colour, lw=0.9, alpha=0.6)
        fill = colour if version.error_kind == "guaranteed" else "white"
        axes.plot([x], [version.fraction], color=colour, marker=marker, ms=4.5, mfc=fill, zorder=3)


def _round_ticks(axes: Axes, which: str, text: Callable[[float], str]) -> None:
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if math.log10(high / low) < 4.1 else (1,), numticks=15))
    axis.set_major_formatter(FuncFormatter(lambda value, _: text(float(value))))
    axis.set_minor_formatter(NullFormatter())
