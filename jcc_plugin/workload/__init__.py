"""Workloads: the items and what nodes can do, apart from any one network."""

from jcc_plugin.workload.apply import apply_workload
from jcc_plugin.workload.sample import sample_workload
from jcc_plugin.workload.spec import Workload
from jcc_plugin.workload.text import workload_text

__all__ = ["Workload", "apply_workload", "sample_workload", "workload_text"]
