"""The page of a plan, alone or beside other methods' plans. Its figures are predictions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.patches import Patch

from jcc_plugin.compare import meanings
from jcc_plugin.formats import plan_to_dict, scenario_to_dict
from jcc_plugin.formats.scenario import json_text
from jcc_plugin.model import Plan, Scenario, Status
from jcc_plugin.model.evaluator import UNSHARED_PLAN, Evaluation, as_planned, evaluate, untouched
from jcc_plugin.model.item_table import ItemTable
from jcc_plugin.model.routing import candidate_paths
from jcc_plugin.model.trees import trees_of
from jcc_plugin.model.validation import check_scenario
from jcc_plugin.replayed import Replayed
from jcc_plugin.report.binding import binding_section, plan_section, proof_fact
from jcc_plugin.report.canvas import BLUE, FAINT, GREY, INK, Canvas, label, name_axis, name_rows, wants_log
from jcc_plugin.report.document import (
    MOST_SAVED,
    SHARE,
    TEXT,
    Attachment,
    Cell,
    Chart,
    Command,
    Document,
    Fact,
    Section,
    Table,
    ratio,
    shown,
)
from jcc_plugin.report.encoding import encoding_section
from jcc_plugin.report.energy import energy_fact, energy_section
from jcc_plugin.report.hits import planned_hits
from jcc_plugin.report.network import network_section
from jcc_plugin.report.replays import replays_section
from jcc_plugin.report.usage import planned_usage, unit_of
from jcc_plugin.solvers import why_no_plan
from jcc_plugin.text.quantities import counted

_MOST_ITEMS = 20
_MOST_VIOLATIONS = 5


def describe(scenario: Scenario) -> str:
    table = ItemTable.of(scenario.items)
    counts = {"node": len(scenario.nodes), "link": len(scenario.links)}
    counts |= (
        {"content": len(table.names), "sink": len(set(table.sink.tolist()))}
        if scenario.shares
        else {"item": len(table)}
    )
    requests = counted(sum(table.requests.tolist()), "request")
    return f"{', '.join(counted(n, noun) for noun, n in counts.items())}, {requests} in {shown(scenario.period, 's')}"


def plan_document(
    scenario: Scenario,
    plan: Plan,
    others: Mapping[str, Plan],
    over_budget: Mapping[str, Plan],
    replays: Mapping[str, Replayed],
) -> Document:
    """The figures are worked out afresh, since a plan's file may be edited or be for another version of `scenario`."""
    check_scenario(scenario)
    given, scenario = scenario, as_planned(scenario, plan)
    policies = replays_section(scenario, replays)
    subject = (
        f"Not measured: a plan by the {plan.method} method and the {scenario.model} model for {describe(scenario)}"
    )
    before = evaluate(scenario, _doing_nothing(scenario))
    network = network_section(scenario, planned_usage(scenario, plan))
    methods = _methods_section(scenario, plan, others, over_budget, before.latency)
    if not plan.usable:
        why = why_no_plan(scenario, plan)
        headline = f"{why[0].upper()}{why[1:]}."
        return Document(
            subject=subject, tone="bad", badge="No plan", headline=headline, sections=(methods, policies, network)
        )
    after = evaluate(scenario, plan)
    notes = []
    if plan.latency is not None and abs(plan.latency - after.latency) > 1e-6 * after.latency:
        notes.append(
            f"The plan states a latency of {shown(plan.latency, 's')}, so it was made for another scenario or was "
            "edited. The figures here are for this scenario, and the plan's bound is left out."
        )
    if notes or not after.feasible:
        plan = replace(plan, status=Status.FEASIBLE, gap=None, latency_bound=None, energy_bound=None)
    if scenario is not given:
        notes.append(f"{UNSHARED_PLAN.capitalize()}.")
    saved = shown(ratio(before.latency - after.latency, before.latency) or 0.0, SHARE)
    totals = f"from {shown(before.latency, 's')} to {shown(after.latency, 's')} over a period"
    saving = f"{saved} of the latency"
    if plan.minimize == "energy":
        saving = f"{shown(ratio(before.energy - after.energy, before.energy) or 0.0, SHARE)} of the energy"
    hit_facts, hits = planned_hits(scenario, plan)
    spent = {"no plan": before.energy_by_cause, "this plan": after.energy_by_cause}
    return Document(
        subject=subject,
        tone="plain" if after.feasible else "bad",
        badge=plan.status.value.capitalize() if after.feasible else "Not feasible",
        headline=f"The plan is predicted to save {saving}."
        if after.feasible
        else f"The plan breaks {counted(len(after.violations), 'constraint')} of this scenario.",
        reasons=after.violations[:_MOST_VIOLATIONS],
        facts=(
            Fact("Latency saved", saved, totals),
            Fact("Predicted gain", shown(before.latency - after.latency, "s"), "over no compression and no caching"),
            energy_fact(after.energy, scenario.energy_budget),
            proof_fact(plan, scenario),
            *hit_facts,
        ),
        notes=notes + [f"{each.method}: {note}." for each in (others or {"": plan}).values() for note in each.notes],
        sections=(
            methods,
            policies,
            network,
            hits,
            _items_section(scenario, before, after),
            energy_section(spent, scenario.energy_budget, "Both are predictions."),
            binding_section(scenario, plan),
            plan_section(scenario, plan),
            encoding_section(scenario, plan),
            _files_section(scenario, plan),
        ),
    )


