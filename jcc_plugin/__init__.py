"""Joint data compression and caching for ns-3 and Mininet.

The names in `__all__` are the public API. Each is imported on first use, which keeps the command line quick.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from jcc_plugin.version import __version__

if TYPE_CHECKING:
    from jcc_plugin.codecs.profile import Version
    from jcc_plugin.control.loop import run
    from jcc_plugin.control.options import RunOptions
    from jcc_plugin.demand import Workload
    from jcc_plugin.errors import InputError, JccError, NoPlanError, SimulatorError
    from jcc_plugin.formats import load_plan, load_scenario, load_workload, save_plan, save_scenario
    from jcc_plugin.model import Copy, DataChunk, Event, Item, ItemPlan, Link, Node, Plan, Scenario, Status
    from jcc_plugin.model.evaluator import Evaluation, evaluate
    from jcc_plugin.report import write_report
    from jcc_plugin.solvers import solve
    from jcc_plugin.sweep.runner import run_sweep
    from jcc_plugin.sweep.table import Sweep
    from jcc_plugin.verification.result import Result
    from jcc_plugin.verification.result_file import load_result, save_result

_HOMES = {
    "codecs.profile": ("Version",),
    "control.loop": ("run",),
    "control.options": ("RunOptions",),
    "errors": ("InputError", "JccError", "NoPlanError", "SimulatorError"),
    "model.evaluator": ("Evaluation", "evaluate"),
    "formats": ("load_plan", "load_scenario", "load_workload", "save_plan", "save_scenario"),
    "model": ("Copy", "DataChunk", "Event", "Item", "ItemPlan", "Link", "Node", "Plan", "Scenario", "Status"),
    "report": ("write_report",),
    "verification.result": ("Result",),
    "verification.result_file": ("load_result", "save_result"),
    "solvers": ("solve",),
    "sweep.runner": ("run_sweep",),
    "sweep.table": ("Sweep",),
    "demand": ("Workload",),
}

__all__ = [
    "Copy", "DataChunk", "Evaluation", "Event", "InputError", "Item", "ItemPlan", "JccError", "Link", "NoPlanError",
    "Node", "Plan", "Result", "RunOptions", "Scenario", "SimulatorError", "Status", "Sweep", "Version", "Workload",
    "__version__", "evaluate", "load_plan", "load_result", "load_scenario", "load_workload", "run", "run_sweep",
    "save_plan", "save_result", "save_scenario", "solve", "write_report",
]  # fmt: skip


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
