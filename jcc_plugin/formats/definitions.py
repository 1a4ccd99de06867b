"""Every key of scenario, workload and plan files. Validation and the JSON Schema both come from here."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from jcc_plugin.demand.names import quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.data_keys import DATA_FIELDS
from jcc_plugin.formats.fields import Choice, Count, Field, Flag, Many, Name, OrFile, Quantity, Record, Schema, Shape
from jcc_plugin.formats.limits import MAX_ITEMS, MAX_LINKS, MAX_NODES
from jcc_plugin.formats.trace_keys import ORDER, TRACE
from jcc_plugin.formats.units import Kind
from jcc_plugin.model import Status
from jcc_plugin.model.plan import OBJECTIVES
from jcc_plugin.model.ranges import RANGES

SCENARIO_FORMAT = "jcc/1"
PLAN_FORMAT = "jcc-plan/1"


@dataclass(frozen=True)
class Version(Shape):
    current: str

    def read(self, value: Any) -> str:
        family, _, number = self.current.partition("/")
        match = (
            re.fullmatch(r"(jcc[a-z-]*)/(\d{1,6})(\.\d+)?", value.strip().lower()) if isinstance(value, str) else None
        )
        if match and match[0] == self.current:
            return self.current
        if match and match[1] == family and int(match[2]) >= int(number):
            raise InputError(f"{match[0]} is a newer version than {self.current}, which this JCC reads: upgrade JCC")
        if match and match[1] != family:
            held = match[1].partition("-")[2] or "scenario"
            raise InputError(f"this file is a {held} ({match[0]}), where {self.current} is needed")
        raise InputError(f"must be {self.current!r}, not {quoted(value)}")

    def schema(self) -> Schema:
        return {"const": self.current}


class _Budget(Quantity):
    def read(self, value: Any) -> float:
        if isinstance(value, str | float) and str(value).lower().lstrip(".") in (
            "inf",
            "infinity",
            "unlimited",
            "none",
        ):
            raise InputError(f"must be a finite energy, not {quoted(value)}: leave the key out for no limit")
        return super().read(value)


class _Regions(Count):
    def read(self, value: Any) -> Any:
        return Many(_SELECTION, self.most, least=1).read(value) if isinstance(value, list) else super().read(value)

    def schema(self) -> Schema:
        return {"anyOf": [super().schema(), Many(_SELECTION, self.most, least=1).schema()]}


def _ranged(key: str, kind: Kind) -> Quantity:
    return Quantity(kind, RANGES[key].positive, most=min(RANGES[key].most, Quantity.most))


NAME = Name()
RATE = _ranged("rate", "rate")
TIME = _ranged("delay", "time")
SIZE = _ranged("size", "size")
LENGTH = Quantity("length")
SHARE = _ranged("loss", "ratio")
COORDINATE = Quantity("number", least=-1e30)
_PATH = Many(NAME, MAX_NODES, least=1)
_SELECTION = Many(NAME, MAX_NODES, least=1, or_one=True)
_SELECTION_HELP = "names, wildcards, or all, leaves, inner, centre"


def _words(**meanings: str) -> dict[str, str]:
    return {word: key for key, words in meanings.items() for word in words.split()}


def _only(record: Record, *keys: str) -> dict[str, Field]:
    return {key: Field(record.fields[key].shape, record.fields[key].help) for key in keys}


_ABILITIES = {
    "cache": Field(_ranged("cache", "size"), "bits that it can cache; default 0"),
    "rx": Field(_ranged("rx", "energy_per_bit"), "joules per bit received; default 0"),
    "tx": Field(_ranged("tx", "energy_per_bit"), "joules per bit sent; default 0"),
    "compress": Field(_ranged("compress", "energy_per_bit"), "joules per input bit, times (1/ratio - 1); default 0"),
    "min_ratio": Field(_ranged("min_ratio", "ratio"), "the most that it can shrink an item; default 1"),
    "compress_time": Field(
        _ranged("compress_time", "time_per_bit"), "seconds per input bit, times (1/ratio - 1); default 0"
    ),
    "encodes": Field(Flag(), "whether it can make any measured version; by default as far as min_ratio allows"),
    "speed": Field(_ranged("speed", "number"), "of its codecs, against the machine that measured them; default 1"),
    "power": Field(_ranged("power", "power"), "watts while it encodes or decodes; default 0"),
}
_NODE_WORDS = _words(id="name node node_id node_name", cache="cache_size storage capacity", min_ratio="ratio")
NODE = Record(
    {
        "id": Field(NAME, "its name", required=True),
        **_ABILITIES,
        "label": Field(NAME, "a second name, such as its city"),
        "position": Field(Many(COORDINATE, 2, least=2), "x and y, or longitude and latitude, for drawing"),
        "forward_only": Field(Flag(), "a switch or bridge, which takes no defaults"),
    },
    shorthand="id",
    other_words=_NODE_WORDS,
)
LINK = Record(
    {
        "a": Field(NAME, "one end", required=True),
        "b": Field(NAME, "the other end", required=True),
        "rate": Field(RATE, "bit/s"),
        "delay": Field(TIME, "seconds, one way"),
        "reverse_rate": Field(RATE, "bit/s from b to a, where that differs"),
        "loss": Field(SHARE, "the share of packets that a simulator drops"),
        "mtu": Field(Count(least=1, most=2**32), "bytes in the largest packet"),
        "kind": Field(NAME, "point-to-point, csma, wifi, lr-wpan, ..."),
        "medium": Field(NAME, "links with one name here share one channel"),
        "origin": Field(NAME, "where its figures came from: read, measured, option or coordinates"),
        "other_load": Field(
            Many(SHARE, 2, least=2), "the share of the time that other traffic takes: a to b, and back"
        ),
    },
    other_words=_words(
        a="source src from u node1 node_1 node_a source_node from_node src_node start endpoint1 endpoint_a",
        b="target dst dest destination to v node2 node_2 node_b target_node to_node dst_node end endpoint2 endpoint_b",
        rate="bandwidth bw capacity speed data_rate datarate bitrate bit_rate link_rate link_speed",
        delay="latency propagation_delay prop_delay link_delay",
        loss="loss_rate packet_loss",
    ),
)
# A link as other tools' files give it: its length may stand in for its delay.
MEASURED_LINK = Record(
    {
        **{key: field for key, field in LINK.fields.items() if key not in ("origin", "other_load")},
        "length": Field(LENGTH, "metres"),
    },
    other_words={**LINK.other_words, **_words(length="distance dist")},
)
ITEM = Record(
    {
        "id": Field(NAME, "its name; default item1, item2, ..."),
        "source": Field(NAME, "the node that makes it"),
        "sink": Field(NAME, "the node that requests it"),
        "size": Field(SIZE, "bits"),
        "requests": Field(Count(), "requests in one period"),
        "min_fraction": Field(
            _ranged("min_fraction", "ratio"), "the least share of its size that may be delivered; default 0"
        ),
        "path": Field(_PATH, "its nodes from sink to source; default the fastest"),
        "content": Field(NAME, "the name of its data, which items may share; default its id"),
        "persistent": Field(Flag(), "whether its data outlives the period, so that copies need no fill; default false"),
        **DATA_FIELDS,
    },
    other_words=_words(
        id="name item item_id content_id object object_id key url",
        source="src from producer origin server",
        sink="dst dest destination to target consumer client receiver",
        requests="count request_count demand",
        min_fraction="fidelity floor",
    ),
)
_EVENT = Record(
    {
        "period": Field(Count(), "the period in which it happens; default 0, the baseline"),
        "at": Field(TIME, "seconds into that period"),
        "link": Field(Many(NAME, 2, least=2), "the ends of the link that changes"),
        **_only(LINK, "rate", "delay"),
        "down": Field(Flag(), "whether the link fails"),
        "node": Field(NAME, "the node that changes"),
        "ignore_plan": Field(Flag(), "whether the node ignores its plan"),
        "item": Field(NAME, "the item whose demand changes"),
        **_only(ITEM, "requests"),
    }
)
_DEMAND = Record(
    {
        "sources": Field(_SELECTION, f"{_SELECTION_HELP}; default leaves, or centre with contents"),
        "sink": Field(_SELECTION, f"{_SELECTION_HELP}; default centre, or leaves with contents"),
        "items": Field(Count(least=1, most=MAX_ITEMS), "how many items; default one for each source"),
        "requests": Field(Count(), "requests in one period, over all these items", required=True),
        "zipf": Field(Quantity("number", most=100), "the exponent of their popularity; default 0, all alike"),
        **_only(ITEM, "size", "min_fraction", "persistent", *DATA_FIELDS),
        "seed": Field(Count(), "decides which source has which item, and all that is random in a catalogue; default 0"),
        "contents": Field(Count(least=1, most=MAX_ITEMS), "in place of items: one catalogue that every sink asks for"),
        "regions": Field(_Regions(1, 1000), "how many groups of nearby sinks, or the sinks of each; default one each"),
        "regional": Field(SHARE, "the share of requests that follow a region's ranking; default 0.5 with regions"),
        "size_spread": Field(Quantity("number", least=1, most=1e6), "sizes lie within this factor of size; default 1"),
    },
    other_words=_words(zipf="alpha exponent", items="count", contents="catalogue catalog", sink="sinks"),
)
_GROUP = Record(
    {
        "nodes": Field(_SELECTION, _SELECTION_HELP, required=True),
        **_ABILITIES,
        "cache_share": Field(SHARE, "each node's cache, as a share of the size of all items"),
        "catalogue_share": Field(SHARE, "each node's cache, as a share of the size of all contents"),
    }
)
_OWN_KEYS = ("id", "path", "content")
_DEFAULTS = Record(
    {
        "nodes": Field(Record(_ABILITIES, other_words=_NODE_WORDS), "for every node"),
        "links": Field(Record(_only(LINK, "rate", "delay", "loss", "mtu"), None, LINK.other_words), "for every link"),
        "items": Field(Record(_only(ITEM, *(key for key in ITEM.fields if key not in _OWN_KEYS))), "for every item"),
    }
)
_WORKLOAD_FIELDS: Mapping[str, Field] = {
    "format": Field(Version(SCENARIO_FORMAT), "the version of this file's format"),
    "model": Field(Choice(("network", "paper")), "default network"),
    "period": Field(_ranged("period", "time"), "seconds over which the requests arrive; default 10"),
    "energy_budget": Field(_Budget("energy"), "joules in a period; default unlimited", keeps_null=True),
    "cache_power": Field(_ranged("cache_power", "power_per_bit"), "watts per cached bit; default 0"),
    "arrivals": Field(Choice(("paced", "poisson")), "how requests come; default a trace's own times, else paced"),
    "defaults": Field(_DEFAULTS, "values for the entries that leave them out"),
    "nodes": Field(OrFile(Many(NODE, MAX_NODES)), "what nodes can do"),
    "groups": Field(Many(_GROUP, 1000, or_one=True), "what nodes can do, by rule"),
    "items": Field(OrFile(Many(ITEM, MAX_ITEMS)), "what is requested"),
    "demand": Field(Many(_DEMAND, 1000, or_one=True), "what is requested, by rule"),
    "trace": Field(TRACE, "a file with a row for each request, beside this one"),
    "order": Field(ORDER, "the order of the requests for the items, as JCC saves it from a trace"),
    "events": Field(Many(_EVENT, MAX_ITEMS), "changes that the simulation makes, and the planner is not told of"),
    "description": Field(Name(longest=100_000), "free text"),
    "$schema": Field(NAME, "for editors"),
}
_TOP_WORDS = _words(links="edges", energy_budget="budget energy", format="version", description="name comment title")
WORKLOAD = Record(_WORKLOAD_FIELDS)
SCENARIO = Record({**_WORKLOAD_FIELDS, "links": Field(Many(LINK, MAX_LINKS), "two-way links")}, None, _TOP_WORDS)

_FIGURE = Quantity("number", least=-1e300, most=1e300)
PLAN_FIGURES = {
    "latency": "seconds, summed over a period's requests",
    "baseline_latency": "the latency with no compression and no caching",
    "gain": "baseline_latency - latency",
    "energy": "joules in a period",
    "latency_bound": "proven: no plan has less latency",
    "gap": "(latency - latency_bound) / latency, or the same of the energy if that was minimised",
    "solve_seconds": "the time that the search took",
    "least_energy": "without a plan: the smallest budget known to allow one",
}
ENERGY_FIGURES = {
    "max_latency": "the limit under which the energy was minimised",
    "energy_bound": "proven: no plan within that limit spends less",
    "least_latency": "without a plan: the smallest limit known to allow one",
}
_CHOICE = Record(
    {
        "id": Field(NAME, "the item", required=True),
        "path": Field(_PATH, "its nodes from sink to source", required=True),
        # A solver's ratio may pass 1 by its tolerance; the evaluator is the judge of that.
        "ratios": Field(Many(Quantity("ratio", True, most=1.001), MAX_NODES), "one for each node", required=True),
        "cache": Field(NAME, "the first node of its path that has a copy"),
    }
)
_COPY = Record({"content": Field(NAME, "what is cached", required=True), "node": Field(NAME, "where", required=True)})
PLAN = Record(
    {
        "format": Field(Version(PLAN_FORMAT), "the version of this file's format"),
        "status": Field(Choice(tuple(status.value for status in Status)), "what is known of the plan"),
        "method": Field(NAME, "the method that found it"),
        "minimize": Field(Choice(OBJECTIVES), "what its bound and its gap are on; default latency"),
        **{key: Field(_FIGURE, text) for key, text in (PLAN_FIGURES | ENERGY_FIGURES).items()},
        "notes": Field(Many(NAME, 100), "where the method departed from its name, such as by a repair"),
        "copies": Field(Many(_COPY, 10 * MAX_ITEMS), "every cached copy; default the items' caches"),
        "items": Field(Many(_CHOICE, MAX_ITEMS), "a decision for each item"),
    }
)
FILES = {"scenario": SCENARIO, "workload": WORKLOAD, "plan": PLAN}


def checked(record: Record, data: Any, name: str) -> dict[str, Any]:
    """Validate a whole document. Its version comes first: a newer file's keys are not mistakes."""
    if isinstance(data, dict) and "format" in data:
        data = {"format": data["format"], **data}
    result: dict[str, Any] = record.read_in(name, data)
    return result


def json_schema(kind: str) -> Schema:
    """The JSON Schema of a `scenario`, `workload` or `plan` file."""
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": f"JCC {kind}", **FILES[kind].schema()}
