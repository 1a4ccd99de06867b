"""What a sweep can vary, and how each kind of field is changed."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any, Literal

from jcc_plugin.control.options import ARRIVALS
from jcc_plugin.demand.measured import LIMITS
from jcc_plugin.demand.names import Network, nearest, quoted
from jcc_plugin.demand.rules import select
from jcc_plugin.demand.spec import SETTINGS
from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import ITEM, LINK, NODE, SCENARIO
from jcc_plugin.formats.fields import Choice, Count, Field, Many, Name, Quantity, Record
from jcc_plugin.model import Item, Link, Node, Scenario
from jcc_plugin.model.plan import OBJECTIVES
from jcc_plugin.model.policy import CACHE_POLICIES
from jcc_plugin.solvers import METHODS, MOST_ROUTES
from jcc_plugin.sweep.load import at_load
from jcc_plugin.sweep.values import Value, read_values

# A rule is part of the file, and the scenario is built again from it. An argument goes to the user's program.
Kind = Literal["setting", "nodes", "links", "items", "rule", "option", "argument"]


def _fields(record: Record, *keys: str) -> dict[str, Field]:
    return {key: record.fields[key] for key in keys}


def _record(*path: str) -> Record:
    record = SCENARIO
    for key in path:
        shape = record.fields[key].shape
        inner = shape.each if isinstance(shape, Many) else shape
        assert isinstance(inner, Record)
        record = inner
    return record


_ENTRIES: dict[Kind, Mapping[str, Field]] = {
    "nodes": _fields(NODE, *_record("defaults", "nodes").fields),
    "links": _fields(LINK, "rate", "delay", "reverse_rate", "loss", "mtu", "kind"),
    "items": _fields(ITEM, "size", "requests", "min_fraction", *LIMITS, "source", "sink", "persistent", "versions"),
}
_RULES = ("demand", "groups", "events", "defaults.nodes", "defaults.links", "defaults.items")
OPTIONS = {
    "method": Field(Choice((*METHODS, *CACHE_POLICIES)), ""),
    "seed": Field(Count(most=2**31 - 1), ""),
    "minimize": Field(Choice(OBJECTIVES), ""),
    "max_latency": Field(Quantity("time"), "", keeps_null=True),
    "routes": Field(Count(least=1, most=MOST_ROUTES), ""),
    "gap": Field(Quantity("ratio", most=0.999), ""),
    "time_limit": Field(Quantity("time"), "", keeps_null=True),
    "periods": Field(Count(least=1, most=10_000), ""),
    "spare": Field(Choice(("none", *CACHE_POLICIES)), ""),
    "arrivals": Field(Choice(ARRIVALS), ""),
    "duration": Field(Quantity("time", positive=True), ""),
}
SIMULATION_OPTIONS = ("arrivals", "duration")
_FIELDS: dict[str, tuple[Kind, Field]] = {
    **{key: ("setting", SCENARIO.fields[key]) for key in SETTINGS},
    "load": ("setting", Field(Quantity("ratio", positive=True, most=10), "")),
    **{key: ("option", field) for key, field in OPTIONS.items()},
    **{f"{kind}.{key}": (kind, field) for kind, fields in _ENTRIES.items() for key, field in fields.items()},
    **{f"{rule}.{key}": ("rule", field) for rule in _RULES for key, field in _record(*rule.split(".")).fields.items()},
}
_SHORT = {key: f"{kind}.{key}" for kind, fields in _ENTRIES.items() for key in fields}
_SELECTING = re.compile(r"(\w+)\[(.+)\](\.\w+)", re.DOTALL)


@dataclass(frozen=True)
class Axis:
    """One field and its values."""

    name: str  # in full, as in nodes[s*].cache
    kind: Kind
    path: tuple[str, ...]  # the name's parts, without the selector
    selector: str | None
    field: Field
    values: tuple[Value, ...]
    scales: bool  # the values are factors

    @property
    def key(self) -> str:
        return self.path[-1]

    @property
    def column(self) -> str:
        return f"{self.name}_factor" if self.scales else self.name

    @property
    def repeats(self) -> bool:
        """Whether its values are repetitions of one setting, to be averaged."""
        return self.key == "seed"

    def changed(self, old: Any, value: Value) -> Any:
        """The field's new value."""
        if self.key == "versions":
            return _versions(str(value))
        if not self.scales:
            return value
        if old is None:
            raise InputError("it has no value in the scenario to multiply, so give plain values")
        return self.field.shape.read(round(old * value) if isinstance(self.field.shape, Count) else old * value)


def _versions(text: str) -> list[float] | None:
    """As in 0.5+0.25, since commas part the values of a sweep."""
    return None if text.lower() == "any" else ITEM.fields["versions"].shape.read(text.split("+"))


def read_axis(name: str, given: str | Iterable[Any]) -> Axis:
    """Raises InputError for an unknown field, or a value that it cannot take."""
    name = _SHORT.get(name.strip(), name.strip())
    selecting = _SELECTING.fullmatch(name)
    bare, selector = (selecting[1] + selecting[3], selecting[2]) if selecting else (name, None)
    kind: Kind
    path: tuple[str, ...]
    if re.fullmatch(r"arg\.[\w:$/.-]+", name):
        kind, field, path = "argument", Field(Name(), ""), ("arg", name.removeprefix("arg."))
    elif bare in _FIELDS:
        (kind, field), path = _FIELDS[bare], tuple(bare.split("."))
    else:
        word = SCENARIO.other_words.get(bare, bare)
        raise InputError(f"cannot vary {quoted(name)}: there is no such field{nearest(word, [*_FIELDS, *_SHORT])}")
    if isinstance(field.shape, Many):
        field = replace(field, shape=Name())
    try:
        return Axis(name, kind, path, selector, field, *read_values(given, field))
    except InputError as error:
        raise InputError(f"cannot vary {name}: {error}") from None


