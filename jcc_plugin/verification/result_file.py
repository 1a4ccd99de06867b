"""The result file, `jcc-result/1`: what `jcc run --json` prints and `-o` saves."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from jcc_plugin._system.files import write_atomically
from jcc_plugin.errors import InputError
from jcc_plugin.formats import plan_from_dict, plan_to_dict, read_document
from jcc_plugin.formats.documents import require_format
from jcc_plugin.model import Plan, Scenario, Status
from jcc_plugin.verification.headline import headline
from jcc_plugin.verification.result import PeriodResult, Result

RESULT_FORMAT = "jcc-result/1"
_DETAILS = ("plan", "items", "links", "nodes")
_NO_PLAN = Plan(status=Status.UNKNOWN)


def result_to_dict(result: Result) -> dict[str, Any]:
    """The result as JSON data. `baseline`, `optimized` and the gains repeat what `periods` holds, for quick use."""
    # JSON has no keys that are pairs, and a route's ends are its key.
    scenario = replace(result.scenario, routes={}, items=tuple(result.scenario.items))
    bare = replace(result, scenario=scenario, plan=_NO_PLAN, periods=())
    data: dict[str, Any] = msgspec.to_builtins(bare)
    data["scenario"]["routes"] = list(result.scenario.routes.values())
    data["plan"] = plan_to_dict(result.plan)
    data["periods"] = [
        {
            "headline": msgspec.to_builtins(headline(period)),
            **msgspec.to_builtins(replace(period, plan=None)),
            "plan": period.plan and plan_to_dict(period.plan),
        }
        for period in result.periods
    ]
    head = {
        "format": RESULT_FORMAT,
        "verdict": result.verdict,
        "predicted_gain": result.predicted_gain,
        "measured_gain": result.measured_gain,
        "baseline": _summary(result.baseline),
        "optimized": _summary(result.optimized),
    }
    return {**head, **data}


def _summary(period: PeriodResult | None) -> dict[str, Any] | None:
    if period is None:
        return None
    data = msgspec.to_builtins(replace(period, plan=None, items=(), links=(), nodes=()))
    brief = {key: value for key, value in data.items() if key not in _DETAILS}
    return {"headline": msgspec.to_builtins(headline(period)), **brief}


def result_json(result: Result) -> str:
    return msgspec.json.encode(result_to_dict(result)).decode()


def result_from_dict(data: Any, name: str = "the result") -> Result:
    """Rebuild a result from its JSON data. `name` stands in error messages."""
    require_format(data, RESULT_FORMAT, name, "jcc run -o FILE")
    try:
        shell = msgspec.convert(data, _Shell)
        routes = {(route[0], route[-1]): route for route in msgspec.convert(shell.scenario, _Routes).routes if route}
        result = msgspec.convert(
            {
                **data,
                "scenario": {**shell.scenario, "routes": {}},
                "plan": {"status": Status.UNKNOWN.value},
                "periods": [{**period, "plan": None} for period in shell.periods],
            },
            Result,
        )
        periods = tuple(
            replace(period, plan=plan_from_dict(saved["plan"]) if saved.get("plan") else None)
            for period, saved in zip(result.periods, shell.periods, strict=True)
        )
        scenario: Scenario = replace(result.scenario, routes=routes)
        return replace(result, scenario=scenario, plan=plan_from_dict(shell.plan), periods=periods)
    except (msgspec.ValidationError, InputError) as error:
        raise InputError(f"{name}: {error}") from error


class _Shell(msgspec.Struct):
    """The parts that are not stored field for field."""

    scenario: dict[str, Any]
    plan: dict[str, Any]
    periods: list[dict[str, Any]]


class _Routes(msgspec.Struct):
    routes: list[tuple[str, ...]] = []


def save_result(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a result as JSON, atomically."""
    write_atomically(path, result_json(result) + "\n")


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a file that `save_result` or `jcc run -o` wrote."""
    return result_from_dict(read_document(Path(path)), str(path))
