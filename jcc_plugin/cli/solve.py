"""Find where to compress and cache each item, with a proven bound on how far the plan is from the best."""

from __future__ import annotations

import argparse
import atexit
import gc
import math
from collections.abc import Sequence
from typing import Any

from jcc_plugin._system.files import check_writable
from jcc_plugin.cli.console import show
from jcc_plugin.cli.inputs import add_input_options, scenario_from
from jcc_plugin.errors import InputError, NoPlanError
from jcc_plugin.formats import load_plan, save_plan
from jcc_plugin.formats.plan import plan_json
from jcc_plugin.formats.units import parse_quantity
from jcc_plugin.model import ItemPlan, Plan, Scenario, Status
from jcc_plugin.model.evaluator import evaluate
from jcc_plugin.model.plan import OBJECTIVES
from jcc_plugin.solvers import DEFAULT_GAP, METHODS, solve, why_no_plan
from jcc_plugin.text.progress import log
from jcc_plugin.text.quantities import format_gap, format_quantity
from jcc_plugin.text.tables import printable, table

_ITEMS_SHOWN = 20
_COPIES_SHOWN = 4


def _share(text: str) -> float:
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a share, such as 0.01 or 1%") from None


def _seconds(text: str) -> float:
    try:
        return parse_quantity(text, "time")
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_solver_options(parser: argparse.ArgumentParser, *, method: bool = True) -> None:
    add = parser.add_argument_group("optimiser").add_argument
    if method:
        add("--method", choices=METHODS, default="default", metavar="NAME", help=f"one of {', '.join(METHODS)}")
    add(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="search for at most this long (default: a fixed amount of work, so that one seed gives one plan)",
    )
    add(
        "--gap",
        type=_share,
        default=DEFAULT_GAP,
        metavar="SHARE",
        help="stop once the plan is proven within this share of the best, such as 0.01 or 1%% (default: 0.1%%)",
    )
    add("--minimize", choices=OBJECTIVES, default="latency", help="what to make least (default: latency)")
    add(
        "--max-latency",
        type=_seconds,
        metavar="TIME",
        help="with --minimize energy: the most that a period's requests may take in all, such as 2s",
    )
    add("--routes", type=int, default=1, metavar="K", help="choose each item's path among its K fastest (default: 1)")


