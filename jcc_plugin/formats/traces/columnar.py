"""The same columns from Polars, which takes the regular lines and leaves the others to Python."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from jcc_plugin.demand.trace import Floats, Indices, Mask
from jcc_plugin.formats.traces.batch import SECONDS, Batch, Cells
from jcc_plugin.formats.traces.layout import Layout, split_lines
from jcc_plugin.formats.traces.report import Report


@dataclass(frozen=True)
class SeriesCells:
    series: pl.Series  # of text or of numbers

    def texts(self) -> list[str]:
        return self.series.cast(pl.String).fill_null("").to_list()

    def take(self, rows: Indices) -> Cells:
        return SeriesCells(self.series.gather(rows))

    def distinct(self) -> tuple[Indices, Cells]:
        frame = self.series.to_frame("cell").with_row_index("row")
        first = frame.select(pl.col("row").first().over("cell")).to_series().to_numpy()
        new = first == np.arange(len(first))
        return (np.cumsum(new, dtype=np.int32) - 1)[first], SeriesCells(self.series.filter(pl.Series(new)))

    def empty(self) -> Mask:
        empty = self.series == "" if self.series.dtype == pl.String else self.series.is_null()
        return empty.to_numpy()

    def detached(self) -> Cells:
        return SeriesCells(self.series + "") if self.series.dtype == pl.String else self

    def followed_by(self, others: Sequence[Cells]) -> Cells:
        rest = (o.series if isinstance(o, SeriesCells) else pl.Series(o.texts(), dtype=pl.String) for o in others)
        return SeriesCells(pl.concat([self.series, *rest]))

    def numbers(self, pattern: str) -> Floats:
        values = self.series.cast(pl.Float64, strict=False).to_numpy()
        if self.series.dtype == pl.String:
            return np.where(self.series.str.contains(pattern).to_numpy(), values, np.nan)
        return np.where((values >= 0) & (values < 1e30), values, np.nan)

    def split_seconds(self) -> tuple[Cells, Floats]:
        text = self.series.cast(pl.String).fill_null("")
        before, seconds, after = text.str.extract_groups(SECONDS).struct.unnest().get_columns()
        minutes = (before + ":00" + after).zip_with(before.is_not_null(), text)
        return SeriesCells(minutes), seconds.cast(pl.Float64).fill_null(0.0).to_numpy()


def cut_block(line: int, text: str, layout: Layout) -> pl.DataFrame:
    """Every line cut as if it were regular, and whether it is. This reports nothing, so any thread may do it."""
    lines, row = _lines(text).to_frame("raw").with_row_index("line", line), pl.col("raw")
    # Lines that are padded to line up are regular once the padding is gone.
    if layout.delimiter == " " and not lines["raw"].gather_every(997).str.contains(layout.regular).all():
        row = row.str.replace_all(r"[ \t]{2,}|\t", " ").str.strip_chars(" ")
    width = max(map(max, layout.places.values())) + 1

    def cell(place: int) -> pl.Expr:
        return pl.col("cells").struct.field(f"field_{place}").fill_null("").str.strip_chars(' "')

    return (
        lines.lazy()
        .with_columns(row=row)
        .with_columns(cells=pl.col("row").str.splitn(layout.delimiter, width + 1))
        .select(
            "line",
            "raw",
            regular=pl.col("row").str.contains(layout.regular) & ~pl.col("row").str.contains(r'^[ "]*#'),
            **{key: joined(list(map(cell, places))) for key, places in layout.places.items()},
        )
        .collect()
    )


def batch_of(frame: pl.DataFrame, layout: Layout, report: Report) -> Batch:
    regular = frame["regular"] & (frame["id"] != "") & (frame["id"] != layout.id_heading)
    others = split_lines(frame.filter(~regular).select("line", "raw").iter_rows(), layout, report)
    frame = frame.select(pl.col("line").cast(pl.Int32), *layout.places).filter(regular)
    if len(others.lines):
        columns = {"line": others.lines, **{key: column.texts() for key, column in others.columns.items()}}
        frame = pl.concat([frame, pl.DataFrame(columns, frame.schema)]).sort("line")
    return Batch(frame["line"].to_numpy(), {key: SeriesCells(frame[key]) for key in layout.places})


def joined(cells: list[pl.Expr]) -> pl.Expr:
    return cells[0] if len(cells) == 1 else pl.concat_str(cells, separator=" ").str.strip_chars(" ")


def _lines(text: str) -> pl.Series:
    # The CSV reader finds lines fastest. A first line of our own keeps it from trimming or unpacking the start.
    data = f"line\n{text}".encode()
    return pl.read_csv(data, separator="\0", quote_char=None, infer_schema=False).to_series().fill_null("")
