"""Whether a scenario is sound, and whether a plan fits a network. Files name their own lines when they are read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from itertools import pairwise
from operator import attrgetter
from typing import Any

from jcc_plugin.errors import InputError
from jcc_plugin.model import ItemPlan, Scenario
from jcc_plugin.model.ranges import RANGES

TOLERANCE = 1e-6  # relative slack on every constraint

Links = Container[tuple[str, str]]  # under both orders of their ends

_NUMBERS = {
    "nodes": ("cache", "rx", "tx", "compress", "compress_time", "min_ratio"),
    "links": ("rate", "reverse_rate", "delay", "loss"),
    "items": ("size", "requests", "min_fraction"),
}
_ENDS = {"nodes": (), "links": ("a", "b"), "items": ("source", "sink")}
_OPTIONAL = ("energy_budget", "reverse_rate", "delay")


def check_scenario(scenario: Scenario) -> None:
    """Raise InputError, naming the field, for a value out of range or a name that is unknown or repeated."""
    _require([scenario], "model", "", "'network' or 'paper'", ("network", "paper").__contains__)
    for field in ("period", "energy_budget", "cache_power"):
        _require([scenario], field, "", RANGES[field].words, RANGES[field].holds)
    for part, fields in _NUMBERS.items():
        entries, place = getattr(scenario, part), f"{part}[{{}}]."
        for field in fields:
            _require(entries, field, place, RANGES[field].words, RANGES[field].holds)
        for field in _ENDS[part]:
            _require(entries, field, place, "the id of a node", scenario.node_by_id.__contains__)
    _once("nodes", "id", (node.id for node in scenario.nodes))
    _once("items", "id", (item.id for item in scenario.items))
    _once("links", "ends", ((k.a, k.b) if k.a < k.b else (k.b, k.a) for k in scenario.links))


def _require(entries: Iterable[object], field: str, place: str, expected: str, holds: Callable[[Any], bool]) -> None:
    optional = field in _OPTIONAL
    for number, value in enumerate(map(attrgetter(field), entries)):
        try:
            if holds(value) or (optional and value is None):
                continue
        except TypeError:
            pass
        expected = "None or " * optional + expected
        raise InputError(f"the scenario: {place.format(number)}{field}: expected {expected}, found {value!r}")


def _once(part: str, what: str, keys: Iterable[object]) -> None:
    first: dict[object, int] = {}
    for number, key in enumerate(keys):
        if first.setdefault(key, number) != number:
            raise InputError(f"the scenario: {part}[{number}]: it has the {what} of {part}[{first[key]}], {key!r}")


def coverage_faults(items: Iterable[str], planned: Iterable[str]) -> Iterator[str]:
    """A plan has each item once."""
    wanted, given = Counter(items), Counter(planned)
    yield from (f"the plan has nothing for item {name}" for name in wanted - given)
    yield from (f"the plan's item {name} is repeated, or is not in the scenario" for name in given - wanted)


def path_faults(path: Sequence[str], sink: str, source: str, links: Links) -> Iterator[str]:
    if not path or (path[0], path[-1]) != (sink, source):
        yield f"the path must run from the sink {sink!r} to the source {source!r}"
    if len(set(path)) < len(path):
        yield "the path visits a node twice"
    yield from (f"there is no link between {a!r} and {b!r}" for a, b in pairwise(path) if (a, b) not in links)


def choice_faults(choice: ItemPlan, sink: str, source: str, links: Links) -> Iterator[str]:
    """Why this cannot be the plan of an item between these two nodes."""
    yield from path_faults(choice.path, sink, source, links)
    if len(choice.ratios) != len(choice.path) or not all(ratio > 0 for ratio in choice.ratios):
        yield "it needs one positive ratio for each node of its path"
    if choice.cache is not None and choice.cache not in choice.path:
        yield f"its cache, {choice.cache}, is not on its path"


def ratio_faults(choice: ItemPlan, min_ratios: Iterable[float]) -> Iterator[str]:
    """`min_ratios` follows the path."""
    for name, ratio, least in zip(choice.path, choice.ratios, min_ratios, strict=True):
        if not least * (1 - TOLERANCE) <= ratio <= 1 + TOLERANCE:
            yield f"the ratio {ratio:.9g} at node {name} is outside {least:.9g} to 1"