def _doing_nothing(scenario: Scenario) -> Plan:
    if scenario.shares:
        trees = trees_of(scenario)
        return Plan(status=Status.FEASIBLE, items=trees.item_plans(trees.forest.untouched()))
    paths = (own[0] for own in candidate_paths(scenario))
    return Plan(status=Status.FEASIBLE, items=tuple(map(untouched, scenario.items, paths)))


def _files_section(scenario: Scenario, plan: Plan) -> Section:
    if scenario.shares and len(scenario.items) > MOST_SAVED:
        return Section("Files", ["The scenario and the plan are too large for a page: `jcc solve -o` saves the plan."])
    method = f" --method {plan.method}" if plan.method != "default" and plan.method.isalpha() else ""
    method += " --minimize energy" * (plan.minimize == "energy")
    method += "" if plan.max_latency is None else f" --max-latency {plan.max_latency!r}"
    blocks = (
        "The scenario and the plan, and the command that plans again and checks the prediction in ns-3.",
        Attachment("scenario.json", json_text(scenario_to_dict(scenario))),
        Attachment("plan.json", json_text(plan_to_dict(plan))),
        Command(f"jcc run scenario.json{method} --report run.html"),
    )
    return Section("Files", blocks)


def _items_section(scenario: Scenario, before: Evaluation, after: Evaluation) -> Section:
    plain, planned = (_by_content(scenario, found.item_latency) for found in (before, after))
    names, unit = sorted(plain, key=plain.__getitem__, reverse=True)[:_MOST_ITEMS], unit_of(scenario)
    some = f"the {_MOST_ITEMS} slowest {unit}s" if len(plain) > _MOST_ITEMS else f"each {unit}"
    caption = f"Predicted latency of {some}, summed over a period."
    return Section("Latency", [Chart("items", caption, partial(_draw_items, names, plain, planned))] * bool(names))


def _by_content(scenario: Scenario, latency: Mapping[str, float]) -> Mapping[str, float]:
    if not scenario.shares:
        return latency
    table = ItemTable.of(scenario.items)
    return dict(zip(table.names, np.bincount(table.content, list(latency.values())).tolist(), strict=True))


def _draw_items(names: Sequence[str], before: Mapping[str, float], after: Mapping[str, float], canvas: Canvas) -> None:
    [axes] = canvas.panels(1.1 + 0.3 * len(names))
    legend: list[tuple[Artist, str]] = []
    for shift, found, colour, text in ((-0.19, before, GREY, "no plan"), (0.19, after, BLUE, "this plan")):
        seconds = [found[name] for name in names]
        bars = axes.barh([row + shift for row in range(len(names))], seconds, 0.35, color=colour)
        axes.bar_label(bars, [shown(value, "s") for value in seconds], padding=3, size=7)
        legend.append((bars[0], text))
    axes.margins(x=0.1)
    axes.set_xlim(left=0)
    name_rows(axes, [label(name) for name in names])
    name_axis(axes.xaxis, "Latency over the period", "s")
    canvas.legend(legend)


