"""A sweep's outcomes as tidy tables: a row for each point, and a row for each setting with its confidence intervals."""

from __future__ import annotations

import math
import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from jcc_plugin._system.files import csv_text
from jcc_plugin.errors import NoPlanError
from jcc_plugin.sweep.axes import Axis
from jcc_plugin.sweep.grid import Cell
from jcc_plugin.sweep.point import ERROR, Outcome
from jcc_plugin.sweep.values import Value

Row = dict[str, Value]
MISSING = "missing"
_ALWAYS = ("baseline_latency", "latency", "gain", "gain_share", "energy", "proven_gap")
_BY_REQUEST = ("baseline_mean_latency", "mean_latency", "baseline_p99_latency", "p99_latency")
_WHERE_KNOWN = ("hit_ratio", "energy_bound", "error")
_SOLVED = (*_ALWAYS, "latency_bound", *_BY_REQUEST[:2])
_SIMULATED = (
    *(*_ALWAYS, "predicted_latency", "predicted_gain", "predicted_gain_share", "lost"),
    *(*_BY_REQUEST, *(f"predicted_{name}" for name in _BY_REQUEST)),
    *("baseline_busiest_load", "busiest_load"),
)


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """What a sweep found. Rows are plain dicts, which `pandas.DataFrame` takes; docs/sweeps.md has the columns."""

    table: list[Row]  # a row for each setting: means over the seeds, with 95% confidence intervals
    points: list[Row]  # a row for each point
    simulated: bool
    exit_status: int


def tabulate(axes: Sequence[Axis], cells: Sequence[Cell], outcomes: Mapping[str, Outcome], simulated: bool) -> Sweep:
    metrics: tuple[str, ...] = _SIMULATED if simulated else _SOLVED
    metrics += tuple(name for name in _WHERE_KNOWN if any(name in outcome.figures for outcome in outcomes.values()))
    points: list[Row] = []
    settings: dict[tuple[tuple[str, Value], ...], list[Outcome]] = {}
    for cell in cells:
        outcome = outcomes.get(cell.key, Outcome(status=MISSING))
        values = list(zip(axes, cell.values, strict=True))
        settings.setdefault(tuple((a.column, value) for a, value in values if not a.repeats), []).append(outcome)
        points.append(
            {
                **{axis.column: value for axis, value in values},
                "status": outcome.status,
                **{metric: outcome.figures.get(metric) for metric in metrics},
                "seconds": round(outcome.seconds, 3),
                "message": outcome.message,
                "file": cell.result_file if outcome.figures else None,
                **({} if simulated else {"scenario": cell.scenario_file if cell.key in outcomes else None}),
            }
        )
    table = [dict(setting) | _averaged(repeats, metrics) for setting, repeats in settings.items()]
    return Sweep(table=table, points=points, simulated=simulated, exit_status=_exit_status(list(outcomes.values())))


def _averaged(repeats: Sequence[Outcome], metrics: Sequence[str]) -> Row:
    statuses = Counter(outcome.status for outcome in repeats)
    mixed = ", ".join(f"{count} {status}" for status, count in sorted(statuses.items()))
    row: Row = {
        "status": mixed if len(statuses) > 1 else repeats[0].status,
        "points": len(repeats),
        "n": sum("latency" in outcome.figures for outcome in repeats),
    }
    for metric in metrics:
        mean, margin = mean_and_margin([v for outcome in repeats if (v := outcome.figures.get(metric)) is not None])
        low, high = (None, None) if mean is None or margin is None else (mean - margin, mean + margin)
        row |= {metric: mean, f"{metric}_low": low, f"{metric}_high": high}
    return row


def mean_and_margin(samples: Sequence[float]) -> tuple[float | None, float | None]:
    """The mean, and half the width of its 95% confidence interval by Student's t. One sample gives no interval."""
    if len(samples) < 2:
        return (samples[0] if samples else None), None
    from scipy.special import stdtrit

    quantile = float(stdtrit(len(samples) - 1, 0.975))
    return statistics.mean(samples), quantile * statistics.stdev(samples) / math.sqrt(len(samples))


def _exit_status(outcomes: Sequence[Outcome]) -> int:
    """A point with no plan is a finding like any other, unless no point has one."""
    if errors := [outcome.exit_status for outcome in outcomes if outcome.status == ERROR]:
        return max(errors)
    statuses = {outcome.exit_status for outcome in outcomes}
    return max(statuses - {NoPlanError.exit_status} or statuses, default=0)


def rows_csv(rows: Sequence[Row]) -> str:
    return csv_text(list(rows[0]), [list(row.values()) for row in rows])
