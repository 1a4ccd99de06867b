"""Plans for a running simulation."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait

from jcc_plugin.control.network import is_open
from jcc_plugin.control.options import RunOptions
from jcc_plugin.model import ItemPlan, Plan, Scenario, Status
from jcc_plugin.model.evaluator import evaluate, untouched
from jcc_plugin.model.routing import candidate_paths
from jcc_plugin.solvers import solve

_WATCH_SECONDS = 0.1


class Planner:
    """Solves each new scenario from the last plan. `check` raises when the simulator has died."""

    def __init__(self, options: RunOptions, check: Callable[[], None]) -> None:
        self._options = options
        self._check = check
        self._solved: tuple[Scenario, Plan] | None = None
        self.latest: Plan | None = None  # the last usable plan

    def plan_for(self, scenario: Scenario) -> Plan:
        if self._solved is None or self._solved[0] != scenario:
            self._solved = (scenario, self._solve(scenario))
        plan = self._solved[1]
        if plan.usable:
            self.latest = plan
        return plan

    def _solve(self, scenario: Scenario) -> Plan:
        """Solve in another thread, so that this one notices Ctrl-C or a dead simulator however long it takes."""
        options, stop = self._options, threading.Event()
        outcome: Future[Plan] = Future()

        def work() -> None:
            try:
                outcome.set_result(
                    solve(
                        scenario,
                        method=options.method,
                        time_limit=options.time_limit,
                        gap=options.gap,
                        routes=options.routes,
                        seed=options.seed or 0,
                        warm_start=self.latest,
                        stop=stop,
                    )
                )
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
        try:
            while not wait([outcome], _WATCH_SECONDS).done:
                self._check()
        finally:
            stop.set()
            wait([outcome], 1.0)
        return outcome.result()


def carry_over(scenario: Scenario, choices: Iterable[ItemPlan], method: str) -> Plan:
    """Keep the choices whose paths still exist. Every other item takes its usual path, untouched."""
    kept = {choice.id: choice for choice in choices if is_open(scenario, choice.path)}
    plain = [untouched(item, paths[0]) for item, paths in zip(scenario.items, candidate_paths(scenario), strict=True)]
    items = tuple(
        kept[item.id] if item.id in kept and item.path in (None, kept[item.id].path) else fallback
        for item, fallback in zip(scenario.items, plain, strict=True)
    )
    cost = evaluate(scenario, items)
    baseline = evaluate(scenario, plain).latency if kept else cost.latency
    return Plan(
        status=Status.FEASIBLE if cost.feasible else Status.UNKNOWN,
        items=items,
        latency=cost.latency,
        baseline_latency=baseline,
        gain=baseline - cost.latency,
        energy=cost.energy,
        method=method,
    )
