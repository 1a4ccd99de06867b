"""The page of a run: its verdict, then the evidence."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from jcc_plugin.model.evaluator import Energy
from jcc_plugin.report.agreement import agreement_section, period_name, policies_section
from jcc_plugin.report.binding import binding_section, plan_section, proof_fact
from jcc_plugin.report.breakdown import breakdown_section
from jcc_plugin.report.document import (
    ERROR,
    SHARE,
    TEXT,
    Cell,
    Document,
    Fact,
    Section,
    Table,
    Tone,
    ratio,
    relative_error,
    shown,
)
from jcc_plugin.report.encoding import encoding_section
from jcc_plugin.report.energy import energy_fact, energy_section
from jcc_plugin.report.headline import headline_facts, headline_section
from jcc_plugin.report.hits import measured_hits
from jcc_plugin.report.latency import latency_section
from jcc_plugin.report.network import network_section
from jcc_plugin.report.plan_page import describe
from jcc_plugin.report.repeat import repeat_section
from jcc_plugin.report.usage import Usage, measured_usage, planned_usage
from jcc_plugin.solvers import why_no_plan
from jcc_plugin.text.quantities import counted
from jcc_plugin.verification.result import PeriodResult, Result
from jcc_plugin.verification.summary import ENERGY_CAVEAT, causes, conditions, confirmed_to, scope_of_proof

_SIMULATOR_NAMES = {"mininet": "Mininet"}
_MOST_REASONS = 5


def run_document(result: Result) -> Document:
    scenario, plan = result.scenario, result.plan
    simulator = _SIMULATOR_NAMES.get(result.simulator, result.simulator)
    # The period to look at closely is the first that went wrong.
    failed = (period for period in result.periods if period.policy == "optimized" and period.verdict == "fail")
    # The first part of a cut trace has no plan, and the baseline has only that part's requests.
    parts = [period for period in result.periods if period.from_forecast and period.number > 1 and period.requests]
    closest = next(failed, parts[-1] if parts else result.optimized)
    baseline = None if any(closest is part for part in parts) else result.baseline
    focus = [period for period in (baseline, closest) if period]
    remark = f"{ENERGY_CAVEAT} Only plans heed the budget."
    hit_facts, hits = measured_hits(result, closest)
    leading = headline_facts(closest, baseline) if closest else []
    sections = [
        _findings(result),
        headline_section(result),
        network_section(scenario, *_usages(result, closest, baseline)),
        hits,
        agreement_section(result, focus),
        policies_section(result),
        latency_section(result),
        energy_section(
            dict(_energies(result, result.periods)),
            scenario.energy_budget,
            remark,
            dict(_energies(result, [p for p in result.periods if any(p.number == other.number for other in focus)])),
        ),
        *([binding_section(scenario, plan)] if plan.usable and not parts else []),
        breakdown_section(result, focus),
        *_plan_sections(result, parts),
        encoding_section(scenario, (closest and closest.plan) or plan, closest.items if closest else ()),
        repeat_section(result),
    ]
    tone, badge, headline = _verdict(result, simulator)
    version = result.versions.get(result.simulator, "")
    return Document(
        subject=f"A run in {simulator} {version}".strip() + f": {describe(scenario)}",
        tone=tone,
        badge=badge,
        headline=headline,
        reasons=[*_reasons(result), *conditions(result).splitlines(), *_scope(closest, parts)],
        facts=[
            *leading,
            *(_facts_of_parts(result, parts) if parts else _facts(result)),
            *(fact for fact in hit_facts if fact.label != "Hit ratio" or not leading),
        ],
        notes=[note[:1].upper() + note[1:] for note in (*result.notes, *plan.notes, scope_of_proof(result)) if note],
        sections=sections,
    )


def _scope(closest: PeriodResult | None, parts: Sequence[PeriodResult]) -> Iterator[str]:
    if closest and parts:
        yield (
            "Each part of the trace is planned from earlier ones, so the first has no plan. "
            f"The figures below are those of period {closest.number}, unless they name others."
        )


def _plan_sections(result: Result, parts: Sequence[PeriodResult]) -> Iterator[Section]:
    scenario = result.scenario
    if not parts:
        if result.plan.usable:
            yield plan_section(scenario, result.plan, "The first plan, item by item")
    elif (plan := parts[-1].plan) and len(plan.items) == len(scenario.items):  # a failure may have cut items off
        asked = {item.id: item.requests for item in parts[-1].items}
        items = tuple(replace(item, requests=asked.get(item.id, 0)) for item in scenario.items)
        yield plan_section(replace(scenario, items=items), plan, f"The plan of period {parts[-1].number}, item by item")


def _usages(result: Result, closest: PeriodResult | None, baseline: PeriodResult | None) -> Iterator[Usage]:
    """What to draw: the closest period, and the last one too if its plan is another."""
    if closest is None:
        yield planned_usage(result.scenario, result.plan)
        return
    yield measured_usage(result.scenario, closest, baseline)
    last = [period for period in result.periods if period.policy == "optimized"][-1]
    if last.plan and closest.plan and last.plan.items != closest.plan.items:
        yield measured_usage(result.scenario, last, baseline)


def _verdict(result: Result, simulator: str) -> tuple[Tone, str, str]:
    if not result.plan.usable:
        return "bad", "No plan", f"Nothing was simulated: {why_no_plan(result.scenario, result.plan)}."
    if not result.complete:
        done = counted(len(result.periods), "period")
        return "unsure", "Unfinished", f"The run was cut short after {done}, so it confirms nothing."
    if result.verdict == "fail":
        return "bad", "Fail", f"{simulator} did not confirm the prediction."
    return "good", "Pass", f"{simulator} confirms the prediction {confirmed_to(result)}."


def _reasons(result: Result) -> list[str]:
    """The findings, those of failed periods first."""
    reasons: dict[str, str] = {}
    for period in sorted(result.periods, key=lambda period: (period.verdict != "fail", period.policy == "first")):
        for finding in period.findings:
            name = period_name(period, result) + " (not judged)" * (period.verdict is None)
            reasons.setdefault(finding.message, f"{name[0].upper()}{name[1:]}: {finding.message}.")
    more = len(reasons) - _MOST_REASONS
    advice = causes(result)[sum(len(period.findings) for period in result.periods) :]
    return list(reasons.values())[:_MOST_REASONS] + [f"{more:,} more are under Findings."] * (more > 0) + advice


def _findings(result: Result) -> Section:
    rows: list[list[Cell]] = [
        [period_name(period, result), finding.cause, finding.message, finding.seconds or None]
        for period in result.periods
        for finding in period.findings
    ]
    columns = {"Case": TEXT, "Cause": TEXT, "Finding": TEXT, "Accounts for": "s"}
    table = Table("findings", "Why measurement and prediction differ", columns, rows, folded=len(rows) <= _MOST_REASONS)
    return Section("Findings", [table.without_empty_columns()] * bool(rows))


def _facts(result: Result) -> Iterator[Fact]:
    before, after, plan = result.baseline, result.optimized, result.plan
    if before and after:
        totals = f"from {shown(before.measured_latency, 's')} to {shown(after.measured_latency, 's')}"
        totals += f" over {counted(after.requests, 'request')}"
        if lost := before.lost + after.lost:
            # A request that is never answered adds no latency, which would pass for a gain.
            yield Fact("Latency saved", "unknown", f"{counted(lost, 'request')} went unanswered")
        else:
            yield Fact("Latency saved", shown(ratio(result.measured_gain, before.measured_latency), SHARE), totals)
        if before.requests != after.requests:
            yield Fact("Requests", f"{before.requests:,} and {after.requests:,}", "the baseline had other demand")
        error = shown(relative_error(result.measured_gain, result.predicted_gain), ERROR)
        against = f"against {shown(result.predicted_gain, 's')} predicted ({error})"
        yield Fact("Measured gain" + " of the answered" * bool(lost), shown(result.measured_gain, "s"), against)
        energy = energy_fact(after.measured_energy.total, result.scenario.energy_budget)
        yield Fact(energy.label, energy.value, f"{energy.detail}; counted bits times the scenario's prices")
    elif plan.usable:
        yield Fact("Predicted gain", shown(plan.gain, "s"), "not measured")
    if plan.usable:
        yield proof_fact(plan, result.scenario)


def _facts_of_parts(result: Result, parts: Sequence[PeriodResult]) -> Iterator[Fact]:
    if lost := sum(part.lost for part in parts):
        yield Fact("Latency saved", "unknown", f"{counted(lost, 'request')} went unanswered")
    else:
        before = sum(part.unplanned_latency or 0.0 for part in parts)
        after = sum(part.measured_latency for part in parts)
        totals = f"from {shown(before, 's')}, predicted with no plan and no queues, to {shown(after, 's')}"
        yield Fact("Latency saved", shown(ratio(before - after, before), SHARE), f"after period 1: {totals}")
    energy = energy_fact(max(part.measured_energy.total for part in parts), result.scenario.energy_budget)
    yield Fact(energy.label, energy.value, f"the most in a period after the first, {energy.detail}")


def _energies(result: Result, periods: Sequence[PeriodResult]) -> Iterator[tuple[str, Energy]]:
    for period in periods:
        name = period_name(period, result)
        if period.predicted_energy:
            yield f"{name}: predicted", period.predicted_energy
        yield f"{name}: measured", period.measured_energy
