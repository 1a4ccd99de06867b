"""Demand apart from any one network: workloads, the rules that make items, and arrival processes.

May import `model`.
"""

from jcc_plugin.demand.apply import apply_workload
from jcc_plugin.demand.sample import sample_workload
from jcc_plugin.demand.spec import Workload
from jcc_plugin.demand.text import workload_text

__all__ = ["Workload", "apply_workload", "sample_workload", "workload_text"]
