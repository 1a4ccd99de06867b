"""Judging one period. docs/verification.md gives the rules and the reasons for them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from jcc_plugin.model import Plan
from jcc_plugin.model.evaluator import Energy
from jcc_plugin.model.policy import Policy
from jcc_plugin.text.quantities import format_quantity
from jcc_plugin.verification.diagnosis import diagnose
from jcc_plugin.verification.loss import lossiest, resending
from jcc_plugin.verification.observation import POINT_TO_POINT_TOLERANCE, Observation
from jcc_plugin.verification.prediction import break_down
from jcc_plugin.verification.result import Finding, ItemOutcome, NodeOutcome, PeriodResult

FEWEST_SAMPLES = 10
_RISK = 0.05
_ENERGY_TOLERANCE = 0.01
_LOCAL_HIT_SECONDS = 25e-6  # what a real process takes over a request that the model says is free


@dataclass(frozen=True)
class _Sample:
    outcome: ItemOutcome
    variance: float  # of the item's total latency


def _margin(variance: float, samples: int, risk: float = _RISK) -> float:
    return float(stdtrit(max(samples - 1, 1), 1 - risk / 2)) * math.sqrt(variance) if variance else 0.0


def _samples(seen: Observation, *, predicted: bool) -> Iterator[_Sample]:
    latency = np.array(seen.measured.latency, dtype=np.float64)  # a lost request becomes NaN
    by_item = seen.schedule.requests_by_item()
    for name, requests in by_item.items():
        answered = requests[~np.isnan(latency[requests])]
        took, count = latency[answered], len(answered)
        forecast = seen.prediction.items.get(name) if predicted else None
        # The cold request is slower by design, so the spread is that of the errors and not of the latencies.
        errors = took.copy()
        if forecast and count:
            errors -= forecast.warm
            errors[0] -= forecast.cold - forecast.warm
        variance = count * float(errors.var(ddof=1)) if count > 1 else float((errors**2).sum()) if forecast else 0.0
        total, agrees = float(took.sum()), None
        if forecast:
            allowed = seen.tolerance(forecast.choice.path) * forecast.latency + seen.resolution * count
            # With many items some would miss by chance, so they share the risk.
            chance = _margin(variance, count, _RISK / len(by_item)) if seen.noisy else 0.0
            agrees = count == len(requests) and abs(total - forecast.latency) <= allowed + chance
        outcome = ItemOutcome(
            id=name,
            requests=len(requests),
            lost=len(requests) - count,
            predicted_latency=forecast.latency if forecast else None,
            measured_latency=total,
            margin=_margin(variance, count),
            agrees=agrees,
            issued=tuple((seen.measured.start + seen.schedule.at[answered]).tolist()),
            latencies=tuple(took.tolist()),
        )
        yield _Sample(outcome, variance)


def record(seen: Observation, number: int, policy: Policy, plan: Plan | None, times: list[float]) -> PeriodResult:
    """The period's figures, not yet judged. With no plan there is no prediction."""
    samples = list(_samples(seen, predicted=plan is not None))
    items = tuple(sample.outcome for sample in samples)
    nodes = tuple(
        NodeOutcome(id=n.id, energy=Energy(n.rx, n.tx, n.compress, n.cache), hits=n.hits, cached=n.cached)
        for n in seen.measured.nodes
    )
    lost = sum(item.lost for item in items)
    tolerances = (seen.tolerance(forecast.choice.path) for forecast in seen.prediction.items.values())
    return PeriodResult(
        number=number,
        policy=policy,
        start=seen.measured.start,
        end=seen.measured.end,
        requests=len(seen.schedule.at),
        lost=lost,
        predicted_latency=seen.prediction.latency if plan else None,
        measured_latency=sum(item.measured_latency for item in items),
        margin=_margin(sum(sample.variance for sample in samples), len(seen.schedule.at) - lost),
        tolerance=max(tolerances, default=POINT_TO_POINT_TOLERANCE),
        verdict=None,
        predicted_energy=seen.prediction.energy if plan else None,
        measured_energy=sum((node.energy for node in nodes), Energy()),
        predicted_hits=seen.prediction.hits if plan else None,
        measured_hits=sum(node.hits for node in nodes),
        plan=plan,
        plan_times=tuple(times),
        breakdown=None,
        items=items,
        links=tuple(seen.loads.values()),
        nodes=nodes,
    )


