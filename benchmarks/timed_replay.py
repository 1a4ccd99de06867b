"""How near the timed replay is to ns-3 under random arrivals, from light load to overload, and how much faster."""

from __future__ import annotations

import random
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from benchmarks import harness
from benchmarks.ns3_accuracy import build_networks
from jcc_plugin import Item, Link, Node, Result, RunOptions, Scenario, run
from jcc_plugin.caching.building import links_of, nodes_of, paths_of
from jcc_plugin.caching.links import OtherTraffic
from jcc_plugin.caching.policy import parse_policy
from jcc_plugin.caching.timed import TimedReplay, replay_timed
from jcc_plugin.control.remote import Remote
from jcc_plugin.formats import workload_from_dict
from jcc_plugin.model.evaluator import untouched
from jcc_plugin.model.routing import candidate_paths
from jcc_plugin.protocol.messages import Measurements, Period

_SHARED = {
    "CSMA bus": ("--kind=bus --nodes=5", "1234", (60, 1600, 20_000)),
    "CSMA bridges with queues of 2": ("--kind=bridges", "012", (60, 1600, 20_000)),
    "Wi-Fi a": ("--kind=wifi --standard=a --nodes=4", "0123", (60, 1600, 20_000)),
    "Wi-Fi ax": ("--kind=wifi --standard=ax --manager=Ideal --nodes=4", "0123", (60, 1600, 20_000)),
    "LR-WPAN": ("--kind=6lowpan --nodes=3", "012", (60, 130, 500)),
}


@dataclass(frozen=True)
class Simulated:
    """One period of a real run."""

    result: Result
    index: int
    asked: Period
    measured: Measurements
    seconds: float  # from sending the period to having its measurements

    @property
    def latency(self) -> np.ndarray:
        return np.array(self.measured.latency, np.float64)

    def laid_out(self) -> Callable[..., TimedReplay]:
        """The replay of this period, with the network and the plan already in its arrays."""
        network, period = self.result.scenario, self.result.periods[self.index]
        choices = (period.plan or self.result.periods[0].plan).items
        policy = parse_policy("lru") if period.policy == "lru" else None
        arrays = nodes_of(network), links_of(network), paths_of(network, choices)
        return partial(replay_timed, *arrays, np.array(self.asked.at), np.array(self.asked.item), policy)

    def replay(self, others: Mapping[int, OtherTraffic] | None = None) -> TimedReplay:
        return self.laid_out()(others=others)


def simulate(*subject: Any, **options: Any) -> list[Simulated]:
    """`run`, keeping each period as the simulator was given it and as it answered."""
    seen, measure = [], Remote.measure

    def recorded(remote: Remote, period: Period, *rest: Any) -> Measurements:
        started = time.perf_counter()
        measured = measure(remote, period, *rest)
        seen.append((period, measured, time.perf_counter() - started))
        return measured

    with mock.patch.object(Remote, "measure", recorded):
        result = run(*subject, **options)
    return [Simulated(result, index, *each) for index, each in enumerate(seen)]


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


def busiest_seconds(scenario: Scenario) -> float:
    """How long the busiest channel is in use in a period with no plan."""
    choices = [untouched(item, paths[0]) for item, paths in zip(scenario.items, candidate_paths(scenario), strict=True)]
    links, one_each = links_of(scenario), np.arange(len(choices))
    counts = [item.requests for item in scenario.items]
    requests = np.repeat(one_each, counts)
    replay = replay_timed(
        nodes_of(scenario), links, paths_of(scenario, choices), 10.0 * np.arange(len(requests)), requests
    )
    return float(np.bincount(links.channel, replay.busy_seconds).max())


def errors(period: Simulated, replay: TimedReplay) -> tuple[float, float, float]:
    """Measured against predicted: in total, for the worst item, and at the 99th percentile."""
    measured, predicted = period.latency, replay.latency
    by_item = [np.bincount(replay.item, latency) for latency in (measured, predicted)]
    worst = np.max(np.abs(by_item[0] - by_item[1]) / np.maximum(by_item[1], 1e-9))
    tail = np.percentile(measured, 99) / np.percentile(predicted, 99)
    return abs(measured.sum() / predicted.sum() - 1), float(worst), abs(tail - 1)


