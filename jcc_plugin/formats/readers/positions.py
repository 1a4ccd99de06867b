"""A table of where nodes are: `x y` or `name x y`, with or without a header. A radio range gives it links."""

from __future__ import annotations

import math
from dataclasses import replace
from statistics import fmean

from jcc_plugin.demand.names import quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import NAME
from jcc_plugin.formats.draft import EARTH_RADIUS, Draft, on_earth
from jcc_plugin.formats.fields import Field, Quantity, Record
from jcc_plugin.formats.readers.cells import NUMBER, WHOLE, all_rows, value_of
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.tables import Table, find_table
from jcc_plugin.text.progress import log

Place = tuple[int, str, tuple[float, ...]]  # the line, the name, and x, y and z in metres

_METRES = Field(Quantity("length", least=-1e9, most=1e9), "metres")
_DEGREES = Field(Quantity("number", least=-360, most=360), "degrees")
_NAMES = [f"{thing}{key}" for thing in ("node", "mote", "sensor", "station", "device") for key in ("", "id", "name")]
_FORMS = ("{}pos", "pos{}", "{}coord", "coord{}", "{}coordinate", "{}position", "position{}", "{}loc", "loc{}")
_PLACE = Record(
    {"id": Field(NAME, "its name"), **dict.fromkeys("xyz", _METRES), "longitude": _DEGREES, "latitude": _DEGREES},
    other_words={
        **dict.fromkeys(("name", *_NAMES), "id"),
        **{form.format(axis): axis for axis in "xyz" for form in _FORMS},
        **{"easting": "x", "northing": "y", "lat": "latitude"},
        **dict.fromkeys(("lon", "lng", "long"), "longitude"),
    },
)


def claims(source: Source) -> bool:
    return _table(source) is not None


def _table(source: Source) -> Table | None:
    if (table := find_table(source, _PLACE)) is None:
        return None
    pair = next((pair for pair in ({"x", "y"}, {"longitude", "latitude"}) if pair <= table.keys), None)
    first = next(table.body(), (0, []))[1]
    figures = [first[k.index] for k in table.columns if k.key != "id" and k.index < len(first)]
    # Two nodes may be called x and y.
    if pair is None or not any(map(NUMBER.match, figures)) or any(map(NUMBER.match, table.header[1])):
        return None
    ids = [column for column in table.columns if column.key == "id"][:1]
    return replace(table, columns=(*ids, *(column for column in table.columns if column.key in {*pair, "z"})))


def read(source: Source, draft: Draft) -> None:
    draft.expect(nodes=source.least_lines() - 50)
    table = _table(source)
    for draft.place, name, (x, y, z) in _headed(table) if table else _bare(source):
        draft.add_node(name, position=(x, y))
        draft.heights.append(z)
    draft.place = None


def _headed(table: Table) -> list[Place]:
    axes = ("x", "y") if "x" in table.keys else ("longitude", "latitude")
    entries = list(table.entries())
    for line, entry in entries:
        if lacking := [key for key in ("id", *axes) if key in table.keys and key not in entry]:
            raise table.source.error(f"{lacking[0]}: missing", line)
    points = [(entry[axes[0]], entry[axes[1]]) for _, entry in entries]
    if "x" not in axes:
        if off := next((line for (line, _), point in zip(entries, points, strict=True) if not on_earth(point)), None):
            raise table.source.error("this longitude and latitude are not on Earth", off)
        points = _on_a_plane(points)
    return [
        (line, entry.get("id", str(number)), (*point, entry.get("z", 0.0)))
        for number, ((line, entry), point) in enumerate(zip(entries, points, strict=True))
    ]


def _on_a_plane(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Metres east and north of the first point. Over the reach of a radio network, the Earth is flat enough."""
    (east, north), degree = points[0], math.radians(EARTH_RADIUS)
    shrink = math.cos(math.radians(fmean(latitude for _, latitude in points)))
    return [(((x - east + 180) % 360 - 180) * degree * shrink, (y - north) * degree) for x, y in points]


def _bare(source: Source) -> list[Place]:
    rows = all_rows(source)
    if rows and rows[0][1] == [str(len(rows) - 1)]:
        rows = rows[1:]
    if not rows or not 2 <= (width := len(rows[0][1])) <= 4 or value_of(rows[0][1][-1]) is None:
        raise InputError("a table of positions has the rows `x y` or `name x y`, or a header such as id, x, y")
    firsts = [cells[0] for _, cells in rows]
    numbered = all(map(WHOLE.fullmatch, firsts)) and len(set(firsts)) == len(firsts)
    named = width == 4 or (width == 3 and (numbered or value_of(firsts[0]) is None))
    if width == 3 and not named:
        log.warning("%s: read its columns as x, y and z; if they are others, head them, as in id, x, y", source.name)
    elif numbered and named and int(firsts[-1]) - int(firsts[0]) != len(firsts) - 1:
        log.warning("%s: took its first column for names; if it is x, head the columns x, y, z", source.name)
    places = []
    for number, (line, cells) in enumerate(rows):
        if len(cells) != width:
            raise source.error(f"{len(cells)} cells, where the first row has {width}", line)
        point = [value for value in map(value_of, cells[named:]) if value is not None and abs(value) <= 1e9]
        if len(point) < width - named:
            raise source.error(f"{quoted(' '.join(cells[named:]))} is not a position in metres", line)
        places.append((line, cells[0] if named else str(number), (*point, 0.0)[:3]))
    return places
