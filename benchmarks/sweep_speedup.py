"""How much faster a whole `jcc sweep` of ns-3 runs is on two cores than on one, start-up and figures included."""

from __future__ import annotations

import csv
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import harness

TARGET = 1.7
_ONE_CORE_SECONDS = 40.0  # the grid is sized to take about this long
_SWEEP = ("scenario.json", "--simulate", "--arrivals", "poisson")


def _jcc(folder: str, cores: list[int], *words: object) -> tuple[float, float]:
    """Wall and processor seconds. The command and all that it starts may use only `cores`."""
    started, before = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run(
        [sys.executable, "-m", "jcc_plugin", *map(str, words)],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=1200,
        check=False,
        preexec_fn=lambda: os.sched_setaffinity(0, cores),
    )
    # Random arrivals may queue, and the verdict "fail" is then a measurement like any other.
    if done.returncode not in (0, 1):
        sys.exit(done.stderr)
    return time.perf_counter() - started, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main() -> None:
    quick = harness.parser(__doc__).parse_args().quick
    cores = sorted(os.sched_getaffinity(0))[:2] if hasattr(os, "sched_getaffinity") else []
    if len(cores) < 2:
        sys.exit("this needs Linux and two cores")
    print(harness.hardware())
    with tempfile.TemporaryDirectory(prefix="jcc-benchmark-") as folder:
        _jcc(folder, cores, "generate", "--nodes", 15, "--requests", 500, "-o", "scenario.json")
        # The first point builds and loads what is needed; the later ones show what a point costs.
        _jcc(folder, cores, "sweep", *_SWEEP, "--seeds", 5, "--jobs", 1, "--no-figures", "-o", "trial")
        with Path(folder, "trial", "points.csv").open(encoding="utf-8") as stream:
            each = statistics.mean([float(row["seconds"]) for row in csv.DictReader(stream)][1:])
        seeds = 1 if quick else max(round(_ONE_CORE_SECONDS / each / 4), 1)
        grid = *_SWEEP, "--vary", "energy_budget=x1..x1.3:4", "--seeds", seeds
        times = {count: _jcc(folder, cores[:count], "sweep", *grid, "-o", count) for count in (1, 2)}
        if len({Path(folder, str(count), "table.csv").read_bytes() for count in times}) > 1:
            sys.exit("the two tables differ")
    speedup = times[1][0] / times[2][0]
    harness.save_raw("sweep_speedup", {"points": 4 * seeds, "seconds": times, "speedup": speedup})
    print(f"\nA sweep of {4 * seeds} ns-3 runs on 15 nodes. Both gave the same table.\n")
    rows = [[count, wall, processor, times[1][0] / wall] for count, (wall, processor) in times.items()]
    print(harness.markdown_table(["Cores", "Seconds", "Processor seconds", "Speed-up"], rows))
    if not quick:
        print(f"\nThe target of {TARGET} is {'met' if speedup >= TARGET else 'missed'}.")


if __name__ == "__main__":
    main()
