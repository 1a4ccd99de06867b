"""What the free-form attributes of a graph's nodes and links mean, for GraphML, GML, FNSS and NetworkX."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import COORDINATE, LINK, NAME, RATE, TIME
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.fields import Quantity
from jcc_plugin.formats.headings import known_words, split_heading
from jcc_plugin.formats.readers.speed_labels import rate_in_label
from jcc_plugin.formats.units import parse_quantity, unit_scale
from jcc_plugin.workload.names import quoted

Attributes = Mapping[str, Any]  # with keys in lower case

_LINK_WORDS = {
    **{word: key for word, key in known_words(LINK).items() if key in ("rate", "delay", "reverse_rate")},
    **dict.fromkeys(("dist", "distance", "length"), "length"),
    "linkspeedraw": "rate",
}
del _LINK_WORDS["linkspeed"]  # the Topology Zoo gives its unit apart
_COORDINATES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("x", "y"))
_KILOMETRES = {"km": 1.0, "m": 1e-3}
_NOT_GIVEN = frozenset(("", "none", "unknown"))
_LENGTH = Quantity("number")
_RATE_OR_ZERO = Quantity("rate")


def lowered(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    return {str(key).lower(): value for key, value in attributes.items()}


def position_of(x: Any, y: Any) -> tuple[float, float] | None:
    """A position is only a help, so one that cannot be read is none."""
    try:
        return COORDINATE.read(x), COORDINATE.read(y)
    except InputError:
        return None


def add_node(draft: Draft, name: str, attributes: Attributes) -> None:
    position, geographic, label = None, False, None
    for x, y in _COORDINATES:
        if x in attributes and (position := position_of(attributes[x], attributes.get(y))):
            geographic = x != "x"
            break
    else:
        pair = attributes.get("pos")
        if isinstance(pair, Collection) and not isinstance(pair, str) and len(pair) == 2:
            position = position_of(*pair)
    if (text := attributes.get("label", attributes.get("name"))) is not None:
        with suppress(InputError):
            label = NAME.read(text)
    draft.add_node(name, label=label if label != name else None, position=position, geographic=geographic)


@lru_cache(maxsize=1024)
def _meaning(attribute: str) -> tuple[str | None, str]:
    key, unit = split_heading(attribute, _LINK_WORDS)
    if key == "length":
        return key, "km" if attribute == "dist" else unit  # as TopoHub has it
    try:
        unit_scale(unit, "time" if key == "delay" else "rate")
    except InputError:
        return None, ""
    return key, unit


def add_link(draft: Draft, a: str, b: str, attributes: Attributes, graph: Attributes, *, directed: bool) -> None:
    """`graph` holds the attributes of the whole graph, among them the units of bare numbers, as FNSS names them."""
    values: dict[str, Any] = {}
    for attribute, value in attributes.items():
        key, unit = _meaning(attribute)
        if key is None or value is None or (isinstance(value, str) and value.lower() in _NOT_GIVEN):
            continue
        try:
            if key != "length":
                values.setdefault(key, _quantity(draft, attribute, key, value, unit or _graph_unit(graph, key)))
            elif scale := _KILOMETRES.get(unit or str(graph.get("distance_unit")).lower()):
                values["kilometres"] = _LENGTH.read(value) * scale
        except InputError as error:
            raise InputError(f"{attribute}: {error}") from None
    labelled = None if values.get("rate") else rate_in_label(_speed_label(attributes))
    before = len(draft.links)
    draft.add_link(a, b, values.pop("rate", None) or labelled, directed=directed, **values)
    if labelled and len(draft.links) > before:
        draft.remarks["took the rate of {} from a label, such as OC-48 or 10 Gbps"] += 1


def _speed_label(attributes: Attributes) -> str:
    if "linkspeed" in attributes:
        unit = attributes.get("linkspeedunits")
        return f"{attributes['linkspeed']} {unit}bps" if unit else str(attributes["linkspeed"])
    text = attributes.get("linklabel", attributes.get("label"))
    return text if isinstance(text, str) else ""


def _graph_unit(graph: Attributes, key: str) -> str:
    if key == "delay":
        unit = str(graph.get("delay_unit", ""))
        return "min" if unit == "m" else unit
    unit = str(graph.get("capacity_unit", ""))
    return f"{unit}/s" if unit.endswith(("b", "B")) else unit


def _quantity(draft: Draft, attribute: str, key: str, value: Any, unit: str) -> float | None:
    shape = TIME if key == "delay" else RATE
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            return shape.read(parse_quantity(value, shape.kind, unit=unit))
    number = TIME.read(value) if key == "delay" else _RATE_OR_ZERO.read(value)
    if number == 0:
        return number if key == "delay" else None
    if unit := "" if attribute == "linkspeedraw" else unit or assumed_unit(draft, attribute, key, number):
        number = parse_quantity(repr(number), shape.kind, unit=unit)
    return shape.read(number)


def assumed_unit(draft: Draft, heading: str, key: str, number: float) -> str:
    """The unit of a bare number: Mininet's for `bw`, else the basic one. Say so wherever there is room for doubt."""
    plausible = number < 1 if key == "delay" else number > 1000
    if heading.lower() == key and plausible:
        return ""
    unit = "Mbit/s" if heading.lower() == "bw" else "s" if key == "delay" else "bit/s"
    example = f"{heading}_{'ms' if key == 'delay' else 'Mbps'}"
    draft.remarks[f"{{}} with no unit for {quoted(heading)}: read as {unit}; a name like {example} gives one"] += 1
    return unit
