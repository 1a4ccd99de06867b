"""The default method beside the paper's methods and its peers (Bonmin, NOMAD, a GA) on the reference scenarios."""

from __future__ import annotations

import json
import sys
from dataclasses import asdict
from statistics import geometric_mean

from benchmarks import harness, paper_peers
from benchmarks.paper_peers import TITLES, Run
from jcc_plugin.formats import load_scenario

_QUICK_CASES = ("paper-7", "network-15x1-floor")
_NEAR = 1.001


def _cell(run: Run, least: float) -> str:
    if run.latency is None:
        return str(run.failure)
    excess = f"+{run.latency / least - 1:.1%}" if least else f"+{run.latency:.3g} s" if run.latency else "+0.0%"
    return f"{excess} in {run.seconds:.2f} s"


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument(
        "--time-limit", type=float, metavar="S", help="seconds for each run (default: 2, or 1 if quick)"
    )
    arguments = parser.parse_args()
    seconds = arguments.time_limit or (1.0 if arguments.quick else 2.0)
    known = json.loads((harness.REFERENCE / "expected.json").read_text())
    paper_peers.prepare()
    print(harness.hardware(*paper_peers.DISTRIBUTIONS))
    runs: dict[str, list[Run]] = {}
    for name in _QUICK_CASES if arguments.quick else known:
        print(name, file=sys.stderr)
        scenario = load_scenario(harness.REFERENCE / f"{name}.json")
        runs[name] = [paper_peers.run(solver, scenario, seconds=seconds) for solver in TITLES]
        harness.save_raw("peers", {name: list(map(asdict, row)) for name, row in runs.items()})

    least = {
        name: min(known[name]["best_latency"], *(run.latency for run in row if run.latency is not None))
        for name, row in runs.items()
    }
    print(f"\nLatency above the least known, with {seconds:g} s for each run. The evaluator checks every answer.\n")
    rows = [[name, *(_cell(run, least[name]) for run in row)] for name, row in runs.items()]
    print(harness.markdown_table(["Scenario", *TITLES.values()], rows))
    summary = []
    for column, title in enumerate(TITLES.values()):
        found = [(row[column].latency, least[name]) for name, row in runs.items() if row[column].latency is not None]
        ratios = [latency / best for latency, best in found if best]
        near = sum(latency <= best * _NEAR for latency, best in found)
        summary.append([title, f"{len(found)} of {len(runs)}", near, geometric_mean(ratios) if ratios else None])
    header = [
        "Solver",
        "Feasible",
        "Within 0.1% of the least known",
        "Latency / least (geometric mean, where feasible)",
    ]
    print(f"\n{harness.markdown_table(header, summary)}")


if __name__ == "__main__":
    main()
