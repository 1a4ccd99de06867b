"""Hits on request traces: plans made from the past only, beside every cache policy.

One cache holds 1% of the bytes of all the trace's objects. It is 10 ms and 100 Mbit/s from the origin, and objects of
unknown size have 10 kB. The trace is cut into ten periods, and replayed in order. The target is 8% more hits than LRU
with `--spare lru`. Name the traces, or keep them in a folder `shared/traces` beside the project.
"""

from __future__ import annotations

import json
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import ROOT, hardware, markdown_table, parser, save_raw
from jcc_plugin import Plan, Scenario, load_scenario, solve
from jcc_plugin.caching.policy import parse_policy
from jcc_plugin.model.policy import EVICTIONS
from jcc_plugin.rolling.replays import PeriodFigures, replay_plans, replay_policy

_TARGET = 0.08
_SPARE = "plan, --spare lru"
_POLICIES = (*EVICTIONS, *(f"probcache-{name}" for name in EVICTIONS))  # with one cache, lcd is lce


def one_cache(trace: Path, rows: int | None = None) -> Scenario:
    data = {
        "trace": {
            "file": str(trace.absolute()),
            "sinks": "cache",
            "sources": "origin",
            **({"rows": rows} if rows else {}),
        },
        "links": [{"a": "cache", "b": "origin", "rate": "100Mbps", "delay": "10ms"}],
        "nodes": [{"id": "cache"}, {"id": "origin"}],
        "groups": [{"nodes": "cache", "catalogue_share": 0.01}],
        "defaults": {"items": {"size": "10kB"}},
    }
    with tempfile.TemporaryDirectory(prefix="jcc-policies-") as folder:
        Path(folder, "scenario.json").write_text(json.dumps(data))
        return load_scenario(Path(folder, "scenario.json"))


def _solver(scenario: Scenario, last: Plan | None) -> Plan:
    return solve(scenario, warm_start=last)


def _hit_ratio(periods: list[PeriodFigures]) -> float:
    return sum(period.hits for period in periods) / sum(period.requests for period in periods)


def compare(scenario: Scenario, periods: int) -> list[dict[str, object]]:
    runs = {name: replay_policy(scenario, parse_policy(name), periods=periods) for name in _POLICIES}
    best = max(_POLICIES[1:], key=lambda name: _hit_ratio(runs[name]))
    shown = {
        "lru": runs["lru"],
        f"{best}, the best other policy": runs[best],
        "plan alone": replay_plans(scenario, _solver, periods=periods),
        _SPARE: replay_plans(scenario, _solver, periods=periods, spare=parse_policy("lru")),
        f"plan, --spare {best}": replay_plans(scenario, _solver, periods=periods, spare=parse_policy(best)),
    }
    lru, half = runs["lru"], periods // 2
    return [
        {
            "Run": name,
            "Hit ratio": _hit_ratio(run),
            "Over LRU": _hit_ratio(run) / _hit_ratio(lru) - 1,
            "Hit ratio, later half": _hit_ratio(run[half:]),
            "Over LRU, later half": _hit_ratio(run[half:]) / _hit_ratio(lru[half:]) - 1,
            "Latency over LRU's": sum(period.latency for period in run) / sum(period.latency for period in lru),
            "Pinned": " ".join(f"{period.pinned_share:.0%}" for period in run if period.pinned_share is not None),
        }
        for name, run in shown.items()
    ]


def main() -> int:
    command = parser(__doc__)
    command.add_argument("traces", nargs="*", type=Path, metavar="TRACE")
    command.add_argument("--periods", type=int, default=10)
    arguments = command.parse_args()
    traces = arguments.traces or sorted(k for k in (ROOT.parent / "shared/traces").glob("*") if k.suffix != ".md")
    if not traces:
        print("Skipped: no trace was named.")
        return 0
    print(hardware("numba"))
    results = {}
    for trace in traces:
        rows = results[trace.name] = compare(one_cache(trace, 2000 if arguments.quick else None), arguments.periods)
        cells = [[f"{value:.1%}" if isinstance(value, float) else value for value in row.values()] for row in rows]
        gain = next(row["Over LRU"] for row in rows if row["Run"] == _SPARE)
        met = "met" if isinstance(gain, float) and gain >= _TARGET else "missed"
        print(f"\n{trace.name}: the target is {met}.\n\n{markdown_table(list(rows[0]), cells)}", flush=True)
    save_raw("trace_policies", results)
    return 0


if __name__ == "__main__":
    sys.exit(main())
