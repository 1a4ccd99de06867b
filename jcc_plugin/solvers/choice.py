"""Which solvers a scenario needs. This is known without importing them, which would compile them."""

from __future__ import annotations

from jcc_plugin.model import Scenario
from jcc_plugin.model.plan import Objective

_FEW_ITEMS = 100


def starts_without_queues(scenario: Scenario, routes: int, minimize: Objective) -> bool:
    """Whether the solver on trees starts from a plan of the solver on paths."""
    if scenario.shares or (routes, minimize) != (1, "latency"):
        return False
    # With few items and none that can shrink there is nothing to gain, and a second solver to compile.
    return len(scenario.items) > _FEW_ITEMS or any(node.min_ratio < 1 for node in scenario.nodes)
