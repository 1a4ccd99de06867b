"""The paper's evaluation: its two comparisons, ten runs each, and the gain against the number of requests."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from statistics import fmean

from benchmarks import harness, paper_peers
from benchmarks.paper_peers import TITLES
from jcc_plugin.generate import paper_tree, paper_uneven_tree
from jcc_plugin.model import Scenario
from jcc_plugin.solvers import solve

_SETTINGS: dict[str, tuple[Callable[..., Scenario], tuple[int, ...]]] = {
    "Equal parameters": (paper_tree, (7, 15, 31, 63)),
    "Uneven parameters": (paper_uneven_tree, (7, 15, 31, 67)),
}
# What the paper reports for its own method. Its uneven trees are not published, so those gains cannot be compared.
_PUBLISHED = {7: "480,000 in 3.30 s", 15: "1,440,000 in 6.33 s", 31: "3,840,000 in 29.28 s", 63: "9,599,900 in 538 s"}
_REQUESTS = (200, 400, 600, 800, 1000, 1200, 1400, 1600, 1800, 2000)
_CURVES = ("default", "paper")


def _compare(title: str, sizes: tuple[int, ...], repeats: int, seconds: float, raw: list[dict[str, object]]) -> None:
    """Print one comparison, and add its runs to `raw`."""
    build, rows = _SETTINGS[title][0], []
    for nodes in sizes:
        scenario = build(nodes)
        baseline = solve(scenario, method="nothing").baseline_latency
        for solver, name in TITLES.items():
            print(f"{title}, {nodes} nodes, {name}", file=sys.stderr)
            runs = [paper_peers.run(solver, scenario, seconds=seconds, seed=seed) for seed in range(repeats)]
            raw += [{"setting": title, "nodes": nodes, "baseline_latency": baseline, **asdict(run)} for run in runs]
            harness.save_raw("paper_evaluation", {"runs": raw})
            gains = [baseline - run.latency for run in runs if run.latency is not None]
            times = [run.seconds for run in runs]
            spread = [summary(gains) if gains else None for summary in (fmean, min, max)]
            left = fmean(run.latency for run in runs if run.latency is not None) if gains else None
            timing = [f"{summary(times):.3f}" for summary in (fmean, min, max)]
            rows.append([f"{nodes} nodes, {name}", f"{len(gains)}/{repeats}", *spread, left, *timing])
    header = ["Tree, solver", "Feasible", "Mean gain", "Least", "Most", "Mean latency", "Mean s", "Least s", "Most s"]
    print(f"\n## {title}\n\n{harness.markdown_table(header, rows)}")
    if build is paper_tree:
        print(f"\nThe paper's own figures: {'; '.join(f'{nodes} nodes, {_PUBLISHED[nodes]}' for nodes in sizes)}.")


def _gain_curves(title: str, sizes: tuple[int, ...]) -> dict[int, dict[str, list[float]]]:
    build = _SETTINGS[title][0]
    curves = {
        nodes: {method: [solve(build(nodes, requests=n), method=method).gain for n in _REQUESTS] for method in _CURVES}
        for nodes in sizes
    }
    rows = [[f"{n:,}", *(curves[nodes][m][i] for nodes in sizes for m in _CURVES)] for i, n in enumerate(_REQUESTS)]
    header = ["Requests", *(f"{nodes} nodes, {TITLES[method]}" for nodes in sizes for method in _CURVES)]
    print(f"\nGain against the requests for each item:\n\n{harness.markdown_table(header, rows)}")
    return curves


def _plot(curves: dict[str, dict[int, dict[str, list[float]]]], path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    panels = figure.subplots(1, len(curves), sharey=True)
    styles = {"default": {"linewidth": 1.8}, "paper": {"linestyle": "", "marker": "o", "fillstyle": "none"}}
    for axes, (title, by_size) in zip(panels, curves.items(), strict=True):
        for index, (nodes, by_method) in enumerate(by_size.items()):
            for method, gains in by_method.items():
                axes.plot(_REQUESTS, [gain / 1e6 for gain in gains], color=f"C{index}", **styles[method])
            end = _REQUESTS[-1], by_method["default"][-1] / 1e6
            axes.annotate(f"{nodes} nodes", end, (7, 0), textcoords="offset points", va="center", color=f"C{index}")
        axes.set(title=title, xlabel="Requests for each item", xlim=(0, 1.22 * _REQUESTS[-1]))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", alpha=0.3)
    panels[0].set(ylabel="Gain (millions of seconds)", ylim=(0, None))
    panels[0].legend(
        [Line2D([], [], color="0.3", **styles[m]) for m in _CURVES], map(TITLES.get, _CURVES), frameon=False
    )
    figure.savefig(path, dpi=150)


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--time-limit", type=float, default=1.0, metavar="S", help="seconds for each run (default: 1)")
    arguments = parser.parse_args()
    repeats, count = (1, 1) if arguments.quick else (10, None)
    paper_peers.prepare()
    print(harness.hardware(*paper_peers.DISTRIBUTIONS))
    print(
        f"\nRuns of each solver: {repeats}, of {arguments.time_limit:g} s at most. The evaluator checks every answer."
    )
    runs, curves = [], {}
    for title, (_, sizes) in _SETTINGS.items():
        _compare(title, sizes[:count], repeats, arguments.time_limit, runs)
        curves[title] = _gain_curves(title, sizes[:count])
    picture = harness.save_raw("paper_evaluation", {"runs": runs, "gains": curves}).with_suffix(".png")
    _plot(curves, picture)
    print(f"\nThe plot is in {picture.relative_to(harness.ROOT)}.")


if __name__ == "__main__":
    main()
