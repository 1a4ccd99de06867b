"""On a first run, compiling the optimiser in other processes while the simulator is built and started."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from jcc_plugin import solvers
from jcc_plugin._system.reaper import Reaper
from jcc_plugin.control.options import RunOptions, arrivals_for
from jcc_plugin.demand import Workload
from jcc_plugin.model import Scenario
from jcc_plugin.model.policy import is_reactive
from jcc_plugin.solvers.choice import starts_without_queues

_SHARING_KEYS = {"content", "contents", "persistent", "versions", "data", "profile"}
_CHILD = """
import sys
module, kernels, *sys.path = sys.argv[1:]
import pathlib
from jcc_plugin._system.jit import compile_ahead
compile_ahead(module, pathlib.Path(kernels))
"""


@contextmanager
def compiling_solver(demand: Scenario | Workload | None, options: RunOptions) -> Iterator[None]:
    """The run never depends on this: it waits for a kernel that is being compiled, and compiles any that is missing."""
    from jcc_plugin._system.jit import awaits_compiling

    with ExitStack() as children:
        for solver in likely_solvers(demand, options):
            kernels = Path(solvers.__file__).parent / solver / "kernels"
            if awaits_compiling(kernels):
                with suppress(OSError):
                    children.enter_context(_compiling(f"{solvers.__name__}.{solver}.search", kernels))
        yield


@contextmanager
def _compiling(module: str, kernels: Path) -> Iterator[None]:
    command, nowhere = [sys.executable, "-c", _CHILD, module, str(kernels), *sys.path], subprocess.DEVNULL
    with Reaper() as reaper:
        child = reaper.start(command, grace=0.1, stdin=nowhere, stdout=nowhere, stderr=nowhere)
        try:
            yield
        finally:
            child.kill()
            child.wait()
            reaper.forget(child.pid)


def likely_solvers(demand: Scenario | Workload | None, options: RunOptions) -> tuple[str, ...]:
    """Their folders. For a workload this is a guess, as its items are made only once the network is known."""
    plain_goal = (options.routes, options.minimize) == (1, "latency")
    if isinstance(demand, Scenario):
        shares = demand.shares
        queues = demand.model == "network" and arrivals_for(demand, options) != "paced"
        both = starts_without_queues(demand, options.routes, options.minimize)
    elif demand is None:  # the sample shares nothing, arrives at random, and can shrink
        shares, queues, both = False, options.arrivals != "paced", plain_goal
    elif demand.data.get("model") == "paper":
        return ("default",)
    else:
        items = (demand.defaults("items"), *demand.entries("demand"), *demand.entries("items"))
        nodes = (demand.defaults("nodes"), *demand.entries("groups"), *demand.entries("nodes"))
        beside_policy = options.spare or any(map(is_reactive, (options.method, *options.against)))
        shares = "trace" in demand.data or any(entry.keys() & _SHARING_KEYS for entry in items)
        queues = (options.arrivals or ("poisson" if beside_policy else demand.data.get("arrivals", "paced"))) != "paced"
        both = plain_goal and not shares and any(entry.get("min_ratio", 1) < 1 for entry in nodes)
    if not (shares or queues):
        return ("default",)
    return ("default", "trees") if both else ("trees",)
