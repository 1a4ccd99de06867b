"""Who answers the requests: hit ratios by tier and by cache, the bytes kept off the origins, and where copies are."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from jcc_plugin.errors import InputError
from jcc_plugin.model import Plan, Scenario
from jcc_plugin.model.delivery import Delivery
from jcc_plugin.report.agreement import period_name
from jcc_plugin.report.canvas import GREY, SERIES_COLOURS, Canvas, label, name_axis, name_rows
from jcc_plugin.report.copies import copies_blocks, from_every_tier
from jcc_plugin.report.document import NUMBER, SHARE, TEXT, Block, Cell, Chart, Fact, Section, Table, ratio, shown
from jcc_plugin.text.quantities import counted
from jcc_plugin.verification.result import PeriodResult, Result

_MOST_DRAWN = 20
_LAST_TIER = 6  # which takes in those above it
_TIERS = "A cache is in tier 1, the edge, if some request meets it first; else in tier 2 if one meets it second."


@dataclass(frozen=True)
class _Cache:
    node: str
    tier: int
    hits: float
    asked: float | None  # None where it is not known


@dataclass(frozen=True)
class Hits:
    """One period, as planned or as measured."""

    caches: Sequence[_Cache]  # by tier, the busiest first
    requests: float
    origin_bytes: float
    origin_bytes_before: float | None

    @property
    def total(self) -> float:
        return sum(cache.hits for cache in self.caches)

    def facts(self) -> list[Fact]:
        detail = f"caches answer {self.total:,.0f} of {counted(round(self.requests), 'request')}"
        facts = [Fact("Hit ratio", shown(ratio(self.total, self.requests), SHARE), detail)]
        if before := self.origin_bytes_before:
            detail = f"from {shown(before, 'B')} sent to {shown(self.origin_bytes, 'B')}"
            facts.append(Fact("Kept off the origin", shown(1 - self.origin_bytes / before, SHARE), detail))
        return facts


def _ordered(caches: list[_Cache]) -> list[_Cache]:
    return sorted(caches, key=lambda cache: (cache.tier, -cache.hits))


def planned_hits(scenario: Scenario, plan: Plan) -> tuple[list[Fact], Section]:
    """The paper's model has no misses to count."""
    if scenario.model == "paper":
        return [], Section("Hits", ())
    delivery = Delivery.of(scenario, plan)
    hits, asked = delivery.by_node(delivery.flow.hits), delivery.by_node(delivery.flow.asked)
    number = delivery.trees.node_number
    caches = [
        _Cache(node, min(tier, _LAST_TIER), hits.item(number[node]), asked.item(number[node]))
        for node, tier in delivery.tiers().items()
    ]
    before = Delivery.of(scenario).origin_bits / 8
    found = Hits(_ordered(caches), float(delivery.requests.sum()), delivery.origin_bits / 8, before)
    blocks = [
        *_blocks(found, "As planned for one period."),
        *copies_blocks(delivery, delivery.cached_bits(), "planned"),
    ]
    return found.facts() * scenario.shares, Section("Hits", blocks * bool(caches))


def measured_hits(result: Result, period: PeriodResult | None) -> tuple[list[Fact], Section]:
    """`period` is the one to look at closely."""
    scenario = result.scenario
    if period is None or scenario.model == "paper":
        return [], Section("Hits", ())
    delivery = Delivery.of(scenario)
    tiers, table = delivery.tiers(), delivery.trees.table
    origins = {table.nodes[number] for number in set(table.source.tolist())}
    found = _measured(result, period, tiers, origins, _reached(scenario, period))
    cached = {node.id: node.cached for node in period.nodes}
    blocks = [
        *_blocks(found, f"As measured in period {period.number}. A request that waits for a fill under way is a hit."),
        _periods_table(result, tiers, origins),
        *copies_blocks(delivery, cached, f"held at the end of period {period.number}"),
    ]
    return found.facts() * scenario.shares, Section("Hits", blocks * bool(found.caches))


def _reached(scenario: Scenario, period: PeriodResult) -> dict[str, float]:
    """By node. Where the simulator did not tell, this is the plan's count, if the hits agree."""
    if measured := {node.id: float(node.reached) for node in period.nodes if node.reached is not None}:
        return measured
    try:
        planned = Delivery.of(scenario, period.plan)
    except InputError:  # the network or the items have changed
        return {}
    names = [node.id for node in scenario.nodes]
    hits = {name: count for name, count in zip(names, planned.by_node(planned.flow.hits), strict=True) if count}
    if period.requests != planned.requests.sum() or hits != {node.id: node.hits for node in period.nodes if node.hits}:
        return {}
    return dict(zip(names, planned.by_node(planned.flow.asked).tolist(), strict=True))


def _measured(
    result: Result, period: PeriodResult, tiers: Mapping[str, int], origins: set[str], reached: Mapping[str, float]
) -> Hits:
    def sent(each: PeriodResult) -> float:
        return sum(load.bytes for load in each.links if load.sender in origins and load.receiver not in origins)

    last = max(tiers.values(), default=1)  # which a cache off the usual paths joins
    caches = [
        _Cache(k.id, min(tiers.get(k.id, last), _LAST_TIER), k.hits, reached.get(k.id))
        for k in period.nodes
        if k.id in tiers or k.hits
    ]
    # Lost requests send nothing, and other demand sends other bytes: neither is a saving.
    before = result.baseline
    alike = before is not None and before.requests == period.requests and not before.lost + period.lost
    alike = alike and not (period.from_forecast and period.number > 1)
    return Hits(_ordered(caches), period.requests, sent(period), sent(before) if before and alike else None)


