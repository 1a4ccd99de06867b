"""libCacheSim's oracleGeneral: packed records of seconds, an id, bytes, and the place of the id's next request."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import NDArray

from jcc_plugin.demand.trace import Floats, Indices, Mask
from jcc_plugin.formats.traces.batch import Batch, Cells, Meaning
from jcc_plugin.formats.traces.report import Report

RECORD = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])


@dataclass(frozen=True)
class _IntegerCells:
    values: NDArray[np.uint64]

    def texts(self) -> list[str]:
        return list(map(str, self.values.tolist()))

    def take(self, rows: Indices) -> Cells:
        return _IntegerCells(self.values[rows])

    def distinct(self) -> tuple[Indices, Cells]:
        values, first, codes = np.unique(self.values, return_index=True, return_inverse=True)
        order = np.argsort(first)
        return np.argsort(order).astype(np.int32)[codes], _IntegerCells(values[order])

    def empty(self) -> Mask:
        return np.zeros(len(self.values), bool)

    def detached(self) -> Cells:
        return self

    def followed_by(self, others: Sequence[Cells]) -> Cells:
        return _IntegerCells(np.concatenate([self.values, *(cast(_IntegerCells, other).values for other in others)]))

    def numbers(self, pattern: str) -> Floats:
        return self.values.astype(np.float64)

    def split_seconds(self) -> tuple[Cells, Floats]:
        return self, np.zeros(len(self.values))


def recognises(start: bytes) -> bool:
    """The format has no mark of its own, but neither text nor other records give such places of next requests."""
    records = np.frombuffer(start, RECORD, min(len(start) // RECORD.itemsize, 1000))
    following = np.where(records["next"] == np.iinfo(np.int64).max, -1, records["next"])
    if not records["size"].any():
        return False
    return bool(following.min() >= -2 and following.max() < 2**40 and np.median(following) < 2**32)


def read(data: Iterator[bytes], report: Report) -> tuple[Meaning, Iterator[Batch]]:
    report.unit = "record"
    return Meaning(), _batches(data, report)


def _batches(data: Iterator[bytes], report: Report) -> Iterator[Batch]:
    rest, done = b"", 0
    for chunk in data:
        chunk = rest + chunk
        records = np.frombuffer(chunk, RECORD, len(chunk) // RECORD.itemsize)
        lines = np.arange(done + 1, done + 1 + len(records), dtype=np.int32)
        yield Batch(lines, {key: _IntegerCells(records[key].astype(np.uint64)) for key in ("time", "id", "size")})
        rest, done = chunk[records.nbytes :], done + len(records)
    if rest:
        report.unreadable([done + 1], "the file is cut short")
