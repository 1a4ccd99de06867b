"""One point of a sweep: everything that it needs, and what comes of it."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path

from jcc_plugin.control.options import RunOptions
from jcc_plugin.errors import JccError, NoPlanError, SimulatorError
from jcc_plugin.formats import scenario_to_dict, workload_from_dict
from jcc_plugin.formats.plan import plan_json
from jcc_plugin.formats.scenario import json_text
from jcc_plugin.model import Plan, Scenario
from jcc_plugin.model.codings import codings
from jcc_plugin.model.policy import is_reactive
from jcc_plugin.replayed import Replays
from jcc_plugin.rolling.demand import latency_limit
from jcc_plugin.solvers import solve, why_no_plan
from jcc_plugin.sweep.program import Program
from jcc_plugin.text.progress import kept_warnings
from jcc_plugin.verification.headline import headline
from jcc_plugin.verification.result import PeriodResult, Result
from jcc_plugin.verification.result_file import result_json
from jcc_plugin.verification.summary import conditions

_HINDSIGHT = "the plan was made from the very requests that it is judged on; --vary periods=10 plans from the past"
ERROR = "error"
Figures = dict[str, float | None]


@dataclass(frozen=True, kw_only=True)
class Point:
    scenario: Scenario
    options: RunOptions
    simulate: bool
    sim: str | None
    sim_options: dict[str, str]
    hosted: bool  # the user's own program, command or simulator options build the network
    program: Program | None
    arguments: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Outcome:
    status: str  # a plan's status, a run's verdict, or ERROR
    figures: Figures = field(default_factory=dict)
    message: str = ""
    exit_status: int = 0  # that of the single command
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    versions: dict[str, str] = field(default_factory=dict)
    document: str = ""  # the plan or the result, as JSON


def failure(message: str, exit_status: int = SimulatorError.exit_status) -> Outcome:
    return Outcome(status=ERROR, message=message, exit_status=exit_status)


def work_out(point: Point, scratch: Path) -> Outcome:
    """Solve or simulate a point. Whatever goes wrong is its outcome."""
    started = time.monotonic()
    with kept_warnings() as warnings:
        try:
            outcome = _simulated(point, scratch) if point.simulate else _solved(point)
        except JccError as error:
            outcome = failure(str(error), error.exit_status)
        except Exception as error:
            outcome = failure(f"{type(error).__name__}: {error}")
    return replace(outcome, seconds=time.monotonic() - started, warnings=(*outcome.warnings, *warnings))


def _no_plan(scenario: Scenario, plan: Plan) -> Outcome:
    return Outcome(status=plan.status.value, message=why_no_plan(scenario, plan), exit_status=NoPlanError.exit_status)


def _share(gain: float | None, baseline: float | None) -> float | None:
    return None if gain is None else gain / baseline if baseline else 0.0


def _plan(point: Point, scenario: Scenario, last: Plan | None = None) -> Plan:
    options = point.options
    return solve(
        scenario,
        method=options.method,
        time_limit=options.time_limit,
        gap=options.gap,
        routes=options.routes,
        seed=options.seed or 0,
        minimize=options.minimize,
        max_latency=latency_limit(options.max_latency, point.scenario.period, scenario),
        warm_start=last,
    )


def _replayed(point: Point) -> Outcome:
    """A policy, or plans that change from period to period or leave room to one."""
    options = point.options
    replays = Replays(point.scenario, options.periods, options.seed or 0)
    if is_reactive(options.method):
        found = replays.of_policy(options.method)
    else:
        try:
            found = replays.of_plans(partial(_plan, point), options.spare)
        except NoPlanError as error:
            return Outcome(status="unknown", message=str(error), exit_status=error.exit_status)
    gain = found.baseline_latency - found.latency
    figures = {name: getattr(found, name) for name in ("baseline_latency", "latency", "energy", "hit_ratio")}
    return Outcome(
        status="predicted",
        figures=_plain(figures | {"gain": gain, "gain_share": _share(gain, found.baseline_latency)}),
        document=json_text({"predicted": True, **asdict(found)}),
    )


def _solved(point: Point) -> Outcome:
    options = point.options
    if is_reactive(options.method) or options.periods > 1 or options.spare:
        return _replayed(point)
    plan = _plan(point, point.scenario)
    if not plan.usable:
        return _no_plan(point.scenario, plan)
    figures = {name: getattr(plan, name) for name in ("baseline_latency", "latency", "gain", "energy", "latency_bound")}
    figures |= {"gain_share": _share(plan.gain, plan.baseline_latency), "proven_gap": plan.gap}
    figures |= {
        "energy_bound": plan.energy_bound,
        "error": _largest(k.error for k in codings(point.scenario, plan.items).values()),
    }
    if requests := sum(item.requests for item in point.scenario.items):
        figures["baseline_mean_latency"] = (plan.baseline_latency or 0.0) / requests
        figures["mean_latency"] = (plan.latency or 0.0) / requests
    warnings: tuple[str, ...] = ()
    if point.scenario.shares or point.scenario.traced is not None:
        # The plan keeps its own figures, and gains the one that policies are known by.
        replays = Replays(point.scenario, 1, options.seed or 0)
        found = replays.of_plans(lambda scenario, _: _plan(point, scenario, plan))
        figures["hit_ratio"], warnings = found.hit_ratio, (_HINDSIGHT,) * found.hindsight
    document = "".join(plan_json(plan))
    return Outcome(status=plan.status.value, figures=_plain(figures), warnings=warnings, document=document)


def _simulated(point: Point, scratch: Path) -> Outcome:
    from jcc_plugin.control.loop import run

    scenario, options, reactive = point.scenario, point.options, is_reactive(point.options.method)
    if reactive:
        # The rival of a plan that always exists.
        scenario, options = (
            replace(scenario, energy_budget=None),
            replace(options, method="nothing", minimize="latency", max_latency=None, against=(options.method,)),
        )
    unfinished: list[Result] = []
    try:
        result = run(
            (point.program.at_hand(scratch) if point.program else None) if point.hosted else scenario,
            workload_from_dict(scenario_to_dict(scenario)) if point.hosted else None,
            arguments=point.arguments,
            sim=point.sim,
            sim_options=point.sim_options,
            options=options,
            keep=unfinished.append,
        )
    except NoPlanError:
        return _no_plan(unfinished[-1].scenario, unfinished[-1].plan)
    before, after = result.periods[0], result.periods[-1]
    figures = _measured(before, after) | _predicted(before, after, None if reactive else result.plan)
    figures |= _by_request(before, "baseline_") | _by_request(after, "")
    findings = [finding.message for period in (after, before) for finding in period.findings]
    # A rival's verdict does not enter the run's, but here the rival is the point.
    verdict = "fail" if after.verdict == "fail" else result.verdict
    return Outcome(
        status=verdict,
        figures=_plain(figures),
        message="".join(findings[:1]) + f" (and {len(findings) - 1} more)" * (len(findings) > 1),
        exit_status=int(verdict == "fail"),
        warnings=(*result.notes, *conditions(result).splitlines()[1:]),
        versions=result.versions,
        document=result_json(result) + "\n",
    )


def _measured(before: PeriodResult, after: PeriodResult) -> Figures:
    figures: Figures = {"energy": after.measured_energy.total, "lost": before.lost + after.lost}
    figures["error"] = _largest(k.planned_error if k.measured_error is None else k.measured_error for k in after.items)
    # A request that is never answered adds no latency, which would pass for a gain.
    if not figures["lost"]:
        gain = before.measured_latency - after.measured_latency
        figures |= {"baseline_latency": before.measured_latency, "latency": after.measured_latency, "gain": gain}
        figures["gain_share"] = _share(gain, before.measured_latency)
    return figures


def _by_request(period: PeriodResult, prefix: str) -> Figures:
    leading = headline(period)
    figures = {f"{prefix}hit_ratio": leading.hit_ratio.measured, f"{prefix}busiest_load": leading.load.measured}
    for name, pair in (("mean_latency", leading.mean_latency), ("p99_latency", leading.p99_latency)):
        figures[f"predicted_{prefix}{name}"] = pair.predicted
        figures[f"{prefix}{name}"] = None if period.lost else pair.measured
    return figures


def _predicted(before: PeriodResult, after: PeriodResult, plan: Plan | None) -> Figures:
    gain = (before.predicted_latency or 0.0) - (after.predicted_latency or 0.0)
    return {
        "predicted_latency": after.predicted_latency,
        "predicted_gain": gain,
        "predicted_gain_share": _share(gain, before.predicted_latency),
        "proven_gap": None if plan is None else plan.gap,
    }


def _largest(errors: Iterable[float | None]) -> float | None:
    return max((error for error in errors if error is not None and error < math.inf), default=None)


def _plain(figures: Figures) -> Figures:
    return {name: float(value) for name, value in figures.items() if value is not None}
