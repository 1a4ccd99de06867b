"""How near `jcc run`'s prediction is to ns-3 under load, how much faster, and whether the check can still fail."""

from __future__ import annotations

import random
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from benchmarks import harness
from benchmarks.ns3_accuracy import build_networks
from jcc_ns3.build import build_program
from jcc_plugin import Event, Item, Link, Node, Result, RunOptions, Scenario, Workload, run
from jcc_plugin.adapter import Target
from jcc_plugin.caching.planned import Layout
from jcc_plugin.control.period import PeriodRunner
from jcc_plugin.control.remote import Remote
from jcc_plugin.control.targets import survey
from jcc_plugin.control.timelines import Timelines
from jcc_plugin.demand import apply_workload
from jcc_plugin.formats import workload_from_dict
from jcc_plugin.sweep.load import busiest_seconds
from jcc_plugin.verification.headline import headline

_BUSY = harness.ROOT / "tests" / "ns3" / "model" / "programs" / "busy.cc"
_SOLVE = {"gap": 0.05, "method": "default"}


def build_busy() -> Path:
    return build_program([_BUSY], modules=("csma", "applications"))


def tree(nodes: int, requests: int, *, routers: bool, loss: float = 0.0, seed: int = 0) -> Scenario:
    """Items of 100 B to 30 kB between random nodes. With `routers`, half of the nodes only pass packets on."""
    rng = random.Random(seed)
    members = tuple(
        Node(f"n{i}", rx=5e-8, tx=2e-7)
        if routers and i % 2
        else Node(f"n{i}", 1e5, 5e-8, 2e-7, 8e-8, rng.choice((0.5, 1)), compress_time=1e-8)
        for i in range(nodes)
    )
    links = tuple(
        Link(f"n{(i - 1) // 2}", f"n{i}", rng.choice((5e6, 1e7, 1e8)), rng.uniform(1e-3, 5e-3), loss=loss, mtu=mtu)
        for i in range(1, nodes)
        for mtu in [rng.choice((1500, 1500, 1000))]
    )
    items = tuple(
        Item(f"k{i}", *(node.id for node in rng.sample(members, 2)), round(800 * 300 ** rng.random()), count, 0.4)
        for i in range(2 * nodes)
        for count in [max(requests // (2 * nodes), 1)]
    )
    return Scenario(members, links, items, cache_power=1e-9)


def upward_workload(names: list[str], requests: int, seed: int, most_bytes: int = 10_000) -> Workload:
    """Twelve items for the first node, of which two come from the last, beside the program's own flow."""
    rng = random.Random(seed)
    sources = [names[-1]] * 2 + rng.choices(names[len(names) // 2 :], k=10)
    items = [
        {"id": f"k{i}", "source": source, "sink": names[0], "size": 8 * round(most_bytes * 30 ** -rng.random())}
        for i, source in enumerate(sources)
    ]
    defaults = {
        "nodes": {"cache": 2 * most_bytes, "min_ratio": 0.5},
        "items": {"requests": requests // len(items), "min_fraction": 0.5},
    }
    return workload_from_dict({"arrivals": "poisson", "defaults": defaults, "items": items})


def on_program(
    command: list[str], load: float, requests: int, seed: int, sim_options: Any = None, **more: Any
) -> Result:
    """`load` is ours alone, on the busiest link or channel with no plan."""
    network = survey(Target(arguments=tuple(command), survey_only=True))
    workload = upward_workload([node.id for node in network.nodes], requests, seed)
    duration = busiest_seconds(apply_workload(workload, network)) / load
    options = RunOptions(seed=seed, duration=duration, **_SOLVE, **more)
    return run(None, workload, arguments=command, sim_options=sim_options, options=options)


def _at_load(scenario: Scenario, load: float) -> Scenario:
    headers = 1.04
    return replace(scenario, period=headers * busiest_seconds(scenario) / load, arrivals="poisson")


def on_tree(nodes: int, load: float, requests: int, seed: int, **kind: Any) -> Result:
    scenario = _at_load(tree(nodes, requests, seed=seed, **kind), load)
    return run(scenario, options=RunOptions(seed=seed, **_SOLVE))


def slowed(nodes: int, requests: int, seed: int) -> tuple[Result, set[str]]:
    """At 60% load, with the busiest link 10% slower from the start, and no later survey that could tell of it."""
    scenario = _at_load(tree(nodes, requests, routers=seed % 2 == 0, seed=seed), 0.6)

    def eased(number: int) -> float:
        links = (replace(k, rate=1.01 * k.rate) if n == number else k for n, k in enumerate(scenario.links))
        return busiest_seconds(replace(scenario, links=tuple(links)))

    link = scenario.links[min(range(len(scenario.links)), key=eased)]
    scenario = replace(scenario, events=(Event(link=(link.a, link.b), rate=0.9 * link.rate),))
    with mock.patch.object(Timelines, "adopt", return_value=[]):
        return run(scenario, options=RunOptions(seed=seed, **_SOLVE)), {link.a, link.b}


@dataclass(frozen=True)
class _Case:
    network: str
    load: float
    run: Callable[[int], Result]


def _cases(quick: bool) -> Iterator[_Case]:
    for routers in (False, True):
        for nodes, load in ((15, 0.8),) if quick else ((15, 0.1), (63, 0.5), (200, 0.8), (15, 1.5)):
            name = f"{nodes} nodes{', plain routers' * routers}"
            yield _Case(name, load, partial(on_tree, nodes, load, 1200, routers=routers))
    yield _Case("15 nodes, 1% loss", 0.5, partial(on_tree, 15, 0.5, 2400, routers=True, loss=0.01))
    busy, radios = str(build_busy()), str(build_networks())
    for name, load, requests, command in (
        ("15 nodes, UDP at 50%", 0.3, 1200, f"{busy} --udp=0.5"),
        ("31 nodes, UDP in bursts at 25%", 0.3, 1200, f"{busy} --nodes=31 --udp=0.25 --bursts=1"),
        ("15 nodes, bulk TCP through one bottleneck", 0.03, 120, f"{busy} --tcp=1 --narrow=1"),
        ("15 nodes, bulk TCP over three equal links", 0.03, 120, f"{busy} --tcp=1"),
        ("15 nodes, the same with a 64 kB window", 0.03, 120, f"{busy} --tcp=1 --ns3::TcpSocket::RcvBufSize=65536"),
        ("15 nodes on CSMA", 0.5, 1200, f"{busy} --csma=1"),
        ("15 nodes on Wi-Fi a", 0.5, 600, f"{radios} --kind=wifi --standard=a --nodes=15 --width=4 --spacing=3"),
    ):
        yield _Case(name, load, partial(on_program, command.split(), load, requests))


def _timed(owner: type, name: str, seconds: list[float]) -> Any:
    method = getattr(owner, name)

    def timed(*arguments: Any) -> Any:
        started = time.perf_counter()
        try:
            return method(*arguments)
        finally:
            seconds.append(time.perf_counter() - started)

    return mock.patch.object(owner, name, timed)


def errors(result: Result) -> tuple[float, float, float]:
    """The worst of its periods: in total, for one item, and at the 99th percentile."""
    tails = [headline(period).p99_latency for period in result.periods]
    groups = (
        [(period.measured_latency, period.predicted_latency) for period in result.periods],
        [(item.measured_latency, item.predicted_latency) for period in result.periods for item in period.items],
        [(tail.measured, tail.predicted) for tail in tails],
    )
    total, item, tail = (max((abs(m / p - 1) for m, p in group if p), default=0.0) for group in groups)
    return total, item, tail


def _row(case: _Case, seeds: range) -> list[str]:
    results = [case.run(seed) for seed in seeds]
    for seed, result in zip(seeds, results, strict=True):
        for finding in [finding for period in result.periods for finding in period.findings][:1]:
            print(f"  seed {seed}: {finding.message}", file=sys.stderr)
    tolerance = max(period.tolerance for result in results for period in result.periods)
    passed = sum(result.verdict == "pass" for result in results)
    worst = (f"{error:.2%}" for error in np.max([errors(result) for result in results], axis=0))
    return [case.network, f"{case.load:.0%}", f"{tolerance:.0%}", f"{passed} of {len(results)}", *worst]


def _speedups(nodes: int, requests: int) -> list[str]:
    """ns-3's time over the prediction's, with all the arrays that it builds: for the run, and for each period."""
    laying_out: list[float] = []
    predicting: list[float] = []
    simulating: list[float] = []
    with ExitStack() as stack:
        stack.enter_context(_timed(Layout, "__init__", laying_out))
        stack.enter_context(_timed(PeriodRunner, "_predict", predicting))
        stack.enter_context(_timed(Remote, "measure", simulating))
        on_tree(nodes, 0.5, requests, 1, routers=True)
    ours = np.array(predicting) + sum(laying_out) / len(predicting)
    return [f"{ratio:.0f}" for ratio in (sum(simulating) / ours.sum(), *(simulating / ours))]


def main() -> int:
    parser = harness.parser(__doc__)
    parser.add_argument("--only", default="", metavar="TEXT", help="run the networks whose name has this text")
    arguments = parser.parse_args()
    seeds, rows = range(1, 2 if arguments.quick else 11), []
    on_tree(15, 0.5, 5000, 1, routers=True)  # enough work to have the kernels compiled
    for case in _cases(arguments.quick):
        if arguments.only in case.network:
            rows.append(_row(case, seeds))
            print(*rows[-1], file=sys.stderr)
    print(f"{harness.hardware('numba')}\n\nThe worst error of any seed and period. Load is ours, with no plan.\n")
    header = ["Network", "Load", "Tolerance", "Verdict pass", "Total", "One item", "99th percentile"]
    print(harness.markdown_table(header, rows))
    named = speed = None
    if arguments.only in "slowed":
        runs = [slowed(15, 1200, seed) for seed in seeds]
        found = [(r, [f for f in r.baseline.findings if f.cause == "link"], ends) for r, ends in runs]
        named = sum(r.verdict == "fail" and bool(links) and set(links[0].where) == ends for r, links, ends in found)
        print(f"\nA link slowed by 10% at 60% load gave `fail`, and was named first, in {named} of {len(runs)} runs.")
    if arguments.only in "speed":
        sizes = ((15, 10_000),) if arguments.quick else ((15, 1200), (15, 10_000), (200, 1200), (200, 10_000))
        speed = [[nodes, requests, *_speedups(nodes, requests)] for nodes, requests in sizes]
        print(
            "\n" + harness.markdown_table(["Nodes", "Requests", "Times faster", "Baseline alone", "Plan alone"], speed)
        )
    harness.save_raw("under_load", {"accuracy": rows, "named": named, "speed": speed})
    return 0


if __name__ == "__main__":
    sys.exit(main())