def edit_rule(document: Mapping[str, Any], axis: Axis, value: Value) -> dict[str, Any]:
    """A copy of a file's checked data, with one key of a rule or of the defaults changed."""
    section = axis.path[0]
    edited = {**document, section: deepcopy(document.get(section))}
    if section == "defaults":
        edited[section] = edited[section] or {}
        entries = [edited[section].setdefault(axis.path[1], {})]
    elif not (entries := edited[section]):
        raise InputError(f"the file has no {section}")
    elif axis.selector is not None:
        if not axis.selector.isdecimal() or int(axis.selector) >= len(entries):
            raise InputError(f"the entries of {section} are numbered from 0 to {len(entries) - 1}")
        entries = [entries[int(axis.selector)]]
    for entry in entries:
        entry[axis.key] = axis.changed(entry.get(axis.key), value)
    return edited


def edit_scenario(scenario: Scenario, axis: Axis, value: Value) -> Scenario:
    """The scenario with a setting changed, or a field of the nodes, links or items that the axis selects."""
    if axis.name == "load":
        return at_load(scenario, axis.changed(None, value))
    if axis.kind == "setting":
        return replace(scenario, **{axis.key: axis.changed(getattr(scenario, axis.key), value)})
    network = Network(scenario)
    if axis.key in ("source", "sink"):
        value = network.find(str(value))
    chosen = _CHOOSERS[axis.kind](network, axis.selector)
    entries = getattr(scenario, axis.kind)
    if axis.kind == "items":
        chosen = _where_it_applies(chosen, axis, scenario)
    if not any(map(chosen, entries)):
        raise InputError(f"this matches none of the {axis.kind}")
    edited = tuple(_edited(entry, axis, value) if chosen(entry) else entry for entry in entries)
    changes: dict[str, Any] = {axis.kind: edited}
    if axis.key == "requests":
        changes["order"] = None  # a trace's order holds its own counts
    return replace(scenario, **changes)


def _where_it_applies(chosen: Callable[[Item], bool], axis: Axis, scenario: Scenario) -> Callable[[Item], bool]:
    measured = {item.id for item in scenario.items if chosen(item) and (item.measured or item.data)}
    if axis.key == "size" and measured:
        raise InputError(
            f"the versions of item {quoted(min(measured))} were measured at its size; vary defaults.items.chunk"
        )
    if axis.key not in LIMITS:
        return chosen
    if not measured:
        raise InputError("none of these items has `data`, a `profile` or measured versions")
    return lambda item: item.id in measured


def _edited(entry: Node | Link | Item, axis: Axis, value: Value) -> Node | Link | Item:
    old = getattr(entry, axis.key)
    if isinstance(entry, Link) and axis.key == "reverse_rate":
        old = old or entry.rate
    changes = {axis.key: axis.changed(old, value)}
    if changes.get("versions"):
        changes["versions"] = tuple(changes["versions"])
    if isinstance(entry, Link) and axis.key == "rate" and entry.reverse_rate is not None:
        changes["reverse_rate"] = axis.changed(entry.reverse_rate, value)
    if axis.key in ("source", "sink") and value != old:
        changes["path"] = None
    edited = replace(entry, **changes)
    if isinstance(entry, Node) and isinstance(edited, Node) and edited.capable and not entry.capable:
        return replace(edited, forward_only=False)  # a switch that is put to work becomes a host, as in a workload
    return edited


def _words(selector: str) -> list[str]:
    return [word.strip() for word in selector.split(",")]


def _node_chooser(network: Network, selector: str | None) -> Callable[[Node], bool]:
    if selector is None:
        return lambda node: node.capable or not node.forward_only
    names = set(select(network, [selector] if network.knows(selector) else _words(selector)))
    return lambda node: node.id in names


def _link_chooser(network: Network, selector: str | None) -> Callable[[Link], bool]:
    ends = [selector] if selector is not None and network.knows(selector) else _words(selector or "*")
    if len(ends) > 2:
        raise InputError("links go by one end or by both, as in links[a] or links[a,b]")
    one, other = (set(select(network, [end])) for end in [*ends, "*"][:2])
    return lambda link: (link.a in one and link.b in other) or (link.b in one and link.a in other)


def _item_chooser(network: Network, selector: str | None) -> Callable[[Item], bool]:
    if selector is None:
        return lambda item: True
    ids = dict.fromkeys(name for item in network.topology.items for name in (item.id, item.content_name))
    names: set[str] = set()
    for word in [selector] if selector in ids else _words(selector):
        if not (found := [name for name in ids if fnmatchcase(name, word.replace("[", "[[]"))]):
            raise InputError(f"unknown item {quoted(word)}{nearest(word, ids)}")
        names.update(found)
    return lambda item: item.id in names or item.content_name in names


_CHOOSERS: dict[Kind, Callable[[Network, str | None], Callable[[Any], bool]]] = {
    "nodes": _node_chooser,
    "links": _link_chooser,
    "items": _item_chooser,
}
