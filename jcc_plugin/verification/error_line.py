"""The error that reached the sinks, in one sentence."""

from __future__ import annotations

import math

from jcc_plugin.verification.result import Result


def error_line(result: Result) -> str:
    """For measured versions: the error of the item that comes nearest to its limit, in any period under a plan."""
    limits = {item.id: item.max_error for item in result.scenario.items} if result.scenario.measured else {}
    items = (
        [item for period in result.periods if period.policy == "optimized" for item in period.items] if limits else []
    )
    measured = {item.id: item.measured_error for item in sorted(items, key=lambda item: item.measured_error or 0.0)}
    planned = {item.id: item.planned_error for item in sorted(items, key=lambda item: item.planned_error or 0.0)}
    for figures, words in ((measured, "measured an error of"), (planned, "gets an error, by the plan, of at most")):
        if known := {name: error for name, error in figures.items() if error is not None}:
            name = max(known, key=lambda name: (known[name] / (limits[name] or math.inf), known[name]))
            limit = "no limit" if limits[name] is None else f"a limit of {limits[name]:g}"
            nearest = "; none is nearer its limit" * (len(known) > 1)
            return f"The sink of item {name} {words} {known[name]:.4g}, against {limit}{nearest}."
    return ""
