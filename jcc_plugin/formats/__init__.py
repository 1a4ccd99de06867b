"""Reading and writing scenarios, topologies, workloads and plans.

May import `model`, `demand`, `codecs`.
"""

from jcc_plugin.formats.documents import read_document
from jcc_plugin.formats.loading import load_scenario, load_topology, load_workload
from jcc_plugin.formats.plan import load_plan, plan_from_dict, plan_to_dict, save_plan
from jcc_plugin.formats.scenario import (
    save_scenario,
    scenario_from_dict,
    scenario_to_dict,
    topology_to_dict,
    workload_from_dict,
    workload_to_dict,
)

__all__ = [
    "load_plan",
    "load_scenario",
    "load_topology",
    "load_workload",
    "plan_from_dict",
    "plan_to_dict",
    "read_document",
    "save_plan",
    "save_scenario",
    "scenario_from_dict",
    "scenario_to_dict",
    "topology_to_dict",
    "workload_from_dict",
    "workload_to_dict",
]
