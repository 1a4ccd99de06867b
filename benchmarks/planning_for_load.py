"""What planning for queues gains in ns-3 over a plan that is blind to them, and how near its bound it is proven."""

from __future__ import annotations

import statistics
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from unittest.mock import patch

from benchmarks import harness
from benchmarks.shared_cases import case
from jcc_plugin import RunOptions, Scenario, evaluate, run, solve
from jcc_plugin.generate import uneven_tree

_LOADS = (0.5, 0.8, 1.2)
# By name: the scenario for a seed, and the routes.
_CASES: dict[str, tuple[Callable[..., Scenario], int]] = {
    "Shared, ring of 24": (partial(case, "whole", "ring", 24, 60), 1),
    "Shared, ring of 24, 3 routes": (partial(case, "whole", "ring", 24, 60), 3),
    "Shared, versions, tree of 40": (partial(case, "versions", "tree", 40, 60, persistent=True), 1),
    "Shared, 200 nodes with users": (partial(case, "whole", "users", 200, 100), 1),
    "Unshared, tree of 15": (partial(uneven_tree, 15), 1),
    "Unshared, tree of 63": (partial(uneven_tree, 63), 1),
}


def _at_load(scenario: Scenario, load: float, routes: int) -> Scenario:
    """With the period in which the blind plan keeps its busiest link this busy, headers aside."""
    poisson = replace(scenario, arrivals="poisson")
    blind = solve(replace(scenario, arrivals="paced"), routes=routes)
    factor = max(evaluate(poisson, blind).utilisation.values()) / load
    return replace(poisson, period=scenario.period * factor, cache_power=scenario.cache_power / factor)


def _measure(scenario: Scenario, routes: int, seed: int) -> dict[str, float]:
    options = RunOptions(seed=seed, routes=routes)
    aware = run(scenario, options=options).periods[-1]
    with patch.object(Scenario, "queues", False):
        blind = run(replace(scenario), options=options).periods[-1]
    return {
        "blind_load": max(link.utilisation for link in blind.links),
        "load": max(link.utilisation for link in aware.links),
        "against_blind": aware.measured_latency / blind.measured_latency,
        "against_planned": aware.measured_latency / aware.plan.latency,
        "gap": aware.plan.gap,
    }


def _cell(values: list[float], form: str) -> str:
    low, middle, high = (format(value, form) for value in (min(values), statistics.median(values), max(values)))
    return middle if low == high else f"{middle} ({low} to {high})"


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="of networks and arrivals (default: 10)")
    parser.add_argument("--loads", type=float, nargs="+", default=_LOADS, help="of the blind plan's busiest link")
    arguments = parser.parse_args()
    print(harness.hardware("numba"))
    cases = [(name, load) for name in _CASES for load in arguments.loads]
    seeds, runs = range(1, 2 if arguments.quick else arguments.seeds + 1), {}
    for name, load in cases[:1] if arguments.quick else cases:
        print(label := f"{name}, {load:.0%}", file=sys.stderr)
        make, routes = _CASES[name]
        runs[label] = [_measure(_at_load(make(seed=seed), load, routes), routes, seed) for seed in seeds]
        harness.save_raw("planning_for_load", runs)
    print(
        "\nBoth plans meet the same random arrivals, and are made with the default options. Each cell has the median "
        "and the range over the seeds. Loads are those of the busiest link, measured.\n"
    )
    columns = {
        "blind_load": ("Blind plan's load", ".0%"),
        "load": ("Load", ".0%"),
        "against_blind": ("Latency over the blind plan's", ".2f"),
        "against_planned": ("Measured over planned", ".2f"),
        "gap": ("Proven gap", ".1%"),
    }
    rows = [
        [label, *(_cell([each[key] for each in found], form) for key, (_, form) in columns.items())]
        for label, found in runs.items()
    ]
    print(harness.markdown_table(["Case", *(heading for heading, _ in columns.values())], rows))


if __name__ == "__main__":
    main()
