"""Turns a script of data/conformance into messages, and checks the measurements that answer them."""

from collections import Counter
from itertools import pairwise
from pathlib import Path

import msgspec
import pytest
import tomli

from jcc_plugin import Link, Node, Scenario
from jcc_plugin.protocol import messages as wire

SCRIPTS = sorted((Path(__file__).parent / "data/conformance").glob("*.toml"))
PLAN_KEYS = ("policy", "spare", "seed", "store")


class Script:
    """`data` is a script's file or its table. A tick lasts `tick` seconds, and links run at `rate`."""

    def __init__(self, data, tick=0.01, rate=1e10):
        data = tomli.loads(data.read_text(encoding="utf-8")) if isinstance(data, Path) else data
        self.tick, self.needs = tick, set(data.get("needs", ()))
        self.nodes, self.items, self.periods = data["nodes"], data["items"], data["periods"]
        ends = sorted({tuple(sorted(pair)) for item in self.items.values() for pair in pairwise(item["path"])})
        self.network = Scenario(tuple(map(Node, self.nodes)), tuple(Link(a, b, rate, tick) for a, b in ends))

    def workload(self):
        plain = {"cache": 0, "rx": 1, "tx": 1, "compress": 1, "min_ratio": 1}
        nodes = [
            {**plain, **node, "id": name, "compress_time": node.get("compress_time", 0) * self.tick}
            for name, node in self.nodes.items()
        ]
        items = [{**k, "id": name, "sink": k["path"][0], "source": k["path"][-1]} for name, k in self.items.items()]
        return msgspec.convert({"nodes": nodes, "items": items, "period": 1, "cache_power": 1}, wire.Workload)

    def plan(self, period):
        """The plan to send before this period, if any."""
        if period is not self.periods[0] and not period.keys() & {"plan", *PLAN_KEYS}:
            return None
        items = [self._assignment(name, period.get("plan", {}).get(name, {})) for name in self.items]
        settings = {key: period[key] for key in PLAN_KEYS if key in period}
        return msgspec.convert({"policy": "plan", **settings, "items": items}, wire.PlanMessage)

    def period(self, period):
        numbers = {name: number for number, name in enumerate(self.items)}
        at = [request["at"] * self.tick for request in period["requests"]]
        fields = {
            "at": at,
            "item": [numbers[request["item"]] for request in period["requests"]],
            "events": [{**event, "at": event["at"] * self.tick} for event in period.get("events", ())],
        }
        return msgspec.convert({"duration": max(at, default=0) + self.tick, "drain": 30, **fields}, wire.Period)

    def check(self, period, seen, within=None):
        """Latencies are checked to `within` ticks, if that is given."""
        requests = period["requests"]
        assert seen.delivered == pytest.approx([r.get("bits", self.items[r["item"]]["size"]) for r in requests])
        if served := getattr(seen, "served", None):
            answerers = [[*self.items[r["item"]]["path"], None][at] for r, at in zip(requests, served, strict=True)]
            assert answerers == [request.get("by") for request in requests]
        for request, latency in zip(requests, seen.latency, strict=True):
            if within is not None and "takes" in request:
                assert latency / self.tick == pytest.approx(request["takes"], abs=within), request
        hits = Counter(request.get("by") for request in requests)
        reports = {node.id: node for node in seen.nodes}
        for name in self.nodes:
            idle = wire.NodeReport(id=name, rx=0, tx=0, compress=0, cache=0, hits=0, cached={})
            for key, expected in {"hits": hits[name], "cached": {}, **period.get("nodes", {}).get(name, {})}.items():
                assert getattr(reports.get(name, idle), key) == pytest.approx(expected), (name, key)

    def run(self, ask, within=None):
        """`ask` sends a message to a simulator that has said hello, and returns its answer."""
        ask(wire.Survey(patience=600))
        ask(self.workload())
        for period in self.periods:
            if plan := self.plan(period):
                ask(plan)
            self.check(period, ask(self.period(period)), within)

    def _assignment(self, name, choice):
        path, copies = self.items[name]["path"], choice.get("copies", [])
        able = [self.nodes[node].get("cache", 0) > 0 or self.nodes[node].get("min_ratio", 1) < 1 for node in path]
        return {
            "id": name,
            "path": path,
            "stops": [can or node in (path[0], path[-1]) for node, can in zip(path, able, strict=True)],
            "ratios": [choice.get("ratios", {}).get(node, 1) for node in path],
            "cache": copies[0] if copies else None,
            "copies": copies[1:],
        }
