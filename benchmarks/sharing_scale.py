"""Shared content: how the default method's time and memory grow with a catalogue, and what more cores give."""

from __future__ import annotations

import os
import sys
import time
from typing import Any
from unittest.mock import patch

from benchmarks import harness
from benchmarks.shared_cases import case
from jcc_plugin import solve
from jcc_plugin.solvers.trees.search import search

_NODES, _GAP, _SECONDS = 1000, 0.02, 900
_REQUESTS = (100_000, 1_000_000, 10_000_000)  # for a tenth as many contents
_KINDS = {
    "edge caches": {"kind": "whole", "shape": "users", "cache_share": 0.01},
    "a hierarchy of caches": {"kind": "whole", "shape": "tree", "cache_share": 0.003, "persistent": True},
    "edge caches, free ratios": {"kind": "free", "shape": "users", "cache_share": 0.01},
}


def _measure(kind: str, requests: int, seed: int) -> dict[str, Any]:
    solve(case("whole", "tree", 4, 4))  # loads the kernels
    scenario = case(nodes=_NODES, contents=requests // 10, requests=requests, seed=seed, **_KINDS[kind])
    searching = []

    def timed(*arguments: Any, **options: Any) -> Any:
        started = time.perf_counter()
        answer = search(*arguments, **options)
        searching.append(time.perf_counter() - started)
        return answer

    with patch("jcc_plugin.solvers.shared.search", timed):
        plan = solve(scenario, gap=_GAP, time_limit=_SECONDS)
    seconds = {"solve": plan.solve_seconds, "search": searching[0]}
    return {"items": len(scenario.items), "latency": plan.latency, "gap": plan.gap, **seconds}


def _run(kind: str, requests: int, seed: int, threads: int) -> dict[str, Any]:
    print(f"{requests:,} requests, {kind}, {threads} threads", file=sys.stderr)
    with patch.dict(os.environ, NUMBA_NUM_THREADS=str(threads)):
        outcome = harness.run_isolated(_measure, kind, requests, seed, time_limit=2 * _SECONDS)
    if outcome.status != "done":
        sys.exit(f"the run ended as {outcome.status}:\n{outcome.output}")
    return {"kind": kind, "requests": requests, **outcome.value, "peak_mb": (outcome.peak_bytes or 0) / 1e6}


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--seed", type=int, default=0, help="of the networks and the demand (default: 0)")
    parser.add_argument("--threads", type=int, default=2, help="to set against one (default: 2)")
    arguments = parser.parse_args()
    print(harness.hardware("numba", "numpy"))
    plain = next(iter(_KINDS))
    cases = [*((kind, requests) for requests in _REQUESTS[:-1] for kind in _KINDS), (plain, _REQUESTS[-1])]
    runs = []
    for kind, requests in cases[:1] if arguments.quick else cases:
        run = _run(kind, requests, arguments.seed, arguments.threads)
        if requests < _REQUESTS[-1]:
            alone = _run(kind, requests, arguments.seed, 1)
            if alone["latency"] != run["latency"]:
                sys.exit(f"the number of threads changed the plan: {alone} and {run}")
            run |= {f"{part}_speedup": alone[part] / run[part] for part in ("solve", "search")}
        runs.append(run)
        harness.save_raw("sharing_scale", runs)
    print(
        f"\nZipf demand on {_NODES:,} nodes, with ten requests for each content of the catalogue, solved to a gap of "
        f"{_GAP:.0%} on {arguments.threads} threads. A solve is routing, the search and the evaluator's check. "
        "Speedups are against one thread. The memory is the whole process's.\n"
    )
    rows = [
        [
            f"{run['requests']:,} requests, {run['kind']}",
            f"{run['items']:,}",
            f"{run['gap']:.2%}",
            *map(run.get, ("solve", "solve_speedup", "search", "search_speedup", "peak_mb")),
        ]
        for run in runs
    ]
    header = ["Demand", "Items", "Proven gap", "Solve, s", "Speedup", "Search, s", "Speedup", "Peak MB"]
    print(harness.markdown_table(header, rows))


if __name__ == "__main__":
    main()
