"""How near ns-3's measured latency is to the prediction on each kind of network, and what planning again gains."""

from __future__ import annotations

import sys
from pathlib import Path

from benchmarks import harness
from jcc_ns3.build import build_program
from jcc_plugin import Result, RunOptions, Workload, run
from jcc_plugin.formats import workload_from_dict

_PROGRAM = harness.ROOT / "tests" / "ns3" / "model" / "programs" / "networks.cc"
_MODULES = ("aodv", "csma", "lr-wpan", "mobility", "olsr", "sixlowpan", "wifi")
_SHIFTING = harness.ROOT / "ns3_scenarios" / "shifting-demand.cc"
_BYTES, _SENSOR_BYTES = (60, 1600, 20_000), (60, 130, 500)
_NETWORKS = {
    "Point-to-point": ("--kind=triangle", _BYTES),
    "CSMA": ("--kind=bus", _BYTES),
    "CSMA with bridges": ("--kind=bridges", _BYTES),
    "Wi-Fi a, access point": ("--kind=wifi --standard=a --manager=ConstantRate", _BYTES),
    "Wi-Fi ax, access point": ("--kind=wifi --standard=ax --manager=Ideal", _BYTES),
    "Wi-Fi ad hoc, OLSR": ("--kind=adhoc --nodes=4 --spacing=40 --routing=olsr", _BYTES),
    "LR-WPAN with 6LoWPAN": ("--kind=6lowpan --spacing=80", _SENSOR_BYTES),
}


def build_networks() -> Path:
    return build_program([_PROGRAM], modules=_MODULES)


def two_way_workload(sizes: tuple[int, ...], requests: int, period: float) -> Workload:
    """Items of these bytes between the program's nodes 0 and 2, each way in turn."""
    items = [
        {"id": f"k{i}", "source": "20"[i % 2], "sink": "02"[i % 2], "size": 8 * size, "requests": requests}
        for i, size in enumerate(sizes)
    ]
    defaults = {"nodes": {"min_ratio": 0.5}, "items": {"min_fraction": 0.4}}
    return workload_from_dict({"period": period, "defaults": defaults, "items": items})


def _loop(program: Path, words: str, sizes: tuple[int, ...], seed: int) -> Result:
    workload = two_way_workload(sizes, requests=50, period=25)
    return run(None, workload, arguments=[str(program), *words.split()], options=RunOptions(seed=seed))


def _row(name: str, results: list[Result]) -> list[str]:
    periods = [period for result in results for period in result.periods]
    items = [item for period in periods for item in period.items]
    worst = (max(abs(x.measured_latency / x.predicted_latency - 1) for x in group) for group in (periods, items))
    passed = sum(result.verdict == "pass" for result in results)
    return [name, f"{passed} of {len(results)}", *(f"{error:.2%}" for error in worst)]


def _latency_by_policy(arrivals: str) -> dict[str, float]:
    options = RunOptions(periods=6, against=("first", "lru"), arrivals=arrivals)
    periods = run(_SHIFTING, _SHIFTING.with_suffix(".toml"), options=options).periods
    return {
        policy: sum(period.measured_latency for period in periods if period.policy == policy)
        for policy in ("optimized", "first", "lru")
    }


def main() -> int:
    seeds = range(1, 2 if harness.parser(__doc__).parse_args().quick else 11)
    program = build_networks()
    results = {name: [_loop(program, *network, seed) for seed in seeds] for name, network in _NETWORKS.items()}
    rows = [_row(*each) for each in results.items()]
    policies = {arrivals: _latency_by_policy(arrivals) for arrivals in ("poisson", "paced")}
    harness.save_raw("ns3_accuracy", {"networks": rows, "policies": policies})
    print(f"{harness.hardware()}\n\nThe worst error of any seed, in the baseline or the optimised period.\n")
    print(harness.markdown_table(["Network", "Verdict pass", "Total", "One item"], rows))
    print("\nSix periods of shifting demand, with a link failure.\n")
    print(harness.markdown_table(["Arrivals", *policies["paced"]], [[k, *v.values()] for k, v in policies.items()]))
    return 0 if all(result.verdict == "pass" for group in results.values() for result in group) else 1


if __name__ == "__main__":
    sys.exit(main())
