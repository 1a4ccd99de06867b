"""Items of real data: where their size and versions come from, and which nodes encode them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from jcc_plugin.demand.spec import Entry, Workload
from jcc_plugin.errors import InputError
from jcc_plugin.model import DataChunk, Item, Node, Version
from jcc_plugin.text.progress import log

LIMITS = ("max_error", "min_psnr")
DATA_KEYS = ("data", "column", "chunk", "chunk_number", "profile", *LIMITS)
_ORIGIN = ("data", "column", "chunk", "size", "profile")


def is_measured(values: Entry) -> bool:
    return "data" in values or "profile" in values or any(isinstance(v, dict) for v in values.get("versions", ())[:1])


def with_defaults(defaults: Entry, entry: Entry) -> Entry:
    """What an item says of its own data displaces the defaults that would contradict it."""
    if "data" in entry or "profile" in entry:
        displaced: tuple[str, ...] = ("versions",) if "versions" in entry else ("versions", "size")
    else:
        displaced = ("data", "profile") if "versions" in entry else ("size",) * ("chunk" in entry)
    displaced += ("chunk",) * ("size" in entry)
    values = {key: value for key, value in defaults.items() if key not in displaced} | entry
    return values if is_measured(values) else {k: v for k, v in values.items() if k in entry or k not in DATA_KEYS}


class RealData:
    """Gives each content its chunk of a file, in turn. `entries` are all the items, with their defaults."""

    def __init__(self, workload: Workload, entries: Iterable[Entry]) -> None:
        self._workload = workload
        self._limits: dict[object, set[float]] = defaultdict(set)
        for values in entries:
            if "max_error" in values:
                self._limits[_origin(values)].add(values["max_error"])
        self._turns: dict[tuple[object, str], int] = {}
        self._taken: Counter[object] = Counter()
        self._told = False

    def fields(self, values: Entry, content: str) -> dict[str, Any]:
        """The fields of `Item` that follow from the keys of real data."""
        found = {key: values[key] for key in LIMITS if key in values}
        for key in ("column", "chunk", "chunk_number"):
            if key in values and "data" not in values:
                raise InputError(f"{key} says which part of a file to take, so it needs `data`")
        if "versions" in values:
            if "profile" in values:
                raise InputError("give either a profile or versions")
            found["versions"] = tuple(Version(**v) if isinstance(v, dict) else v for v in values["versions"])
        if "profile" in values or ("data" in values and not {"versions", "size"} <= values.keys()):
            found = self._measured(values, content) | found
            if not {"versions", "min_fraction", *LIMITS} & values.keys():
                found["max_error"] = self._no_loss()
        elif "data" in values:
            place = values.get("column"), values.get("chunk"), values.get("chunk_number", 0)
            found["data"] = DataChunk(values["data"], *place)
        return found

    def _measured(self, values: Entry, content: str) -> dict[str, Any]:
        if self._workload.measure is None:
            raise InputError("only a workload that JCC has read can refer to a file: use load_workload")
        origin = _origin(values)
        if (origin, content) not in self._turns:
            self._turns[origin, content] = self._taken[origin]
            self._taken[origin] += 1
        limits = self._limits[origin] or {values.get("max_error", 0.0)}  # a rule may give each content its own size
        return self._workload.measure(values, self._turns[origin, content], frozenset(limits))

    def _no_loss(self) -> float:
        if not self._told:
            log.warning(
                "%s: real data with no max_error must arrive exactly; a limit shrinks it far more", self._workload.name
            )
        self._told = True
        return 0.0


def _origin(values: Entry) -> object:
    return tuple(map(values.get, _ORIGIN))


def with_encoders(workload: Workload, nodes: tuple[Node, ...], items: Sequence[Item]) -> tuple[Node, ...]:
    """Where nothing says which nodes compress, the sources of measured data do."""
    sources = {item.source for item in items if item.measured} if isinstance(items, tuple) else set()
    if not sources or any(node.min_ratio < 1 or node.encodes is not None for node in nodes):
        return nodes
    stated = (workload.defaults("nodes"), *workload.entries("groups"), *workload.entries("nodes"))
    if encodes := not any("min_ratio" in entry for entry in stated):
        log.info("%s: no node has `encodes` or `min_ratio`, so the sources encode their data", workload.name)
    return tuple(replace(node, encodes=encodes) if node.id in sources else node for node in nodes)
