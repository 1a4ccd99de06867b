"""What a run's page leads with: the latency of a request, the hit ratio and the busiest link."""

from __future__ import annotations

from jcc_plugin.report.agreement import period_name
from jcc_plugin.report.document import SHARE, TEXT, Cell, Fact, Section, Table, shown
from jcc_plugin.verification.headline import Pair, headline
from jcc_plugin.verification.result import PeriodResult, Result


def headline_facts(period: PeriodResult, baseline: PeriodResult | None) -> list[Fact]:
    planned, plain = headline(period), headline(baseline) if baseline else None
    facts = [
        _fact("Mean latency", "s", planned.mean_latency, plain.mean_latency if plain else None),
        _fact("99th percentile", "s", planned.p99_latency, plain.p99_latency if plain else None),
        _fact("Hit ratio", SHARE, planned.hit_ratio, None),
    ]
    if planned.busiest_link:
        load = _fact("Busiest link", SHARE, planned.load, plain.load if plain else None)
        facts.append(Fact(load.label, load.value, f"{_arrow(planned.busiest_link)}; {load.detail}"))
    return facts


def _fact(label: str, unit: str, pair: Pair, plain: Pair | None) -> Fact:
    others = {"predicted": pair.predicted, "with no plan": plain.measured if plain else None}
    detail = "; ".join(f"{shown(value, unit)} {words}" for words, value in others.items() if value is not None)
    return Fact(label, shown(pair.measured, unit), detail)


def _arrow(link: tuple[str, str]) -> str:
    return " \N{RIGHTWARDS ARROW} ".join(link)


def headline_section(result: Result) -> Section:
    columns = {"Case": TEXT, "Figure": TEXT, "Mean latency": "s", "99th percentile": "s", "Hit ratio": SHARE}
    columns |= {"Busiest link": TEXT, "Its load": SHARE}
    rows: list[list[Cell]] = []
    for period in result.periods:
        figures = headline(period)
        link = _arrow(figures.busiest_link) if figures.busiest_link else None
        for kind in ("predicted", "measured"):
            pairs = (figures.mean_latency, figures.p99_latency, figures.hit_ratio, figures.load)
            *leading, load = (getattr(pair, kind) for pair in pairs)
            rows.append([period_name(period, result), kind, *leading, link, load])
    note = "A load counts headers and other traffic, and the whole channel where it is shared."
    table = Table("requests", "For a request, predicted beside measured", columns, rows, note, folded=len(rows) > 8)
    return Section("Summary", [table] * bool(rows))
