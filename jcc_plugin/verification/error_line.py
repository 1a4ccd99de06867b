"""The error that reached the sinks, in a sentence or two."""

from __future__ import annotations

import math
from collections.abc import Sequence

from jcc_plugin.model import Item
from jcc_plugin.verification.result import ItemOutcome, Result

_Outcomes = Sequence[tuple[Item, ItemOutcome]]


def error_line(result: Result) -> str:
    """For measured versions: the item that comes nearest to its limit, in any period under a plan."""
    items = {item.id: item for item in result.scenario.items} if result.scenario.measured else {}
    planned = (period for period in result.periods if items and period.policy == "optimized")
    outcomes = [(items[seen.id], seen) for period in planned for seen in period.items if seen.id in items]
    error = _error(outcomes, "measured_error", "measured an error of")
    error = error or _error(outcomes, "planned_error", "gets an error, by the plan, of at most")
    return "\n".join(filter(None, (error, _psnr(outcomes))))


def _error(outcomes: _Outcomes, field: str, words: str) -> str:
    known = [(item, error) for item, seen in outcomes if (error := getattr(seen, field)) is not None]
    if not known:
        return ""
    item, error = max(known, key=lambda pair: (pair[1] / (pair[0].max_error or math.inf), pair[1]))
    limit = "with no max_error" if item.max_error is None else f"against a limit of {item.max_error:g}"
    nearest = "; none is nearer its limit" * (item.max_error is not None and len({k.id for k, _ in known}) > 1)
    return f"The sink of item {item.id} {words} {error:.4g}, {limit}{nearest}."


def _psnr(outcomes: _Outcomes) -> str:
    known = [(item, seen.measured_psnr) for item, seen in outcomes if seen.measured_psnr is not None]
    if not known:
        return ""
    item, psnr = min(known, key=lambda pair: pair[1] - pair[0].limits[1])
    return f"The sink of item {item.id} measured a PSNR of {psnr:.4g} dB, against a limit of {item.min_psnr:g} dB."