def solver_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `solve` that the options give."""
    names = ("method", "time_limit", "gap", "routes", "minimize", "max_latency")
    return {name: getattr(arguments, name) for name in names if name in arguments}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", metavar="SCENARIO", help="a scenario file, or a topology with --workload")
    add("--json", action="store_true", help="print the plan as JSON")
    add("-o", "--output", metavar="FILE", help="write the plan as .json, .csv or .graphml")
    add("--report", metavar="FILE", help="write the plan as one HTML page")
    add("--warm-start", metavar="PLAN", help="start from an earlier plan, which may be for other demand")
    add("--seed", type=int, default=0, metavar="N", help="the seed of the search (default: 0)")
    add_solver_options(parser)
    add_input_options(parser)
    parser.epilog = "Ctrl-C ends the search and gives the best plan so far."


def execute(arguments: argparse.Namespace) -> int:
    # Numba and a large scenario make many objects and little garbage. Collecting would take a fifth of the run.
    atexit.register(gc.freeze)
    gc.disable()
    try:
        return _solve(arguments)
    finally:
        gc.enable()


def _solve(arguments: argparse.Namespace) -> int:
    for path in filter(None, (arguments.output, arguments.report)):
        check_writable(path)
    if arguments.report:
        from jcc_plugin.report import check_available, write_report

        check_available()
    scenario = scenario_from(arguments, arguments.scenario)
    earlier = load_plan(arguments.warm_start) if arguments.warm_start else None
    plan = solve(scenario, seed=arguments.seed, warm_start=earlier, **solver_options(arguments))
    if arguments.json:
        show("".join(plan_json(plan)).rstrip())
    if not plan.usable:
        raise NoPlanError(f"{arguments.scenario}: {why_no_plan(scenario, plan)}")
    if not arguments.json:
        show(_summary(scenario, plan))
    if arguments.output:
        save_plan(plan, arguments.output, scenario)
        log.info("Wrote %s", arguments.output)
    if arguments.report:
        write_report(plan, arguments.report, scenario=scenario)
        log.info("Wrote %s", arguments.report)
    return 0


def _summary(scenario: Scenario, plan: Plan) -> str:
    gap, gain, baseline = plan.gap or 0.0, plan.gain or 0.0, plan.baseline_latency
    proof = f"proven within {format_gap(gap)} of the least {plan.minimize}"
    advice = "; --time-limit allows a longer search" * (plan.status is Status.FEASIBLE and plan.method == "default")
    budget = "no budget" if scenario.energy_budget is None else f"budget {format_quantity(scenario.energy_budget, 'J')}"
    beside = f"bound {format_quantity(plan.latency_bound, 's')}"
    if plan.minimize == "energy":
        beside = "no limit" if plan.max_latency is None else f"limit {format_quantity(plan.max_latency, 's')}"
        budget = f"bound {format_quantity(plan.energy_bound, 'J')}" + f", {budget}" * (
            scenario.energy_budget is not None
        )
    counts, decisions = _by_content(scenario, plan) if scenario.shares else _by_item(scenario, plan)
    decisions += _by_version(scenario, plan) if scenario.measured else []
    facts = {
        "Status": f"{plan.status.value}, {proof}{advice}",
        "Latency": f"{format_quantity(plan.latency, 's')} ({beside})",
        **_queues(scenario, plan),
        "Baseline": f"{format_quantity(baseline, 's')}, with no compression and no caching",
        "Gain": format_quantity(gain, "s") + (f" ({gain / baseline:.1%})" if baseline else ""),
        "Energy": f"{format_quantity(plan.energy, 'J')} ({budget})",
        **counts,
        "Method": f"{plan.method}, {format_quantity(plan.solve_seconds, 's')}",
    }
    lines = [f"{name:<9} {fact}" for name, fact in facts.items()] + [f"Note      {note}" for note in plan.notes]
    return "\n".join(lines + decisions)


def _queues(scenario: Scenario, plan: Plan) -> dict[str, str]:
    if not (scenario.queues and (checked := evaluate(scenario, plan)).utilisation):
        return {}
    link, share = max(checked.utilisation.items(), key=lambda entry: entry[1])
    waits = format_quantity(checked.waits, "s")
    return {"Queues": f"{waits} of that is waiting; the busiest link is {printable(link)}, at {share:.1%}"}


def _listed(header: Sequence[str], rows: Sequence[Sequence[str]], total: int, left: int) -> list[str]:
    more = f"... and {total - len(rows):,} more; -o FILE or --json gives them all"
    return ["", table(header, rows, left=left), *[more] * (total > len(rows))] if rows else []


def _by_item(scenario: Scenario, plan: Plan) -> tuple[dict[str, str], list[str]]:
    cached = sum(choice.cache is not None for choice in plan.items)
    compressed = sum(min(choice.ratios) < 1 for choice in plan.items)
    busiest = sorted(zip(scenario.items, plan.items, strict=True), key=lambda pair: -pair[0].requests)[:_ITEMS_SHOWN]
    rows = [
        (item.id, choice.cache or "-", _steps(choice), f"{math.prod(choice.ratios):.1%}", f"{item.requests:,}")
        for item, choice in busiest
    ]
    header = ("Item", "Cached at", "Compressed at (ratio)", "Delivered", "Requests")
    counts = f"{len(plan.items):,}: {compressed:,} compressed, {cached:,} cached"
    return {"Items": counts}, _listed(header, rows, len(plan.items), 3)


def _by_content(scenario: Scenario, plan: Plan) -> tuple[dict[str, str], list[str]]:
    from jcc_plugin.model.delivery import Delivery

    delivery, origin_before = Delivery.of(scenario, plan), Delivery.of(scenario).origin_bits
    trees, (out, copy) = delivery.trees, delivery.flow.placement
    names, start, requests = trees.table.names, trees.forest.start, delivery.requests
    copies, hits = delivery.by_content(copy), delivery.by_content(delivery.flow.hits)
    delivered, rows = delivery.by_content(out * trees.forest.requests), []
    for c in delivery.popular[:_ITEMS_SHOWN]:
        holders = [trees.name_of(vertex)[1] for vertex in range(start[c], start[c + 1]) if copy[vertex]]
        more = len(holders) - _COPIES_SHOWN
        places = ", ".join(holders[:_COPIES_SHOWN]) + f" and {more:,} more" * (more > 0)
        shares = (f"{part[c] / requests[c]:.1%}" if requests[c] else "-" for part in (hits, delivered))
        rows.append((names[c], places or "-", *shares, f"{requests[c]:,.0f}"))
    compressed, spared = (delivery.by_content(out < 1) > 0).sum(), 1 - delivery.origin_bits / (origin_before or 1.0)
    counts = {
        "Contents": f"{len(names):,}: {compressed:,} compressed, {(copies > 0).sum():,} cached; copies: {copy.sum():,}",
        "Hits": f"{delivery.hit_ratio:.1%} of requests"
        + f"; {spared:.1%} of bytes kept off the origin" * (origin_before > 0),
    }
    return counts, _listed(("Content", "Copies at", "Hits", "Delivered", "Requests"), rows, len(names), 2)


def _by_version(scenario: Scenario, plan: Plan) -> list[str]:
    from jcc_plugin.model.codings import ENCODING_HEADER, encoding_rows

    rows = encoding_rows(scenario, plan)
    return _listed(ENCODING_HEADER, rows[:_ITEMS_SHOWN], len(rows), 2)


def _steps(choice: ItemPlan) -> str:
    """Where an item shrinks, in the order that it travels."""
    steps = [f"{node} ({ratio:.3g})" for node, ratio in zip(choice.path, choice.ratios, strict=True) if ratio < 0.9995]
    return ", ".join(reversed(steps)) or "-"
