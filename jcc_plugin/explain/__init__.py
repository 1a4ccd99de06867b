"""What holds a plan back: the constraints that bind, and what relaxing each would save.

May import `model`, `solvers`.
"""

from __future__ import annotations

from dataclasses import replace

from jcc_plugin.errors import InputError
from jcc_plugin.explain.figures import CacheUse, EnergyUse, Explanation, LinkUse, Opening
from jcc_plugin.model import Plan, Scenario
from jcc_plugin.model.evaluator import UNSHARED_PLAN, as_planned, evaluate, needs_trees
from jcc_plugin.text.progress import log

__all__ = ["CacheUse", "EnergyUse", "Explanation", "LinkUse", "Opening", "explain"]


def explain(scenario: Scenario, plan: Plan) -> Explanation:
    """Say which constraints bind a plan, and what one more joule, or byte of cache at each node, would save.

    Raises
    ------
    InputError
        If the plan is empty, is for another scenario, or breaks a constraint.
    """
    if not plan.usable:
        raise InputError(f"there is no plan to explain: its status is {plan.status.value}")
    if (planned := as_planned(scenario, plan)) is not scenario:
        log.warning(UNSHARED_PLAN)
        scenario = planned
    checked = evaluate(scenario, plan)
    if checked.violations:
        raise InputError(f"the plan is not feasible in this scenario: {checked.violations[0]}")
    # Imported late, as each loads its own compiled solver.
    if needs_trees(scenario, plan.copies):
        from jcc_plugin.explain.links import explain_links
        from jcc_plugin.explain.trees import explain_trees

        links = explain_links(scenario, plan) if scenario.queues else ()
        return replace(explain_trees(scenario, plan, checked), links=links)
    from jcc_plugin.explain.paths import explain_paths

    return explain_paths(scenario, plan, checked)
