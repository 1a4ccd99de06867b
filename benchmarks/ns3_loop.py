"""The whole `jcc run` in ns-3 as the network grows, beside the same simulation with fixed plans and no bridge."""

from __future__ import annotations

import json
import math
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from benchmarks import harness
from jcc_ns3.build import NATIVE, Builder
from jcc_ns3.installation import find_ns3
from jcc_ns3.network_file import network_file
from jcc_plugin import Result, Scenario, load_result, save_scenario
from jcc_plugin.generate import uneven_tree, with_period
from jcc_plugin.model.latency import store_and_forward

_SIZES = ("100:20000", "1000:20000", "5000:20000", "1000:100000")
_SOLVE_SECONDS = 5
_DEADLINE_SECONDS = 3600


@dataclass(frozen=True)
class _Timed:
    seconds: float
    cpu_seconds: float
    output: str


def _timed(command: Sequence[object], given: str = "") -> _Timed:
    started, cpu_before = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run(
        list(map(str, command)), input=given, capture_output=True, text=True, timeout=_DEADLINE_SECONDS, check=False
    )
    if done.returncode:
        sys.exit(f"{command[0]} ended with status {done.returncode}:\n{done.stdout}{done.stderr}")
    cpu_seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu_before
    return _Timed(time.perf_counter() - started, cpu_seconds, done.stdout)


def _scenario(nodes: int, requests: int) -> Scenario:
    """An uneven tree with an item at each leaf, and exactly this many requests in a period."""
    tree = uneven_tree(nodes, tight=False)
    scale = (requests - len(tree.items)) / sum(item.requests for item in tree.items)
    counts = [1 + int(scale * item.requests) for item in tree.items]
    counts[0] += requests - sum(counts)
    items = tuple(replace(item, requests=count) for item, count in zip(tree.items, counts, strict=True))
    budget = tree.energy_budget and tree.energy_budget * scale
    return with_period(replace(tree, items=items, energy_budget=budget), tree.period * max(scale, 1) * 2)


def _messages(result: Result) -> Iterator[dict[str, Any]]:
    """What the controller sent, without the surveys."""
    scenario = result.scenario
    nodes, items = list(map(asdict, scenario.nodes)), list(map(asdict, scenario.items))
    yield {"type": "workload", "nodes": nodes, "items": items, "period": scenario.period, "cache_power": 0}
    for period in result.periods:
        assert period.plan
        choices = [
            {**asdict(choice), "stops": store_and_forward(scenario, choice.path)} for choice in period.plan.items
        ]
        yield {"type": "plan", "policy": "plan", "items": choices}
        issued = sorted((at - period.start, number) for number, item in enumerate(period.items) for at in item.issued)
        at, numbers = zip(*issued, strict=True)
        yield {"type": "period", "duration": scenario.period, "drain": scenario.period, "at": at, "item": numbers}


def _measure(nodes: int, requests: int, peer: Path, folder: Path) -> dict[str, float]:
    scenario = _scenario(nodes, requests)
    save_scenario(scenario, folder / "scenario.json")
    words = (folder / "scenario.json", "--time-limit", _SOLVE_SECONDS, "-o", folder / "result.json")
    loop = _timed([sys.executable, "-m", "jcc_plugin", "run", *words])
    result = load_result(folder / "result.json")

    (folder / "network").write_bytes(network_file(scenario, 1))
    lines = "".join(json.dumps({"jcc": 1, "id": 1, **message}) + "\n" for message in _messages(result))
    fixed = _timed([peer, folder / "network"], lines)
    reading, *totals = map(float, fixed.output.split())
    for total, period in zip(totals, result.periods, strict=True):
        if not math.isclose(total, period.measured_latency, rel_tol=1e-6):
            sys.exit(f"the two simulations differ: {total} s against {period.measured_latency} s")
    return {
        "nodes": nodes,
        "requests": requests,
        "loop": loop.seconds,
        "solving": result.plan.solve_seconds,
        "fixed": fixed.seconds - reading,
        "ratio": (loop.seconds - result.plan.solve_seconds) / (fixed.seconds - reading),
        "loop_cpu": loop.cpu_seconds,
        "fixed_cpu": fixed.cpu_seconds,
    }


def _size(text: str) -> tuple[int, int]:
    nodes, requests = map(int, text.split(":"))
    return nodes, requests


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("sizes", nargs="*", type=_size, metavar="NODES:REQUESTS", help=f"default: {' '.join(_SIZES)}")
    arguments = parser.parse_args()
    sizes = arguments.sizes or ([(30, 1000)] if arguments.quick else list(map(_size, _SIZES)))
    builder = Builder(find_ns3())
    sources = [Path(__file__).with_name("ns3_fixed_plan.cc"), NATIVE / "jcc-scenario.cc"]
    peer = builder.make(builder.program(sources), builder.scenario_program)
    print(f"{harness.hardware()} {builder.ns3}.")
    with tempfile.TemporaryDirectory(prefix="jcc-benchmark-") as folder:
        _measure(10, 100, peer, Path(folder))  # the first solve compiles
        runs = [_measure(nodes, requests, peer, Path(folder)) for nodes, requests in sizes]
    harness.save_raw("ns3_loop", runs)
    print(
        "\nSeconds for a baseline and an optimised period, each with this many requests. The loop is the whole command,"
        "\nfrom the start of Python to the saved result. The ratio leaves out solving.\n"
    )
    header = ["Nodes", "Requests", "Loop", "Of it solving", "Fixed plans", "Ratio"]
    print(harness.markdown_table(header, (list(run.values())[: len(header)] for run in runs)))


if __name__ == "__main__":
    main()
