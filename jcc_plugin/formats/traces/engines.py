"""Blocks of text to batches of columns: with Polars where it is installed and pays, and otherwise in Python."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec

from jcc_plugin.formats.traces.batch import Batch
from jcc_plugin.formats.traces.layout import Layout, split_lines
from jcc_plugin.formats.traces.report import Report
from jcc_plugin.formats.traces.stream import Block
from jcc_plugin.text.progress import log

COLUMNAR_FROM = 2**21  # characters; less is read before Polars would be imported


def batches(blocks: Iterator[Block], layout: Layout, report: Report, *, ahead: bool) -> Iterator[Batch]:
    """With `ahead`, Polars cuts the next block while the caller works on this one."""
    columnar = find_spec("polars") is not None
    with ThreadPoolExecutor(1, "jcc-trace") as pool:
        due: deque[Callable[[], Batch]] = deque()
        for count, block in enumerate(blocks):
            text = layout.prepare(block)
            if count == 0 and layout.header_line:
                text = "\n" * layout.header_line + "".join(text.split("\n", layout.header_line)[layout.header_line :])
            if count == 3 and not columnar:
                log.warning("%s: a trace of this size is read faster with the extra jcc-plugin[traces]", report.name)
            if in_polars := columnar and len(text) >= COLUMNAR_FROM:
                due.append(_begun(pool, block.line, text, layout, report))
            else:
                due.append(partial(split_lines, enumerate(text.split("\n"), block.line), layout, report))
            while len(due) > (ahead and in_polars):
                yield due.popleft()()
        yield from (finish() for finish in due)


def _begun(pool: Executor, line: int, text: str, layout: Layout, report: Report) -> Callable[[], Batch]:
    from jcc_plugin.formats.traces.columnar import batch_of, cut_block

    frame = pool.submit(cut_block, line, text, layout)
    return lambda: batch_of(frame.result(), layout, report)
