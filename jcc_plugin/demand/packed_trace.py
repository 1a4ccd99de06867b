"""A trace as plain data, so that a workload that has one needs no other file."""

from __future__ import annotations

from base64 import b64decode, b64encode
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jcc_plugin.demand.trace import Hosts, Trace
from jcc_plugin.errors import InputError

_BY_ROW = {"content": "<i4", "client": "<i4", "line": "<i4", "times": "<f8", "weight": "<f8"}
_BY_CONTENT = {"size": "<f8", "server": "<i4", "floor": "<f8"}
_OPTIONAL = ("times", "weight")


def _text(array: NDArray[Any], kind: str) -> str:
    return b64encode(np.ascontiguousarray(array, kind).data).decode()


def _array(text: str, kind: str) -> NDArray[Any]:
    return np.frombuffer(b64decode(text), kind)


def packed(trace: Trace) -> dict[str, Any]:
    arrays = ((key, getattr(trace, key), kind) for key, kind in (_BY_ROW | _BY_CONTENT).items())
    data: dict[str, Any] = {key: _text(array, kind) for key, array, kind in arrays if array is not None}
    for key, hosts in (("clients", trace.clients), ("servers", trace.servers)):
        data[key] = [_text(hosts.hashes, "<u8"), _text(hosts.numbered, "?"), hosts.must_be_nodes]
    return data | {"names": list(trace.names)} | ({"length": trace.length} if trace.length else {})


def unpacked(name: str, data: Mapping[str, Any]) -> Trace:
    """Raises InputError for anything that `packed` cannot have made."""
    try:
        kinds = _BY_ROW | _BY_CONTENT
        arrays: dict[str, Any] = {key: _array(data[key], kind) for key, kind in kinds.items() if key in data}
        clients, servers = (
            Hosts(_array(hashes, "<u8"), _array(numbered, "?"), bool(must_be_nodes))
            for hashes, numbered, must_be_nodes in (data["clients"], data["servers"])
        )
        arrays = dict.fromkeys(_OPTIONAL) | arrays
        names, length = tuple(data["names"]), data.get("length")
        trace = Trace(name=name, names=names, clients=clients, servers=servers, length=length, **arrays)
        if _is_sound(trace):
            return trace
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError(f"{name}: the packed trace is damaged; name the trace's own file")


def _is_sound(trace: Trace) -> bool:
    def within(array: NDArray[Any] | None, least: float, most: float) -> bool:
        return array is None or bool(((array >= least) & (array <= most)).all())

    rows = {len(array) for key in _BY_ROW if (array := getattr(trace, key)) is not None}
    return (
        len(rows) == 1
        and {len(getattr(trace, key)) for key in _BY_CONTENT} == {len(trace.names)}
        and set(map(type, trace.names)) == {str}
        and all(len(hosts.numbered) == len(hosts) for hosts in (trace.clients, trace.servers))
        and within(trace.content, 0, len(trace.names) - 1)
        and bool(np.bincount(trace.content, minlength=len(trace.names)).all())
        and within(trace.client, -1, len(trace.clients) - 1)
        and within(trace.server, -1, len(trace.servers) - 1)
        and (trace.length is None or 0 < trace.length < 1e40)
        and within(trace.times, 0, trace.length or 0.0)
        and within(trace.weight, 0, 1e15)
        and within(trace.size[~np.isnan(trace.size)], 1e-300, 1e30)
        and within(trace.floor[~np.isnan(trace.floor)], 0, 1)
    )
