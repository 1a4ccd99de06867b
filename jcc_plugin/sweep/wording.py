"""A sweep's settings and table as people read them, for the terminal and the page."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

from jcc_plugin.formats.fields import Quantity
from jcc_plugin.report.document import NUMBER, SHARE, TEXT, Table, fitting_unit, shown
from jcc_plugin.sweep.axes import Axis
from jcc_plugin.sweep.table import Row, Sweep, rows_csv
from jcc_plugin.sweep.values import Value
from jcc_plugin.text.quantities import counted
from jcc_plugin.verification.summary import ENERGY_CAVEAT

# The unit in which each kind of quantity is shown, and how many bare units make one.
_UNITS = {
    "size": ("B", 8),
    "rate": ("bit/s", 1),
    "time": ("s", 1),
    "energy": ("J", 1),
    "power": ("W", 1),
    "energy_per_bit": ("J/bit", 1),
    "power_per_bit": ("W/bit", 1),
    "time_per_bit": ("s/bit", 1),
    "ratio": (SHARE, 1),
}


def unit_of(axis: Axis) -> tuple[str, int]:
    shape = axis.field.shape
    return _UNITS.get(shape.kind if isinstance(shape, Quantity) and not axis.scales else "", (NUMBER, 1))


def value_text(axis: Axis, value: Value) -> str:
    if value is None or isinstance(value, str | bool):
        return str(value) if isinstance(value, str) else str(value).lower()
    unit, bare = unit_of(axis)
    return "x" * axis.scales + (f"{100 * value:.4g}%" if unit == SHARE else shown(value / bare, unit))


def telling(axes: Sequence[Axis]) -> Sequence[Axis]:
    """The axes that tell rows apart."""
    return [axis for axis in axes if len(axis.values) > 1] or axes


def setting_text(axes: Sequence[Axis], row: Row) -> str:
    return ", ".join(f"{axis.name} = {value_text(axis, row[axis.column])}" for axis in telling(axes))


def tally(sweep: Sweep) -> str:
    statuses = Counter(str(point["status"]) for point in sweep.points)
    return f"{counted(len(sweep.points), 'point')}: {', '.join(f'{n:,} {word}' for word, n in statuses.most_common())}"


def _with_margin(row: Row, metric: str, unit: str) -> str:
    """As in 18.96 +/- 0.12 s: the margin has two digits, and the mean as many decimals."""
    mean, high, text = row[metric], row[f"{metric}_high"], shown(row[metric], unit)
    if not (isinstance(mean, float) and isinstance(high, float) and high - mean > 1e-4 * (abs(mean) + (unit == SHARE))):
        return text
    margin = high - mean
    scale, prefixed = (0.01, "%") if unit == SHARE else fitting_unit(max(abs(mean), margin), unit)
    decimals = max(1 - math.floor(math.log10(margin / scale)), 0)
    pair = " \N{PLUS-MINUS SIGN} ".join(f"{value / scale:,.{decimals}f}" for value in (mean, margin))
    return pair + prefixed if unit == SHARE else f"{pair} {prefixed}"


def readable_table(sweep: Sweep, axes: Sequence[Axis]) -> Table:
    """Every cell is text. The columns of the settings and the status come first."""
    settings = telling([axis for axis in axes if not axis.repeats])
    metrics = {"Latency": ("latency", "s"), "Gain": ("gain", "s"), "Saved": ("gain_share", SHARE)}
    if any(axis.name == "load" for axis in axes):
        tail = {"99th percentile": ("p99_latency", "s")} if sweep.simulated else {}
        means = {"Mean, no plan": ("baseline_mean_latency", "s"), "Mean": ("mean_latency", "s")}
        metrics = means | tail | {"Saved": metrics["Saved"]}
    metrics |= {"Predicted gain": ("predicted_gain", "s")} if sweep.simulated and "Gain" in metrics else {}
    metrics |= {"Energy": ("energy", "J")} | ({} if sweep.simulated else {"Proven gap": ("proven_gap", SHARE)})
    metrics |= {"Hits": ("hit_ratio", SHARE)} if "hit_ratio" in sweep.table[0] else {}
    metrics |= {"Error": ("error", NUMBER)} if "error" in sweep.table[0] else {}
    repeated = len(sweep.points) > len(sweep.table)
    columns = dict.fromkeys([*(axis.name for axis in settings), "Status"], TEXT)
    columns |= dict.fromkeys([*["n"] * repeated, *metrics], NUMBER)
    rows = [
        [
            *(value_text(axis, row[axis.column]) for axis in settings),
            *(str(row[name]) for name in ("status", *["n"] * repeated)),
            *(_with_margin(row, *metric) for metric in metrics.values()),
        ]
        for row in sweep.table
    ]
    note = f"{'Measured' if sweep.simulated else 'Predicted'} over one period."
    if any(row.get("periods", 1) != 1 for row in sweep.table):
        note = "Predicted over all periods; the first part of a cut trace only warms up."
    if any("predicted" in str(row["status"]) for row in sweep.table):
        note += " The status `predicted` marks a replay of the requests, with no queues."
    if repeated:
        note += " Means over n seeds, with 95% confidence intervals where the seeds differ."
    if sweep.simulated:
        note += f" {ENERGY_CAVEAT}"
    return Table("table", "A row for each setting", columns, rows, note, saved_as=rows_csv(sweep.table))
