"""Judging one period. docs/verification.md gives the rules and the reasons for them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from jcc_plugin.text.quantities import format_quantity
from jcc_plugin.verification.breakdown import break_down
from jcc_plugin.verification.diagnosis import diagnose
from jcc_plugin.verification.headline import headline
from jcc_plugin.verification.loss import lossiest, resending
from jcc_plugin.verification.margins import FEWEST_SAMPLES
from jcc_plugin.verification.obedience import missed_hits
from jcc_plugin.verification.observation import Observation
from jcc_plugin.verification.real_data import SIZE_TOLERANCE, broken_promises, unusual_sizes
from jcc_plugin.verification.result import Finding, ItemOutcome, PeriodResult

_ENERGY_TOLERANCE = 0.01
_LOCAL_HIT_SECONDS = 25e-6  # what a real process takes over a request that the model says is free
_WAKING_SECONDS = 100e-6  # by which a short codec call varies with the time that its process has slept


def judge(seen: Observation, period: PeriodResult) -> PeriodResult:
    """Give a recorded period its verdict."""
    diagnosis = diagnose(seen)
    findings = [*broken_promises(seen), *diagnosis.faults, *lost_requests(period)]
    if not period.lost and all(finding.cause != "node" for finding in findings):
        findings += missed_hits(seen, period.tolerance)
    predicted, measured = seen.prediction.latency, period.measured_latency
    error = abs(measured - predicted)
    allowed = period.tolerance * predicted + _unpredictable_seconds(seen, period)
    astray = [item for item in period.items if item.agrees is False]
    if error > allowed or astray:
        findings += diagnosis.hints
        if seen.by_chance and not astray and error <= allowed + period.margin:
            findings.append(_too_few(period))
        findings = findings or [_unexplained(period, astray)]
    elif period.p99_agrees is False:
        findings += [_wrong_tail(period), *diagnosis.hints]
    elif _underpowered(seen, period):
        findings += [_too_few(period), *diagnosis.hints]
    if not findings and not seen.resent and not seen.prediction.loss:
        findings += _energy_mismatch(seen, period)
    if findings and all(finding.cause not in ("error", "size") for finding in findings):
        sizes = unusual_sizes(seen)
        findings = [*sizes, *(finding for finding in findings if not (sizes and finding.cause == "unexplained"))]
    return replace(
        period,
        verdict="fail" if findings else "pass",
        findings=tuple(findings),
        breakdown=break_down(seen.prediction, measured, diagnosis.queueing, diagnosis.loss),
    )


def _unpredictable_seconds(seen: Observation, period: PeriodResult) -> float:
    if not (seen.real_time and seen.prediction.latency):
        return seen.resolution * period.requests
    replay, paths = seen.prediction.replay, seen.prediction.layout.paths
    decoding = paths.decoding(replay.item[replay.served == 0])  # all that a hit at the sink takes
    local = (seen.prediction.latencies == 0).sum() + np.count_nonzero(decoding)
    return float(_LOCAL_HIT_SECONDS * local + np.minimum(decoding, _WAKING_SECONDS).sum())


def lost_requests(period: PeriodResult) -> list[Finding]:
    if not period.lost:
        return []
    worst = max(period.items, key=lambda item: item.lost)
    message = f"{period.lost:,} of {period.requests:,} requests were never answered, {worst.lost:,} for item {worst.id}"
    if load := lossiest(period.links):
        message += f"; on link {load.sender} -> {load.receiver}, {resending(load)}"
    return [Finding(cause="loss", message=message, where=(load.sender, load.receiver) if load else ())]


def _underpowered(seen: Observation, period: PeriodResult) -> bool:
    """Whether agreement may be luck. The interval must be narrow beside the baseline, as the gain is the claim."""
    baseline_latency = max(period.unplanned_latency or 0.0, seen.prediction.latency)
    if not seen.by_chance or not baseline_latency:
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


def _wrong_tail(period: PeriodResult) -> Finding:
    tail = headline(period).p99_latency
    message = (
        f"the mean is as predicted, but the 99th percentile is {format_quantity(tail.measured, 's')}, "
        f"not {format_quantity(tail.predicted, 's')}"
    )
    return Finding(cause="tail", message=message)


def _unexplained(period: PeriodResult, astray: list[ItemOutcome]) -> Finding:
    worst = max(astray or period.items, key=lambda item: abs(item.measured_latency - (item.predicted_latency or 0.0)))
    message = (
        f"no link or node explains the difference; it is largest for item {worst.id}, which took "
        f"{format_quantity(worst.measured_latency, 's')} against {format_quantity(worst.predicted_latency, 's')}"
    )
    return Finding(cause="unexplained", message=message)


def _energy_mismatch(seen: Observation, period: PeriodResult) -> list[Finding]:
    predicted, measured = seen.prediction.replay.energy.total, period.measured_energy.total
    # Under a policy the energy follows the hits, which chance may move.
    loose = seen.prediction.policy is not None and seen.by_chance
    real = bool(seen.measured.received)  # and with real data, their sizes
    if math.isclose(
        predicted, measured, rel_tol=max(_ENERGY_TOLERANCE, loose * period.tolerance, real * SIZE_TOLERANCE)
    ):
        return []
    message = f"the nodes spent {format_quantity(measured, 'J')}, not the predicted {format_quantity(predicted, 'J')}"
    return [Finding(cause="energy", message=message)]
