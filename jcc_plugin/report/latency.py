"""The latency of single requests: its distribution, and its course over the run."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import chain

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from jcc_plugin.model import Event
from jcc_plugin.model.policy import is_reactive, title_of
from jcc_plugin.report.canvas import GREEN, INK, RED, Canvas, colour_of, name_axis, wants_log
from jcc_plugin.report.document import NUMBER, SHARE, TEXT, Cell, Chart, Section, Table
from jcc_plugin.verification.result import PeriodResult, Result

Floats = NDArray[np.float64]
_MOST_DOTS = 3000
_MOST_STEPS = 1000
_SLICES = 60  # of the whole run, for the running mean
_RIVAL_LINES = {False: (0, (4, 2)), True: (0, (1.5, 1.2))}  # a rival may lie exactly on the optimized line


def _latencies(periods: Sequence[PeriodResult]) -> Floats:
    return np.fromiter(chain.from_iterable(item.latencies for p in periods for item in p.items), np.float64)


def latency_section(result: Result) -> Section:
    policies = dict.fromkeys(period.policy for period in result.periods)
    pooled = {policy: _latencies([p for p in result.periods if p.policy == policy]) for policy in policies}
    samples = {policy: np.sort(values) for policy, values in pooled.items() if len(values)}
    if not samples:
        return Section("Latency", ())
    columns = {"Policy": TEXT, "Answered": NUMBER, "Mean": "s", "Median": "s", "90th": "s", "99th": "s", "Most": "s"}
    rows: list[list[Cell]] = [
        [title_of(policy), len(values), float(values.mean()), *np.quantile(values, (0.5, 0.9, 0.99, 1)).tolist()]
        for policy, values in samples.items()
    ]
    total = sum(map(len, samples.values()))
    dots = "Each request" if total <= _MOST_DOTS else f"A sample of the {total:,} requests"
    spread = "The share of answered requests that took at most a given time."
    if result.periods[-1].number > 1:
        spread += " The baseline is period 0 alone, and the others cover all later periods."
    if any(values[0] == 0 for values in samples.values()):
        spread += " A hit in the sink's own cache takes no time, so a line may start above zero."
    course = f"{dots}, by the time of issue, and each policy's mean."
    lasting = result.scenario.shares and any(item.persistent for item in result.scenario.items)
    course += " Persistent copies stay from period to period." if lasting else " Each period starts with empty caches."
    return Section(
        "Latency",
        (
            Chart("latency-distribution", spread, partial(_draw_distribution, samples)),
            Table("percentiles", "Latency of a request, with percentiles", columns, rows),
            Chart("latency-over-time", course, partial(_draw_course, result.periods, result.scenario.events, total)),
        ),
    )


def _draw_distribution(samples: dict[str, Floats], canvas: Canvas) -> None:
    [axes] = canvas.panels(3.1)
    every = np.concatenate(list(samples.values()))
    positive = every[every > 0]
    left, right = 0.0, 1.03 * float(every.max()) or 1.0
    if len(positive) and wants_log((float(np.quantile(positive, 0.1)), right), 50):
        axes.set_xscale("log")
        left, right = float(positive.min()) / 1.5, right * 1.2
    legend: list[tuple[Artist, str]] = []
    for policy, values in samples.items():
        ranks = np.unique(np.linspace(0, len(values) - 1, _MOST_STEPS).round().astype(int))
        xs, ys = [left, *np.maximum(values[ranks], left), right], [0, *((ranks + 1) / len(values)), 1]
        style = "-" if policy in ("baseline", "optimized") else _RIVAL_LINES[is_reactive(policy)]
        [line] = axes.step(xs, ys, where="post", color=colour_of(policy), linewidth=1.8, linestyle=style)
        legend.append((line, title_of(policy)))
    axes.set(xlim=(left or -0.01 * right, right), ylim=(0, 1.02))
    name_axis(axes.xaxis, "Latency of a request", "s")
    name_axis(axes.yaxis, "Share of requests", SHARE)
    canvas.legend(legend)


def _draw_course(periods: Sequence[PeriodResult], events: Sequence[Event], total: int, canvas: Canvas) -> None:
    [axes] = canvas.panels(3.3)
    legend: dict[str, Artist] = {}
    random = np.random.default_rng(0)
    for period in periods:
        took, colour = _latencies([period]), colour_of(period.policy)
        if not len(took):
            continue
        issued = np.fromiter(chain.from_iterable(item.issued for item in period.items), np.float64)
        # The slowest is always kept, so that the axis shows the whole range.
        kept = np.union1d(np.flatnonzero(random.random(len(took)) < _MOST_DOTS / total), [took.argmax()])
        axes.plot(issued[kept], took[kept], "o", color=colour, ms=2.6 if total > 200 else 4, alpha=0.55, mew=0)
        legend[title_of(period.policy)] = Line2D([], [], color=colour, marker="o", markersize=5, linestyle="none")
        counts, edges = np.histogram(issued, max(min(_SLICES // len(periods), len(took) // 25), 1))
        sums = np.histogram(issued, edges, weights=took)[0]
        means = np.divide(sums, counts, out=np.full(len(counts), np.nan), where=counts > 0)
        # Policies run side by side, over the same times, so each mean has its policy's colour.
        axes.stairs(means, edges, baseline=None, color=INK, linewidth=2.8, zorder=3)
        axes.stairs(means, edges, baseline=None, color=colour, linewidth=1.4, zorder=3)
    legend["mean"] = Line2D([], [], color=INK, linewidth=2.8)
    top = axes.get_xaxis_transform()
    for period in periods:
        # The baseline and LRU also start with a message, but it holds no plan.
        for instant in period.plan_times if period.policy in ("optimized", "first") else ():
            axes.axvline(instant, color=GREEN, linewidth=1)
            [legend["a plan takes effect"]] = axes.plot(instant, 1, "v", color=GREEN, transform=top, clip_on=False)
        for event in events if period.policy in ("baseline", "optimized") else ():
            if event.period == period.number:
                mark = axes.plot(period.start + event.at, 0.95, "X", color=RED, transform=top, zorder=4)
                [legend["an event"]] = mark
    axes.margins(x=0.01)
    axes.set_ylim(-0.03 * axes.get_ylim()[1], 1.08 * axes.get_ylim()[1])
    name_axis(axes.xaxis, "Time in the run", "s")
    name_axis(axes.yaxis, "Latency of a request", "s")
    canvas.legend(((handle, text) for text, handle in legend.items()), columns=7)
