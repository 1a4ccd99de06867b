"""From the paper's formula to the measurement, step by step."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial

from jcc_plugin.report.agreement import period_name
from jcc_plugin.report.canvas import GREEN, ORANGE, Canvas, colour_of, name_axis, name_rows
from jcc_plugin.report.document import TEXT, Cell, Chart, Section, Table, shown
from jcc_plugin.verification.result import PeriodResult, Result

_PARTS = {
    "paper": ("Paper's formula", "bits over rate, on the links between sink and cache"),
    "cold_misses": ("Cold misses", "the request that fills a copy goes on towards the source"),
    "propagation": ("Propagation", "the links' delays, out and back"),
    "headers": ("Headers", "with padding, the requests themselves and medium access"),
    "pipelining": ("Pipelining", "packets overlap across nodes that only forward"),
    "compression": ("Compression", "the time that it takes"),
    "queueing": ("Queueing", "waiting behind other traffic"),
    "loss": ("Loss", "sending again what was dropped"),
    "other": ("Other", "a slow link, an ignored plan, unanswered requests, noise"),
}
_RARE = ("pipelining", "compression", "other")  # drawn only where they are not zero
_Steps = tuple[PeriodResult, str, dict[str, float]]


def breakdown_section(result: Result, focus: Sequence[PeriodResult]) -> Section:
    cases = [(period, period_name(period, result), _seconds(period)) for period in focus if period.breakdown]
    if not cases:
        return Section("From paper to network", ())
    figures = [[*seconds.values(), period.measured_latency] for period, _, seconds in cases]
    columns = {"Part": TEXT, "What it is": TEXT, **{name[0].upper() + name[1:]: "s" for _, name, _ in cases}}
    if [period.number for period, _, _ in cases] == [0, 1]:
        columns["Gain"] = "s"
        figures.append([before - after for before, after in zip(*figures, strict=True)])
    words = [*_PARTS.values(), ("Measured", "the sum of the rows above")]
    rows: list[list[Cell]] = [[*text, *values] for text, *values in zip(words, *figures, strict=True)]
    caption = (
        "What a network adds to the latency that the paper's formula gives. JCC predicts all but queueing, loss and "
        "other." + " Each panel has its own scale." * (len(cases) > 1)
    )
    table = Table("breakdown", "The parts of the measured latency", columns, rows, folded=True)
    return Section("From paper to network", (Chart("breakdown", caption, partial(_draw, cases)), table))


def _seconds(period: PeriodResult) -> dict[str, float]:
    """The parts, without what is left over from rounding."""
    assert period.breakdown
    parts = asdict(period.breakdown)
    return {part: parts[part] if abs(parts[part]) > 1e-9 * period.measured_latency else 0.0 for part in _PARTS}


def _draw(cases: Sequence[_Steps], canvas: Canvas) -> None:
    parts = [
        part
        for part in _PARTS
        if part not in _RARE or any(abs(seconds[part]) > 1e-5 * period.measured_latency for period, _, seconds in cases)
    ]
    panels = canvas.panels(1.1 + 0.27 * (len(parts) + 1), 1, len(cases), sharey=True)
    for axes, (period, name, seconds) in zip(panels, cases, strict=True):
        level, steps = 0.0, []
        for part in parts:
            steps.append((level, seconds[part]))
            level += seconds[part]
        steps.append((0.0, period.measured_latency))
        for row, (start, length) in enumerate(steps):
            whole = row in (0, len(parts))
            colour = colour_of(period.policy) if whole else ORANGE if length > 0 else GREEN
            axes.barh(row, length, 0.64, start, color=colour, edgecolor=colour, linewidth=0.6 * bool(length))
            text = "+" * (not whole and length > 0) + shown(length, "s")
            axes.annotate(text, (max(start, start + length), row), (4, 0), textcoords="offset points", va="center")
        axes.set_xlim(0, 1.27 * max(start + max(length, 0) for start, length in steps) or 1.0)
        axes.set_title(name[0].upper() + name[1:])
        name_rows(axes, [*(_PARTS[part][0] for part in parts), "Measured"])
        name_axis(axes.xaxis, "Latency over the period", "s")
