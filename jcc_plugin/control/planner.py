"""The plan that each policy runs under."""

from __future__ import annotations

import threading
from concurrent.futures import Future, wait
from dataclasses import replace

from jcc_plugin.caching.policy import parse_policy
from jcc_plugin.control.options import RunOptions
from jcc_plugin.control.remote import Remote
from jcc_plugin.errors import NoPlanError
from jcc_plugin.model import Plan, Scenario
from jcc_plugin.model.policy import Policy
from jcc_plugin.rolling.carrying import NOTHING, carry_over, reachable
from jcc_plugin.rolling.demand import Demand, latency_limit, with_requests
from jcc_plugin.rolling.planner import Planned, RollingPlanner
from jcc_plugin.solvers import solve, why_no_plan

_WATCH_SECONDS = 0.1
_MOST_KEPT = 6  # carried plans; a timeline whose network has changed needs its own


class Plans:
    """Makes the first plan at once, so that an impossible budget is known before the baseline runs."""

    def __init__(self, remote: Remote, demand: Demand, options: RunOptions, network: Scenario) -> None:
        self._remote, self._demand, self._options = remote, demand, options
        self.rolling = RollingPlanner(demand, self._solve, parse_policy(options.spare) if options.spare else None)
        self.first = self._latest = self.rolling.plan(network)
        self._carried: list[tuple[Scenario, Plan, int, Planned]] = []

    def for_period(self, policy: Policy, network: Scenario, number: int) -> Planned:
        if policy == "first":
            return self._carry(network, self.first.plan, number)
        if policy != "optimized":
            return self._carry(network, NOTHING, 0)
        planned = self.rolling.plan(network)
        if planned.plan.usable:
            self._latest = planned
            return planned
        why = why_no_plan(planned.scenario, planned.plan)
        if self.rolling.latest is None:
            parts = self._options.periods
            raise NoPlanError(f"period {number}, which has 1/{parts} of the trace and of its budget: {why}")
        self._remote.note(f"the last plan stays in force, as there is no new one: {why}")
        return self._carry(network, self._latest.plan, number, self._latest.pinned_share)

    def _carry(self, network: Scenario, plan: Plan, number: int, pinned_share: float | None = None) -> Planned:
        """Its figures are for the demand of the period before `number`."""
        for known_network, known_plan, known_number, planned in self._carried:
            same = (known_number, planned.pinned_share) == (number, pinned_share)
            if known_network is network and known_plan is plan and same:
                return planned
        scenario = reachable(with_requests(network, self._demand.counts(number - 1)) if number else network)
        planned = Planned(scenario, carry_over(scenario, plan), self._demand.catalogue, pinned_share)
        self._carried = [(network, plan, number, planned), *self._carried[: _MOST_KEPT - 1]]
        return planned

    def _solve(self, scenario: Scenario, warm_start: Plan | None) -> Plan:
        """Solve in another thread, so that this one notices Ctrl-C or a dead simulator however long it takes."""
        options, stop = self._options, threading.Event()
        outcome: Future[Plan] = Future()

        def work() -> None:
            try:
                outcome.set_result(
                    solve(
                        self._as_it_will_run(scenario),
                        method=options.method,
                        time_limit=options.time_limit,
                        gap=options.gap,
                        routes=options.routes,
                        seed=options.seed or 0,
                        warm_start=warm_start,
                        stop=stop,
                        minimize=options.minimize,
                        max_latency=latency_limit(options.max_latency, self._demand.whole_period, scenario),
                    )
                )
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
        try:
            while not wait([outcome], _WATCH_SECONDS).done:
                self._remote.channel.check()
        finally:
            stop.set()
            wait([outcome], 1.0)
        for note in outcome.result().notes if scenario.queues else ():
            self._remote.note(note)
        return outcome.result()

    def _as_it_will_run(self, scenario: Scenario) -> Scenario:
        """The load on a link goes by the time that the requests are spread over. The cost of caching does not."""
        duration, speed = self._options.duration, self._options.speed
        factor = 1 / (speed or 1) if duration is None or duration == "auto" else duration / self._demand.scenario.period
        if not scenario.queues or factor == 1:
            return scenario
        return replace(scenario, period=scenario.period * factor, cache_power=scenario.cache_power / factor)
