"""What the free-form attributes of a graph's nodes and links mean, for GraphML, GML, FNSS and NetworkX."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import chain
from typing import Any

from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import COORDINATE, LENGTH, MEASURED_LINK, NAME, RATE, TIME
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.fields import Quantity
from jcc_plugin.formats.headings import known_words, split_heading
from jcc_plugin.formats.readers.bare_numbers import unit_of_column
from jcc_plugin.formats.readers.speed_labels import rate_in_label
from jcc_plugin.formats.units import is_unit_of, parse_quantity

Attributes = Mapping[str, Any]  # with keys in lower case
Edge = tuple[int | str, str, str, Attributes, bool]  # its place in the file, its ends, and whether it is directed

_RATE_OR_ZERO = Quantity("rate")
_SHAPES = {"rate": _RATE_OR_ZERO, "reverse_rate": _RATE_OR_ZERO, "delay": TIME, "length": LENGTH}
_LINK_WORDS = {word: key for word, key in known_words(MEASURED_LINK).items() if key in _SHAPES}
del _LINK_WORDS["linkspeed"]  # the Topology Zoo gives its unit apart
_KNOWN_ATTRIBUTES = {"linkspeedraw": ("rate", "bit/s"), "dist": ("length", "km")}  # the Zoo's, and TopoHub's
_COORDINATES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("x", "y"))
_BASIC_UNITS = ("bit/s", "s")
_NOT_GIVEN = frozenset(("", "none", "unknown", "n/a", "na", "null"))


def lowered(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    return {str(key).lower(): value for key, value in attributes.items()}


def position_of(x: Any, y: Any) -> tuple[float, float] | None:
    """A position is only a help, so one that cannot be read is none."""
    try:
        x, y = float(x), float(y)
    except (TypeError, ValueError, OverflowError):
        return None
    return (x, y) if abs(x) <= COORDINATE.most and abs(y) <= COORDINATE.most else None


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
        try:
            label = NAME.read(text)
        except InputError:
            label = None
    draft.add_node(name, label=label if label != name else None, position=position, geographic=geographic)


def add_edges(draft: Draft, edges: Sequence[Edge], graph: Attributes) -> None:
    """`graph` holds the attributes of the whole graph, among them the units of bare numbers, as FNSS names them."""
    meanings = _meanings(draft, edges, graph)
    for draft.place, a, b, attributes, directed in edges:
        values: dict[str, Any] = {}
        for attribute, value in attributes.items():
            if attribute in meanings and meanings[attribute][0] not in values:
                key, unit = meanings[attribute]
                try:
                    number = _quantity(value, _SHAPES[key], unit)
                    if number and key.endswith("rate"):
                        RATE.read(number)
                except InputError as error:
                    raise InputError(f"{attribute}: {error}") from None
                # A rate of 0 is how many tools write "unknown".
                if number or (number == 0 and key in ("delay", "length")):
                    values[key] = number
        labelled = None if "rate" in values else rate_in_label(_speed_label(attributes))
        before = len(draft.links)
        draft.add_link(a, b, values.pop("rate", labelled), directed=directed, **values)
        if labelled and len(draft.links) > before:
            draft.remarks["took the rate of {} from a label, such as OC-48 or 10 Gbps"] += 1


def _meanings(draft: Draft, edges: Sequence[Edge], graph: Attributes) -> dict[str, tuple[str, str | None]]:
    """For each attribute that matters: our key for it, and the unit of its bare numbers, or None to leave those out."""
    meanings: dict[str, tuple[str, str | None]] = {}
    bare: dict[str, list[float]] = {}
    for attribute in dict.fromkeys(chain.from_iterable(edge[3] for edge in edges)):
        key, unit = _KNOWN_ATTRIBUTES.get(attribute) or split_heading(attribute, _LINK_WORDS)
        if key is not None and is_unit_of(unit, _SHAPES[key].kind):
            unit = unit or _graph_unit(graph, key)
            if unit or key != "length":
                meanings[attribute] = key, unit
            if not unit and key != "length":
                bare[attribute] = []
    for edge in edges if bare else ():
        for attribute in edge[3]:
            if attribute in bare and (number := _bare_number(edge[3][attribute])) is not None:
                bare[attribute].append(number)
    for attribute, numbers in bare.items():
        if numbers:
            key = meanings[attribute][0]
            meanings[attribute] = key, unit_of_column(draft, attribute, key, numbers)
    return meanings


def _bare_number(value: Any) -> float | None:
    try:
        return None if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return None


def _quantity(value: Any, shape: Quantity, unit: str | None) -> float | None:
    if (number := _bare_number(value)) is not None:
        number = shape.read(number)
        if unit is None or unit in _BASIC_UNITS:
            return None if unit is None else number
        return shape.read(parse_quantity(repr(number), shape.kind, unit=unit))
    if isinstance(value, str):
        return None if value.lower() in _NOT_GIVEN else shape.read(parse_quantity(value, shape.kind, unit=unit or ""))
    return None if value is None else shape.read(value)


def _speed_label(attributes: Attributes) -> str:
    if "linkspeed" in attributes:
        unit = attributes.get("linkspeedunits")
        return f"{attributes['linkspeed']} {unit}bps" if unit else str(attributes["linkspeed"])
    text = attributes.get("linklabel", attributes.get("label"))
    return text if isinstance(text, str) else ""


def _graph_unit(graph: Attributes, key: str) -> str:
    if key == "length":
        unit = str(graph.get("distance_unit", ""))
        return unit if is_unit_of(unit, "length") else ""
    if key == "delay":
        unit = str(graph.get("delay_unit", ""))
        return "min" if unit == "m" else unit
    unit = str(graph.get("capacity_unit", ""))
    return f"{unit}/s" if unit.endswith(("b", "B")) else unit
