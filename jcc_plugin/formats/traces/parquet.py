"""Parquet, with the headings of a table. It needs the extra `traces`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from jcc_plugin.errors import InputError
from jcc_plugin.formats.traces.batch import Batch, Meaning
from jcc_plugin.formats.traces.headings import resolve
from jcc_plugin.formats.traces.layout import Places
from jcc_plugin.formats.traces.options import TraceOptions
from jcc_plugin.formats.traces.report import Report
from jcc_plugin.formats.traces.stream import needed

if TYPE_CHECKING:
    import polars as pl

_BATCH_ROWS = 2_000_000


def recognises(start: bytes) -> bool:
    return start.startswith(b"PAR1") and not start[:100].decode("latin-1").replace("\n", "").isprintable()


def read(data: Iterator[bytes], options: TraceOptions, report: Report) -> tuple[Meaning, Iterator[Batch]]:
    needed(report.name, "polars")
    import polars as pl

    report.unit = "row"
    path = Path(report.name).resolve()
    with _reading(report):
        with path.open("rb") as file:
            plain = file.read(4) == b"PAR1"
        frame = pl.scan_parquet(path if plain else b"".join(data), glob=False, hive_partitioning=False)
        first = frame.head(1).collect()
        cells = [str(cell) for row in first.rows() for cell in row]
    try:
        places, meaning = resolve(first.columns, cells, options.columns, report, {})
    except InputError as error:
        raise report.error(error) from None
    if len(places.get("time", ())) == 1 and first.dtypes[places["time"][0]].is_temporal():
        meaning = replace(meaning, units={**meaning.units, "time": "us"})
    return replace(meaning, spreadsheet=True), _batches(frame, first.schema, places, report)


def _batches(frame: pl.LazyFrame, schema: pl.Schema, places: Places, report: Report) -> Iterator[Batch]:
    import polars as pl

    from jcc_plugin.formats.traces.columnar import SeriesCells, joined

    def column(key: str, place: int, alone: bool) -> pl.Expr:
        cells, kind = pl.nth(place), schema.dtypes()[place]
        if kind.is_nested():
            raise report.error(f"{key}: the column holds lists or tables; trace.columns names another")
        if alone and key == "time" and kind.is_temporal():
            if kind == pl.Time:
                return cells.cast(pl.Int64) // 1000
            return cells.dt.total_microseconds() if kind == pl.Duration else cells.dt.epoch("us")
        if alone and kind.is_numeric():
            return cells.fill_nan(None) if kind.is_float() else cells
        return (cells.bin.encode("hex") if kind == pl.Binary else cells.cast(pl.String)).fill_null("").str.strip_chars()

    chosen = frame.select(**{key: joined([column(key, k, len(at) == 1) for k in at]) for key, at in places.items()})
    done = 0
    while True:
        with _reading(report):
            part = chosen.slice(done, _BATCH_ROWS).collect()
        if part.is_empty():
            return
        lines = np.arange(done + 1, done + 1 + len(part), dtype=np.int32)
        yield Batch(lines, {key: SeriesCells(part[key]) for key in places})
        done += len(part)


@contextmanager
def _reading(report: Report) -> Iterator[None]:
    from polars.exceptions import PanicException, PolarsError

    try:
        yield
    except (PolarsError, PanicException, OSError, ValueError, OverflowError):
        raise report.error("the Parquet file is damaged or cut short") from None
