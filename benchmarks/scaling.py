"""How the default method's time and memory grow, on uneven trees with floors, small caches and a tight budget."""

from __future__ import annotations

import sys
import time
from pathlib import Path
from typing import Any

from benchmarks import harness
from jcc_plugin.generate import uneven_tree
from jcc_plugin.model import Model
from jcc_plugin.solvers import solve

_MODELS: tuple[Model, ...] = ("network", "paper")
_SIZES = (100, 1_000, 10_000, 100_000)
_GAP = 0.02
_SECONDS = 120.0


def _measure(nodes: int, model: Model, seed: int) -> dict[str, Any]:
    solve(uneven_tree(7))  # loads the kernels
    scenario = uneven_tree(nodes, model=model, seed=seed)
    started = time.perf_counter()
    plan = solve(scenario, gap=_GAP, time_limit=_SECONDS)
    return {"items": len(scenario.items), "seconds": time.perf_counter() - started, "gap": plan.gap}


def _plot(runs: list[dict[str, Any]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    seconds, memory = figure.subplots(1, 2)
    for axes, key, label in ((seconds, "seconds", f"Seconds to a proven {_GAP:.0%}"), (memory, "peak_mb", "Peak MB")):
        for model in _MODELS:
            points = [(run["nodes"], run[key]) for run in runs if run["model"] == model]
            axes.loglog(*zip(*points, strict=True), marker="o", label=f"{model} model")
        axes.set(xlabel="Nodes", ylabel=label)
        axes.yaxis.set_major_formatter("{x:,g}")
        axes.xaxis.set_major_formatter("{x:,g}")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.3)
    memory.set(yscale="linear", ylim=(0, 1.1 * max(run["peak_mb"] for run in runs)))
    seconds.legend(frameon=False)
    figure.savefig(path, dpi=150)


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--seed", type=int, default=0, help="of the trees (default: 0)")
    arguments = parser.parse_args()
    print(harness.hardware("numba", "numpy"))
    runs: list[dict[str, Any]] = []
    for nodes in _SIZES[:2] if arguments.quick else _SIZES:
        for model in _MODELS:
            print(f"{nodes:,} nodes, {model} model", file=sys.stderr)
            outcome = harness.run_isolated(_measure, nodes, model, arguments.seed, time_limit=3 * _SECONDS)
            if outcome.status != "done":
                sys.exit(f"the run ended as {outcome.status}:\n{outcome.output}")
            runs.append({"nodes": nodes, "model": model, **outcome.value, "peak_mb": (outcome.peak_bytes or 0) / 1e6})
            raw = harness.save_raw("scaling", runs)
    print(
        f"\nEach tree is solved to a gap of {_GAP:.0%} on latency, in a process of its own. The seconds include "
        "routing and the evaluator's check; the memory is the whole process's.\n"
    )
    rows = [
        [f"{run['nodes']:,} nodes, {run['model']}", f"{run['items']:,}", _gap(run), run["seconds"], run["peak_mb"]]
        for run in runs
    ]
    print(harness.markdown_table(["Tree", "Items", "Proven gap", "Seconds", "Peak MB"], rows))
    _plot(runs, raw.with_suffix(".png"))
    print(f"\nThe plot is in {raw.with_suffix('.png').relative_to(harness.ROOT)}.")


def _gap(run: dict[str, Any]) -> str:
    return "no plan" if run["gap"] is None else f"{run['gap']:.2%}"


if __name__ == "__main__":
    main()
