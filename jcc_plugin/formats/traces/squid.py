"""Squid's native access log: time, duration, client, result/status, bytes, method, URL, and more that is not read.

1704448800.250    12 192.0.2.1 TCP_MISS/200 4096 GET http://example.org/a - HIER_DIRECT/198.51.100.1 text/html
"""

from __future__ import annotations

import re

from jcc_plugin.formats.source import Source
from jcc_plugin.formats.traces.layout import Layout, log_splitter, sample
from jcc_plugin.formats.traces.options import TraceOptions
from jcc_plugin.formats.traces.report import Report

_LINE = re.compile(r"([0-9.]+)\s+(-?[0-9]+)\s+(\S+)\s+([A-Z_]+/[0-9]{1,3})\s+([0-9]+|-)\s+(\S+)\s+(\S+)\s+\S")
_REGULAR = r"^[0-9.]+ [0-9]+ [!#-~]+ [A-Z_]+/[0-9]{3} [0-9]+ [A-Z]+ [!#-~]+ [!-~]"
_PLACES = {"time": (0,), "client": (2,), "status": (3,), "size": (4,), "method": (5,), "id": (6,)}


def layout(head: Source, options: TraceOptions, report: Report) -> Layout | None:
    lines = sample(head)
    if options.format is None and 4 * sum(bool(_LINE.match(line)) for line in lines) <= len(lines):
        return None
    return Layout(log_splitter(_LINE, "a Squid log"), _REGULAR, " ", _PLACES)
