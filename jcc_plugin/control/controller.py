"""The conversation that every simulator has: a baseline period, then periods under a plan."""

from __future__ import annotations

import platform
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from importlib.metadata import version
from typing import Any

from jcc_plugin.control.network import changes, network_from, place, servable
from jcc_plugin.control.options import RunOptions
from jcc_plugin.control.planner import Planner, carry_over
from jcc_plugin.control.remote import Remote
from jcc_plugin.control.schedule import emulated_share, make_schedule, thinned
from jcc_plugin.control.timelines import Timelines
from jcc_plugin.demand.arrivals import Schedule
from jcc_plugin.errors import NoPlanError
from jcc_plugin.model import ItemPlan, Plan, Scenario
from jcc_plugin.model.latency import store_and_forward
from jcc_plugin.model.policy import Policy, is_reactive
from jcc_plugin.protocol.messages import Period, Topology
from jcc_plugin.solvers import why_no_plan
from jcc_plugin.text.progress import log
from jcc_plugin.text.quantities import counted, format_quantity
from jcc_plugin.verification.observation import Observation, link_tolerance
from jcc_plugin.verification.prediction import Prediction, predict
from jcc_plugin.verification.result import Finding, PeriodResult, Result
from jcc_plugin.verification.verdict import judge, lost_requests, record
from jcc_plugin.version import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "highspy")


