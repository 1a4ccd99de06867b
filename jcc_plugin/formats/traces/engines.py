"""Blocks of text to batches of columns: with Polars where it is installed and pays, and otherwise in Python."""

from __future__ import annotations

from collections.abc import Iterator
from importlib.util import find_spec

from jcc_plugin.formats.traces.batch import Batch
from jcc_plugin.formats.traces.layout import Layout, split_lines
from jcc_plugin.formats.traces.report import Report
from jcc_plugin.formats.traces.stream import Block
from jcc_plugin.text.progress import log

COLUMNAR_FROM = 2**21  # characters; less is read before Polars would be imported


def batches(blocks: Iterator[Block], layout: Layout, report: Report) -> Iterator[Batch]:
    columnar = find_spec("polars") is not None
    for count, block in enumerate(blocks):
        text = layout.prepare(block)
        if count == 0 and layout.header_line:
            text = "\n" * layout.header_line + "".join(text.split("\n", layout.header_line)[layout.header_line :])
        if count == 3 and not columnar:
            log.warning("%s: a trace of this size is read faster with the extra jcc-plugin[traces]", report.name)
        if columnar and len(text) >= COLUMNAR_FROM:
            from jcc_plugin.formats.traces.columnar import split_block

            yield split_block(block.line, text, layout, report)
        else:
            yield split_lines(enumerate(text.split("\n"), block.line), layout, report)
