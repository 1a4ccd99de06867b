"""A result as text for the terminal."""

from __future__ import annotations

from dataclasses import asdict

from jcc_plugin.model.policy import is_reactive
from jcc_plugin.text.quantities import counted, format_gap, format_quantity
from jcc_plugin.text.tables import printable, table
from jcc_plugin.verification.error_line import error_line
from jcc_plugin.verification.headline import error_text, headline, headline_table, pooled_latency
from jcc_plugin.verification.result import HINDSIGHT, PeriodResult, Result
from jcc_plugin.verification.tolerance import POINT_TO_POINT

_PARTS = {
    "paper": "the paper's formula",
    "cold_misses": "+ cold first requests",
    "propagation": "+ propagation",
    "headers": "+ headers, requests, rounding",
    "pipelining": "+ pipelining",
    "compression": "+ compression time",
    "queueing": "+ queueing",
    "loss": "+ loss",
    "other": "+ other",
}


ENERGY_CAVEAT = "Measured energy is the bits that the nodes handled times the scenario's prices, not a meter's reading."
_ARRIVALS = {"paced": "paced", "poisson": "at random (Poisson)", "trace": "as in the trace"}


def summarise(result: Result) -> str:
    """The plan, predicted against measured, the causes of any difference, and the verdict."""
    sample = any(note.startswith("SAMPLE WORKLOAD") for note in result.notes)
    sections = [
        "These figures are for a SAMPLE WORKLOAD." if sample else "",
        f"{HINDSIGHT}." if any(period.hindsight for period in result.periods) else "",
        *(
            [_from_the_past(result), _last_part(result)]
            if _is_cut(result)
            else [_plan_line(result), _comparison(result)]
        ),
    ]
    if len(result.periods) > 2:
        sections += [_periods(result), _totals(result)]
    if result.scenario.model == "paper":
        sections.append(_beyond_the_paper(result))
    sections += ["\n".join(causes(result)), f"{_verdict(result)}\n{conditions(result)}".strip()]
    return printable("\n\n".join(filter(None, sections)))


def _seconds(value: float | None) -> str:
    return format_quantity(value, "s")


def _is_cut(result: Result) -> bool:
    """Whether the periods are the parts of a trace, of which the first has no plan."""
    return any(period.from_forecast for period in result.periods)


def _from_the_past(result: Result) -> str:
    unplanned = sum(period.unplanned_latency or 0.0 for period in result.periods if period.policy == "optimized")
    return (
        f"The trace is cut into {result.settings.get('periods')} periods, each planned from earlier ones only; the "
        f"first has nothing to plan from.\n"
        f"With no plan, no caches and no queues, they would take {_seconds(unplanned)}."
    )


def _last_part(result: Result) -> str:
    last = [period for period in result.periods if period.policy == "optimized"][-1]
    return headline_table({f"period {last.number}": last})


def _plan_line(result: Result) -> str:
    plan = result.plan
    cached = sum(item.cache is not None for item in plan.items)
    compressed = sum(min(item.ratios) < 1 for item in plan.items)
    best = "the least energy" if plan.minimize == "energy" else "the best"
    best += "" if plan.max_latency is None else f" for a latency of at most {_seconds(plan.max_latency)}"
    proof = "" if plan.gap is None else f", proven within {format_gap(plan.gap)} of {best}"
    items = counted(len(plan.items), "item")
    line = f"Plan: {plan.status.value}{proof}. Of {items}, {compressed} compressed and {cached} cached."
    if result.optimized and (share := result.optimized.pinned_share) is not None:
        line += f" It pins up to {share:.0%} of each cache, and {result.settings.get('spare')} runs the rest."
    return "\n".join(filter(None, (line, scope_of_proof(result))))


