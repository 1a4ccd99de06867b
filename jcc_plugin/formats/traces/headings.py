"""Which column of a table or a Parquet file holds what, by the headings that traces usually have."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from jcc_plugin.demand.names import closest, quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.data_keys import DATA_FIELDS
from jcc_plugin.formats.definitions import ITEM, NAME
from jcc_plugin.formats.fields import Field, Record
from jcc_plugin.formats.headings import known_words, split_heading, squeezed
from jcc_plugin.formats.tables import Column, _column
from jcc_plugin.formats.traces.batch import Meaning
from jcc_plugin.formats.traces.layout import Places
from jcc_plugin.formats.traces.report import Report
from jcc_plugin.formats.units import is_unit_of

_NOT_READ = ("path", "content", "persistent", *DATA_FIELDS)
# JCC's own headings, which come before the usual ones of other tools.
OWN = Record(
    {**{key: field for key, field in ITEM.fields.items() if key not in _NOT_READ}, "time": Field(NAME, "")},
    other_words={**ITEM.other_words, "content": "id", "node": "sink", "timestamp": "time", "t": "time"},
)
# Of several that mean the same, the first is read.
_USUAL = {
    "time": "ts time_stamp datetime clock_time real_time relative_unix unix_time unix_timestamp epoch op_time "
    "arrival_time arrival event_time access_time req_time created_at date",
    "id": "obj_id obj oid cache_key anonymized_key hashed_path_query hashed_host_path_query uri request_uri "
    "request_url cs_uri_stem cs_uri path request_path file_id file filename file_name page video_id video "
    "movie_id resource lbn lba block_id block offset request",
    "size": "obj_size object_size content_size file_size item_size response_size value_size bytes bytes_sent "
    "body_bytes_sent sc_bytes response_bytes content_length reply_size io_size",
    "sink": "client_ip client_addr client_address remote_addr remote_host remote_ip c_ip ip ip_address src_ip "
    "source_ip user_id user host",
    "status": "status status_code http_status sc_status response_code http_code response",
    "method": "method http_method request_method cs_method op operation op_type",
    "requests": "op_count",
}
_RANK = {squeezed(word): rank for words in _USUAL.values() for rank, word in enumerate(words.split(), 1)}
ANY = Record(
    {**OWN.fields, "status": Field(NAME, ""), "method": Field(NAME, "")},
    other_words={**{word: key for key, words in _USUAL.items() for word in words.split()}, **OWN.other_words},
)
_KEYS = {"sink": "client", "source": "server"}
_DISK = ("hostname", "disknumber", "deviceid", "volumeid")
# These come from tools whose sizes are bytes, even under the bare heading `size`.
_BYTE_TOOLS = frozenset(("objid", "nextaccessvtime", "lbn", "lba", "disknumber", "opcount", "keysize"))
_CLOCKS = ("utc", "gmt", "local", "iso", "unix", "epoch")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")
_SAFE_TO_QUOTE = re.compile(r"[^.:]*")


def resolve(
    headings: Sequence[str],
    first_row: Sequence[str],
    stated: Mapping[str, int | str],
    report: Report,
    units: Mapping[int, str],
) -> tuple[Places, Meaning]:
    """Where each column is, and its unit. `units` come from a row under the headings."""
    found = {key: _stated(key, place, headings) for key, place in stated.items() if place != 0}
    taken = {column.index for column in found.values()}
    for key, candidates in _candidates(headings).items():
        ranked = sorted((rank, column.index, column) for rank, column in candidates if column.index not in taken)
        if ranked and key not in stated:
            if len(ranked) > 1 and ranked[0][0] == ranked[1][0] == 0:
                both = " and ".join(quoted(column.heading) for *_, column in ranked[:2])
                raise InputError(f"the columns {both} both mean {key}; choose one with trace.columns.{key}")
            found[key] = ranked[0][2]
    if "id" not in found:
        raise InputError("there is no column 'id' or 'name' or 'item'; trace.columns.id names the one to read")
    words = [squeezed(heading) for heading in headings]
    places: dict[str, tuple[int, ...]] = {key: (column.index,) for key, column in found.items()}
    if words[found["id"].index] in ("offset", "lbn", "lba"):
        places["id"] = (*(index for index, word in enumerate(words) if word in _DISK), *places["id"])
    if "time" in found:
        first = "".join(first_row[found["time"].index :][:1])
        if "date" in words and _TIME_OF_DAY.match(first):
            places["time"] = (words.index("date"), *places["time"])
        elif "time" not in stated and _is_duration(found["time"]) and ":" not in first and first.count("-") < 2:
            del places["time"]
    unit = {key: units.get(column.index) or column.unit or "" for key, column in found.items()}
    if "size" in found and not unit["size"]:
        printed_by_libcachesim = list(headings[:3]) == ["# time", "object", "size"]
        if words[found["size"].index] != "size" or printed_by_libcachesim or _BYTE_TOOLS.intersection(words):
            unit["size"] = "B"
    if not is_unit_of(unit.get("time", ""), "time"):
        unit["time"] = ""
    _note_unused(headings, places, report)
    nodes = {key for key, column in found.items() if words[column.index] in ("sink", "node", "source")}
    return places, Meaning(unit, node_columns=frozenset(nodes - stated.keys()))


def _candidates(headings: Sequence[str]) -> dict[str, list[tuple[float, Column]]]:
    own, usual = known_words(OWN), known_words(ANY)
    found: dict[str, list[tuple[float, Column]]] = {}
    for index, heading in enumerate(headings[:1000]):
        column, rank = _column(index, heading, OWN, own), 0.0
        if column is None or squeezed(heading) in _RANK:
            column, rank = _column(index, heading, ANY, usual), _RANK.get(squeezed(heading), 100)
        if column and column.key == "time" and not is_unit_of(column.unit or "", "time"):
            rank = 300 if _is_duration(column) else 200
        if column:
            found.setdefault(_KEYS.get(column.key, column.key), []).append((rank, column))
    return found


def _is_duration(column: Column) -> bool:
    """time_utc says when, while time_taken and time_firstbyte most likely say how long."""
    return not is_unit_of(column.unit or "", "time") and (column.unit or "").lower() not in _CLOCKS


def _stated(key: str, place: int | str, headings: Sequence[str]) -> Column:
    words = [squeezed(heading) for heading in headings]
    index = place - 1 if isinstance(place, int) else words.index(squeezed(place)) if squeezed(place) in words else -1
    if not 0 <= index < len(headings):
        raise InputError(f"trace.columns.{key}: there is no column {quoted(place)}")
    column = Column(index, headings[index], key, "")
    meant, unit = split_heading(column.heading, known_words(ANY))
    return replace(column, unit=unit) if meant == key else column


def _note_unused(headings: Sequence[str], places: Places, report: Report) -> None:
    used = {index for indices in places.values() for index in indices}
    absent = [word for word, key in known_words(OWN).items() if _KEYS.get(key, key) not in places and len(word) > 3]
    unused: list[str] = []
    for index, heading in enumerate(headings):
        if heading and index not in used and len(unused) < 10:
            word = squeezed(heading[:100])
            close = closest(word, absent, 0.85) or next((w for w in absent if sorted(w) == sorted(word)), None)
            shown = quoted(heading) if _SAFE_TO_QUOTE.fullmatch(heading) else f"number {index + 1}"
            unused.append(f"{shown} (did you mean {close!r}?)" if close and close != word else shown)
    if unused:
        report.note(f"ignored the columns {', '.join(unused)}")
