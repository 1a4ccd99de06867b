"""The three general solvers that the paper compares with, and one way to run them and JCC's methods alike."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module

from benchmarks import harness
from jcc_plugin.errors import import_extra
from jcc_plugin.generate import uneven_tree
from jcc_plugin.model import Scenario
from jcc_plugin.model.evaluator import evaluate
from jcc_plugin.solvers import solve

PEERS = {"bonmin": "casadi", "nomad": "PyNomad", "genetic": "pymoo"}
TITLES = {
    "default": "JCC",
    "paper": "Paper's method",
    "greedy": "Paper's greedy",
    "bonmin": "Bonmin",
    "nomad": "NOMAD",
    "genetic": "GA",
}
DISTRIBUTIONS = ("casadi", "PyNomadBBO", "pymoo")
_GRACE_SECONDS = 2.0


@dataclass(frozen=True)
class Run:
    """One run, by the evaluator's figures. Without a feasible answer, `latency` is None and `failure` says why."""

    solver: str
    seed: int
    seconds: float
    latency: float | None = None
    failure: str | None = None


def prepare() -> None:
    """Check that the peers are there, and load JCC's methods, so that no run is timed for its imports."""
    for module in PEERS.values():
        import_extra(module, "benchmark")
    solve(uneven_tree(3), method="paper")


def run(solver: str, scenario: Scenario, *, seconds: float, seed: int = 0) -> Run:
    """Run a method of JCC, or a peer in a process of its own. The time includes building the model."""
    if solver in PEERS:
        function = import_module(f"{__name__}.{solver}").solve
        # A peer looks at the clock only now and then, and its late answer still counts.
        outcome = harness.run_isolated(function, scenario, seconds, seed, time_limit=2 * seconds + _GRACE_SECONDS)
        items, taken, crashed = outcome.value, outcome.seconds, outcome.status == "crashed"
    else:
        plan = solve(scenario, method=solver, time_limit=seconds, seed=seed)
        items, taken, crashed = plan.items or None, plan.solve_seconds, False
    if items is None:
        return Run(solver, seed, taken, failure="crashed" if crashed else "none found")
    checked = evaluate(scenario, items)
    return (
        Run(solver, seed, taken, checked.latency) if checked.feasible else Run(solver, seed, taken, failure="invalid")
    )