def scope_of_proof(result: Result) -> str:
    """Why the prediction is not the latency that the gap is proven on, where the difference shows."""
    planned, period = result.plan.latency, result.optimized
    if result.plan.gap is None or not planned or period is None or not period.predicted_latency:
        return ""
    if abs(period.predicted_latency / planned - 1) <= 1e-4:
        return ""
    if period.requests != sum(item.requests for item in result.scenario.items):
        why = "is for the requests that ran"
    elif result.scenario.model == "paper":
        why = "adds what that model leaves out"
    else:
        why = "counts whole packets"
    if period.breakdown and period.breakdown.queueing > 1e-4 * period.predicted_latency:
        why += ", and follows these very requests through the queues"
    if result.scenario.measured and any(item.data and item.data.waking for item in result.scenario.items):
        why += ", and adds what codecs take after a pause"
    model = "the paper's model" if result.scenario.model == "paper" else "the optimiser's linear link times"
    return f"The proof is on {model}, which put the plan at {_seconds(planned)}; the prediction {why}."


def _measured(period: PeriodResult) -> str:
    visible = period.margin > 1e-4 * period.measured_latency
    return _seconds(period.measured_latency) + (f" +/- {_seconds(period.margin)}" if visible else "")


def _comparison(result: Result) -> str:
    periods = [period for period in (result.baseline, result.optimized) if period]
    rows = [
        [
            f"{period.policy} latency",
            _seconds(period.predicted_latency),
            _measured(period),
            error_text(period.predicted_latency, period.measured_latency),
        ]
        for period in periods
    ]
    gains = result.predicted_gain, result.measured_gain
    rows.append(["gain", *map(_seconds, gains), error_text(*gains)])
    for period in periods:
        joules = (period.predicted_energy.total if period.predicted_energy else None), period.measured_energy.total
        rows.append([f"{period.policy} energy", *(format_quantity(j, "J") for j in joules), error_text(*joules)])
    if last := result.optimized:
        hits = last.predicted_hits or 0, last.measured_hits
        rows.append(["cache hits", *(f"{count:,}" for count in hits), error_text(*hits)])
    counts = " and ".join(dict.fromkeys(f"{period.requests:,}" for period in periods))
    leading = headline_table({period.policy: period for period in periods})
    figures = table(["In all", "predicted", "measured", "error"], rows)
    remarks = f"Latencies are sums over {counts} requests; {_budget(result)}.\n{ENERGY_CAVEAT}\n{error_line(result)}"
    return f"{leading}\n\n{figures}\n{remarks}".rstrip()


def _budget(result: Result) -> str:
    budget = result.scenario.energy_budget
    return "no energy budget" if budget is None else f"the energy budget is {format_quantity(budget, 'J')}"


def _periods(result: Result) -> str:
    pinning = any(period.pinned_share is not None for period in result.periods)
    rows = [
        [
            f"{period.number} {period.policy}",
            f"{period.requests:,}",
            f"{period.lost:,}",
            _seconds(period.predicted_latency),
            _measured(period),
            format_quantity(period.measured_energy.total, "J"),
            f"{period.measured_hits:,}",
            *["-" if period.pinned_share is None else f"{period.pinned_share:.0%}"] * pinning,
            period.verdict or "-",
        ]
        for period in result.periods
    ]
    header = ["period", "requests", "lost", "predicted", "measured", "energy", "hits", *["pinned"] * pinning]
    return table([*header, "verdict"], rows)


def _totals(result: Result) -> str:
    by_policy: dict[str, list[PeriodResult]] = {}
    for period in result.periods[1:]:
        by_policy.setdefault(period.policy, []).append(period)
    rows, budget = [], result.scenario.energy_budget
    for policy, periods in by_policy.items():
        hits, requests = sum(p.measured_hits for p in periods), sum(p.requests for p in periods)
        joules = sum(p.measured_energy.total for p in periods) / len(periods)
        rows.append(
            [
                policy,
                *map(_seconds, pooled_latency(periods)),
                _seconds(sum(p.measured_latency for p in periods)),
                f"{hits:,}",
                f"{hits / (requests or 1):.1%}",
                format_quantity(joules, "J") + (f" ({joules / budget:.0%} of the budget)" if budget else ""),
            ]
        )
    lines = [
        table(
            [
                "Measured after the baseline",
                "mean",
                "99th percentile",
                "in all",
                "hits",
                "hit ratio",
                "energy a period",
            ],
            rows,
        )
    ]
    if budget is not None and (result.settings.get("spare") or any(map(is_reactive, by_policy))):
        lines.append(f"Cache policies do not heed the budget of {format_quantity(budget, 'J')} a period.")
    return "\n".join([*lines, *[ENERGY_CAVEAT] * _is_cut(result)])