def _at_load(busy: float, load: float, seed: int, *against: str) -> RunOptions:
    return RunOptions(seed=seed, arrivals="poisson", duration=busy / load, against=against, time_limit=2)


def _on_tree(nodes: int, requests: int, load: float, seed: int, **kind: Any) -> list[Simulated]:
    scenario = tree(nodes, requests, seed=seed, **kind)
    return simulate(scenario, options=_at_load(busiest_seconds(scenario), load, seed, "lru"))


def _on_shared(name: str, requests: int, load: float, seed: int) -> list[Simulated]:
    words, hosts, sizes = _SHARED[name]
    rng = random.Random(seed)
    ends = [dict(zip(("source", "sink"), rng.sample(hosts, 2), strict=True)) for _ in range(2 * len(sizes))]

    def on_program(each: int, options: RunOptions) -> list[Simulated]:
        items = [{"id": f"k{i}", "size": 8 * sizes[i // 2], "requests": each, **pair} for i, pair in enumerate(ends)]
        workload = workload_from_dict({"defaults": {"nodes": {"min_ratio": 0.5}}, "items": items})
        return simulate(None, workload, arguments=[str(build_networks()), *words.split()], options=options)

    each = requests // len(ends)
    surveyed = on_program(1, RunOptions(seed=seed))[0].result.scenario
    busy = busiest_seconds(replace(surveyed, items=tuple(replace(item, requests=each) for item in surveyed.items)))
    return on_program(each, _at_load(busy, load, seed))


def _cases(quick: bool) -> Iterator[tuple[str, float, Callable[[int], list[Simulated]]]]:
    requests = 2000 if quick else 10_000
    for nodes in (15,) if quick else (15, 200):
        for routers in (False, True):
            for load in (0.8,) if quick else (0.1, 0.5, 0.8, 1.5):
                name = f"{nodes} nodes{', plain routers' if routers else ''}"
                yield name, load, partial(_on_tree, nodes, requests, load, routers=routers)
    yield "15 nodes, 1% loss", 0.5, partial(_on_tree, 15, requests, 0.5, routers=True, loss=0.01)
    for name in _SHARED:
        for load in (0.5,) if quick else (0.1, 0.5):
            yield name, load, partial(_on_shared, name, requests // 4, load)


def _row(periods: list[Simulated]) -> list[str]:
    figures, speedups = [], []
    for period in periods:
        figures.append(errors(period, period.replay()))
        started = time.perf_counter()
        replay = period.laid_out()
        laid_out = time.perf_counter()
        replay()
        speedups.append(period.seconds / (time.perf_counter() - np.array([laid_out, started])))
    ranges = (f"{column.min():.0f} to {column.max():.0f}" for column in np.transpose(speedups))
    return [*(f"{error:.3%}" for error in np.max(figures, axis=0)), *ranges]


def main() -> int:
    quick = harness.parser(__doc__).parse_args().quick
    seeds = range(1, 2 if quick else 11)
    busiest_seconds(tree(15, 20_000, routers=True))  # enough work to have the kernel compiled
    rows = []
    for name, load, case in _cases(quick):
        rows.append([name, f"{load:.0%}", *_row([period for seed in seeds for period in case(seed)])])
        print(*rows[-1], file=sys.stderr)
    harness.save_raw("timed_replay", rows)
    print(f"{harness.hardware('numba')}\n\nThe worst error of any seed and period. Load is the baseline's.\n")
    header = ["Network", "Load", "Total", "One item", "99th percentile", "Times faster", "With its layout"]
    print(harness.markdown_table(header, rows))
    print("\nns-3's time is the period alone. The last column adds laying out the network and the plan as arrays.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
