"""The plan beside cache policies, as a replay of the requests predicts them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

from matplotlib.artist import Artist
from matplotlib.ticker import MaxNLocator

from jcc_plugin.model import Scenario
from jcc_plugin.model.policy import is_reactive
from jcc_plugin.replayed import Replayed, conditions
from jcc_plugin.report.canvas import BLUE, ORANGE, Canvas, colour_of, label, name_axis, name_rows
from jcc_plugin.report.document import NUMBER, SHARE, TEXT, Block, Cell, Chart, Section, Table, ratio, shown

_Named = tuple[str, Replayed]


def replays_section(scenario: Scenario, replays: Mapping[str, Replayed]) -> Section:
    if not replays:
        return Section("Cache policies", ())
    ranked = sorted(replays.items(), key=lambda pair: pair[1].latency)
    columns = {"Caches run by": TEXT, "Hits": NUMBER, "Hit ratio": SHARE, "Latency": "s", "Latency saved": SHARE}
    columns |= {"Energy": "J", "Within the budget": TEXT}
    rows: list[list[Cell]] = [
        [
            *(name, each.hits, each.hit_ratio, each.latency),
            *(ratio(each.baseline_latency - each.latency, each.baseline_latency), each.energy),
            None if each.energy_budget is None else "no" if each.over_budget else "yes",
        ]
        for name, each in ranked
    ]
    blocks: list[Block] = [
        " ".join(conditions(scenario, replays)).replace("`", ""),
        Chart("replays", "Predicted hits and latency, on the same requests.", partial(_draw_totals, ranked)),
        Table("replays", "The plan and the policies, the fastest first", columns, rows).without_empty_columns(),
    ]
    if len(ranked[0][1].hits_by_period) > 1:
        blocks.append(Chart("replays-by-period", "Predicted hit ratio in each period.", partial(_draw_periods, ranked)))
    return Section("Cache policies", blocks)


def _colour(name: str) -> str:
    return colour_of(name) if is_reactive(name) else BLUE if name == "plan" else ORANGE


def _draw_totals(ranked: Sequence[_Named], canvas: Canvas) -> None:
    measures = (
        ("Hit ratio", SHARE, [each.hit_ratio for _, each in ranked]),
        ("Mean latency of a request", "s", [ratio(each.latency, each.requests) or 0.0 for _, each in ranked]),
    )
    panels = canvas.panels(0.9 + 0.28 * len(ranked), 1, 2, sharey=True)
    for axes, (title, unit, values) in zip(panels, measures, strict=True):
        bars = axes.barh(range(len(values)), values, 0.64, color=[_colour(name) for name, _ in ranked])
        axes.bar_label(bars, [shown(value, unit) for value in values], padding=4)
        axes.set_xlim(0, 1.22 * max(values) or 1.0)
        name_rows(axes, [label(name) for name, _ in ranked])
        name_axis(axes.xaxis, title, unit)


def _draw_periods(ranked: Sequence[_Named], canvas: Canvas) -> None:
    [axes] = canvas.panels(3.4)
    legend: list[tuple[Artist, str]] = []
    for name, each in ranked:
        parts = enumerate(zip(each.hits_by_period, each.requests_by_period, strict=False), 1)
        shares = {number: hits / requests for number, (hits, requests) in parts if requests}
        style, width = ("--", 1.2) if is_reactive(name) else ("-", 2.0)
        [line] = axes.plot([*shares], [*shares.values()], style, color=_colour(name), lw=width, marker="o", ms=3)
        legend.append((line, label(name)))
    axes.set_ylim(bottom=0)
    axes.set_xlabel("Period")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    name_axis(axes.yaxis, "Hit ratio", SHARE)
    canvas.legend(legend)