def _beyond_the_paper(result: Result) -> str:
    before, after = result.baseline, result.optimized
    if not (before and after and before.breakdown and after.breakdown):
        return ""
    columns = asdict(before.breakdown), asdict(after.breakdown)
    parts = [(label, columns[0][part], columns[1][part]) for part, label in _PARTS.items()]
    negligible = 1e-6 * before.measured_latency
    shown = [parts[0], *(part for part in parts[1:] if max(abs(part[1]), abs(part[2])) > negligible)]
    shown.append(("= measured", before.measured_latency, after.measured_latency))
    rows = [[label, _seconds(plain), _seconds(planned), _seconds(plain - planned)] for label, plain, planned in shown]
    return table(["What a real network adds", "baseline", "optimized", "gain"], rows)


def causes(result: Result) -> list[str]:
    """Every finding, and a way out where queueing is the only cause."""
    found = [(period, finding) for period in result.periods for finding in period.findings]
    lines = [f"period {period.number} ({period.policy}): {finding.message}" for period, finding in found]
    if result.verdict == "pass" or {finding.cause for _, finding in found} != {"queueing"}:
        return lines
    queues = {finding.where for _, finding in found}
    loads = [load for period in result.periods for load in period.links if (load.sender, load.receiver) in queues]
    if sum(load.foreign_bytes for load in loads) > sum(load.bytes for load in loads):
        start = " (--ns3-start)" if result.simulator == "ns-3" else ""
        lines.append(f"The program's own traffic was not as foreseen. To check without it, start JCC after it{start}.")
    elif result.settings.get("duration") != "auto":
        lines.append("Queues magnify a small error in a link's figures; --duration auto checks them at a light load.")
    return lines


def conditions(result: Result) -> str:
    """What the verdict holds for: how requests arrived, and how busy the network was."""
    judged = [period for period in result.periods if period.policy in ("baseline", "optimized")]
    if not judged:
        return ""
    arrivals = result.settings.get("arrivals", "paced")
    text = f"Arrivals were {_ARRIVALS.get(arrivals, arrivals)}"
    period, figures = max(((p, headline(p)) for p in judged), key=lambda pair: pair[1].load.measured or 0.0)
    if figures.busiest_link and (load := figures.load.measured) is not None:
        share = f"{load:.1%}" if load >= 0.001 else "under 0.1%"
        text += f"; the busiest link, {' -> '.join(figures.busiest_link)}, had a load of {share} ({period.policy})"
    if arrivals != "paced":
        return f"{text}."
    text += ".\nPacing leaves queueing out on purpose; --arrivals poisson checks the prediction with it."
    if result.settings.get("spare") or any(is_reactive(period.policy) for period in result.periods):
        text += (
            "\nIt also weakens LRU and other policies: items take turns, so each is asked for again as late as can be."
        )
    return text


def confirmed_to(result: Result) -> str:
    """The tolerance, with its reason unless it is the narrowest."""
    widest = max(result.periods, key=lambda period: period.tolerance, default=None)
    share, reason = (widest.tolerance, widest.tolerance_reason) if widest else (0.0, "")
    return f"to within {share * 100:g}%" + f", the tolerance {reason}" * (reason not in ("", POINT_TO_POINT.reason))


def _left_out(result: Result) -> str:
    """A pass beside a period that is far off its prediction needs its reason."""
    own = (period for period in result.periods if period.policy in ("baseline", "optimized"))
    numbers = [str(period.number) for period in own if period.verdict is None and period.findings]
    if not numbers:
        return ""
    which = f"period {numbers[0]}" if len(numbers) == 1 else f"periods {', '.join(numbers)}"
    return f"\nThat leaves out {which}, in which the network changed and after which JCC planned again."


def _verdict(result: Result) -> str:
    if not result.complete:
        return f"Verdict: fail. The run was cut short after {counted(len(result.periods), 'period')}."
    if result.verdict == "pass":
        return f"Verdict: pass. {result.simulator} confirms the prediction {confirmed_to(result)}.{_left_out(result)}"
    return f"Verdict: fail. {result.simulator} did not confirm the prediction; the causes are above."
