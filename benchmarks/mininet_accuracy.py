"""How near Mininet's measured latency is to the prediction. Needs root, and a machine that is doing nothing else.

The 15-node tree of examples/mininet/tree.toml runs ten times, and should be within 10% in nine of them, each in under
60 s. It runs as often with its busiest link at half load. Then a 63-node tree runs with slow links, and with links so
fast that the CPU sets the latency.
"""

from __future__ import annotations

import json
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from scipy.stats import t as student

from benchmarks import harness
from jcc_plugin import Scenario, load_scenario, save_scenario
from jcc_plugin.sweep.load import at_load

TREE = harness.ROOT / "examples" / "mininet" / "tree.toml"
PERIODS = ("baseline", "optimized")


def run(scenario: Path, seed: int = 1) -> dict[str, Any]:
    """One whole command, as a user would start it."""
    command = [sys.executable, "-m", "jcc_plugin", "run", str(scenario), "--sim=mininet", f"--seed={seed}", "--json"]
    started = time.monotonic()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 1):
        raise SystemExit(done.stderr)
    result = json.loads(done.stdout)
    figures = ("predicted_latency", "measured_latency", "margin")
    return {
        "seconds": time.monotonic() - started,
        "verdict": result["verdict"],
        "notes": result["notes"],
        **{period: {name: result[period][name] for name in figures} for period in PERIODS},
    }


def busy_tree() -> Scenario:
    """With ten times the requests, so that a period at half load still lasts some seconds."""
    tree = load_scenario(TREE)
    items = tuple(replace(item, requests=10 * item.requests) for item in tree.items)
    return at_load(replace(tree, items=items, energy_budget=tree.energy_budget and 10 * tree.energy_budget), 0.5)


def large_tree(rate: str, delay: str, period: float) -> dict[str, Any]:
    return {
        "format": "jcc/1",
        "period": period,
        "nodes": [{"id": f"n{i}", "cache": "16kB", "min_ratio": 0.5} for i in range(63)],
        "links": [{"a": f"n{(i - 1) // 2}", "b": f"n{i}", "rate": rate, "delay": delay} for i in range(1, 63)],
        "items": [
            {"id": f"k{i}", "source": f"n{i}", "sink": "n0", "size": "16kB", "requests": 3, "min_fraction": 0.4}
            for i in range(31, 63)
        ],
    }


def error(outcome: dict[str, Any], period: str) -> float:
    return float(outcome[period]["measured_latency"] / outcome[period]["predicted_latency"] - 1)


def table(outcomes: dict[str, dict[str, Any]]) -> str:
    header = ["Run"]
    for period in PERIODS:
        header += [f"{period.capitalize()}: predicted (s)", "measured (s, 95%)", "error"]
    rows = []
    for name, outcome in outcomes.items():
        row: list[object] = [name]
        for period in PERIODS:
            predicted, measured, margin = outcome[period].values()
            row += [predicted, f"{measured:.4g} +/- {margin:.2g}", f"{error(outcome, period):+.1%}"]
        notes = " ".join(outcome["notes"])
        said = [label for label, words in (("CPU", "the CPU, not"), ("repeated", "run again")) if words in notes]
        rows.append([*row, outcome["verdict"], ", ".join(said) or None, f"{outcome['seconds']:.0f}"])
    return harness.markdown_table([*header, "Verdict", "Noted", "Time (s)"], rows)


def mean_error(outcomes: list[dict[str, Any]], period: str) -> str:
    errors = [error(outcome, period) for outcome in outcomes]
    margin = student.ppf(0.975, len(errors) - 1) * statistics.stdev(errors) / len(errors) ** 0.5
    return f"{statistics.fmean(errors):+.2%} +/- {margin:.2%} {period}"


def main() -> int:
    parser = harness.parser(__doc__)
    parser.add_argument("--runs", type=int, default=10, help="of the 15-node tree (default: 10)")
    arguments = parser.parse_args()
    runs = 2 if arguments.quick else max(arguments.runs, 2)
    print(harness.hardware(), end="\n\n")
    small = {f"15 nodes, seed {seed}": run(TREE, seed) for seed in range(1, runs + 1)}
    large = {}
    with tempfile.TemporaryDirectory() as folder:
        save_scenario(busy_tree(), path := Path(folder, "busy.json"))
        busy = {f"15 nodes at half load, seed {seed}": run(path, seed) for seed in range(1, runs + 1)}
        for rate, delay, period in () if arguments.quick else (("20Mbps", "1ms", 7), ("10Gbps", "0ms", 2)):
            (path := Path(folder, "tree.json")).write_text(json.dumps(large_tree(rate, delay, period)))
            large[f"63 nodes, {rate}, {delay}"] = run(path)
    good = sum(o["seconds"] < 60 and all(abs(error(o, period)) <= 0.1 for period in PERIODS) for o in small.values())
    print(table(small | busy | large), end="\n\n")
    print(f"{good} of {runs} runs of the 15-node tree were within 10% in both periods, and took under 60 s.")
    print(f"Mean error over them (95%): {', '.join(mean_error(list(small.values()), period) for period in PERIODS)}.")
    print(f"At half load: {', '.join(mean_error(list(busy.values()), period) for period in PERIODS)}.")
    harness.save_raw("mininet_accuracy", small | busy | large)
    return 0 if good >= 0.9 * runs else 1


if __name__ == "__main__":
    sys.exit(main())