def _periods_table(result: Result, tiers: Mapping[str, int], origins: set[str]) -> Table:
    numbers = sorted({min(tier, _LAST_TIER) for tier in tiers.values()})
    columns = {"Case": TEXT, "Requests": NUMBER, "Predicted hits": NUMBER, "Hits": NUMBER, "Hit ratio": SHARE}
    columns |= {f"In {_tier_name(tier)}": SHARE for tier in numbers} | {"Origins sent": "B", "Kept off them": SHARE}
    rows: list[list[Cell]] = []
    for period in result.periods:
        found = _measured(result, period, tiers, origins, {})
        before, by_tier = found.origin_bytes_before, _by_tier(found)
        rows.append(
            [
                *(period_name(period, result), period.requests, period.predicted_hits, found.total),
                *(ratio(hits, period.requests) for hits in (found.total, *(by_tier[tier] for tier in numbers))),
                *(found.origin_bytes, ratio(before and before - found.origin_bytes, before)),
            ]
        )
    note = "Bytes are all that the origins put on links to other nodes: with headers, and with what they pass on."
    return Table("hits-by-period", "Hits in each period", columns, rows, note).without_empty_columns()


def _tier_name(tier: int) -> str:
    return f"tier {tier}" + " and up" * (tier == _LAST_TIER)


def _by_tier(found: Hits) -> Counter[int]:
    hits: Counter[int] = Counter()
    for cache in found.caches:
        hits[cache.tier] += round(cache.hits)
    return hits


def _blocks(found: Hits, remark: str) -> list[Block]:
    counts = {"Requests that reach it": NUMBER, "Hits": NUMBER, "Hit ratio": SHARE, "Of all requests": SHARE}

    def figures(caches: Sequence[_Cache]) -> list[Cell]:
        hits, asked = sum(cache.hits for cache in caches), [cache.asked for cache in caches]
        reached = None if None in asked else sum(filter(None, asked))
        return [reached, hits, ratio(hits, reached), ratio(hits, found.requests)]

    tiers = {tier: [cache for cache in found.caches if cache.tier == tier] for tier in _by_tier(found)}
    by_tier: list[list[Cell]] = [[_tier_name(tier), len(caches), *figures(caches)] for tier, caches in tiers.items()]
    by_node: list[list[Cell]] = [[cache.node, cache.tier, *figures([cache])] for cache in found.caches]
    tier_of = {cache.node: cache.tier for cache in found.caches}
    busiest = from_every_tier(list(tier_of), tier_of, _MOST_DRAWN)
    drawn = [cache for cache in found.caches if cache.node in busiest]
    some = "each tier's busiest caches" if len(drawn) < len(found.caches) else "each cache"
    note = f"{_TIERS} A request that meets two caches of a tier reaches it twice."
    return [
        Chart("hits", f"Where requests are answered, and the hits of {some}. {remark}", partial(_draw, found, drawn)),
        Table(
            "tiers", "Hits by tier", {"Tier": TEXT, "Caches": NUMBER, **counts}, by_tier, note
        ).without_empty_columns(),
        Table(
            "hits", "Hits by cache", {"Node": TEXT, "Tier": NUMBER, **counts}, by_node, folded=True
        ).without_empty_columns(),
    ]


def _draw(found: Hits, drawn: Sequence[_Cache], canvas: Canvas) -> None:
    by_tier = _by_tier(found)
    whole, each = canvas.panels(1.1 + 0.24 * max(len(drawn), len(by_tier) + 1), 1, 2)
    shares = [hits / (found.requests or 1) for hits in (*by_tier.values(), found.requests - found.total)]
    bars = whole.barh(range(len(shares)), shares, 0.64, color=[*(SERIES_COLOURS[tier - 1] for tier in by_tier), GREY])
    whole.bar_label(bars, [shown(share, SHARE) for share in shares], padding=4)
    name_rows(whole, [*map(_tier_name, by_tier), "no cache"])
    whole.set_ylim(bottom=max(len(drawn), len(shares)) - 0.4)
    known = all(cache.asked is not None for cache in drawn)
    ratios = [cache.hits / ((cache.asked if known else found.requests) or 1) for cache in drawn]
    bars = each.barh(range(len(drawn)), ratios, 0.64, color=[SERIES_COLOURS[cache.tier - 1] for cache in drawn])
    each.bar_label(bars, [shown(share, SHARE) for share in ratios], padding=4)
    name_rows(each, [label(cache.node) for cache in drawn])
    each.set_ylim(whole.get_ylim())
    titles = (
        "Share of all requests",
        "Share of the requests that reach it" if known else "Share of all requests",
    )
    for axes, title in zip((whole, each), titles, strict=True):
        axes.set_xlim(0, 1.18)
        name_axis(axes.xaxis, title, SHARE)
        axes.set_xticks((0, 0.25, 0.5, 0.75, 1))
