"""Request traces as they are saved. A format yields batches of columns, and one collector applies the rules.

May import `demand`, `formats`.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

from jcc_plugin.demand.trace import Trace
from jcc_plugin.errors import InputError
from jcc_plugin.formats.source import PathLike, Source, loading
from jcc_plugin.formats.traces import headerless, oracle_general, parquet, squid, table, web_log
from jcc_plugin.formats.traces.batch import Batch, Meaning
from jcc_plugin.formats.traces.collector import Collector
from jcc_plugin.formats.traces.engines import batches
from jcc_plugin.formats.traces.layout import Layout
from jcc_plugin.formats.traces.options import TraceOptions
from jcc_plugin.formats.traces.report import Report
from jcc_plugin.formats.traces.stream import CHUNK_BYTES, chunks, is_zstd, text_blocks
from jcc_plugin.formats.traces.times import MonthComesFirst

__all__ = ["TraceOptions", "read_trace", "start_of_trace"]

_HEAD_BYTES = 2**20
_TEXT_FORMATS = {"clf": web_log, "squid": squid, "table": table, "headerless": headerless}


def read_trace(file: PathLike | Source, options: TraceOptions | None = None, encoding: str | None = None) -> Trace:
    """Read a trace in any format, compressed or not. What was assumed or left out is in its `notes`."""
    options = options or TraceOptions()
    if not isinstance(file, Source):
        file = os.fspath(file)
    with loading(file if isinstance(file, str) else file.name):
        try:
            return _read(file, options, encoding, month_first=False)
        except MonthComesFirst:
            if isinstance(file, str) and not Path(file).is_file():
                raise InputError(f'{file}: a pipe cannot be read twice: set trace.dates = "month-first"') from None
            return _read(file, options, encoding, month_first=True)


def start_of_trace(path: PathLike) -> Source | bool:
    """Whether a file can only be a trace, or else the start of one that is too large to be read whole on a guess."""
    name = os.fspath(path)
    if not Path(name).is_file():
        return False
    start = next(chunks(name), b"")
    if parquet.recognises(start) or is_zstd(name) or oracle_general.recognises(start):
        return True
    head = Source(name, start[:_HEAD_BYTES].decode(errors="replace").lstrip("\ufeff"))
    if any(module.layout(head, TraceOptions(), Report(name, 0)) for module in (web_log, squid)):
        return True
    return Source(name, head.text.rpartition("\n")[0]) if len(start) == CHUNK_BYTES and "\0" not in head.text else False


def _read(file: str | Source, options: TraceOptions, encoding: str | None, month_first: bool) -> Trace:
    if isinstance(file, Source):
        report, data, encoding = Report(file.name, options.bad_lines), iter([file.text.encode()]), None
    else:
        report, data = Report(file, options.bad_lines), chunks(file)
    meaning, found = _open(data, report, options, encoding)
    collector = Collector(meaning, options, report, month_first)
    for batch in found:
        if not collector.add(batch):
            break
    return collector.trace()


def _open(
    rest: Iterator[bytes], report: Report, options: TraceOptions, encoding: str | None
) -> tuple[Meaning, Iterator[Batch]]:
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
    # What lies beyond the rows that are wanted must not be reported.
    return layout.meaning, batches(chain([first], blocks), layout, report, ahead=options.rows is None)


def _layout(head: Source, options: TraceOptions, report: Report) -> Layout:
    for name, module in _TEXT_FORMATS.items():
        if options.format in (None, name):
            layout: Layout | None = module.layout(head, options, report)
            if layout is not None:
                ignored = {key for key, place in options.columns.items() if place == 0} - {"id"}
                return replace(layout, places={key: at for key, at in layout.places.items() if key not in ignored})
    raise report.error(f"no row has headings such as time, id and size; {table.NAME_THE_COLUMNS}")
