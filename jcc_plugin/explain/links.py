"""What a faster link would save."""

from __future__ import annotations

import numpy as np

from jcc_plugin.explain.figures import LinkUse
from jcc_plugin.model import Plan, Scenario
from jcc_plugin.model.flow import flow_of
from jcc_plugin.model.tree_evaluator import placed


def explain_links(scenario: Scenario, plan: Plan) -> tuple[LinkUse, ...]:
    """The queues that the plan uses, the most valuable first."""
    trees, placement = placed(scenario, plan.items, plan.copies)
    forest, flow = trees.forest, flow_of(trees.forest, placement)
    if (queues := forest.queues) is None:
        return ()
    vertex = np.flatnonzero(queues.link >= 0)
    link = queues.link[vertex]
    # Behind a plain router a link adds less than its own sending time.
    sending = (flow.passes * flow.bits_in)[vertex] * np.minimum(forest.per_bit[vertex], queues.per_bit[link])
    transfers, seconds, squares = flow.traffic.T
    # At twice the rate, other traffic takes half as long too.
    faster = queues.waits_at(np.sqrt(transfers * squares) / 2, (queues.period + queues.available - seconds) / 2)
    waits, utilisation = queues.waits(flow.traffic), queues.utilisation(flow.traffic)
    saving = waits - faster + np.bincount(queues.queue[link], sending, len(waits)) / 2
    return tuple(
        LinkUse(link=queues.names[k], utilisation=float(utilisation[k]), waits=float(waits[k]), saving=float(saving[k]))
        for k in np.argsort(-saving, kind="stable").tolist()
        if transfers[k]
    )
