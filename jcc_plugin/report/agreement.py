"""Predicted against measured: in total, by item and by period."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator

from jcc_plugin.model.policy import is_reactive, title_of
from jcc_plugin.report.canvas import GREEN, INK, RED, Canvas, colour_of, label, name_axis, name_rows, wants_log
from jcc_plugin.report.document import (
    ERROR,
    NUMBER,
    SHARE,
    TEXT,
    Block,
    Cell,
    Chart,
    Section,
    Table,
    ratio,
    relative_error,
    shown,
)
from jcc_plugin.verification.result import ItemOutcome, PeriodResult, Result
from jcc_plugin.verification.summary import ENERGY_CAVEAT

_MOST_ROWS = 24
_MOST_POINTS = 2000


def period_name(period: PeriodResult, result: Result) -> str:
    name = title_of(period.policy)
    return f"{name}, period {period.number}" if period.number and result.periods[-1].number > 1 else name


@dataclass(frozen=True)
class _Dot:
    """An item in a period, in seconds for each request."""

    item: ItemOutcome
    predicted: float
    measured: float
    margin: float

    @property
    def error(self) -> float | None:
        return relative_error(self.measured, self.predicted)


def _dots(period: PeriodResult) -> list[_Dot]:
    return [
        _Dot(item, item.predicted_latency / item.requests, item.measured_latency / answered, item.margin / answered)
        for item in period.items
        if item.predicted_latency is not None and (answered := item.requests - item.lost)
    ]


def agreement_section(result: Result, focus: Sequence[PeriodResult]) -> Section:
    """`focus` holds the periods to show item by item."""
    if not result.periods:
        return Section("Prediction", ())
    blocks: list[Block] = [_totals(result)]
    series = [(period, period_name(period, result), dots) for period in focus if (dots := _dots(period))]
    if series:
        caption = (
            "Mean latency of each item's answered requests, and how far it lies from the prediction, with a 95% "
            "confidence interval."
        )
        if max(len(dots) for _, _, dots in series) > _MOST_POINTS:
            caption += f" Only the {_MOST_POINTS:,} items with the largest errors are drawn."
        blocks.append(Chart("items", caption, partial(_draw_items, series)))
    blocks.append(_item_table(result))
    return Section("Prediction", blocks)


def _totals(result: Result) -> Table:
    columns = {"Case": TEXT, "Requests": NUMBER, "Lost": NUMBER, "Predicted": "s", "Measured": "s", "95% margin": "s"}
    columns |= {"Error": ERROR, "Tolerance": SHARE, "Hits predicted": NUMBER, "Hits": NUMBER, "Verdict": TEXT}
    rows: list[list[Cell]] = [
        [
            *(period_name(period, result), period.requests, period.lost),
            *(period.predicted_latency, period.measured_latency, period.margin),
            relative_error(period.measured_latency, period.predicted_latency),
            *(period.tolerance, period.predicted_hits, period.measured_hits, period.verdict or "not judged"),
        ]
        for period in result.periods
    ]
    note = "Latencies are sums over a period's answered requests. The baseline neither compresses nor caches."
    return Table("periods", "Predicted against measured latency", columns, rows, note)


def _item_table(result: Result) -> Table:
    columns = {"Item": TEXT, "Case": TEXT, "Requests": NUMBER, "Lost": NUMBER, "Predicted": "s", "Measured": "s"}
    columns |= {"95% margin": "s", "Error": ERROR, "Agrees": TEXT}
    outcomes = [(period_name(period, result), item) for period in result.periods for item in period.items]
    rows: list[list[Cell]] = [
        [
            *(item.id, name, item.requests, item.lost, item.predicted_latency, item.measured_latency, item.margin),
            relative_error(item.measured_latency, item.predicted_latency),
            None if item.agrees is None else "yes" if item.agrees else "no",
        ]
        for name, item in sorted(outcomes, key=lambda pair: pair[1].agrees is not False)
    ]
    note = "Latencies are sums over a period. Items that disagree come first."
    return Table("items", "Each item in each period", columns, rows, note, folded=True)


_Series = Sequence[tuple[PeriodResult, str, list[_Dot]]]


def _error_axis(axes: Axes, direction: Literal["x", "y"], series: _Series) -> None:
    """Linear near zero, so that the tolerance shows, and logarithmic beyond where some error is far larger."""
    tolerance = max(period.tolerance for period, _, _ in series)
    known = [(dot.error, dot.margin / dot.predicted) for *_, dots in series for dot in dots if dot.error]
    low = min([-1.5 * tolerance, *(1.15 * (error - margin) for error, margin in known)])
    high = max([1.5 * tolerance, *(1.15 * (error + margin) for error, margin in known)])
    axis = axes.xaxis if direction == "x" else axes.yaxis
    (axes.axvspan if direction == "x" else axes.axhspan)(-tolerance, tolerance, color=GREEN, alpha=0.15, linewidth=0)
    wide = max(high, -low) > 30 * tolerance
    if wide:
        (axes.set_xscale if direction == "x" else axes.set_yscale)("symlog", linthresh=tolerance, linscale=0.6)
    axes.set(**{f"{direction}lim": (low, high * (1.6 if wide else 1))})
    name_axis(axis, "Error" + " (log scale)" * wide, ERROR)
    if wide:
        powers = [10.0**power for power in range(math.ceil(math.log10(5 * tolerance)), 12)]
        step = 2 if direction == "x" and high > 1000 * tolerance else 1
        ticks = [0.0, *(sign * size for size in powers[::step] for sign in (1, -1))]
        axis.set_major_locator(FixedLocator([tick for tick in ticks if low <= tick <= 1.6 * high]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:,.6g}%"))
    elif direction == "x":
        axis.set_major_locator(MaxNLocator(4, steps=(1, 2, 5, 10)))


def _draw_items(series: _Series, canvas: Canvas) -> None:
    slowest = (dot for _, _, dots in series for dot in sorted(dots, key=lambda dot: -dot.predicted))
    names = list(dict.fromkeys(dot.item.id for dot in slowest))
    tolerance = max(period.tolerance for period, _, _ in series)
    legend: list[tuple[Artist, str]] = [(Patch(color=colour_of(p.policy)), name) for p, name, _ in series]
    if len(names) <= _MOST_ROWS:
        _as_rows(series, names, canvas)
        legend.append((Line2D([], [], color=INK, marker="|", markersize=9, mew=1.5, linestyle="none"), "predicted"))
    else:
        _as_cloud(series, canvas)
        legend.append((Line2D([], [], color=INK, linewidth=0.8), "as predicted"))
    legend.append((Patch(color=GREEN, alpha=0.15, linewidth=0), f"tolerance, {100 * tolerance:g}%"))
    if any(dot.item.agrees is False for *_, dots in series for dot in dots):
        legend.append((Line2D([], [], color=RED, marker="o", mfc="none", linestyle="none"), "disagrees"))
    canvas.legend(legend)


def _ring(axes: Axes, points: list[tuple[float, float]], size: float) -> None:
    if points:
        axes.plot(*zip(*points, strict=True), "o", color=RED, markerfacecolor="none", markersize=size, mew=0.9)


def _as_rows(series: _Series, names: list[str], canvas: Canvas) -> None:
    bars, errors = canvas.panels(1.2 + 0.34 * len(names), 1, 2, sharey=True, width_ratios=(2, 1))
    row_of, thickness = {name: row for row, name in enumerate(names)}, 0.76 / len(series)
    for place, (period, _, dots) in enumerate(series):
        colour, shift = colour_of(period.policy), thickness * (place - (len(series) - 1) / 2)
        rows = [row_of[dot.item.id] + shift for dot in dots]
        bars.barh(rows, [dot.measured for dot in dots], 0.9 * thickness, color=colour)
        bars.plot([dot.predicted for dot in dots], rows, "|", color=INK, markersize=10, markeredgewidth=1.5)
        known = [(dot, dot.error, row) for dot, row in zip(dots, rows, strict=True) if dot.error is not None]
        margins = [dot.margin / (dot.predicted or 1) for dot, _, _ in known]
        errors.errorbar([e for _, e, _ in known], [r for *_, r in known], xerr=margins, fmt="o", color=colour, ms=4)
        _ring(errors, [(error, row) for dot, error, row in known if dot.item.agrees is False], 9)
    bars.set_xlim(left=0)
    for axes in (bars, errors):
        name_rows(axes, [label(name) for name in names])
    name_axis(bars.xaxis, "Measured latency of a request", "s")
    _error_axis(errors, "x", series)


def _as_cloud(series: _Series, canvas: Canvas) -> None:
    both, errors = canvas.panels(3.7, 1, 2, sharex=True)
    values = [value for *_, dots in series for dot in dots for value in (dot.predicted, dot.measured)]
    if wants_log(values):
        both.set_xscale("log", nonpositive="mask")
        both.set_yscale("log", nonpositive="mask")
        values = [value for value in values if value > 0]
    for period, name, every in series:
        dots = sorted(every, key=lambda dot: -abs(dot.error or 0))[:_MOST_POINTS]
        style: dict[str, Any] = {
            "color": colour_of(period.policy),
            "markersize": 4,
            "alpha": 0.65,
            "markeredgewidth": 0,
        }
        both.plot([dot.predicted for dot in dots], [dot.measured for dot in dots], "o", **style)
        known = [(dot, dot.error) for dot in dots if dot.error is not None and dot.predicted]
        margins = [dot.margin / dot.predicted for dot, _ in known]
        xs, ys = [dot.predicted for dot, _ in known], [error for _, error in known]
        errors.errorbar(xs, ys, margins if max(margins, default=0) > 1e-6 else None, fmt="o", elinewidth=0.5, **style)
        _ring(errors, [(dot.predicted, error) for dot, error in known if dot.item.agrees is False], 6)
        for dot, error in known[:300]:
            canvas.hint(errors, dot.predicted, error, f"{dot.item.id}, {name}: {shown(error, ERROR)}")
    both.plot([min(values), max(values)], [min(values), max(values)], color=INK, linewidth=0.8, zorder=1)
    for axes in (both, errors):
        name_axis(axes.xaxis, "Predicted latency of a request", "s")
    name_axis(both.yaxis, "Measured latency", "s")
    _error_axis(errors, "y", series)


def policies_section(result: Result) -> Section:
    """For a run with later periods or rivals: how each policy fared."""
    if len(result.periods) <= 2:
        return Section("Periods", ())
    by_policy: dict[str, list[PeriodResult]] = {}
    for period in result.periods:
        by_policy.setdefault(period.policy, []).append(period)
    ours = {period.number: period.measured_latency for period in by_policy.get("optimized", ())}
    columns = {"Policy": TEXT, "Periods": NUMBER, "Requests": NUMBER, "Lost": NUMBER, "Latency": "s"}
    columns |= {"Against optimized": ERROR, "Energy": "J", "Hits": NUMBER}
    rows: list[list[Cell]] = []
    for policy, periods in by_policy.items():
        if policy != "baseline":
            latency = sum(period.measured_latency for period in periods)
            rows.append(
                [
                    *(title_of(policy), len(periods), sum(p.requests for p in periods)),
                    *(sum(p.lost for p in periods), latency),
                    relative_error(latency, sum(ours.get(p.number, 0.0) for p in periods)),
                    *(sum(p.measured_energy.total for p in periods), sum(p.measured_hits for p in periods)),
                ]
            )
    caption = f"Measured in each period. The policies of one period face the same requests. {ENERGY_CAVEAT}"
    if any(map(is_reactive, by_policy)):
        caption += " A cache policy runs every cache, compresses nothing and does not heed the budget."
    chart = Chart("periods", caption, partial(_draw_periods, by_policy, result.scenario.energy_budget))
    return Section("Periods", (chart, Table("policies", "Totals after the baseline", columns, rows)))


def _draw_periods(by_policy: dict[str, list[PeriodResult]], budget: float | None, canvas: Canvas) -> None:
    measures: dict[tuple[str, str], Callable[[PeriodResult], float]] = {
        ("Mean latency of a request", "s"): lambda p: ratio(p.measured_latency, p.requests - p.lost) or 0.0
    }
    if any(period.measured_energy.total for periods in by_policy.values() for period in periods):
        measures["Energy", "J"] = lambda period: period.measured_energy.total
    panels = canvas.panels(3.1, 1, len(measures))
    legend: list[tuple[Artist, str]] = [(Patch(color=colour_of(p)), title_of(p)) for p in by_policy]
    rivals = [policy for policy in by_policy if policy != "baseline"]
    width = 0.8 / len(rivals)
    for axes, ((title, unit), measure) in zip(panels, measures.items(), strict=True):
        for policy, periods in by_policy.items():
            shift = width * (rivals.index(policy) - (len(rivals) - 1) / 2) if policy in rivals else 0.0
            places = [period.number + shift for period in periods]
            axes.bar(places, list(map(measure, periods)), 0.92 * width, color=colour_of(policy))
        if unit == "J" and budget is not None and budget < 5 * axes.get_ylim()[1]:
            legend.append((axes.axhline(budget, color=INK, linestyle="--", linewidth=1.1), "budget"))
        axes.set_ylim(bottom=0)
        axes.set_xlabel("Period")
        axes.grid(visible=False, axis="x")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        name_axis(axes.yaxis, title, unit)
    canvas.legend(legend)
