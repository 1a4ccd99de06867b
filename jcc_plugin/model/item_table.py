"""Items as columns, so that millions of them need no object each."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import add
from typing import Any, TypeVar, cast

import numpy as np

from jcc_plugin.model import Item, NodePath
from jcc_plugin.model.forest import FREE, Contents, Floats, Ints

Row = TypeVar("Row")
MOST_OBJECTS = 20_000  # up to this many, rows are handed out as a plain tuple


class Rows(Sequence[Row]):
    """Stands in for a tuple, and makes each row when it is asked for."""

    @abstractmethod
    def row(self, number: int) -> Row: ...

    def __getitem__(self, index: Any) -> Any:
        picked = range(len(self))[index]
        return tuple(map(self.row, picked)) if isinstance(picked, range) else self.row(picked)

    def __iter__(self) -> Iterator[Row]:
        return map(self.row, range(len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, tuple | Rows):
            return NotImplemented
        return self is other or (len(self) == len(other) and all(a == b for a, b in zip(self, other, strict=True)))

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __add__(self, other: Sequence[Row]) -> tuple[Row, ...]:
        return (*self, *other)

    def __radd__(self, other: Sequence[Row]) -> tuple[Row, ...]:
        return (*other, *self)

    def __mul__(self, times: int) -> tuple[Row, ...]:
        return tuple(self) * times

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self):,} rows>"

    def compact(self) -> tuple[Row, ...]:
        """A tuple if that is small, else the rows in its stead."""
        return tuple(self) if len(self) <= MOST_OBJECTS else cast("tuple[Row, ...]", self)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ItemTable(Rows[Item]):
    """What the items of a content must agree on is held once. Every content has an item."""

    nodes: Sequence[str]  # what `source` and `sink` count in
    names: Sequence[str]  # of the contents
    contents: Contents
    source: Ints  # by content
    content: Ints  # by item, as are the rest
    sink: Ints
    requests: Ints
    floor: Floats
    ids: Sequence[str] | None = None  # None: the content's name, and @sink if the content has several items
    paths: Mapping[int, NodePath] = field(default_factory=dict)  # of the items that name one

    @staticmethod
    def of(items: Sequence[Item]) -> ItemTable:
        """The columns of items that have passed `check_scenario`."""
        if isinstance(items, ItemTable):
            return items
        nodes: dict[str, int] = {}
        numbers: dict[str, int] = {}
        sets: dict[tuple[float, ...], int] = {}
        content = np.array([numbers.setdefault(item.content_name, len(numbers)) for item in items], np.int64)
        firsts = [items[k] for k in np.unique(content, return_index=True)[1].tolist()]
        versions = [FREE if k.versions is None else sets.setdefault(k.fractions, len(sets)) for k in firsts]
        source = np.array([nodes.setdefault(item.source, len(nodes)) for item in firsts], np.int64)
        sink = np.array([nodes.setdefault(item.sink, len(nodes)) for item in items], np.int64)
        return ItemTable(
            nodes=list(nodes),
            names=list(numbers),
            contents=Contents(
                np.array([item.size for item in firsts], np.float64),
                np.array([item.persistent for item in firsts], np.bool_),
                np.array(versions, np.int64),
                tuple(sets),
            ),
            source=source,
            content=content,
            sink=sink,
            requests=np.array([item.requests for item in items], np.int64),
            floor=np.array([item.min_fraction for item in items], np.float64),
            ids=[item.id for item in items],
            paths={k: tuple(item.path) for k, item in enumerate(items) if item.path},
        )

    def __len__(self) -> int:
        return len(self.content)

    @cached_property
    def _sinks(self) -> Ints:
        return np.bincount(self.content, minlength=len(self.names))

    def id_of(self, number: int) -> str:
        if self.ids is not None:
            return self.ids[number]
        content = self.content.item(number)
        name = self.names[content]
        return name if self._sinks.item(content) == 1 else f"{name}@{self.nodes[self.sink.item(number)]}"

    def ids_of(self, part: slice = slice(None)) -> Sequence[str]:
        if self.ids is not None:
            return self.ids[part]
        content, ends = self.content[part], ["", *(f"@{node}" for node in self.nodes)]
        end = (self.sink[part] + 1) * (self._sinks[content] > 1)
        return list(map(add, map(self.names.__getitem__, content.tolist()), map(ends.__getitem__, end.tolist())))

    def row(self, number: int) -> Item:
        content, name = self.content.item(number), self.id_of(number)
        versions = self.contents.versions.item(content)
        return Item(
            name,
            self.nodes[self.source.item(content)],
            self.nodes[self.sink.item(number)],
            self.contents.size.item(content),
            self.requests.item(number),
            self.floor.item(number),
            self.paths.get(number),
            None if self.names[content] == name else self.names[content],
            self.contents.persistent.item(content),
            None if versions == FREE else self.contents.version_sets[versions],
        )
