"""The least energy within a limit on the latency.

Where the direct search does not settle it, the budget is bisected. A budget under which the least latency is proven to
be over the limit is itself a proven bound on the energy.
"""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from jcc_plugin.errors import InputError
from jcc_plugin.model import Plan, Scenario, Status
from jcc_plugin.model.validation import TOLERANCE
from jcc_plugin.solvers.outcome import Request
from jcc_plugin.text.progress import log, tick

Solver = Callable[[Scenario, Request], Plan]
_FINEST = 1e-7  # share of the energy
_STEPS = 10  # about as many as a bisection takes


def least_energy(scenario: Scenario, request: Request, solver: Solver) -> tuple[Plan, float]:
    """The plan, and a bound on the energy. `solver` minimises what its request says; on energy it may ignore limits."""
    prices = (node.rx or node.tx or node.compress or node.power for node in scenario.nodes)
    if not (scenario.cache_power or any(prices)):
        raise InputError(
            "nothing costs energy, so there is none to minimise: set rx, tx, compress, power or cache_power"
        )
    search = _Search(scenario, request, solver)
    with _each_warning_once() as warnings:
        fastest = search.directly()
        if search.best is None:
            fastest = search.under(scenario.energy_budget, share=0.2)
            search.bisect()
    seconds = time.monotonic() - search.started
    if search.best is not None:
        notes = tuple(dict.fromkeys((*search.best.notes, *warnings)))
        return replace(search.best, solve_seconds=seconds, notes=notes), search.bound
    ruled_out = search.bound == math.inf or search.rules_out(fastest)
    none = Plan(
        status=Status.INFEASIBLE if ruled_out else Status.UNKNOWN,
        baseline_latency=fastest.baseline_latency,
        latency_bound=fastest.latency_bound,
        solve_seconds=seconds,
        method=request.method,
        least_energy=fastest.least_energy,
        least_latency=fastest.latency,
    )
    return none, math.inf if ruled_out else search.bound


@contextmanager
def _each_warning_once() -> Iterator[list[str]]:
    told: list[str] = []
    thread = threading.get_ident()

    def is_new(record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING or record.thread != thread:
            return True
        if new := record.getMessage() not in told:
            told.append(record.getMessage())
        return new

    log.addFilter(is_new)
    try:
        yield told
    finally:
        log.removeFilter(is_new)


class _Search:
    def __init__(self, scenario: Scenario, request: Request, solver: Solver) -> None:
        self._scenario, self._solver = scenario, solver
        self._request = replace(request, stop=request.stop or threading.Event())
        self.started, self._deadline = request.start_clock()
        self._limit = math.inf if request.max_latency is None else request.max_latency
        self.best: Plan | None = None
        self.bound = 0.0
        self._vagueness = 0.0  # the last solve's gap: a finer bisection than that would prove nothing

    def directly(self) -> Plan:
        on_trees = self._scenario.shares or self._scenario.queues
        settles = self._request.method == "default" and (on_trees or self._limit == math.inf)
        request = replace(self._request, method="default", time_limit=self._seconds(1.0 if settles else 0.2))
        plan = self._solver(replace(self._scenario, energy_budget=None), request)
        self.bound = math.inf if plan.status is Status.INFEASIBLE else plan.energy_bound or 0.0
        if self._request.method == "default":
            self._offer(plan)
        return plan

    def under(self, budget: float | None, *, share: float, gap: float | None = None) -> Plan:
        """Minimise the latency within this budget."""
        request = replace(
            self._request,
            minimize="latency",
            max_latency=None,
            time_limit=self._seconds(share),
            gap=self._request.gap / 4 if gap is None else gap,
            warm_start=self.best or self._request.warm_start,
        )
        plan = self._solver(replace(self._scenario, energy_budget=budget), request)
        self._offer(plan)
        if budget is not None and self.rules_out(plan) and self.best is not None:
            self.bound = max(self.bound, budget)
        self._vagueness = (plan.gap or 0.0) * (self._request.method == "default")
        return plan

    def rules_out(self, plan: Plan) -> bool:
        return plan.status is Status.INFEASIBLE or (plan.latency_bound or 0.0) > self._limit

    def bisect(self) -> None:
        if self.best is None:
            return
        low, gap = self.bound, max(self._request.gap, _FINEST)
        for step in range(6 * _STEPS):
            if self._over or low >= self._energy * (1 - max(gap, self._vagueness) / 2):
                break
            tick(f"Solving: within {1 - self.bound / self._energy:.2%} of the least energy")
            before = self.best
            budget = math.sqrt(low * self._energy) if low else self._energy / 2
            self.under(budget, share=1 / max(_STEPS - step, 3))
            low = budget if self.best is before else low
        # Just under the plan's energy the latency is barely over the limit, which may be too close to prove.
        margin = 0.9 * gap
        while self._request.method == "default" and not self._over and self.bound < self._energy * (1 - margin / 0.9):
            self.under(self._energy * (1 - margin), share=0.5, gap=gap / 100)
            margin = max(4 * margin, self._vagueness)

    @property
    def _energy(self) -> float:
        return math.inf if self.best is None else self.best.energy or 0.0

    @property
    def _over(self) -> bool:
        return time.monotonic() > self._deadline or bool(self._request.stop and self._request.stop.is_set())

    def _seconds(self, share: float) -> float | None:
        return None if self._deadline == math.inf else share * max(self._deadline - time.monotonic(), 0.0)

    def _offer(self, plan: Plan) -> None:
        if plan.latency is None or plan.energy is None or plan.latency > self._limit * (1 + TOLERANCE):
            return
        budget = self._scenario.energy_budget
        if plan.energy < self._energy and (budget is None or plan.energy <= budget * (1 + TOLERANCE)):
            self.best = plan
