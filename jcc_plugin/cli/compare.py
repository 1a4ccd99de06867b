"""Set the default plan beside the paper's methods and the usual baselines, each with its gap to the proven bound."""

from __future__ import annotations

import argparse
from typing import Any

from jcc_plugin._system.files import check_writable
from jcc_plugin.cli.console import show
from jcc_plugin.cli.inputs import add_input_options, scenario_from
from jcc_plugin.cli.replayed import add_replay_options, replays_as_dict, replays_text
from jcc_plugin.cli.solve import add_solver_options, solver_options
from jcc_plugin.compare import Comparison, bound_text, compare, limits_text, meanings
from jcc_plugin.errors import NoPlanError
from jcc_plugin.formats import plan_to_dict
from jcc_plugin.formats.scenario import json_text
from jcc_plugin.model import Plan, Scenario
from jcc_plugin.solvers import METHODS, why_no_plan
from jcc_plugin.text.progress import log
from jcc_plugin.text.quantities import format_gap, format_quantity
from jcc_plugin.text.tables import table


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", metavar="SCENARIO", help="a scenario file, or a topology with --workload")
    add(
        "--methods",
        type=lambda text: [name.strip() for name in text.split(",")],
        default=METHODS,
        metavar="A,B",
        help=f"compare with these only, of {', '.join(METHODS[1:])}",
    )
    add("--json", action="store_true", help="print every method's plan as JSON")
    add("--report", metavar="FILE", help="write the comparison as one HTML page")
    add("--seed", type=int, default=0, metavar="N", help="the seed of every method (default: 0)")
    add_solver_options(parser, method=False)
    add_replay_options(parser)
    add_input_options(parser)
    parser.epilog = "--time-limit holds for each method. Only the default chooses among --routes."


def execute(arguments: argparse.Namespace) -> int:
    if arguments.report:
        from jcc_plugin.report import check_available, write_report

        check_writable(arguments.report)
        check_available()
    scenario = scenario_from(arguments, arguments.scenario)
    replaying = {name: getattr(arguments, name) for name in ("against", "periods", "spare")}
    comparison = compare(
        scenario, methods=arguments.methods, seed=arguments.seed, **replaying, **solver_options(arguments)
    )
    default = comparison.plans["default"]
    show(json_text(_as_dict(comparison)).rstrip() if arguments.json else _text(scenario, comparison))
    if comparison.replays and not arguments.json:
        show("\n" + replays_text(scenario, comparison.replays))
    if not any(plan.usable for plan in comparison.plans.values()):
        raise NoPlanError(f"{arguments.scenario}: {why_no_plan(scenario, default)}")
    if arguments.report:
        write_report(comparison, arguments.report, scenario=scenario)
        log.info("Wrote %s", arguments.report)
    return 0


def _as_dict(comparison: Comparison) -> dict[str, Any]:
    default, lifted = comparison.plans["default"], comparison.over_budget
    return {
        "format": "jcc-comparison/1",
        "baseline_latency": default.baseline_latency,
        "latency_bound": default.latency_bound,
        **({"minimize": "energy", "energy_bound": default.energy_bound} if default.minimize == "energy" else {}),
        "plans": [
            {**plan_to_dict(plan), "over_budget": plan_to_dict(lifted[method]) if method in lifted else None}
            for method, plan in comparison.plans.items()
        ],
        **({"replays": replays_as_dict(comparison.replays)} if comparison.replays else {}),
    }


def _figures(plan: Plan) -> list[str]:
    share = f"{(plan.gain or 0.0) / plan.baseline_latency:.1%}" if plan.baseline_latency else "-"
    return [format_quantity(plan.latency, "s"), share, format_quantity(plan.energy, "J")]


def _hits(scenario: Scenario, plan: Plan) -> list[str]:
    if not scenario.shares:
        return []
    from jcc_plugin.model.delivery import Delivery

    return [f"{Delivery.of(scenario, plan).hit_ratio:.1%}"]


def _text(scenario: Scenario, comparison: Comparison) -> str:
    default, words = comparison.plans["default"], meanings(scenario)
    rows = [
        [
            method,
            words[method],
            *_figures(plan),
            *_hits(scenario, plan),
            format_gap(plan.gap or 0.0),
            format_quantity(plan.solve_seconds, "s"),
        ]
        for method, plan in sorted(comparison.plans.items(), key=lambda pair: float(f"{pair[1].objective or 0:.9g}"))
        if plan.usable
    ]
    parts = []
    if rows:
        parts += [
            table(
                ("Method", "", "Latency", "Gain", "Energy", *["Hits"] * scenario.shares, "Gap", "Time"), rows, left=2
            ),
            f"{bound_text(default)} Gap is the share of a method's {default.minimize} that is above this proven bound.",
        ]
    parts += [f"{method}: {note}." for method, plan in comparison.plans.items() for note in plan.notes]
    if comparison.over_budget:
        rows = [[method, words[method], *_figures(plan)] for method, plan in comparison.over_budget.items()]
        parts += [
            f"These found no plan within {limits_text(scenario, default)}. "
            f"With {'the budget' if default.max_latency is None else 'that'} lifted they give:",
            table(("Method", "", "Latency", "Gain", "Energy"), rows, left=2),
        ]
    if rest := [name for name, plan in comparison.plans.items() if not (plan.usable or name in comparison.over_budget)]:
        parts.append(f"No plan from: {', '.join(rest)}.")
    return "\n\n".join(parts)
