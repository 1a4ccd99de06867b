"""The default method on the scenarios with known optima, beside SCIP on the perspective formulation."""

from __future__ import annotations

import json
import math
import sys
import time
from dataclasses import asdict, dataclass
from statistics import geometric_mean
from typing import Any

from benchmarks import harness
from jcc_plugin.errors import import_extra
from jcc_plugin.formats import load_scenario
from jcc_plugin.generate import uneven_tree
from jcc_plugin.model import Scenario, Status
from jcc_plugin.solvers import solve

_GAP = 1e-3
_SOON, _LATER = 1.0, 5.0  # seconds: for a plan near the optimum, and for the proof
_SAME = 1e-6  # the known plans keep their constraints only to this
_SCIP_TOLERANCE = 1e-3
_QUICK_CASES = ("paper-7", "network-15x1-floor", "infeasible/network-15x1-floor-tight")


@dataclass(frozen=True)
class Case:
    """One scenario's runs. A latency is None where there is no plan."""

    name: str
    best_known: float | None
    proven_before: bool
    latency_soon: float | None
    latency: float | None
    bound: float
    finished: bool
    seconds: float
    scip_latency: float | None
    scip_bound: float
    scip_finished: bool
    scip_seconds: float  # its limit, if it did not finish

    @property
    def meets_target(self) -> bool:
        if self.best_known is None:
            return self.bound == math.inf
        if self.proven_before:
            return self.finished and _at_most(self.latency_soon, self.best_known * (1 + _GAP))
        return _at_most(self.latency, self.best_known * (1 + _SAME))

    @property
    def bounds_agree(self) -> bool:
        """Whether neither solver's bound is above a plan that the other found, or that was known."""
        plans = [latency for latency in (self.latency, self.scip_latency, self.best_known) if latency is not None]
        return max(self.bound, self.scip_bound) <= min(plans, default=math.inf) * (1 + _SCIP_TOLERANCE) + _SAME


def _at_most(latency: float | None, limit: float) -> bool:
    return latency is not None and latency <= limit


def _run(name: str, scenario: Scenario, known: dict[str, Any], scip_seconds: float) -> Case:
    from benchmarks import scip

    soon = solve(scenario, time_limit=_SOON, gap=_GAP)
    started = time.perf_counter()
    plan = solve(scenario, time_limit=_LATER, gap=_GAP)
    seconds = time.perf_counter() - started
    outcome = harness.run_isolated(scip.solve, scenario, scip_seconds, _GAP, time_limit=scip_seconds + 5)
    proof = outcome.value or scip.Proof(False, None, 0.0)
    return Case(
        name=name,
        best_known=known.get("best_latency"),
        proven_before=known.get("proven", True),
        latency_soon=soon.latency,
        latency=plan.latency,
        bound=math.inf if plan.latency_bound is None else plan.latency_bound,
        finished=plan.status in (Status.OPTIMAL, Status.INFEASIBLE),
        seconds=seconds,
        scip_latency=proof.latency,
        scip_bound=proof.bound,
        scip_finished=proof.finished,
        scip_seconds=outcome.seconds if proof.finished else scip_seconds,
    )


def _row(case: Case) -> list[object]:
    def beside_known(latency: float | None) -> str:
        if latency is None:
            return "no plan"
        return f"{round(latency / case.best_known - 1, 5) + 0:+.3%}" if case.best_known else f"{latency:.3g} s"

    def gap(latency: float | None, bound: float) -> str:
        if latency is None:
            return "infeasible" if bound == math.inf else "no plan"
        return f"{max(1 - bound / latency, 0) if latency > _SAME else 0:.3%}"

    over = "" if case.scip_finished else "> "
    return [
        case.name + ("" if case.proven_before else " *"),
        beside_known(case.latency_soon),
        beside_known(case.latency),
        gap(case.latency, case.bound),
        f"{case.seconds:.3f}",
        gap(case.scip_latency, case.scip_bound),
        f"{over}{case.scip_seconds:.2f}",
        f"{over}{case.scip_seconds / case.seconds:,.0f}" if case.finished else None,
    ]


def _report(cases: list[Case], scip_seconds: float) -> None:
    print(
        f"\nLatency beside the best known (* marks one that was never proven), and the seconds to a proof of "
        f"{_GAP:.1%}, with building the model. SCIP has {scip_seconds:g} s.\n"
    )
    header = [f"After {_SOON:g} s", f"After {_LATER:g} s", "Gap", "Seconds", "SCIP's gap", "SCIP's seconds", "Ratio"]
    print(harness.markdown_table(["Scenario", *header], map(_row, cases)), end="\n\n")
    groups = {
        "the proven cases, with SCIP's limit as its time where it did not finish": [
            c for c in cases if c.proven_before
        ],
        "the cases that both finished": [c for c in cases if c.finished and c.scip_finished],
    }
    for title, group in groups.items():
        if group:
            ratio = geometric_mean(case.scip_seconds / case.seconds for case in group)
            print(f"- SCIP takes {ratio:.1f} times as long (geometric mean) on {title} ({len(group)}).")
    missed = [case.name for case in cases if not case.meets_target]
    print(f"- Targets met in {len(cases) - len(missed)} of {len(cases)} cases. {', '.join(missed)}".rstrip())
    if clashes := [case.name for case in cases if not case.bounds_agree]:
        sys.exit(f"a bound is above a known plan in {', '.join(clashes)}")
    print("- No bound of either solver is above a plan of the other.")


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--time-limit", type=float, default=10.0, metavar="S", help="SCIP's seconds (default: 10)")
    arguments = parser.parse_args()
    import_extra("pyscipopt", "benchmark")
    known = json.loads((harness.REFERENCE / "expected.json").read_text())
    infeasible = [f"infeasible/{path.stem}" for path in sorted(harness.REFERENCE.glob("infeasible/*.json"))]
    solve(uneven_tree(7))  # so that no run is timed for its imports
    print(harness.hardware("numba", "pyscipopt"))
    cases: list[Case] = []
    for name in _QUICK_CASES if arguments.quick else [*known, *infeasible]:
        print(name, file=sys.stderr)
        scenario = load_scenario(harness.REFERENCE / f"{name}.json")
        cases.append(_run(name, scenario, known.get(name, {}), arguments.time_limit))
        harness.save_raw("reference", list(map(asdict, cases)))
    _report(cases, arguments.time_limit)


if __name__ == "__main__":
    main()
