"""On a first run, compiling the optimiser in another process while the simulator is built and started."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from jcc_plugin import solvers
from jcc_plugin._system.reaper import Reaper
from jcc_plugin.control.options import RunOptions, arrivals_for
from jcc_plugin.demand import Workload
from jcc_plugin.model import Scenario
from jcc_plugin.model.policy import is_reactive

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

    solver = likely_solver(demand, options)
    kernels = Path(solvers.__file__).parent / solver / "kernels"
    if not awaits_compiling(kernels):
        yield
        return
    command = [sys.executable, "-c", _CHILD, f"{solvers.__name__}.{solver}.search", str(kernels), *sys.path]
    nowhere = subprocess.DEVNULL
    with Reaper() as reaper:
        child = None
        with suppress(OSError):
            child = reaper.start(command, grace=0.1, stdin=nowhere, stdout=nowhere, stderr=nowhere)
        try:
            yield
        finally:
            if child:
                child.kill()
                child.wait()
                reaper.forget(child.pid)


def likely_solver(demand: Scenario | Workload | None, options: RunOptions) -> str:
    """`trees` or `default`. For a workload it is a guess, as its items are made only once the network is known."""
    if isinstance(demand, Scenario):
        queues = demand.model == "network" and arrivals_for(demand, options) != "paced"
        return "trees" if queues or demand.shares else "default"
    if demand is None:  # the sample, which shares nothing and arrives at random
        return "default" if options.arrivals == "paced" else "trees"
    if demand.data.get("model") == "paper":
        return "default"
    beside_policy = options.spare or any(map(is_reactive, (options.method, *options.against)))
    arrivals = options.arrivals or ("poisson" if beside_policy else demand.data.get("arrivals", "paced"))
    entries = (demand.defaults("items"), *demand.entries("demand"), *demand.entries("items"))
    shares = "trace" in demand.data or any(entry.keys() & _SHARING_KEYS for entry in entries)
    return "trees" if shares or arrivals != "paced" else "default"
