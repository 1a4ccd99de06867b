"""Request traces as they are saved. A format yields batches of columns, and one collector applies the rules."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from jcc_plugin.demand.trace import Trace
from jcc_plugin.formats.source import PathLike, Source, loading
from jcc_plugin.formats.traces import headerless, oracle_general, parquet, squid, table, web_log
from jcc_plugin.formats.traces.batch import Batch, Meaning
from jcc_plugin.formats.traces.collector import Collector
from jcc_plugin.formats.traces.layout import Layout, batches
from jcc_plugin.formats.traces.options import TRACE, TraceOptions
from jcc_plugin.formats.traces.report import Report
from jcc_plugin.formats.traces.stream import chunks, text_blocks
from jcc_plugin.formats.traces.times import MonthComesFirst

__all__ = ["TRACE", "TraceOptions", "read_trace"]

_TEXT_FORMATS = {"clf": web_log, "squid": squid, "table": table, "headerless": headerless}


def read_trace(path: PathLike, options: TraceOptions | None = None, encoding: str | None = None) -> Trace:
    """Read a trace in any format, compressed or not. What was assumed or left out is in its `notes`."""
    name, options = os.fspath(path), options or TraceOptions()
    with loading(name):
        try:
            return _read(name, options, encoding, month_first=False)
        except MonthComesFirst:
            return _read(name, options, encoding, month_first=True)


def _read(name: str, options: TraceOptions, encoding: str | None, month_first: bool) -> Trace:
    report = Report(name, options.bad_lines)
    meaning, found = _open(report, options, encoding)
    collector = Collector(meaning, options, report, month_first)
    for batch in found:
        if not collector.add(batch):
            break
    return collector.trace()


def _open(report: Report, options: TraceOptions, encoding: str | None) -> tuple[Meaning, Iterator[Batch]]:
    rest = chunks(report.name)
    start = next(rest, b"")
    data = chain([start], rest)
    if options.format == "parquet" or (options.format is None and parquet.recognises(start)):
        return parquet.read(data, options, report)
    if options.format == "oracle-general" or (options.format is None and oracle_general.recognises(start)):
        return oracle_general.read(data, report)
    blocks = text_blocks(data, encoding, report)
    first = next(blocks, None)
    if first is None:
        raise report.error("the file is empty")
    layout = _layout(Source(report.name, first.text), options, report)
    return layout.meaning, batches(chain([first], blocks), layout, report)


def _layout(head: Source, options: TraceOptions, report: Report) -> Layout:
    for name, module in _TEXT_FORMATS.items():
        if options.format in (None, name):
            layout: Layout | None = module.layout(head, options, report)
            if layout is not None:
                ignored = {key for key, place in options.columns.items() if place == 0} - {"id"}
                return replace(layout, places={key: at for key, at in layout.places.items() if key not in ignored})
    raise report.error(f"no row has headings such as time, id and size; {table.NAME_THE_COLUMNS}")
