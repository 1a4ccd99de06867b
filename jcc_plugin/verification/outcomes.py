"""A period's figures, predicted beside measured, before it is judged."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jcc_plugin.caching.paths import sums
from jcc_plugin.model import Event, Plan, Scenario
from jcc_plugin.model.evaluator import Energy
from jcc_plugin.model.policy import Policy
from jcc_plugin.verification.margins import Margins
from jcc_plugin.verification.observation import Observation
from jcc_plugin.verification.real_data import received
from jcc_plugin.verification.result import ItemOutcome, NodeOutcome, PeriodResult
from jcc_plugin.verification.tolerance import TAIL


def at_true_rates(period: PeriodResult, scenario: Scenario, events: Sequence[Event], duration: float) -> PeriodResult:
    """Measured loads are shares of the surveyed rates. Where an event changed one, take its mean over the period."""
    changes = sorted((event for event in events if event.rate and event.at < duration), key=lambda event: event.at)
    if not changes:
        return period
    loads = []
    for load in period.links:
        ends = load.sender, load.receiver
        surveyed = mean = rate = scenario.link_by_ends[ends].rate_from(load.sender)
        for event in changes:
            if event.rate and event.link in (ends, ends[::-1]):
                mean, rate = mean + (event.rate - rate) * (1 - event.at / duration), event.rate
        factor, channel = surveyed / mean, load.channel_utilisation
        loads.append(
            replace(load, utilisation=load.utilisation * factor, channel_utilisation=channel and channel * factor)
        )
    return replace(period, links=tuple(loads))


def _errors(seen: Observation) -> dict[str, dict[str, Any]]:
    """By item with measured versions: the fields of its outcome that are known."""
    layout, worst, found = seen.prediction.layout, received(seen), {}
    for item in layout.scenario.items if layout.codings else ():
        if coding := layout.codings.get(item.id):
            error, psnr = worst.get(item.id, (math.inf, math.inf))
            sharpness = math.inf if item.min_psnr is None else psnr
            figures = {"planned_error": coding.error, "measured_error": error, "measured_psnr": sharpness}
            found[item.id] = {name: figure for name, figure in figures.items() if figure < math.inf}
    return found


def _items(seen: Observation, margins: Margins, *, idle_too: bool) -> tuple[ItemOutcome, ...]:
    schedule, layout, count = seen.schedule, seen.prediction.layout, len(seen.schedule.item_ids)
    answered = np.flatnonzero(~np.isnan(seen.latencies))
    answered = answered[np.argsort(schedule.item[answered], kind="stable")]
    requests, answers = (np.bincount(items, minlength=count) for items in (schedule.item, schedule.item[answered]))
    predicted = sums(schedule.item, np.nan_to_num(seen.prediction.latencies), count)
    measured = sums(schedule.item[answered], seen.latencies[answered], count)
    listed = np.arange(count) if idle_too else np.flatnonzero(requests)
    allowed = layout.by_catalogue(seen.item_tolerances) * predicted + seen.resolution * answers
    if seen.noisy:
        allowed += margins.allowance(len(listed))
    agrees = (answers == requests) & (abs(measured - predicted) <= allowed)
    served, ends = layout.own_numbers(np.arange(count)) >= 0, np.cumsum(answers)
    series = (seen.measured.start + schedule.at, seen.latencies, seen.prediction.latencies)
    issued, took, due = (tuple(values[answered].tolist()) for values in series)
    errors = _errors(seen)
    return tuple(
        ItemOutcome(
            id=schedule.item_ids[k],
            requests=requests.item(k),
            lost=requests.item(k) - answers.item(k),
            predicted_latency=predicted.item(k) if served[k] else None,
            measured_latency=measured.item(k),
            margin=margins.by_item.item(k),
            agrees=agrees.item(k) if served[k] else None,
            issued=issued[first:end],
            latencies=took[first:end],
            predicted_latencies=due[first:end] if served[k] else (),
            **errors.get(schedule.item_ids[k], {}),
        )
        for k, first, end in np.column_stack((listed, (ends - answers)[listed], ends[listed])).tolist()
    )


def _tail_agrees(seen: Observation, margins: Margins) -> bool | None:
    if (due := seen.prediction.p99) is None:
        return None
    allowed = max(seen.widest_tolerance.share, TAIL) * due + seen.resolution
    return margins.tail_agrees(due - allowed, due + allowed)


def _reached(seen: Observation) -> dict[str, int]:
    """By node, from the position on its path at which each request was served."""
    layout, served = seen.prediction.layout, np.array(seen.measured.served, np.float64)
    paths, own = layout.paths, layout.own_numbers(seen.schedule.item)
    known = (own >= 0) & ~np.isnan(served)
    first, end = paths.start[own[known]], paths.start[own[known] + 1]
    beyond, steps = np.minimum(first + served[known] + 1, end).astype(np.int64), len(paths.node) + 1
    by_step = np.cumsum(np.bincount(first, minlength=steps) - np.bincount(beyond, minlength=steps))[:-1]
    by_node = sums(paths.node, by_step, len(layout.scenario.nodes)).astype(np.int64)
    return dict(zip(layout.scenario.node_by_id, by_node.tolist(), strict=True))


def record(
    seen: Observation, number: int, policy: Policy, plan: Plan | None, times: list[float], *, idle_too: bool = True
) -> PeriodResult:
    """Without `idle_too`, the items that had no request are left out."""
    prediction, margins = seen.prediction, Margins(seen)
    items = _items(seen, margins, idle_too=idle_too)
    counts_misses = bool(seen.measured.served) or any(node.misses for node in seen.measured.nodes)
    reached = _reached(seen) if seen.measured.served and len(times) == 1 else {}  # a second plan may have other paths
    nodes = tuple(
        NodeOutcome(
            id=node.id,
            energy=Energy(node.rx, node.tx, node.compress, node.cache),
            hits=node.hits,
            cached=node.cached,
            misses=node.misses if counts_misses else None,
            evictions=node.evictions if counts_misses else None,
            predicted_hits=prediction.hits.get(node.id),
            reached=reached.get(node.id),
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
        margin=margins.total,
        tolerance=seen.widest_tolerance.share,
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
        predicted_p99=prediction.p99,
        p99_agrees=_tail_agrees(seen, margins),
        tolerance_reason=seen.widest_tolerance.reason,
    )
