"""Plans as JSON, and exported as CSV or GraphML."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from jcc_plugin._system.files import write_atomically
from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import ENERGY_FIGURES, PLAN, PLAN_FIGURES, PLAN_FORMAT, checked
from jcc_plugin.formats.documents import parse_document
from jcc_plugin.formats.plan_lines import large_plan
from jcc_plugin.formats.scenario import json_text
from jcc_plugin.formats.source import PathLike, loading, read_source
from jcc_plugin.model import Copy, ItemPlan, Plan, Scenario, Status
from jcc_plugin.model.plan import are_implied


def plan_to_dict(plan: Plan) -> dict[str, Any]:
    """The plan as its file holds it. A figure that is not known is None."""
    on_energy = plan.minimize == "energy"
    figures = {key: getattr(plan, key) for key in (*PLAN_FIGURES, *(ENERGY_FIGURES if on_energy else ()))}
    return {
        "format": PLAN_FORMAT,
        "status": plan.status.value,
        "method": plan.method,
        **({"minimize": plan.minimize} if on_energy else {}),
        **{key: float(value) if value is not None and math.isfinite(value) else None for key, value in figures.items()},
        **({"notes": list(plan.notes)} if plan.notes else {}),
        "copies": [{"content": copy.content, "node": copy.node} for copy in plan.copies],
        "items": [
            {"id": item.id, "path": list(item.path), "ratios": list(map(float, item.ratios)), "cache": item.cache}
            for item in plan.items
        ],
    }


def plan_json(plan: Plan) -> Iterator[str]:
    """The plan's file, in pieces."""
    items: Any = plan.items
    if isinstance(items, tuple | list):
        yield json_text(plan_to_dict(plan))
        return
    from jcc_plugin.formats.large_plans import copy_lines, item_lines

    before, _, after = json_text(plan_to_dict(replace(plan, items=(), copies=()))).partition('\n  "items": []')
    if plan.copies:
        before = before.removesuffix("],") + "\n    " + ",\n    ".join(copy_lines(plan.copies)) + "\n  ],"
    yield before + '\n  "items": [\n    '
    for number, lines in enumerate(item_lines(items)):
        yield ",\n    " * bool(number) + ",\n    ".join(lines)
    yield "\n  ]" + after


def plan_from_dict(data: Mapping[str, Any], *, name: str = "the plan") -> Plan:
    """Check plain data with the keys of a plan file. With no `status`, a plan that has items counts as feasible."""
    document = checked(PLAN, dict(data) if isinstance(data, Mapping) else data, name)
    if "items" not in document and "status" not in document:
        raise InputError(f"{name}: items: missing")
    items = []
    for index, entry in enumerate(document.get("items", ())):
        if len(entry["ratios"]) != len(entry["path"]):
            raise InputError(f"{name}: items[{index}].ratios: there must be one for each node of the path")
        if "cache" in entry and entry["cache"] not in entry["path"]:
            raise InputError(f"{name}: items[{index}].cache: {entry['cache']!r} is not on the path")
        items.append(ItemPlan(entry["id"], tuple(entry["path"]), tuple(entry["ratios"]), entry.get("cache")))
    stated = {key: document[key] for key in (*PLAN_FIGURES, *ENERGY_FIGURES, "method", "minimize") if key in document}
    notes = tuple(document.get("notes", ()))
    copies = tuple(Copy(**entry) for entry in document.get("copies", ()))
    if are_implied(copies, items):
        copies = ()
    return Plan(
        status=Status(document.get("status", "feasible")), items=tuple(items), notes=notes, copies=copies, **stated
    )


def load_plan(path: PathLike) -> Plan:
    """Read a plan file."""
    with loading(path):
        if plan := load_large_plan(path):
            return plan
        source = read_source(path)
        return plan_from_dict(parse_document(source, typed=False), name=source.name)


def load_large_plan(path: PathLike) -> Plan | None:
    """None unless the file is a large plan as JCC writes it."""
    plan = large_plan(path, plan_from_dict)
    return plan and (replace(plan, copies=()) if are_implied(plan.copies, plan.items) else plan)


def save_plan(plan: Plan, path: PathLike, scenario: Scenario | None = None) -> None:
    """Write a plan as CSV or GraphML where the name ends so, and otherwise as JSON, which alone can be read back.

    With `scenario`, the exports also hold sizes in bits, and the GraphML holds the whole network.
    """
    suffix = Path(path).suffix.lower()
    if suffix in (".csv", ".graphml"):
        from jcc_plugin.formats.export import plan_csv, plan_graphml

        write_atomically(path, (plan_csv if suffix == ".csv" else plan_graphml)(plan, scenario))
    else:
        write_atomically(path, plan_json(plan))