class Controller:
    """Runs the loop for `wanted`, whose links only stand in until the simulator has reported its own.

    `keep` gets the result so far after the first plan and after each period.
    """

    def __init__(
        self,
        remote: Remote,
        wanted: Scenario,
        options: RunOptions,
        inputs: dict[str, Any],
        keep: Callable[[Result], None],
    ) -> None:
        self._remote, self._wanted, self._options, self._inputs, self._keep = remote, wanted, options, inputs, keep
        self._check_features()
        self._record_seed()
        remote.load(wanted)
        found = self._survey()
        self._moving = found.moving
        self._first_network = self._placed(found)
        self._timelines = Timelines(remote, self._first_network, wanted.events)
        # What will really be requested, and what the planner believes from the requests that it has seen.
        self._demand = {item.id: item.requests for item in wanted.items}
        self._estimate = dict(self._demand)
        self._issued = dict(self._demand)  # fewer than the demand where an emulator runs only a sample
        self._planner = Planner(options, remote.channel.check)
        self._plain: tuple[Scenario, Plan] | None = None
        self._predictions: list[tuple[Scenario, Plan, Prediction]] = []
        self._pushed: dict[str, tuple[ItemPlan, list[bool]]] = {}
        self._periods: list[PeriodResult] = []
        log.info(
            "Planning %s on %s and %s from %s",
            counted(len(wanted.items), "item"),
            counted(len(self._network.nodes), "node"),
            counted(len(self._network.links), "link"),
            remote.hello.simulator,
        )
        # Planned before the baseline runs, so that an impossible budget is known at once.
        self._first_plan = self._planner.plan_for(self._network)

    @property
    def _network(self) -> Scenario:
        return self._timelines.network

    def run(self) -> Result:
        self._keep(self.result(complete=False))
        if not self._first_plan.usable:
            raise NoPlanError(why_no_plan(self._network, self._first_plan))
        schedule = None
        for number in range(self._options.periods + 1):
            shifts = {e.item: e.requests or 0 for e in self._wanted.events if e.period == number and e.item}
            self._demand.update(shifts)
            rivals: tuple[Policy, ...] = tuple(dict.fromkeys(self._options.against))
            policies: tuple[Policy, ...] = ("optimized", *rivals) if number else ("baseline",)
            if number > 1:
                self._timelines.align(policies)
            self._timelines.enter(policies[0])
            # The baseline and the first plan face the very same requests, so that their difference is the gain.
            if schedule is None or shifts or number > 1:
                schedule = self._schedule(number)
            for policy in policies:
                self._timelines.enter(policy)
                self._periods.append(self._run_period(number, policy, schedule))
                self._keep(self.result(complete=False))
            self._estimate = {
                item.id: item.requests * self._demand[item.id] // (self._issued[item.id] or 1)
                for item in self._periods[-1].items
            }
        return self.result(complete=True)

    def result(self, *, complete: bool) -> Result:
        hello = self._remote.hello
        confirmed = any(period.policy == "optimized" and period.verdict == "pass" for period in self._periods)
        contradicted = any(p.verdict == "fail" for p in self._periods if p.policy in ("baseline", "optimized"))
        return Result(
            verdict="pass" if complete and confirmed and not contradicted else "fail",
            complete=complete,
            simulator=hello.simulator,
            scenario=self._first_network,
            plan=self._first_plan,
            periods=tuple(self._periods),
            notes=tuple(self._remote.notes),
            settings=asdict(self._options),
            inputs=self._inputs,
            versions={
                "jcc": __version__,
                hello.simulator: hello.version,
                "python": platform.python_version(),
                **{name: version(name) for name in _LIBRARIES},
            },
        )

    def _check_features(self) -> None:
        for policy in filter(is_reactive, self._options.against):
            self._remote.require(policy, f"--against {policy}")
        if self._options.routes > 1:
            self._remote.require("routes", "--routes")
        if any(event.item is None for event in self._wanted.events):
            self._remote.require("events", "events on links or nodes")

    def _record_seed(self) -> None:
        hello, asked = self._remote.hello, self._options.seed
        if hello.rng_run is None:
            return
        self._inputs = {**self._inputs, "rng_seed": hello.rng_seed, "rng_run": hello.rng_run}
        if asked not in (None, hello.rng_run):
            self._remote.note(
                f"the simulation sets its own run number, {hello.rng_run}, so --seed {asked} seeds only the requests "
                "and the solver"
            )

    def _survey(self) -> Topology:
        return self._remote.survey((item.sink, item.source) for item in self._wanted.items)

    def _placed(self, found: Topology) -> Scenario:
        return place(self._wanted, network_from(found), self._remote.note)

    def _adopt(self, found: Topology) -> list[Finding]:
        """Take a new report of the network if it differs by more than noise, and say how it differs."""
        network = self._placed(found)
        told = changes(self._network, network, partial(link_tolerance, real_time=self._remote.hello.real_time))
        if told or network.routes != self._network.routes:
            self._timelines.network = network
        return told

    def _plan(self, policy: Policy) -> Plan:
        scenario = servable(self._network, self._estimate)
        if policy == "first":
            return carry_over(scenario, self._first_plan.items, self._first_plan.method)
        if policy != "optimized":
            if self._plain is None or self._plain[0] != scenario:
                self._plain = (scenario, carry_over(scenario, (), "nothing"))
            return self._plain[1]
        plan = self._planner.plan_for(scenario)
        if plan.usable:
            return plan
        self._remote.note(f"the last plan stays in force, as there is no new one: {why_no_plan(scenario, plan)}")
        last = self._planner.latest or self._first_plan
        return carry_over(scenario, last.items, last.method)

    def _predict(self, plan: Plan) -> Prediction:
        scenario = servable(self._network, self._issued)
        for known_scenario, known_plan, prediction in self._predictions:
            if known_plan is plan and known_scenario == scenario:
                return prediction
        prediction = predict(scenario, plan.items)
        self._predictions = [(scenario, plan, prediction), *self._predictions[:2]]
        return prediction

    def _schedule(self, number: int) -> Schedule:
        self._issued = dict(self._demand)
        shortened = self._sample() if self._remote.hello.real_time else None
        return make_schedule(
            shortened or self._wanted,
            self._issued,
            [self._predict(self._plan(policy)) for policy in ("baseline", "optimized")],
            self._options,
            number=number,
            real_time=self._remote.hello.real_time,
            moving=self._moving,
            note=(lambda _: None) if shortened else self._remote.note,
        )

    def _sample(self) -> Scenario | None:
        """Issue fewer requests if all would take long in real time, and give them a period of the same load."""
        baseline = self._plan("baseline")
        work = self._predict(baseline).latency
        self._issued = thinned(self._demand, emulated_share(self._wanted, work, self._options))
        if self._issued == self._demand:
            return None
        self._remote.note(
            f"a whole period would take minutes in real time, so {sum(self._issued.values()):,} of its "
            f"{sum(self._demand.values()):,} requests are run: the plan is for all of them, and the predicted and "
            "measured figures are for those that ran; --duration auto runs them all"
        )
        return replace(self._wanted, period=self._wanted.period * self._predict(baseline).latency / work)

    def _push(self, plan: Plan, policy: Policy) -> float:
        # An item that is cut off keeps its old path, and must not take the room that the plan gives to others.
        for name, (choice, waits) in self._pushed.items():
            self._pushed[name] = (ItemPlan(name, choice.path, (1.0,) * len(choice.path)), waits)
        self._pushed.update(
            {choice.id: (choice, store_and_forward(self._network, choice.path)) for choice in plan.items}
        )
        return self._remote.apply(self._pushed.values(), policy if is_reactive(policy) else "plan")

    def _run_period(self, number: int, policy: Policy, schedule: Schedule) -> PeriodResult:
        plan = self._plan(policy)
        prediction = self._predict(plan)
        baseline = prediction if policy == "baseline" else self._predict(self._plan("baseline"))
        times, failures = [self._push(plan, policy)], []

        def repair(found: Topology) -> None:
            failures.extend(self._adopt(found))
            times.append(self._push(self._plan(policy), policy))

        real_time, label = self._remote.hello.real_time, f"Period {number} ({policy})"
        log.info("%s: %s over %s", label, counted(len(schedule.at), "request"), format_quantity(schedule.duration, "s"))
        # In one shared simulation, the rivals come after the changes have been made.
        due = self._timelines.separate or policy in ("baseline", "optimized")
        question = Period(
            duration=schedule.duration,
            drain=10 + (3 if real_time else 20) * schedule.work,
            at=tuple(schedule.at.tolist()),
            item=tuple(schedule.item.tolist()),
            events=tuple(e for e in self._wanted.events if due and e.period == number and e.item is None),
        )
        measured = self._remote.measure(question, label, repair)
        seen = Observation(schedule, prediction, measured, real_time, self._options.tolerance)
        period = record(seen, number, policy, None if is_reactive(policy) else plan, times)
        self._note_overspending(period)
        if not is_reactive(policy) and len(times) == 1:
            period = judge(seen, period, baseline.latency)
        live = self._options.periods > 1
        changed = failures + (self._adopt(self._survey()) if live or period.verdict == "fail" else [])
        if len(times) > 1 or (changed and period.verdict == "fail"):
            return self._disturbed(
                period, changed, replanned=live and (len(times) > 1 or number < self._options.periods)
            )
        return period

    def _disturbed(self, period: PeriodResult, changed: list[Finding], *, replanned: bool) -> PeriodResult:
        """The network changed under this period. That is no contradiction if live control then planned for it."""
        found = [finding for finding in period.findings if finding.cause != "cpu"]
        findings = (*changed, *(found or lost_requests(period)))
        excused = is_reactive(period.policy) or (
            replanned and not period.lost and all(finding.cause != "node" for finding in findings)
        )
        return replace(period, findings=findings, verdict=None if excused else "fail")

    def _note_overspending(self, period: PeriodResult) -> None:
        budget, spent = self._wanted.energy_budget, period.measured_energy.total
        if period.policy == "optimized" and budget is not None and spent > budget * 1.001:
            self._remote.note(
                f"period {period.number} spent {format_quantity(spent, 'J')}, "
                f"over the budget of {format_quantity(budget, 'J')}"
            )