_Rival = tuple[str, Evaluation]


def _methods_section(
    scenario: Scenario, main: Plan, plans: Mapping[str, Plan], over_budget: Mapping[str, Plan], baseline: float
) -> Section:
    if not plans:
        return Section("Methods", ())
    best = {name: plan if plan.usable else over_budget.get(name, plan) for name, plan in plans.items()}
    rivals = [(name, evaluate(scenario, plan)) for name, plan in best.items() if plan.usable]
    fits = {name: found.feasible and name not in over_budget for name, found in rivals}
    value = {name: getattr(found, main.minimize) for name, found in rivals}
    rivals.sort(key=lambda rival: (not fits[rival[0]], float(f"{value[rival[0]]:.9g}")))
    over = "over the budget" if main.max_latency is None else "over a limit"
    bound, words = main.bound, meanings(scenario)
    columns = {
        "Method": TEXT,
        "What it does": TEXT,
        "Feasible": TEXT,
        "Latency": "s",
        "Latency saved": SHARE,
        "Energy": "J",
    }
    columns |= {"Gap to the bound": SHARE, "Time to solve": "s"}
    rows: list[list[Cell]] = [
        [
            *(name, words.get(name)),
            *("yes" if fits[name] else over if name in over_budget else "no", found.latency),
            *(ratio(baseline - found.latency, baseline), found.energy),
            ratio(max(value[name] - bound, 0), value[name]) or 0.0 if fits[name] and bound is not None else None,
            best[name].solve_seconds,
        ]
        for name, found in rivals
    ]
    rows += [
        [name, words.get(name), "no plan", *[None] * 4, plan.solve_seconds]
        for name, plan in best.items()
        if not plan.usable
    ]
    note = f"The gap is the share of a method's {main.minimize} that lies above the proven bound."
    caption = "Predicted latency and energy of each method's plan."
    if over_budget:
        caption += " A method that found none within the budget is shown with the budget lifted."
    chart = Chart("methods", caption, partial(_draw_methods, rivals, fits, main, scenario.energy_budget))
    return Section(
        "Methods", [*[chart] * bool(rivals), Table("methods", "Methods, the best first", columns, rows, note)]
    )


def _draw_methods(
    rivals: Sequence[_Rival], fits: Mapping[str, bool], main: Plan, budget: float | None, canvas: Canvas
) -> None:
    panels = canvas.panels(1.2 + 0.28 * len(rivals), 1, 2, sharey=True)
    colours = [FAINT if not fits[name] else BLUE if name == main.method else GREY for name, _ in rivals]
    legend: list[tuple[Artist, str]] = [(Patch(color=FAINT), "not feasible")] * (FAINT in colours)
    bound, on_energy = (main.bound, "proven bound", ":"), main.minimize == "energy"
    measures = (
        (
            "Latency over the period",
            "s",
            [found.latency for _, found in rivals],
            *((main.max_latency, "limit", "--") if on_energy else bound),
        ),
        ("Energy", "J", [found.energy for _, found in rivals], *(bound if on_energy else (budget, "budget", "--"))),
    )
    for axes, (title, unit, values, limit, text, style) in zip(panels, measures, strict=True):
        if wants_log(values) and min(values) > 0:
            # Bars have no meaning on a logarithmic axis.
            axes.scatter(values, range(len(values)), c=colours, s=50, zorder=3)
            axes.set(xscale="log", xlim=(min(values) / 2, max(values) * (max(values) / min(values)) ** 0.35))
        else:
            axes.barh(range(len(values)), values, 0.64, color=colours)
            axes.set_xlim(0, 1.28 * max(values) or 1.0)
        backing = {"facecolor": "white", "linewidth": 0, "pad": 1}
        for row, value in enumerate(values):
            axes.annotate(
                shown(value, unit), (value, row), (7, 0), textcoords="offset points", va="center", bbox=backing
            )
        if limit and limit < axes.get_xlim()[1]:
            legend.append((axes.axvline(limit, color=INK, linestyle=style, linewidth=1.1), text))
        name_rows(axes, [label(name) for name, _ in rivals])
        name_axis(axes.xaxis, title, unit)
    canvas.legend(legend)
