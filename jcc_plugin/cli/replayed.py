"""The part of `jcc compare` that sets the plan beside cache policies."""

from __future__ import annotations

import argparse
from dataclasses import asdict
from typing import Any

from jcc_plugin.model import Scenario
from jcc_plugin.replayed import USUAL_POLICIES, Replayed
from jcc_plugin.text.quantities import format_quantity
from jcc_plugin.text.tables import table


def add_replay_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("cache policies").add_argument
    add(
        "--against",
        type=lambda text: [name.strip() for name in text.split(",") if name.strip() not in ("", "none")],
        metavar="A,B",
        help=f"policies to predict by replay, or none (default for a trace: {','.join(USUAL_POLICIES)})",
    )
    add("--periods", type=int, default=1, metavar="N", help="cut a trace into N parts, each planned from earlier ones")
    add("--spare", metavar="POLICY", help="also show the plan with this policy in the room that it does not pin")


def replays_as_dict(replays: dict[str, Replayed]) -> list[dict[str, Any]]:
    return [{"name": name, "predicted": True, **asdict(k), "hit_ratio": k.hit_ratio} for name, k in replays.items()]


def replays_text(scenario: Scenario, replays: dict[str, Replayed], periods: int) -> str:
    first = next(iter(replays.values()))
    budget = first.energy_budget
    rows = [
        [
            name,
            f"{each.hits:,}",
            f"{each.hit_ratio:.1%}",
            format_quantity(each.latency, "s"),
            f"{1 - each.latency / each.baseline_latency:.1%}" if each.baseline_latency else "-",
            format_quantity(each.energy, "J") + " (over)" * (budget is not None and each.energy > budget * 1.000001),
        ]
        for name, each in sorted(replays.items(), key=lambda pair: pair[1].latency)
    ]
    order = "in the trace's order" if scenario.follows_order else "in a random order"
    lines = [f"Predicted by replaying {first.requests:,} requests {order}, with no queues; `jcc run` measures."]
    if scenario.follows_order and periods > 1:
        lines.append(f"Each of {periods} parts is planned from earlier ones. The first only warms up, and is left out.")
    if any(each.hindsight for each in replays.values()):
        lines.append("The plan was made from these very requests, unlike a policy; --periods 10 plans from the past.")
    if budget is not None:
        lines.append(f"The energy budget for these is {format_quantity(budget, 'J')}. Policies do not heed it.")
    heading = ("Caches run by", "Hits", "Hit ratio", "Latency", "Gain", "Energy")
    return "\n\n".join([table(heading, rows, left=1), "\n".join(lines)])
