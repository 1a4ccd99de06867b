"""A quick check of a scenario that a program built. Files get a fuller one, which can name their lines, when read."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Any

from jcc_plugin.errors import InputError
from jcc_plugin.model import Scenario

_Rule = tuple[str, Callable[[Any], bool]]

_POSITIVE: _Rule = ("a number above 0", lambda value: 0 < value < math.inf)
_AMOUNT: _Rule = ("a number, 0 or more", lambda value: 0 <= value < math.inf)
_RATIO: _Rule = ("above 0 and at most 1", lambda value: 0 < value <= 1)
_SHARE: _Rule = ("from 0 to 1", lambda value: 0 <= value <= 1)
_COUNT: _Rule = ("a whole number, 0 or more", lambda value: 0 <= value < math.inf and value == int(value))
_MODEL: _Rule = ("'network' or 'paper'", lambda value: value in ("network", "paper"))


def _optional(rule: _Rule) -> _Rule:
    return f"None or {rule[0]}", lambda value: value is None or rule[1](value)


_SETTINGS = {"model": _MODEL, "period": _POSITIVE, "energy_budget": _optional(_AMOUNT), "cache_power": _AMOUNT}
_FIELDS = {
    "nodes": {**dict.fromkeys(("cache", "rx", "tx", "compress", "compress_time"), _AMOUNT), "min_ratio": _RATIO},
    "links": {"rate": _POSITIVE, "reverse_rate": _optional(_POSITIVE), "delay": _optional(_AMOUNT), "loss": _SHARE},
    "items": {"size": _POSITIVE, "requests": _COUNT, "min_fraction": _SHARE},
}


def check_scenario(scenario: Scenario) -> None:
    """Raise InputError, naming the field, for a value out of range or a name that is unknown or repeated."""
    known: _Rule = ("the id of a node", scenario.node_by_id.__contains__)
    ends = {"nodes": (), "links": ("a", "b"), "items": ("source", "sink")}
    for field, rule in _SETTINGS.items():
        _require([scenario], field, rule, field)
    for part, rules in _FIELDS.items():
        for field, rule in {**rules, **dict.fromkeys(ends[part], known)}.items():
            _require(getattr(scenario, part), field, rule, f"{part}[{{}}].{field}")
    _once("nodes", "id", (node.id for node in scenario.nodes))
    _once("items", "id", (item.id for item in scenario.items))
    _once("links", "ends", ((k.a, k.b) if k.a < k.b else (k.b, k.a) for k in scenario.links))


def _require(entries: Iterable[object], field: str, rule: _Rule, place: str) -> None:
    expected, holds = rule
    for number, value in enumerate(map(attrgetter(field), entries)):
        try:
            if holds(value):
                continue
        except TypeError:
            pass
        raise InputError(f"the scenario: {place.format(number)}: expected {expected}, found {value!r}")


def _once(part: str, what: str, keys: Iterable[object]) -> None:
    first: dict[object, int] = {}
    for number, key in enumerate(keys):
        if first.setdefault(key, number) != number:
            raise InputError(f"the scenario: {part}[{number}]: it has the {what} of {part}[{first[key]}], {key!r}")
