"""Whether a scenario is sound, and whether a plan fits a network. Files name their own lines when they are read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from itertools import pairwise
from operator import attrgetter
from typing import Any

from jcc_plugin.errors import InputError
from jcc_plugin.model import Item, ItemPlan, Scenario, Version
from jcc_plugin.model.ranges import RANGES

TOLERANCE = 1e-6  # relative slack on every constraint

Links = Container[tuple[str, str]]  # under both orders of their ends

_NUMBERS = {
    "nodes": ("cache", "rx", "tx", "compress", "compress_time", "min_ratio", "speed", "power"),
    "links": ("rate", "reverse_rate", "delay", "loss"),
    "items": ("size", "requests", "min_fraction", "max_error", "min_psnr"),
}
_ENDS = {"nodes": (), "links": ("a", "b"), "items": ("source", "sink")}
_OPTIONAL = ("energy_budget", "reverse_rate", "delay", "content", "versions", "max_error", "min_psnr", "arrivals")


def check_scenario(scenario: Scenario) -> None:
    """Raise InputError, naming the field, for a value out of range or a name that is unknown or repeated."""
    _require([scenario], "model", "", "'network' or 'paper'", ("network", "paper").__contains__)
    _require([scenario], "arrivals", "", "'paced' or 'poisson'", ("paced", "poisson").__contains__)
    for field in ("period", "energy_budget", "cache_power"):
        _require([scenario], field, "", RANGES[field].words, RANGES[field].holds)
    # Items in columns were checked as they were read, and only their nodes can have gone since.
    columns = getattr(scenario.items, "nodes", None)
    if gone := set(columns or ()) - scenario.node_by_id.keys():
        raise InputError(f"the scenario: items: there is no node {min(gone)!r}")
    items = scenario.items if columns is None else ()
    for part, fields in _NUMBERS.items():
        entries, place = items if part == "items" else getattr(scenario, part), f"{part}[{{}}]."
        for field in fields:
            _require(entries, field, place, RANGES[field].words, RANGES[field].holds)
        for field in _ENDS[part]:
            _require(entries, field, place, "the id of a node", scenario.node_by_id.__contains__)
    _once("nodes", "id", (node.id for node in scenario.nodes))
    _once("items", "id", (item.id for item in items))
    _once("links", "ends", ((k.a, k.b) if k.a < k.b else (k.b, k.a) for k in scenario.links))
    _require(items, "content", "items[{}].", "a name", lambda name: isinstance(name, str) and name != "")
    _require(items, "versions", "items[{}].", "fractions above 0 and at most 1", _sound_versions)
    for number, key, cause in content_faults(items, scenario.model):
        raise InputError(f"the scenario: items[{number}].{key}: {cause}")


def _sound_versions(versions: Sequence[float | Version]) -> bool:
    return all(isinstance(version, Version) or 0 < version <= 1 for version in versions)


def _measured_faults(item: Item) -> Iterator[tuple[str, str]]:
    measured = [version for version in item.versions or () if isinstance(version, Version)]
    if measured and len(measured) < len(item.versions or ()):
        yield "versions", "give either bare fractions or measured versions, not both"
    yield from (("versions", f"{version.codec}: {fault}") for version in measured if (fault := version.fault()))
    if not measured and (item.versions is None or item.versions):
        for key in ("data", "max_error", "min_psnr"):
            if getattr(item, key) is not None:
                yield key, "it needs measured versions: give the item `data` or a `profile` in place of bare fractions"


def _said(key: str, value: object) -> str:
    """A value as a file states it."""
    if key == "size":
        return f"{value:.15g} bits"
    if isinstance(value, bool):
        return str(value).lower()
    return "none" if value is None else repr(list(value) if isinstance(value, tuple) else value)


def content_faults(items: Sequence[Item], model: str) -> Iterator[tuple[int, str, str]]:
    """The number of each item that disagrees with the first of its content, the key, and why."""
    first: dict[str, Item] = {}
    upstream: dict[tuple[str, str], tuple[str, Item]] = {}  # by content and node: the next node, and who said so
    for number, item in enumerate(items):
        if item.versions is not None and model == "paper":
            yield number, "versions", "the paper's model has no versions; use the network model"
        if item.versions or item.data or item.max_error is not None or item.min_psnr is not None:
            yield from ((number, *fault) for fault in _measured_faults(item))
        if (other := first.setdefault(item.content_name, item)) is item:
            continue
        for key in ("source", "data", "size", "persistent", "versions"):
            ours, theirs = getattr(item, key), getattr(other, key)
            if ours != theirs and (key != "versions" or None in (ours, theirs) or {*ours, 1} != {*theirs, 1}):
                names = f"the items {other.id!r} and {item.id!r} are both the content {item.content_name!r}"
                long = key == "versions" and (item.measured or other.measured)
                how = (
                    "their versions differ"
                    if long
                    else f"one has {_said(key, theirs)} and the other {_said(key, ours)}"
                )
                yield number, key, f"{names}, but {how}"
        for each in (other, item) if model == "network" else ():
            for node, parent in pairwise(each.path or ()):
                known, rival = upstream.setdefault((item.content_name, node), (parent, each))
                if known != parent:
                    cause = f"the paths of the content {item.content_name!r} form no tree: from node {node!r}"
                    yield number, "path", f"{cause}, {rival.id!r} goes on to {known!r} and {each.id!r} to {parent!r}"


def _require(entries: Iterable[object], field: str, place: str, expected: str, holds: Callable[[Any], bool]) -> None:
    optional = field in _OPTIONAL
    for number, value in enumerate(map(attrgetter(field), entries)):
        try:
            if (optional and value is None) or holds(value):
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


def paired(scenario: Scenario, choices: Sequence[ItemPlan]) -> Iterator[tuple[Item, ItemPlan]]:
    """Each item with its plan. Raises InputError if the plan is not for this scenario."""
    if fault := next(coverage_faults((item.id for item in scenario.items), (choice.id for choice in choices)), None):
        raise InputError(fault)
    by_id = {choice.id: choice for choice in choices}
    for item in scenario.items:
        choice = by_id[item.id]
        fault = next(choice_faults(choice, item.sink, item.source, scenario.link_by_ends), None)
        if not fault and item.path not in (None, tuple(choice.path)):
            fault = "its path is not the one that the item names"
        if fault:
            raise InputError(f"the plan for item {item.id} does not fit the scenario: {fault}")
        yield item, choice
