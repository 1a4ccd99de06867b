"""Shared content: the default method against the best known plans, and against HiGHS on the flow formulation."""

from __future__ import annotations

import json
import math
import statistics
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks import harness
from benchmarks.flow_formulation import Result, solve_flow
from benchmarks.shared_cases import small_cases
from jcc_plugin import Scenario, load_scenario, solve
from jcc_plugin.model.trees import trees_of

_KNOWN = harness.ROOT / "tests" / "data" / "sharing"
_GAP, _FREE_GAP = 0.01, 0.03
_SECONDS = 10.0
_SLOW = 1.0  # seconds, above which HiGHS enters the mean ratio


def _known_cases(folder: Path) -> Iterator[tuple[str, Scenario, float | None]]:
    for name, known in json.loads((folder / "expected.json").read_text()).items():
        if (folder / f"{name}.json").exists():
            yield name, load_scenario(folder / f"{name}.json"), known["best_latency"]


def _fresh_cases(seed: int) -> Iterator[tuple[str, Scenario, float | None]]:
    """Where nodes compress, the budget is halfway between the thriftiest plan and the fastest."""
    for name, scenario in small_cases(seed):
        if any(node.min_ratio < 1 for node in scenario.nodes):
            least = solve(replace(scenario, energy_budget=1e-9), time_limit=0.5).least_energy
            scenario = replace(scenario, energy_budget=(least + solve(scenario, gap=_FREE_GAP).energy) / 2)
        yield f"{name}, seed {seed}", scenario, None


def _ours(scenario: Scenario, gap: float) -> dict[str, Any]:
    solve(load_scenario(_KNOWN / "unit-cycle-30.json"))  # loads the kernels
    scenario = replace(scenario)  # forgets its paths
    started = time.perf_counter()
    plan = solve(scenario, gap=gap, time_limit=_SECONDS)
    seconds = time.perf_counter() - started
    longer = solve(scenario, seed=1)
    return {"seconds": seconds, "latency": plan.latency, "bound": plan.latency_bound, "longer": longer.latency}


def _highs(scenario: Scenario, time_limit: float) -> Result:
    return solve_flow(trees_of(scenario).forest, _GAP, time_limit)


def _isolated(function: Any, *arguments: object, time_limit: float) -> Any:
    outcome = harness.run_isolated(function, *arguments, time_limit=time_limit)
    if outcome.status != "done":
        sys.exit(f"the run ended as {outcome.status}:\n{outcome.output}")
    return outcome.value


def _measure(name: str, scenario: Scenario, known: float | None, time_limit: float) -> dict[str, Any]:
    print(name, file=sys.stderr)
    free = name.startswith("free")
    run = {"name": name, **_isolated(_ours, replace(scenario), _FREE_GAP if free else _GAP, time_limit=120)}
    peer = Result(math.inf, 0.0, math.nan)
    if time_limit and not free:
        peer = _isolated(_highs, replace(scenario), time_limit, time_limit=2 * time_limit + 60)
        run |= {"highs_seconds": peer.seconds, "highs_gap": 1 - peer.bound / peer.latency}
    run["best"] = min(known or math.inf, peer.latency, run["latency"], run["longer"])
    if max(run["bound"], peer.bound) > run["best"] * (1 + 1e-6):
        sys.exit(f"{name}: a bound is above a plan: {run}, and HiGHS has {peer}")
    return run


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--cases", type=Path, default=_KNOWN, help="a folder of scenarios, with their expected.json")
    parser.add_argument("--seeds", type=int, nargs="*", default=[1], help="of generated cases (default: 1)")
    parser.add_argument("--time-limit", type=float, default=60, help="for HiGHS; 0 leaves it out (default: 60 s)")
    arguments = parser.parse_args()
    print(harness.hardware("numba", "highspy"))
    cases = list(_known_cases(arguments.cases))
    cases = cases[:2] if arguments.quick else cases + [each for seed in arguments.seeds for each in _fresh_cases(seed)]
    runs = [_measure(*each, arguments.time_limit) for each in cases]
    harness.save_raw("sharing", runs)
    print(
        f"\nEach solver has one thread, and stops at a proven {_GAP:.0%}, or {_FREE_GAP:.0%} with free ratios, which "
        "HiGHS cannot take. JCC's seconds include routing and the evaluator's check; HiGHS's leave out building its "
        "model. The best plan is the known one, either solver's, or that of a longer run of JCC.\n"
    )
    rows = [
        [
            run["name"],
            f"{run['latency'] / run['best'] - 1:.2%}",
            f"{1 - run['bound'] / run['latency']:.2%}",
            run["seconds"],
            f"{run['highs_gap']:.2%}" if "highs_gap" in run else None,
            run.get("highs_seconds"),
        ]
        for run in runs
    ]
    print(
        harness.markdown_table(["Case", "Over the best", "Proven gap", "Seconds", "HiGHS's gap", "Its seconds"], rows)
    )
    if ratios := [run["highs_seconds"] / run["seconds"] for run in runs if run.get("highs_seconds", 0) > _SLOW]:
        print(
            f"\nOn the {len(ratios)} cases where HiGHS needs over {_SLOW:g} s, JCC is {min(ratios):.0f} to "
            f"{max(ratios):.0f} times sooner, with a geometric mean of {statistics.geometric_mean(ratios):.0f}. "
            "Where HiGHS does not finish, its limit counts as its time."
        )


if __name__ == "__main__":
    main()
