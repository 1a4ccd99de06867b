"""What holds the plan back, and the plan itself."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from jcc_plugin.errors import InputError
from jcc_plugin.explain import CacheUse, Explanation, explain
from jcc_plugin.model import ItemPlan, Plan, Scenario
from jcc_plugin.model.delivery import SHRINKS
from jcc_plugin.model.evaluator import evaluate
from jcc_plugin.model.item_table import ItemTable
from jcc_plugin.report.canvas import BLUE, FAINT, GREEN, Canvas, label, name_axis, name_rows
from jcc_plugin.report.document import (
    MOST_SAVED,
    NUMBER,
    SHARE,
    TEXT,
    Block,
    Bullets,
    Cell,
    Chart,
    Fact,
    Section,
    Table,
    ratio,
    shown,
)
from jcc_plugin.text.quantities import counted, format_gap

_MOST_NAMES = 6
_MOST_CACHES = 15


def proof_fact(plan: Plan, scenario: Scenario) -> Fact:
    if plan.gap is None:
        return Fact("Proven gap", shown(None, SHARE), "the plan comes with no bound")
    model = "the paper's model" if scenario.model == "paper" else "the model"
    title, unit = ("Proven gap, on energy", "J") if plan.minimize == "energy" else ("Proven gap", "s")
    figures = f"gives this plan {shown(plan.objective, unit)}, and allows no less than {shown(plan.bound, unit)}"
    within = "" if plan.max_latency is None else f" within a latency of {shown(plan.max_latency, 's')}"
    return Fact(title, format_gap(plan.gap), f"{model} {figures}{within}")


def binding_section(scenario: Scenario, plan: Plan) -> Section:
    try:
        found = explain(scenario, plan)
    except InputError as error:
        return Section("What binds", [f"This cannot be worked out: {error}."])
    names = _node_names(scenario)
    blocks: list[Block] = [
        Bullets(list(_sentences(found, names))),
        f"Savings are predictions, out of a total latency of {shown(found.latency, 's')}. They keep each item where it "
        "is cached, so a new plan may save more.",
    ]
    # In a large network the worth of most caches is not worked out, which must not be drawn as none.
    known = (cache for cache in found.caches if _next_step(cache)[0] or (cache.used and found.complete))
    if caches := [cache for cache in known if cache.capacity]:
        some = f"The {_MOST_CACHES} caches where room is worth most" if len(caches) > _MOST_CACHES else "The caches"
        caption = f"{some}: how full the plan makes each, and what more room there would save."
        blocks.append(Chart("caches", caption, partial(_draw_caches, caches[:_MOST_CACHES], names)))
    return Section("What binds", [*blocks, _cache_table(found)])


def _node_names(scenario: Scenario) -> dict[str, str]:
    """The drawing shows labels and the tables show ids, so prose has both."""
    return {
        node.id: node.id if node.label in (None, node.id) else f"{node.label} ({node.id})" for node in scenario.nodes
    }


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + f" and {more:,} more" * (more > 0)


def _sentences(found: Explanation, names: Mapping[str, str]) -> Iterator[str]:
    energy = found.energy
    if energy.budget is None:
        yield "There is no energy budget."
    elif energy.binds:
        yield f"The energy budget binds. One more joule would save {shown(energy.joule_saving, 's')}."
    else:
        yield f"Energy does not bind: the plan uses {shown(energy.used, 'J')} of {shown(energy.budget, 'J')}."
    if binding := [names[cache.node] for cache in found.caches if cache.binds]:
        yield f"Room binds in {counted(len(binding), 'cache')}: {_some(binding)}."
    else:
        yield "No cache binds."
    openings = [(cache.node, cache.opening) for cache in found.caches if cache.opening and cache.opening.extra_bits]
    if openings:
        node, best = max(openings, key=lambda pair: pair[1].saving)
        room = shown(best.extra_bits / 8, "B")
        yield f"{room} more cache at {names[node]} would take in {best.item}, and save {shown(best.saving, 's')}."
    if found.items_at_floor:
        yield (
            f"The fidelity floor binds for {counted(len(found.items_at_floor), 'item')}: "
            f"{_some(found.items_at_floor)}. With no floors the plan would save {shown(found.floor_saving, 's')}."
        )
    if exact := found.items_at_error_limit:
        yield f"A limit on the error keeps {counted(len(exact), 'item')} from a smaller version: {_some(exact)}."
    if limited := [names[node] for node in found.nodes_at_min_ratio]:
        yield f"Compression is at its limit on {counted(len(limited), 'node')}: {_some(limited)}."
    if found.ratio_saving:
        yield f"Better ratios alone would save {shown(found.ratio_saving, 's')}."


def _cache_table(found: Explanation) -> Table:
    columns = {"Node": TEXT, "Cache": "B", "Used": "B", "Full": SHARE, "Binds": TEXT, "A byte more saves": "s"}
    columns |= {"Next item": TEXT, "It needs": "B", "It saves": "s"}
    rows: list[list[Cell]] = [
        [
            *(cache.node, cache.capacity / 8, cache.used / 8, ratio(cache.used, cache.capacity)),
            *("yes" if cache.binds else "no", cache.byte_saving),
            *((new.item, new.extra_bits / 8, new.saving) if (new := cache.opening) else (None, None, None)),
        ]
        for cache in found.caches
    ]
    note = "" if found.complete else "Past the most promising nodes, savings are estimates and no next item is sought."
    return Table("caches", "What more cache is worth at each node", columns, rows, note, folded=True)


def _next_step(cache: CacheUse) -> tuple[float, str]:
    """What more room saves: that for the next item where one is waiting, and otherwise a byte."""
    if cache.opening and cache.opening.saving > cache.byte_saving:
        seconds, room = cache.opening.saving, shown(cache.opening.extra_bits / 8, "B")
        return seconds, f"{shown(seconds, 's')} with {room} more"
    return cache.byte_saving, f"{shown(cache.byte_saving, 's')} with 1 B more" if cache.byte_saving else "nothing"


def _draw_caches(caches: Sequence[CacheUse], names: Mapping[str, str], canvas: Canvas) -> None:
    full, worth = canvas.panels(0.8 + 0.26 * len(caches), 1, 2, sharey=True)
    rows, (savings, texts) = range(len(caches)), zip(*map(_next_step, caches), strict=True)
    room = full.barh(rows, 1.0, 0.64, color=FAINT, alpha=0.5)
    full.barh(rows, [cache.used / cache.capacity for cache in caches], 0.64, color=GREEN)
    full.bar_label(room, [shown(cache.capacity / 8, "B") for cache in caches], padding=4)
    worth.bar_label(worth.barh(rows, savings, 0.64, color=BLUE), texts, padding=4)
    full.set_xlim(0, 1.24)
    worth.set_xlim(0, 2.1 * max(savings) or 1.0)
    for axes in (full, worth):
        name_rows(axes, [label(names[cache.node]) for cache in caches])
    name_axis(full.xaxis, "Share of the cache in use", SHARE)
    full.set_xticks((0, 0.25, 0.5, 0.75, 1))
    name_axis(worth.xaxis, "Latency saved by more room", "s")


def plan_section(scenario: Scenario, plan: Plan, title: str = "The decision for each item") -> Section:
    latency, table = evaluate(scenario, plan).item_latency, ItemTable.of(scenario.items)
    order = (-table.requests).argsort(kind="stable")[: MOST_SAVED if scenario.shares else None].tolist()
    items = [scenario.items[number] for number in order]
    # A plan in columns follows its scenario's order, and only the rows that are shown need to be made.
    listed = [plan.items[number] for number in order]
    aligned = all(item.id == choice.id for item, choice in zip(items, listed, strict=True))
    choices = {choice.id: choice for choice in (listed if aligned else plan.items)}
    columns = {"Item": TEXT, "Source": TEXT, "Sink": TEXT, "Size": "B", "Requests": NUMBER, "Cached at": TEXT}
    columns |= {"Compressed at (ratio)": TEXT, "Delivered": SHARE, "Floor": SHARE, "Latency": "s"}
    rows: list[list[Cell]] = [
        [
            *(item.id, item.source, item.sink, item.size / 8, item.requests, choices[item.id].cache),
            *(_steps(choices[item.id]), math.prod(choices[item.id].ratios), item.min_fraction, latency[item.id]),
        ]
        for item in items
    ]
    note = f"The most requested first. Latency is the sum over a period under the {scenario.model} model."
    if scenario.shares:
        note += " An item is cached at the first copy on its path."
        title += f": the {len(items):,} most requested of {len(table):,}" * (len(items) < len(table))
    return Section("Plan", [Table("plan", title, columns, rows, note)])


def _steps(choice: ItemPlan) -> str | None:
    travelled = zip(choice.path[::-1], choice.ratios[::-1], strict=True)
    return ", ".join(f"{node} ({share:.3g})" for node, share in travelled if share < SHRINKS) or None
