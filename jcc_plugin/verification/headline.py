"""A period in the figures that people think in, predicted beside measured."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from jcc_plugin.text.quantities import format_quantity
from jcc_plugin.text.tables import table
from jcc_plugin.verification.result import LinkLoad, PeriodResult


@dataclass(frozen=True)
class Pair:
    predicted: float | None
    measured: float | None


@dataclass(frozen=True)
class Headline:
    mean_latency: Pair  # seconds, of an answered request
    p99_latency: Pair
    hit_ratio: Pair
    load: Pair  # of the busiest link, or of its whole channel if that is shared
    busiest_link: tuple[str, str] | None  # sender and receiver


class Line(NamedTuple):
    title: str
    figures: Pair
    is_share: bool


def headline(period: PeriodResult) -> Headline:
    busiest = max(period.links, key=lambda link: (_load(link).measured, link.bytes), default=None)
    return Headline(
        mean_latency=Pair(
            _each(period.predicted_latency, period.requests),
            _each(period.measured_latency, period.requests - period.lost),
        ),
        p99_latency=Pair(period.predicted_p99, pooled_latency([period])[1]),
        hit_ratio=Pair(_each(period.predicted_hits, period.requests), _each(period.measured_hits, period.requests)),
        load=_load(busiest) if busiest else Pair(None, None),
        busiest_link=(busiest.sender, busiest.receiver) if busiest else None,
    )


def headline_lines(period: PeriodResult) -> list[Line]:
    figures = headline(period)
    lines = [
        Line("mean latency", figures.mean_latency, False),
        Line("99th percentile", figures.p99_latency, False),
        Line("hit ratio", figures.hit_ratio, True),
    ]
    if period.policy == "baseline":
        lines.pop()  # it has no caches
    if figures.busiest_link:
        lines.append(Line(f"busiest link, {' -> '.join(figures.busiest_link)}", figures.load, True))
    return lines


def headline_table(periods: Mapping[str, PeriodResult]) -> str:
    """For the terminal. The keys name the periods."""
    rows = [
        [
            f"{name}: {title}",
            *(_share(value) if is_share else format_quantity(value, "s") for value in (pair.predicted, pair.measured)),
            error_text(pair.predicted, pair.measured),
        ]
        for name, period in periods.items()
        for title, pair, is_share in headline_lines(period)
    ]
    return table(["For a request", "predicted", "measured", "error"], rows)


def error_text(predicted: float | None, measured: float | None) -> str:
    if not predicted or measured is None:
        return "-"
    return f"{round(measured / predicted - 1, 4) + 0.0:+.2%}"


def _share(value: float | None) -> str:
    return "-" if value is None else f"{value:.2%}" if 0 < value < 0.01 else f"{value:.1%}"


def _each(total: float | None, count: int) -> float | None:
    return total / count if total is not None and count else None


def _load(link: LinkLoad) -> Pair:
    if link.channel_utilisation is None:
        return Pair(link.predicted_utilisation, link.utilisation)
    return Pair(link.predicted_channel_utilisation, link.channel_utilisation)


def pooled_latency(periods: Sequence[PeriodResult]) -> tuple[float | None, float | None]:
    """The measured mean and 99th percentile over all their answered requests."""
    items = (item for period in periods for item in period.items)
    latencies = np.fromiter(chain.from_iterable(item.latencies for item in items), np.float64)
    return (float(latencies.mean()), float(np.quantile(latencies, 0.99))) if len(latencies) else (None, None)
