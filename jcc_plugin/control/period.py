"""One period under one policy: push its plan, predict, measure and judge."""

from __future__ import annotations

from dataclasses import replace

from jcc_plugin.caching.holdings import Holdings
from jcc_plugin.caching.planned import Layout
from jcc_plugin.caching.policy import parse_policy
from jcc_plugin.control.foresight import with_overtime
from jcc_plugin.control.options import RunOptions
from jcc_plugin.control.planner import Plans
from jcc_plugin.control.pushing import Way, assignments, reported_holdings
from jcc_plugin.control.remote import Remote
from jcc_plugin.control.timelines import Timelines
from jcc_plugin.demand.arrivals import Schedule
from jcc_plugin.model import Event
from jcc_plugin.model.policy import Policy, is_reactive
from jcc_plugin.protocol.messages import Period, PlanMessage, Topology
from jcc_plugin.rolling.demand import WARM_UP, Demand
from jcc_plugin.rolling.planner import Planned
from jcc_plugin.text.progress import log
from jcc_plugin.text.quantities import counted, format_quantity
from jcc_plugin.verification.background import Background
from jcc_plugin.verification.observation import Observation
from jcc_plugin.verification.outcomes import at_true_rates, record
from jcc_plugin.verification.prediction import Prediction, predict
from jcc_plugin.verification.result import Finding, PeriodResult
from jcc_plugin.verification.verdict import judge, lost_requests

_JUDGED = ("baseline", "optimized")  # the others are rivals


class PeriodRunner:
    def __init__(self, remote: Remote, demand: Demand, options: RunOptions, plans: Plans, timelines: Timelines) -> None:
        self._remote, self._demand, self._options = remote, demand, options
        self._plans, self._timelines = plans, timelines
        self._ways: dict[int, Way] = {}
        self._holdings: dict[Policy, Holdings] = {}  # as predicted: a simulator that strays from them must be caught

    def warm_up(self, policy: Policy, schedule: Schedule) -> None:
        """An ordinary period, of which only the caches are kept."""
        if not self._observe(WARM_UP, policy, schedule)[1].all_answered:
            self._remote.note(f"the warm-up ({policy}) lost requests, so some caches start without their contents")

    def run(self, number: int, policy: Policy, schedule: Schedule) -> PeriodResult:
        plain = self._plans.for_period("baseline", self._timelines.network, number).layout
        planned, seen, times, changed = self._observe(number, policy, schedule)
        plan = None if is_reactive(policy) else planned.plan
        period = replace(
            record(seen, number, policy, plan, times, idle_too=not self._demand.is_cut),
            hindsight=self._demand.hindsight and policy in ("optimized", "first"),
            from_forecast=self._demand.is_cut and policy == "optimized",
            pinned_share=planned.pinned_share,
            unplanned_latency=float(plain.cold[schedule.item].sum()),
        )
        self._note_overspending(period)
        if len(times) == 1 and period.requests:
            period = judge(seen, period)
        period = at_true_rates(period, seen.prediction.scenario, self._events(number, policy), schedule.duration)
        live = self._options.periods > 1
        if live or period.verdict == "fail":
            changed += self._timelines.adopt(self._timelines.survey())
        if len(times) > 1 or (changed and period.verdict == "fail"):
            return _disturbed(period, changed, replanned=live and (len(times) > 1 or number < self._options.periods))
        return period

    def _observe(
        self, number: int, policy: Policy, schedule: Schedule
    ) -> tuple[Planned, Observation, list[float], list[Finding]]:
        """The plan at the period's start, what was seen, when plans took effect, and the links that failed."""
        timelines, seed, real_time = self._timelines, self._demand.policy_seed(number), self._remote.hello.real_time
        first = latest = self._plans.for_period(policy, timelines.network, max(number, 0))
        drain = 10 + (3 if real_time else 20) * schedule.work
        prediction = self._predict(first.layout, schedule, policy, seed, schedule.duration + drain)
        times, failures = [self._push(first, policy, seed)], []

        def repair(found: Topology) -> None:
            nonlocal latest
            failures.extend(timelines.adopt(found))
            latest = self._plans.for_period(policy, timelines.network, max(number, 0))
            times.append(self._push(latest, policy, seed))

        label = f"{'Warm-up' if number == WARM_UP else f'Period {number}'} ({policy})"
        log.info("%s: %s over %s", label, counted(len(schedule.at), "request"), format_quantity(schedule.duration, "s"))
        question = Period(
            duration=schedule.duration,
            drain=drain,
            at=tuple(schedule.at.tolist()),
            item=tuple(schedule.item.tolist()),
            events=self._events(number, policy),
        )
        measured = self._remote.measure(question, label, repair)
        timelines.period_ran()
        seen = Observation(schedule, prediction, measured, real_time, self._options.tolerance)
        followed = len(times) == 1 and seen.all_answered
        self._holdings[policy] = prediction.replay.holdings if followed else reported_holdings(latest.layout, measured)
        return first, seen, times, failures

    def _events(self, number: int, policy: Policy) -> tuple[Event, ...]:
        """In one shared simulation, the rivals come after the changes have been made."""
        due = self._timelines.separate or policy in _JUDGED
        return tuple(e for e in self._demand.scenario.events if due and e.period == number and e.item is None)

    def _predict(self, layout: Layout, schedule: Schedule, policy: Policy, seed: int, longest: float) -> Prediction:
        """The rehearsal is made longer until it outlasts the last answer."""
        rule, holdings = self._cache_policy(policy), self._holdings.get(policy)
        seconds, prediction = min(with_overtime(schedule.duration), longest), None
        while True:
            background = Background(layout.scenario, self._timelines.rehearsal(seconds), seconds)
            if prediction is None or background:
                prediction = predict(layout, schedule, parse_policy(rule) if rule else None, holdings, seed, background)
            if not background.recorded or prediction.end <= seconds or seconds == longest:
                return prediction
            seconds = min(max(2 * seconds, with_overtime(prediction.end)), longest)

    def _cache_policy(self, policy: Policy) -> str | None:
        """What runs the room that the plan leaves."""
        return policy if is_reactive(policy) else self._options.spare if policy == "optimized" else None

    def _push(self, planned: Planned, policy: Policy, seed: int) -> float:
        remote, rule = self._remote, self._cache_policy(policy)
        items = assignments(planned.layout, self._ways, later_copies=remote.offers("sharing"))
        message = PlanMessage(policy=policy if is_reactive(policy) else "plan", items=items)
        if remote.offers("policies"):
            message.spare = None if is_reactive(policy) else rule
            message.seed = seed if rule else 0
            message.store = "" if self._timelines.separate or policy in _JUDGED else policy
        return remote.apply(message)

    def _note_overspending(self, period: PeriodResult) -> None:
        budget, spent = self._demand.scenario.energy_budget, period.measured_energy.total
        if period.policy == "optimized" and budget is not None and spent > budget * 1.001:
            self._remote.note(
                f"period {period.number} spent {format_quantity(spent, 'J')}, "
                f"over the budget of {format_quantity(budget, 'J')}"
            )


def _disturbed(period: PeriodResult, changed: list[Finding], *, replanned: bool) -> PeriodResult:
    """The network changed under this period. That is no contradiction if live control then planned for it."""
    found = [finding for finding in period.findings if finding.cause != "cpu"]
    findings = (*changed, *(found or lost_requests(period)))
    excused = replanned and not period.lost and all(finding.cause != "node" for finding in findings)
    return replace(period, findings=findings, verdict=None if excused else "fail")
