"""Finding a plan. Importing this package is light: each method loads on first use.

May import `model`.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from decimal import ROUND_CEILING, Context
from importlib import import_module
from threading import Event

from jcc_plugin.errors import InputError, InternalError
from jcc_plugin.model import Plan, Scenario, Status
from jcc_plugin.model.evaluator import TOLERANCE, Evaluation, evaluate
from jcc_plugin.model.plan import OBJECTIVES, Objective
from jcc_plugin.model.validation import check_scenario
from jcc_plugin.solvers.least_energy import least_energy
from jcc_plugin.solvers.outcome import Outcome, Request
from jcc_plugin.text.progress import log

__all__ = ["DEFAULT_GAP", "METHODS", "check_goal", "solve", "why_no_plan", "with_bound"]

_BASELINES = ("nothing", "compression", "caching", "source", "popular", "betweenness", "random", "marginal", "pipage")
METHODS = ("default", "paper", "greedy", *_BASELINES)
DEFAULT_GAP = 1e-3
MOST_ROUTES = 100
_OVERLOADS_NAMED = 5
_ROUNDING = 1e-8  # a gap that counts as none
_BOUND_SLACK = 10 * TOLERANCE  # a plan that uses the evaluator's slack may be this far under the optimum


def solve(
    scenario: Scenario,
    *,
    method: str = "default",
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    routes: int = 1,
    seed: int = 0,
    warm_start: Plan | None = None,
    stop: Event | None = None,
    minimize: Objective = "latency",
    max_latency: float | None = None,
) -> Plan:
    """Find a plan, and a proven lower bound on the latency of every plan, or on its energy.

    Having no plan is a status, `infeasible` or `unknown`, and not an error. Ctrl-C ends the default method's search,
    which then returns the best plan so far.

    Parameters
    ----------
    method
        One of `METHODS`.
    time_limit
        Seconds. Without it the search ends after a fixed amount of work, so that one seed gives one result.
    gap
        Stop once the plan is proven to be within this share of the best.
    routes
        Choose each item's path among this many of its fastest, or each shared content's tree among this many.
    warm_start
        An earlier plan to start from. It may be for other demand, other paths or other items.
    stop
        Another thread may set this to end the default method's search.
    minimize
        "latency" or "energy". The bound and the gap are on this.
    max_latency
        When minimising energy: the most seconds that a period's requests may take in all.

    Raises
    ------
    InputError
        If an option or a value of the scenario is out of range, or an item's source cannot be reached.
    """
    _check_options(method, time_limit, gap, routes, seed)
    check_goal(minimize, max_latency)
    check_scenario(scenario)
    request = Request(
        method=method, time_limit=time_limit, gap=gap, routes=routes, seed=seed, warm_start=warm_start, stop=stop
    )
    if minimize == "latency":
        return _checked(scenario, request)
    plan, bound = least_energy(scenario, replace(request, minimize=minimize, max_latency=max_latency), _checked)
    enough = plan.least_latency and _round_up(plan.least_latency)
    return with_bound(replace(plan, minimize=minimize, max_latency=max_latency, least_latency=enough), bound, gap)


def _checked(scenario: Scenario, request: Request) -> Plan:
    method, gap, minimize = request.method, request.gap, request.minimize
    runner = "shared" if scenario.shares or scenario.queues else "unshared"
    answer: Outcome = import_module(f"{__name__}.{runner}").run(scenario, request)
    items, baseline = answer.items, answer.baseline_latency
    plan = Plan(status=Status.FEASIBLE, items=items or (), copies=answer.copies, notes=answer.notes, method=method)
    checked = None if items is None else evaluate(scenario, plan)
    seconds = (answer.finished or time.monotonic()) - answer.started
    if checked is None or not checked.feasible:
        if checked is not None:
            log.warning("the %s method's plan was discarded: %s", method, checked.violations[0])
        enough = None if answer.least_energy is None else _round_up(answer.least_energy)
        none = Plan(status=Status.UNKNOWN, baseline_latency=baseline, solve_seconds=seconds, least_energy=enough)
        return with_bound(replace(none, method=method, minimize=minimize), answer.bound, gap)
    plan = replace(
        plan,
        latency=checked.latency,
        baseline_latency=baseline,
        gain=0.0 if math.isclose(baseline, checked.latency, rel_tol=1e-12) else baseline - checked.latency,
        energy=checked.energy,
        notes=(*plan.notes, *_overloads(checked, plan.method)),
        solve_seconds=seconds,
        minimize=minimize,
    )
    return with_bound(plan, answer.bound, gap)


def _overloads(checked: Evaluation, method: str) -> Iterator[str]:
    over = sorted(((share, link) for link, share in checked.utilisation.items() if share > 1), reverse=True)
    if over:
        links = ", ".join(f"{link} ({share:.0%})" for share, link in over[:_OVERLOADS_NAMED])
        more = f", and {len(over) - _OVERLOADS_NAMED:,} more" * (len(over) > _OVERLOADS_NAMED)
        whose = "even the best plan found" if method == "default" else "this plan"
        yield f"{whose} overloads {links}{more}: a backlog grows there all through the period"


def with_bound(plan: Plan, bound: float, wanted_gap: float) -> Plan:
    """Give a checked plan its bound, gap and status. A bound above the plan proves nothing but a fault of ours."""
    value, on_energy = plan.objective, plan.minimize == "energy"

    def bounded(status: Status, proven: float | None, gap: float | None) -> Plan:
        latency, energy = (None, proven) if on_energy else (proven, None)
        return replace(plan, status=status, latency_bound=latency, energy_bound=energy, gap=gap)

    if value is None:
        return bounded(Status.INFEASIBLE, None, None) if bound == math.inf else bounded(Status.UNKNOWN, bound, None)
    if not bound <= value * (1 + _BOUND_SLACK) + _ROUNDING * (1e-9 if on_energy else plan.baseline_latency or 0.0):
        unit = "J" if on_energy else "s"
        claim = "that no plan exists" if bound == math.inf else f"a bound of {bound:.9g} {unit}"
        raise InternalError(
            f"the optimiser proved {claim}, yet the {plan.method} method's plan takes {value:.9g} {unit}"
        )
    gap = (value - min(bound, value)) / value if value else 0.0
    return bounded(Status.OPTIMAL if gap <= max(wanted_gap, _ROUNDING) else Status.FEASIBLE, min(bound, value), gap)


def why_no_plan(scenario: Scenario, plan: Plan) -> str:
    """Say why a plan is not usable, and what would help."""
    budget = "" if scenario.energy_budget is None else f" within the energy budget of {scenario.energy_budget:.12g} J"
    enough = "" if plan.least_energy is None else f"; an energy_budget of {plan.least_energy:.12g} J would do"
    if plan.max_latency is not None and plan.least_energy is None:
        budget += f" {'and' if budget else 'within'} the latency limit of {plan.max_latency:.12g} s"
        enough = "" if plan.least_latency is None else f"; a --max-latency of {plan.least_latency:.12g} would do"
    if plan.status is Status.INFEASIBLE:
        return f"no plan exists{budget}{enough}"
    if plan.method != "default":
        return f"the {plan.method} method found no plan{budget}; the default method may find one"
    return f"no plan was found{budget}, and none was ruled out: allow more time with --time-limit{enough}"


def check_goal(minimize: str, max_latency: float | None) -> None:
    if minimize not in OBJECTIVES:
        raise InputError(f"minimize takes latency or energy, not {minimize!r}")
    if max_latency is not None and minimize != "energy":
        raise InputError("--max-latency needs --minimize energy")
    if max_latency is not None and not 0 <= max_latency < math.inf:
        raise InputError(f"the limit on the latency must be 0 or more seconds, not {max_latency}")


def _check_options(method: str, time_limit: float | None, gap: float, routes: int, seed: int) -> None:
    if method not in METHODS:
        raise InputError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")
    if time_limit is not None and not 0 <= time_limit < math.inf:
        raise InputError(f"the time limit must be 0 or more seconds, not {time_limit}")
    if not 0 <= gap < 1:
        raise InputError(f"the gap must be at least 0 and below 1 (0.01 is 1%), not {gap}")
    if not 1 <= routes <= MOST_ROUTES:
        raise InputError(f"the routes must number from 1 to {MOST_ROUTES}, not {routes}")
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")


def _round_up(figure: float) -> float:
    """To six digits, so that the figure is still enough when it is typed back in."""
    return float(Context(prec=6, rounding=ROUND_CEILING).create_decimal(figure * (1 - 1e-13)))
