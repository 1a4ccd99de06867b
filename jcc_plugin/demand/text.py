"""Workloads and scenarios as TOML, for people to edit."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any

from jcc_plugin.demand.spec import Workload
from jcc_plugin.model import Scenario

_MOST_NAMED = 60
_LINE_LENGTH = 100
_RATE = ((1e9, "Gbps"), (1e6, "Mbps"), (1e3, "kbps"))
_SIZE = ((8e9, "GB"), (8e6, "MB"), (8e3, "kB"), (8.0, "B"))
_TIME = ((1.0, "s"), (1e-3, "ms"), (1e-6, "us"))
_PER_BIT = ((1e-6, "uJ"), (1e-9, "nJ"))
_UNITS = {
    **{"rate": _RATE, "size": _SIZE, "cache": _SIZE, "delay": _TIME, "cache_power": ((1e-6, "uW"),)},
    **dict.fromkeys(("rx", "tx", "compress"), _PER_BIT),
}
_REMARKS = {
    "period": "seconds over which the requests arrive",
    "arrivals": 'at random instants, so that they queue; "paced" has them take turns',
    "energy_budget": "joules in a period",
    "cache_power": "for each cached bit",
    "cache": "room for items",
    "min_ratio": "a node may shrink an item to this share; 1 cannot compress",
    "rx": "for each bit received",
    "tx": "for each bit sent",
    "compress": "for each input bit, times (1/ratio - 1)",
    "min_fraction": "at least this share of an item must arrive",
    "rate": "a stand-in for the links that give no rate: put the real one here",
    "delay": "a stand-in for the links that give no delay and have no coordinates",
}
_HEADINGS = {
    "defaults.nodes": "What every node can do, unless it is listed. Switches take none of this.",
    "defaults.links": "The topology leaves these out.",
    "items": "Each item is made at its source, and requested at its sink this many times in a period.",
}
_OPENING = """\
# A JCC workload: what is requested where, and what nodes can do.
# Bare numbers are bits, bit/s, seconds and joules; strings carry units.
#"""
_CLOSING = """
# One node that differs from the defaults:
# [[nodes]]
# id = {node}
# cache = "1MB"

# Nodes by rule: "all", "leaves", "inner", "centre", names, or wildcards such as "h*".
# [[groups]]
# nodes = "inner"
# cache_share = 0.1  # of the size of all items; catalogue_share counts a shared content once

# Items by rule, with Zipf popularity:
# [[demand]]
# sources = "leaves"
# sink = "centre"
# items = 20
# size = "1kB"
# requests = 100  # over all these items
# zipf = 0.8

# One catalogue that every sink asks for, as in a CDN. A cached copy serves everyone behind it:
# [[demand]]
# sources = "centre"
# sink = "leaves"
# contents = 50
# size = "1kB"
# requests = 500  # over all sinks
# zipf = 0.8
# persistent = true  # copies outlive the period
"""


def workload_text(workload: Workload, topology: Scenario) -> str:
    """The workload as a commented TOML file, with the names of the nodes and examples of what else it can hold."""
    named = [entry["sink"] for entry in workload.entries("items")[:1] if "sink" in entry]
    lines = list(_lines(workload.data, "", commented=True))
    if "energy_budget" not in workload.data:
        lines.insert(1, '# energy_budget = "2J"  # in a period; without it, energy is unlimited')
    closing = _CLOSING.format(node=_value(named[0] if named else "n0"))
    return "\n".join((_OPENING, *_node_names(topology), "", *lines, closing))


def _node_names(topology: Scenario) -> Iterator[str]:
    labelled = any(node.label for node in topology.nodes)
    yield f"# Its {len(topology.nodes):,} nodes{', which also go by their labels' if labelled else ''}:"
    line = "#"
    for node in topology.nodes[:_MOST_NAMED]:
        name = (
            _value(node.id) + (f" ({_value(node.label)[1:-1]})" if node.label else "") + " (switch)" * node.forward_only
        )
        if len(line) + len(name) > _LINE_LENGTH and line != "#":
            yield line
            line = "#"
        line += f" {name},"
    yield line.removesuffix(",") if len(topology.nodes) <= _MOST_NAMED else f"{line} ...: `jcc extract` lists all"


def toml_text(data: Mapping[str, Any]) -> str:
    """A scenario or workload as bare TOML. TOML has no null, so those values are left out."""
    return "\n".join(_lines(data, "", commented=False)) + "\n"


def _lines(table: Mapping[str, Any], path: str, *, commented: bool) -> Iterator[str]:
    nested = {}
    for key, value in table.items():
        if isinstance(value, dict) or (value and isinstance(value, list) and isinstance(value[0], dict)):
            nested[f"{path}.{key}".lstrip(".")] = value
        elif value is not None:
            remark = _REMARKS.get(key) if commented and (not path or path.startswith("defaults")) else None
            yield f"{key} = {_with_unit(key, value) if commented else _value(value)}" + (
                f"  # {remark}" if remark else ""
            )
    for name, value in nested.items():
        for index, entry in enumerate([value] if isinstance(value, dict) else value):
            if name != "defaults":
                yield ""
                if commented and index == 0 and name in _HEADINGS:
                    yield f"# {_HEADINGS[name]}"
                yield f"[{name}]" if isinstance(value, dict) else f"[[{name}]]"
            yield from _lines(entry, name, commented=commented)


def _with_unit(key: str, value: Any) -> str:
    for scale, unit in _UNITS.get(key, ()):
        short = f"{value / scale:.6g}"
        if value >= scale and float(f"{float(short) * scale:.12g}") == value and (scale < 8 or "." not in short):
            return f'"{short}{unit}"'
    return _value(value)


def _value(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    # JSON's strings, numbers and lists are valid TOML, but for the delete character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
