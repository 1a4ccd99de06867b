"""Energy by cause, against the budget."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

from matplotlib.artist import Artist

from jcc_plugin.model.evaluator import Energy
from jcc_plugin.report.canvas import BLUE, GREEN, INK, ORANGE, Canvas, name_axis, name_rows
from jcc_plugin.report.document import SHARE, TEXT, Chart, Fact, Section, Table, ratio, shown

_CAUSES = {
    "rx": ("Receiving", "#8fc1ea"),
    "tx": ("Sending", BLUE),
    "compress": ("Compressing", ORANGE),
    "cache": ("Caching", GREEN),
}
_FAR = 5  # a budget this many times the largest bar would squeeze the bars flat


def energy_fact(joules: float, budget: float | None) -> Fact:
    if budget is None:
        return Fact("Energy", shown(joules, "J"), "with no budget")
    share = f"{shown(joules / budget, SHARE)} of " if budget else ""
    return Fact("Energy", shown(joules, "J"), f"{share}the budget of {shown(budget, 'J')}")


def energy_section(
    spent: Mapping[str, Energy], budget: float | None, remark: str, drawn: Mapping[str, Energy] | None = None
) -> Section:
    """`spent` holds a period's energy under each name. The figure shows `drawn`, where that is less."""
    if not any(energy.total for energy in spent.values()):
        return Section("Energy", ["Nothing in this scenario costs energy."] * bool(spent))
    columns = {"Case": TEXT, **{title: "J" for title, _ in _CAUSES.values()}, "Total": "J", "Of the budget": SHARE}
    rows = [
        [name, *(getattr(energy, cause) for cause in _CAUSES), energy.total, ratio(energy.total, budget)]
        for name, energy in spent.items()
    ]
    bars = drawn or spent
    caption = f"Energy in one period, by cause. {remark}" + " The table has the other periods." * (bars != spent)
    table = Table("energy", "Energy by cause", columns, rows, folded=True).without_empty_columns()
    return Section("Energy", (Chart("energy", caption, partial(_draw, bars, budget)), table))


def _draw(spent: Mapping[str, Energy], budget: float | None, canvas: Canvas) -> None:
    [axes] = canvas.panels(1.0 + 0.3 * len(spent))
    legend: list[tuple[Artist, str]] = []
    ends = [0.0] * len(spent)
    for cause, (title, colour) in _CAUSES.items():
        joules = [getattr(energy, cause) for energy in spent.values()]
        legend.append((axes.barh(range(len(spent)), joules, 0.64, ends, color=colour)[0], title.lower()))
        ends = [end + more for end, more in zip(ends, joules, strict=True)]
    backing = {"facecolor": "white", "linewidth": 0, "pad": 1}
    for row, total in enumerate(ends):
        axes.annotate(shown(total, "J"), (total, row), (5, 0), textcoords="offset points", va="center", bbox=backing)
    right = max(ends)
    if budget is not None:
        beyond = budget > _FAR * right
        line = axes.axvline(budget, color=INK, linestyle="--", linewidth=1.1)
        legend.append((line, f"budget, {shown(budget, 'J')}" + " (off the scale)" * beyond))
        right = right if beyond else max(right, budget)
    axes.set_xlim(0, 1.13 * right or 1.0)
    name_rows(axes, list(spent))
    name_axis(axes.xaxis, "Energy", "J")
    canvas.legend(legend)
