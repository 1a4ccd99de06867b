"""A period's figures, predicted beside measured, before it is judged."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from jcc_plugin.caching.paths import Floats, sums
from jcc_plugin.model import Plan
from jcc_plugin.model.evaluator import Energy
from jcc_plugin.model.policy import Policy
from jcc_plugin.verification.observation import POINT_TO_POINT_TOLERANCE, Observation
from jcc_plugin.verification.result import ItemOutcome, NodeOutcome, PeriodResult

FEWEST_SAMPLES = 10
_RISK = 0.05


def _margin(variance: ArrayLike, samples: ArrayLike, risk: float = _RISK) -> Floats:
    """Half the width of Student's interval, which takes the requests as independent."""
    freedom, repeat = np.unique(np.maximum(np.subtract(samples, 1), 1), return_inverse=True)
    return np.asarray(stdtrit(freedom, 1 - risk / 2)[repeat] * np.sqrt(variance))


def _variances(seen: Observation) -> Floats:
    """Of each item's total. A miss is slower by design, so the spread is that of the errors, not of the latencies."""
    errors, count = seen.latencies - seen.prediction.latencies, len(seen.schedule.item_ids)
    item, errors = seen.schedule.item[~np.isnan(errors)], errors[~np.isnan(errors)]
    samples = np.bincount(item, minlength=count)
    mean = np.where(samples > 1, sums(item, errors, count) / np.maximum(samples, 1), 0.0)
    return np.asarray(sums(item, (errors - mean[item]) ** 2, count) * samples / np.maximum(samples - 1, 1))


def _items(seen: Observation, variances: Floats, *, idle_too: bool) -> tuple[ItemOutcome, ...]:
    schedule, layout, count = seen.schedule, seen.prediction.layout, len(seen.schedule.item_ids)
    answered = np.flatnonzero(~np.isnan(seen.latencies))
    answered = answered[np.argsort(schedule.item[answered], kind="stable")]
    requests, answers = (np.bincount(items, minlength=count) for items in (schedule.item, schedule.item[answered]))
    predicted = sums(schedule.item, np.nan_to_num(seen.prediction.latencies), count)
    measured = sums(schedule.item[answered], seen.latencies[answered], count)
    listed = np.arange(count) if idle_too else np.flatnonzero(requests)
    allowed = layout.by_catalogue(seen.item_tolerances) * predicted + seen.resolution * answers
    if seen.noisy:
        spread = variances
        if seen.overlapping:
            # An item's few requests may all have stood in one queue, and then their own spread says nothing.
            typical = answers * variances.sum() / max(len(answered), 1)
            spread = np.where(answers < FEWEST_SAMPLES, np.maximum(variances, typical), variances)
        # With many items some would miss by chance, so they share the risk.
        allowed += _margin(spread, answers, _RISK / max(len(listed), 1))
    agrees = (answers == requests) & (abs(measured - predicted) <= allowed)
    served, margins, ends = layout.own_numbers(np.arange(count)) >= 0, _margin(variances, answers), np.cumsum(answers)
    series = (seen.measured.start + schedule.at, seen.latencies, seen.prediction.latencies)
    issued, took, due = (tuple(values[answered].tolist()) for values in series)
    return tuple(
        ItemOutcome(
            id=schedule.item_ids[k],
            requests=requests.item(k),
            lost=requests.item(k) - answers.item(k),
            predicted_latency=predicted.item(k) if served[k] else None,
            measured_latency=measured.item(k),
            margin=margins.item(k),
            agrees=agrees.item(k) if served[k] else None,
            issued=issued[first:end],
            latencies=took[first:end],
            predicted_latencies=due[first:end] if served[k] else (),
        )
        for k, first, end in np.column_stack((listed, (ends - answers)[listed], ends[listed])).tolist()
    )


def record(
    seen: Observation, number: int, policy: Policy, plan: Plan | None, times: list[float], *, idle_too: bool = True
) -> PeriodResult:
    """Without `idle_too`, the items that had no request are left out."""
    prediction, variances = seen.prediction, _variances(seen)
    items = _items(seen, variances, idle_too=idle_too)
    counts_misses = bool(seen.measured.served) or any(node.misses for node in seen.measured.nodes)
    nodes = tuple(
        NodeOutcome(
            id=node.id,
            energy=Energy(node.rx, node.tx, node.compress, node.cache),
            hits=node.hits,
            cached=node.cached,
            misses=node.misses if counts_misses else None,
            evictions=node.evictions if counts_misses else None,
            predicted_hits=prediction.hits.get(node.id),
        )
        for node in seen.measured.nodes
    )
    lost = sum(item.lost for item in items)
    return PeriodResult(
        number=number,
        policy=policy,
        start=seen.measured.start,
        end=seen.measured.end,
        requests=len(seen.schedule.at),
        lost=lost,
        predicted_latency=prediction.latency,
        measured_latency=float(np.nansum(seen.latencies)),
        margin=_margin([variances.sum()], [len(seen.schedule.at) - lost]).item(),
        tolerance=max(seen.item_tolerances.tolist(), default=POINT_TO_POINT_TOLERANCE),
        verdict=None,
        predicted_energy=prediction.replay.energy,
        measured_energy=sum((node.energy for node in nodes), Energy()),
        predicted_hits=sum(prediction.hits.values()),
        measured_hits=sum(node.hits for node in nodes),
        plan=plan,
        plan_times=tuple(times),
        breakdown=None,
        items=items,
        links=tuple(seen.loads.values()),
        nodes=nodes,
    )
