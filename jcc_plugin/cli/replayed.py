"""The part of `jcc compare` that sets the plan beside cache policies."""

from __future__ import annotations

import argparse
from dataclasses import asdict
from typing import Any

from jcc_plugin.errors import InputError
from jcc_plugin.model import Scenario
from jcc_plugin.replayed import USUAL_POLICIES, Replayed, conditions
from jcc_plugin.text.quantities import format_quantity
from jcc_plugin.text.tables import table


def policy_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip() not in ("", "none")]


def add_replay_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("cache policies").add_argument
    add(
        "--against",
        type=policy_names,
        action="extend",
        metavar="A,B",
        help=f"policies to predict by replay, or none (default for a trace: {','.join(USUAL_POLICIES)})",
    )
    add("--periods", type=int, default=1, metavar="N", help="cut a trace into N parts, each planned from earlier ones")
    add("--spare", metavar="POLICY", help="also show the plan with this policy in the room that it does not pin")


def replays_as_dict(replays: dict[str, Replayed]) -> list[dict[str, Any]]:
    return [{"name": name, "predicted": True, **asdict(k), "hit_ratio": k.hit_ratio} for name, k in replays.items()]


def replays_from(entries: Any, name: str) -> dict[str, Replayed]:
    """The inverse of `replays_as_dict`."""
    import msgspec

    try:
        named = msgspec.convert(entries, list[dict[str, Any]])
        return {msgspec.convert(entry.get("name"), str): msgspec.convert(entry, Replayed) for entry in named}
    except msgspec.ValidationError as error:
        raise InputError(f"{name}: replays: {error}") from None


def replays_text(scenario: Scenario, replays: dict[str, Replayed]) -> str:
    rows = [
        [
            name,
            f"{each.hits:,}",
            f"{each.hit_ratio:.1%}",
            format_quantity(each.latency, "s"),
            f"{1 - each.latency / each.baseline_latency:.1%}" if each.baseline_latency else "-",
            format_quantity(each.energy, "J") + " (over)" * each.over_budget,
        ]
        for name, each in sorted(replays.items(), key=lambda pair: pair[1].latency)
    ]
    heading = ("Caches run by", "Hits", "Hit ratio", "Latency", "Gain", "Energy")
    return "\n\n".join([table(heading, rows, left=1), "\n".join(conditions(scenario, replays))])
