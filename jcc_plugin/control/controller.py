"""The conversation that every simulator has: a baseline period, then periods under a plan."""

from __future__ import annotations

import platform
from collections.abc import Callable
from dataclasses import asdict, replace
from importlib.metadata import version
from typing import Any

from jcc_plugin.control.features import arrivals_in, supported
from jcc_plugin.control.foresight import planning_horizon
from jcc_plugin.control.options import RunOptions
from jcc_plugin.control.period import PeriodRunner
from jcc_plugin.control.planner import Plans
from jcc_plugin.control.remote import Remote
from jcc_plugin.control.schedule import Scheduler
from jcc_plugin.control.timelines import Timelines
from jcc_plugin.demand.arrivals import Schedule
from jcc_plugin.errors import NoPlanError
from jcc_plugin.model import Scenario
from jcc_plugin.model.policy import Policy
from jcc_plugin.rolling.demand import WARM_UP, Demand
from jcc_plugin.solvers import why_no_plan
from jcc_plugin.text.progress import log
from jcc_plugin.text.quantities import counted
from jcc_plugin.verification.result import HINDSIGHT, PeriodResult, Result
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
        wanted = supported(wanted, options, remote)
        options = replace(options, arrivals=arrivals_in(remote, wanted, options))
        if options.arrivals != (wanted.arrivals or "paced") or wanted.traced is not None:
            wanted = replace(wanted, arrivals="paced" if options.arrivals == "paced" else "poisson")
        self._remote, self._options, self._inputs, self._keep = remote, options, inputs, keep
        self._record_seed()
        seed = 1 if options.seed is None else options.seed
        self._demand = demand = Demand(wanted, options.periods, seed, own_order=options.arrivals == "trace")
        self._note_demand(wanted)
        remote.load(demand.scenario)
        self._timelines = Timelines(remote, demand.scenario)
        self._horizon = planning_horizon(demand.scenario, options)
        self._timelines.foresee(self._horizon)
        self._first_network = network = self._timelines.network
        self._scheduler = Scheduler(
            demand, options, real_time=remote.hello.real_time, moving=self._timelines.moving, note=remote.note
        )
        self._periods: list[PeriodResult] = []
        log.info(
            "Planning %s on %s and %s from %s",
            counted(len(wanted.items), "item"),
            counted(len(network.nodes), "node"),
            counted(len(network.links), "link"),
            remote.hello.simulator,
        )
        self._plans = Plans(remote, demand, options, network)
        self._runner = PeriodRunner(remote, demand, options, self._plans, self._timelines)

    def run(self) -> Result:
        self._keep(self.result(complete=False))
        if not self._plans.first.plan.usable:
            raise NoPlanError(why_no_plan(self._first_network, self._plans.first.plan))
        timelines, policies = self._timelines, ("optimized", *self._options.against)
        # A baseline with a timeline of its own waits for the warm-up, so that all meet the same traffic.
        if self._demand.needs_warm_up and timelines.baseline_apart:
            self._warm_up(policies)
            timelines.align(("baseline", *policies))
        schedule = self._run_round(0, ("baseline",), None)
        if self._demand.needs_warm_up and not timelines.baseline_apart:
            self._warm_up(policies)
            timelines.align(policies)
        for number in range(1, self._options.periods + 1):
            if number > 1:
                timelines.align(policies)
            self._run_round(number, policies, None if self._demand.draw_of(number) else schedule)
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
            plan=self._plans.first.plan,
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

    def _warm_up(self, policies: tuple[Policy, ...]) -> None:
        self._timelines.enter(policies[0])
        schedule = self._schedule(WARM_UP)
        for policy in policies:
            self._timelines.enter(policy)
            self._runner.warm_up(policy, schedule)

    def _run_round(self, number: int, policies: tuple[Policy, ...], schedule: Schedule | None) -> Schedule:
        """Run one period's requests under each policy."""
        self._timelines.enter(policies[0])
        if number > 1:
            self._timelines.foresee(self._horizon)
        schedule = schedule or self._schedule(number)
        for policy in policies:
            self._timelines.enter(policy)
            self._periods.append(self._runner.run(number, policy, schedule))
            self._keep(self.result(complete=False))
        if number < self._options.periods:
            self._plans.rolling.observe(number, schedule.item)
        return schedule

    def _schedule(self, number: int) -> Schedule:
        plain, planned = (
            self._plans.for_period(policy, self._timelines.network, max(number, 0)).layout
            for policy in ("baseline", "optimized")
        )
        return self._scheduler.schedule(number, plain, planned)

    def _note_demand(self, wanted: Scenario) -> None:
        if self._demand.hindsight:
            self._remote.note(HINDSIGHT)
        if wanted.order is not None and wanted.traced is None:
            self._remote.note("the items were changed and no longer match the trace, so its order is not followed")
        if wanted.traced is not None and not wanted.follows_order:
            self._remote.note("events change the demand, so the trace gives only its counts, and not its order")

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