def judge(seen: Observation, period: PeriodResult, baseline_latency: float) -> PeriodResult:
    """Give a recorded period its verdict. `baseline_latency` is what the same requests would take with no plan."""
    diagnosis = diagnose(seen)
    findings = [*diagnosis.faults, *lost_requests(period)]
    predicted, measured = seen.prediction.latency, period.measured_latency
    error = abs(measured - predicted)
    allowed = period.tolerance * predicted + _unpredictable_seconds(seen, period)
    astray = [item for item in period.items if item.agrees is False]
    if error > allowed or astray:
        findings += diagnosis.hints
        if seen.noisy and not astray and error <= allowed + period.margin:
            findings.append(_too_few(period))
        findings = findings or [_unexplained(period, astray)]
    elif _underpowered(seen, period, baseline_latency):
        findings += [_too_few(period), *diagnosis.hints]
    if not findings and not seen.resent:
        findings += _energy_mismatch(seen, period)
    return replace(
        period,
        verdict="fail" if findings else "pass",
        findings=tuple(findings),
        breakdown=break_down(seen.prediction, measured, diagnosis.queueing, diagnosis.loss),
    )


def _unpredictable_seconds(seen: Observation, period: PeriodResult) -> float:
    if not (seen.real_time and seen.prediction.latency):
        return seen.resolution * period.requests
    forecasts = seen.prediction.items.values()
    return _LOCAL_HIT_SECONDS * sum(forecast.item.requests for forecast in forecasts if not forecast.warm)


def lost_requests(period: PeriodResult) -> list[Finding]:
    if not period.lost:
        return []
    worst = max(period.items, key=lambda item: item.lost)
    message = f"{period.lost:,} of {period.requests:,} requests were never answered, {worst.lost:,} for item {worst.id}"
    if load := lossiest(period.links):
        message += f"; on link {load.sender} -> {load.receiver}, {resending(load)}"
    return [Finding(cause="loss", message=message, where=(load.sender, load.receiver) if load else ())]


def _underpowered(seen: Observation, period: PeriodResult, baseline_latency: float) -> bool:
    """Whether agreement may be luck. The interval must be narrow beside the baseline, as the gain is the claim."""
    if not seen.noisy or not baseline_latency:
        return False
    exact = abs(period.measured_latency - seen.prediction.latency) + period.margin <= 1e-6 * baseline_latency
    return not exact and (period.requests < FEWEST_SAMPLES or period.margin > period.tolerance * baseline_latency)


def _too_few(period: PeriodResult) -> Finding:
    message = (
        f"too few samples to confirm the prediction to {period.tolerance:.0%}: {period.requests:,} requests measured "
        f"{format_quantity(period.measured_latency, 's')} +/- {format_quantity(period.margin, 's')} (95%); "
        "use more requests, or more items where they are cached at the sink"
    )
    return Finding(cause="samples", message=message)


def _unexplained(period: PeriodResult, astray: list[ItemOutcome]) -> Finding:
    worst = max(astray or period.items, key=lambda item: abs(item.measured_latency - (item.predicted_latency or 0.0)))
    message = (
        f"no link or node explains the difference; it is largest for item {worst.id}, which took "
        f"{format_quantity(worst.measured_latency, 's')} against {format_quantity(worst.predicted_latency, 's')}"
    )
    return Finding(cause="unexplained", message=message)


def _energy_mismatch(seen: Observation, period: PeriodResult) -> list[Finding]:
    predicted, measured = seen.prediction.energy.total, period.measured_energy.total
    if math.isclose(predicted, measured, rel_tol=_ENERGY_TOLERANCE):
        return []
    message = f"the nodes spent {format_quantity(measured, 'J')}, not the predicted {format_quantity(predicted, 'J')}"
    return [Finding(cause="energy", message=message)]
