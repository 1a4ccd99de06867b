"""Show which constraints bind a plan, and what one more joule, or one more byte of cache at each node, would save."""

from __future__ import annotations

import argparse
import textwrap
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

from jcc_plugin.cli.console import show
from jcc_plugin.cli.inputs import add_input_options, scenario_from
from jcc_plugin.cli.solve import add_solver_options, solver_options
from jcc_plugin.errors import InputError, NoPlanError
from jcc_plugin.formats import load_plan, plan_to_dict
from jcc_plugin.formats.scenario import json_text
from jcc_plugin.solvers import solve, why_no_plan
from jcc_plugin.text.quantities import format_quantity
from jcc_plugin.text.tables import printable, table

if TYPE_CHECKING:
    from jcc_plugin.explain import CacheUse, EnergyUse, Explanation

_CACHES_SHOWN = 20
_LINKS_SHOWN = 8
_NAMES_SHOWN = 6
_CAVEAT = (
    "The savings from a joule, a byte or the floors keep every item where it is cached, and change only the ratios. So "
    "a byte is worth nothing to an empty cache, or to one whose items gain nothing by being larger: the last columns "
    "give the extra room that would let another item in. Planning again may save more than any figure here."
)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", metavar="SCENARIO", help="a scenario file, or a topology with --workload")
    add("--plan", metavar="FILE", help="explain this saved plan, and do not solve")
    add("--json", action="store_true", help="print the explanation as JSON, with every node")
    add("--seed", type=int, default=0, metavar="N", help="the seed of the search (default: 0)")
    add_solver_options(parser)
    add_input_options(parser)


def execute(arguments: argparse.Namespace) -> int:
    scenario = scenario_from(arguments, arguments.scenario)
    if arguments.plan:
        plan = load_plan(arguments.plan)
    elif not (plan := solve(scenario, seed=arguments.seed, **solver_options(arguments))).usable:
        if arguments.json:
            show(json_text(plan_to_dict(plan)).rstrip())
        raise NoPlanError(f"{arguments.scenario}: {why_no_plan(scenario, plan)}")
    # Imported late, as it loads the compiled solver, which --help and bad input should not wait for.
    from jcc_plugin.explain import explain

    try:
        explanation = explain(scenario, plan)
    except InputError as error:
        raise InputError(f"{arguments.plan or arguments.scenario}: {error}") from None
    if arguments.json:
        data = asdict(explanation)
        show(
            json_text(
                {"format": "jcc-explanation/1", **data, **{key: list(data[key]) for key in ("caches", "links")}}
            ).rstrip()
        )
    else:
        show(_text(explanation, len(scenario.items), plan.minimize))
    return 0


def _seconds(value: float) -> str:
    return format_quantity(value, "s") if value else "nothing"


def _names(names: Sequence[str]) -> str:
    return printable(", ".join(names[:_NAMES_SHOWN])) + ", ..." * (len(names) > _NAMES_SHOWN)


def _energy(energy: EnergyUse) -> str:
    used = format_quantity(energy.used, "J")
    if energy.budget is None:
        return f"{used}, with no budget"
    state = f"{'binds' if energy.binds else 'does not bind'}: {used} of {format_quantity(energy.budget, 'J')}"
    margin = f" ({format_quantity(energy.price, 's')} per joule at first)" if energy.price else ""
    return f"{state}; one more joule saves {_seconds(energy.joule_saving)}{margin}"


def _cache_row(cache: CacheUse) -> list[str]:
    fill = f"{cache.used / cache.capacity:.1%}" if cache.capacity else "-"
    row = [cache.node, format_quantity(cache.capacity / 8, "B"), "full" if cache.full else fill, f"{cache.items:,}"]
    row.append(format_quantity(cache.byte_saving, "s") if cache.byte_saving else "-")
    if cache.opening is None:
        return [*row, "-", "-", "-"]
    return [
        *row,
        format_quantity(cache.opening.extra_bits / 8, "B"),
        cache.opening.item,
        _seconds(cache.opening.saving),
    ]


def _text(explanation: Explanation, items: int, goal: str) -> str:
    caches, floors, limits = explanation.caches, explanation.items_at_floor, explanation.nodes_at_min_ratio
    full, short = sum(cache.full for cache in caches), sum(cache.binds and not cache.full for cache in caches)
    facts = {
        "Latency": format_quantity(explanation.latency, "s"),
        "Energy": _energy(explanation.energy),
        "Caches": f"bind: {full:,} full, {short:,} too small for another item" if full or short else "do not bind",
        "Floors": f"bind {len(floors):,} of {items:,} items ({_names(floors)}); "
        f"having none saves {_seconds(explanation.floor_saving)}"
        if floors
        else "do not bind",
        "Ratios": f"at their limit on {_names(limits)}" if limits else "none is at its limit",
    }
    if goal == "energy":
        facts = {"Goal": "the least energy; the savings below are of latency, and may cost energy", **facts}
    if exact := explanation.items_at_error_limit:
        facts["Errors"] = f"the limits keep {len(exact):,} of {items:,} items from a smaller version ({_names(exact)})"
    if explanation.ratio_saving > 1e-4 * explanation.latency:
        facts["Latency"] += (
            f"; better ratios alone would save {_seconds(explanation.ratio_saving)}, and the rest adds to that"
        )
    parts = ["\n".join(f"{name:<8} {fact}" for name, fact in facts.items())]
    if caches:
        header = ("Node", "Cache", "Used", "Items", "A byte saves", "Extra room", "Lets in", "And saves")
        parts.append(table(header, [_cache_row(cache) for cache in caches[:_CACHES_SHOWN]]))
    if len(caches) > _CACHES_SHOWN:
        parts[-1] += f"\n... and {len(caches) - _CACHES_SHOWN:,} more, worth less; --json gives them all"
    if links := explanation.links[:_LINKS_SHOWN]:
        rows = [(k.link, f"{k.utilisation:.1%}", format_quantity(k.waits, "s"), _seconds(k.saving)) for k in links]
        parts.append(table(("Link", "Busy", "Waits", "Twice the rate saves"), rows))
    partial = "" if explanation.complete else " In a network this large, only the most promising caches are tried."
    return "\n\n".join((*parts, textwrap.fill(_CAVEAT + partial, 100)))
