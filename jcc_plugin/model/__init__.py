"""The problem and its answer as plain data, and the formulas that judge a plan apart from any solver.

May import `codecs.profile`.
"""

from jcc_plugin.codecs.profile import Version
from jcc_plugin.model.order import RequestOrder
from jcc_plugin.model.plan import Copy, ItemPlan, Plan, Status
from jcc_plugin.model.scenario import DataChunk, Event, Item, Link, Model, Node, NodePath, Scenario, Wire

__all__ = [
    "Copy",
    "DataChunk",
    "Event",
    "Item",
    "ItemPlan",
    "Link",
    "Model",
    "Node",
    "NodePath",
    "Plan",
    "RequestOrder",
    "Scenario",
    "Status",
    "Version",
    "Wire",
]
