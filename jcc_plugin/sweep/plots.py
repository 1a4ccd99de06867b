"""A sweep's figures: latency against load, gain against each field, and the trade of latency, energy and error."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from jcc_plugin.report.canvas import INK, RED, Canvas, colour_of, label, name_axis, wants_log
from jcc_plugin.report.document import SHARE, Chart, slug
from jcc_plugin.sweep.axes import Axis
from jcc_plugin.sweep.panels import Split, Style, numbers_of, split_of, title_of
from jcc_plugin.sweep.table import Row, Sweep
from jcc_plugin.sweep.wording import setting_text, unit_of, value_text
from jcc_plugin.verification.summary import ENERGY_CAVEAT

_LIMITS = ("energy_budget", "max_latency")
_LOAD_TITLE = "Load of the busiest link, with no plan"
_LEGEND_WIDTH = 120  # characters, of which a handle takes 8


def charts(sweep: Sweep, axes: Sequence[Axis]) -> Iterator[Chart]:
    if not any(row["n"] for row in sweep.table):
        return
    varied = [axis for axis in axes if len(axis.values) > 1 and not axis.repeats]
    kind = "Measured" if sweep.simulated else "Predicted"
    bars = " Bars are 95% confidence intervals over the seeds." * (len(sweep.points) > len(sweep.table))
    gaps = " A setting that gave no figures has no point." * any(not row["n"] for row in sweep.table)
    fields = [axis for axis in varied if axis.name != "method"]
    names: set[str] = set()
    for place, axis in enumerate(fields or varied):
        split = split_of(sweep.table, [other for other in varied if other is not axis])
        if axis.name == "load":
            caption = f"{kind} latency of a request against load, with the plan and without it."
            yield Chart("latency-vs-load", caption + bars + gaps + split.remark, partial(_draw_load, axis, split))
        name = f"gain-vs-{slug(axis.name)[:80]}"
        names.add(name := f"{name}-{place}" if name in names else name)
        caption = f"{kind} gain against {axis.name}, in seconds and as a share of the baseline."
        yield Chart(name, caption + bars + gaps + split.remark, partial(_draw_gain, axis, split))
    if varied and any(row["energy"] for row in sweep.table):
        along = next((axis for axis in fields if axis.name in _LIMITS), fields[0] if fields else None)
        split = split_of(sweep.table, [other for other in varied if other is not along])
        caption = f"{kind} latency against the energy spent" + (f", as {along.name} varies." if along else ".")
        if along and along.name in _LIMITS:
            caption = f"The latency-energy frontier. {caption}"
        caption += f" {ENERGY_CAVEAT}" * sweep.simulated
        yield Chart("frontier", caption + bars + gaps + split.remark, partial(_draw_frontier, along, split))
    if len({row.get("error") for row in sweep.table} - {None}) > 1 and varied:
        along = next((axis for axis in varied if axis.key in ("max_error", "min_psnr")), varied[0])
        split = split_of(sweep.table, [other for other in varied if other is not along])
        caption = f"{kind} latency and energy against the largest error at a sink, as {along.name} varies."
        yield Chart("error", caption + bars + gaps + split.remark, partial(_draw_errors, split))


def _column(rows: Sequence[Row], name: str) -> list[float]:
    return [value if isinstance(value := row.get(name), float) else math.nan for row in rows]


def _margins(rows: Sequence[Row], metric: str) -> list[float] | None:
    margins = np.nan_to_num(np.subtract(_column(rows, f"{metric}_high"), _column(rows, metric)))
    return np.abs(margins).tolist() if margins.any() else None


def _is_geometric(numbers: Sequence[float]) -> bool:
    """Whether the values lie more evenly on a logarithmic scale."""
    if len(numbers) < 3 or min(numbers) <= 0 or not wants_log(numbers, 8):
        return False
    ordered = np.sort(numbers)
    linear, logarithmic = (np.diff(points).max() / np.ptp(points) for points in (ordered, np.log(ordered)))
    return bool(logarithmic < linear)


def _plot(axes: Axes, style: Style, xs: Sequence[float], rows: Sequence[Row], metric: str, *, joined: bool) -> None:
    """One series. A ring marks each setting in which a measurement contradicted the prediction."""
    ys = _column(rows, metric)
    axes.errorbar(xs, ys, _margins(rows, metric), ls="-" if joined else "none", lw=1.4, capsize=2.5, **style)
    if f"predicted_{metric}" in rows[0]:
        dashes: dict[str, Any] = {"ls": ":", "lw": 1.2} if joined else {"ls": "none", "marker": "_", "ms": 12}
        axes.plot(xs, _column(rows, f"predicted_{metric}"), color=style["color"], **dashes)
    if failed := [(x, y) for x, y, row in zip(xs, ys, rows, strict=True) if "fail" in str(row["status"])]:
        axes.plot(*zip(*failed, strict=True), "o", color=RED, markerfacecolor="none", markersize=12)


def _finish(canvas: Canvas, split: Split, *, joined: bool, leading: Sequence[tuple[Artist, str]] = ()) -> None:
    legend, rows = [*leading, *split.legend()], [row for _, rows in split.panels for row in rows]
    if "predicted_gain" in rows[0]:
        legend.append((Line2D([], [], color=INK, linestyle=":" if joined else "-", linewidth=1.2), "predicted"))
    if any("fail" in str(row["status"]) for row in rows):
        legend.append((Line2D([], [], color=RED, marker="o", mfc="none", ls="none", ms=9), "verdict: fail"))
    widths = [8 + len(text) for _, text in legend]
    canvas.legend(legend, len(widths) if sum(widths) <= _LEGEND_WIDTH else _LEGEND_WIDTH // max(widths))


def _draw_gain(axis: Axis, split: Split, canvas: Canvas) -> None:
    numbers = numbers_of(axis)
    places = dict(zip(axis.values, numbers or range(len(axis.values)), strict=True))
    grid = canvas.panels(0.9 + 2.3 * len(split.panels), len(split.panels), 2, sharex=True)
    measures = ("gain", "Gain", "s"), ("gain_share", "Latency saved", SHARE)
    for axes, ((title, rows), (metric, name, unit)) in zip(grid, product(split.panels, measures), strict=True):
        lines = split.lines(sorted(rows, key=lambda row: places[row[axis.column]]))
        for place, (style, line) in enumerate(lines):
            shift = 0.0 if numbers else 0.5 * (place - (len(lines) - 1) / 2) / len(lines)
            _plot(axes, style, [places[row[axis.column]] + shift for row in line], line, metric, joined=bool(numbers))
        axes.set_title(label(title, 90) if metric == "gain" else "")
        gains = [gain for gain in _column(rows, metric) if not math.isnan(gain)]
        if metric == "gain" and numbers and _is_geometric(numbers) and min(gains) > 0 and wants_log(gains, 30):
            axes.set_yscale("log")
        else:
            axes.update_datalim([(0, 0)], updatex=False)
        axes.autoscale_view()
        name_axis(axes.yaxis, name, unit)
    _scale(grid, axis, numbers)
    _finish(canvas, split, joined=bool(numbers))


def _draw_load(axis: Axis, split: Split, canvas: Canvas) -> None:
    measures = {"mean_latency": "Mean latency", "p99_latency": "99th percentile"}
    metrics = [metric for metric in measures if metric in split.panels[0][1][0]]
    grid = canvas.panels(1.0 + 2.5 * len(split.panels), len(split.panels), len(metrics), sharex=True)
    # Every method has one baseline, but another field's series each have their own.
    one_baseline = split.series is None or split.series.name == "method"
    plain: Style = {"color": colour_of("baseline"), "marker": "x", "markersize": 5}
    for axes, ((title, rows), metric) in zip(grid, product(split.panels, metrics), strict=True):
        for place, (style, line) in enumerate(split.lines(sorted(rows, key=_order(axis)))):
            loads = _column(line, axis.column)
            _plot(axes, style, loads, line, metric, joined=True)
            if not (place and one_baseline):
                own = {} if one_baseline else {"color": style["color"], "alpha": 0.5}
                _plot(axes, plain | own, loads, line, f"baseline_{metric}", joined=True)
        values = [value for name in (metric, f"baseline_{metric}") for value in _column(rows, name) if value >= 0]
        if values and min(values) > 0 and wants_log(values, 30):
            axes.set_yscale("log")
        else:
            axes.set_ylim(bottom=0)
        axes.set_title(label(title, 90) if metric == metrics[0] else "")
        name_axis(axes.yaxis, measures[metric], "s")
    _scale(grid, axis, numbers_of(axis), len(metrics))
    planned = [(Line2D([], [], **split.styles()[0]), "with the plan")] * (split.series is None)
    _finish(canvas, split, joined=True, leading=[(Line2D([], [], **plain), "no plan"), *planned])


def _scale(grid: list[Axes], axis: Axis, numbers: list[float] | None, columns: int = 2) -> None:
    """The shared horizontal axis. It spans every value, so that those with no plan show as a gap."""
    title = _LOAD_TITLE if axis.name == "load" else title_of(axis) + ", as a factor" * axis.scales
    for axes in grid[-columns:]:
        if numbers is None:
            texts = [label(value_text(axis, value), 14) for value in axis.values]
            slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if len(texts) * max(map(len, texts)) > 36 else {}
            axes.set_xticks(range(len(texts)), texts, **slant)
            axes.set(xlim=(-0.5, len(texts) - 0.5), xlabel=title)
            continue
        axes.set_xscale("log" if _is_geometric(numbers) else "linear")
        axes.update_datalim([(number, 0) for number in numbers], updatey=False)
        axes.autoscale_view(scaley=False)
        name_axis(axes.xaxis, title, unit_of(axis)[0])
        places = np.sort(np.log(numbers) if axes.get_xscale() == "log" else numbers)
        if np.diff(places).min() >= np.ptp(places) / 7.01 and all(float(f"{n:.3g}") == n for n in numbers):
            axes.set_xticks(numbers)


def _draw_frontier(along: Axis | None, split: Split, canvas: Canvas) -> None:
    columns = min(len(split.panels), 2)
    rows_of_panels = math.ceil(len(split.panels) / columns)
    grid = canvas.panels(0.9 + (2.9 if columns == 1 else 2.5) * rows_of_panels, rows_of_panels, columns)
    joined = along is not None and (along.name in _LIMITS or numbers_of(along) is not None)
    for axes, (title, rows) in zip(grid, split.panels, strict=False):
        planned = [row for row in rows if row["n"]]
        for style, line in split.lines(sorted(planned, key=_order(along if joined else None))):
            if line:
                energy = _column(line, "energy")
                _plot(axes, style, energy, line, "latency", joined=joined)
                if margins := _margins(line, "energy"):
                    axes.errorbar(energy, _column(line, "latency"), xerr=margins, fmt="none", c=style["color"])
                for x, y, row in zip(energy, _column(line, "latency"), line, strict=True):
                    canvas.hint(axes, x, y, setting_text([each for each in (split.series, along) if each], row))
        for metric, scale, name, unit in (
            ("energy", axes.xaxis, "Energy", "J"),
            ("latency", axes.yaxis, "Latency", "s"),
        ):
            if wants_log(values := _column(planned, metric), 30) and min(values) > 0:
                axes.set(**{f"{scale.axis_name}scale": "log"})
            name_axis(scale, name, unit)
        axes.set_title(label(title, 90 // columns))
    for axes in grid[len(split.panels) :]:
        axes.set_visible(False)
    _finish(canvas, split, joined=joined)


def _draw_errors(split: Split, canvas: Canvas) -> None:
    grid = canvas.panels(0.9 + 2.3 * len(split.panels), len(split.panels), 2, sharex=True)
    measures = ("latency", "Latency", "s"), ("energy", "Energy", "J")
    errors = sorted({error for _, rows in split.panels for error in _column(rows, "error") if error >= 0})
    for axes, ((title, rows), (metric, name, unit)) in zip(grid, product(split.panels, measures), strict=True):
        known = sorted(
            (row for row in rows if row["n"] and row["error"] is not None), key=lambda row: float(str(row["error"]))
        )
        for style, line in split.lines(known):
            if line:
                _plot(axes, style, _column(line, "error"), line, metric, joined=True)
        axes.set_title(label(title, 90) if metric == "latency" else "")
        axes.update_datalim([(0, 0)], updatex=False)
        axes.autoscale_view()
        name_axis(axes.yaxis, name, unit)
    least = min((error for error in errors if error), default=1.0)
    for axes in grid[-2:]:
        if errors and errors[-1] > 10 * least:  # a scale that has room for 0 too
            axes.set_xscale("symlog", linthresh=10 ** math.floor(math.log10(least)), linscale=0.5)
            axes.xaxis.set_major_formatter("{x:g}")
            if len(errors) <= 6:
                axes.set_xticks(errors, [f"{error:.2g}" for error in errors])
            axes.autoscale_view(scaley=False)
        axes.set_xlabel("Largest error, in the data's units")
    _finish(canvas, split, joined=True)


def _order(along: Axis | None) -> Callable[[Row], float]:
    return lambda row: (
        0.0 if along is None else math.inf if row[along.column] is None else float(str(row[along.column]))
    )
