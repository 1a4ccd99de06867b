"""Common and Combined Log Format, as Apache and nginx write them. What follows the size is not read.

192.0.2.1 - - [05/Jan/2024:10:00:00 +0000] "GET /a HTTP/1.1" 200 4096 "-" "curl/8.5"
"""

from __future__ import annotations

import re

from jcc_plugin.errors import InputError
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.traces.layout import Layout, log_splitter, sample
from jcc_plugin.formats.traces.options import TraceOptions
from jcc_plugin.formats.traces.report import Report

_LINE = re.compile(r'([^\["]{1,1000})\[([^\]]{8,40})\]\s+"(.*?)"\s+([0-9]{3}|-)\s+([0-9]+|-)(?:\s|$)')
_WORD = r"[!#-Z\\^-~]+"
_REGULAR = (
    rf"^{_WORD} {_WORD} {_WORD} \[[0-9A-Za-z/:]{{20}} [+-][0-9]{{4}}\] "
    r'"[A-Z]+ [!#-~]+ HTTP/[0-9.]+" [0-9]{3} (?:[0-9]+|-)(?: |$)'
)
_PLACES = {"client": (0,), "time": (3, 4), "method": (5,), "id": (6,), "status": (8,), "size": (9,)}
_groups = log_splitter(_LINE, "a web server's log")


def layout(head: Source, options: TraceOptions, report: Report) -> Layout | None:
    lines = sample(head)
    if options.format is None and 4 * sum(bool(_LINE.match(line[:10_000])) for line in lines) <= len(lines):
        return None
    return Layout(_split, _REGULAR, " ", _PLACES)


def _split(line: str) -> list[str] | None:
    if (groups := _groups(line)) is None:
        return None
    who, moment, request, status, size = groups
    hosts, words = who.split(), request.split()
    if len(words) > 1 and words[-1].startswith("HTTP/"):
        words.pop()
    if not hosts or (len(words) < 2 and status < "400"):
        raise InputError("the request has no client or no address")
    # A virtual host may come first, and proxies may follow the client after commas.
    virtual = len(hosts) > 3 and not hosts[0].endswith(",") and hosts[1] != "-"
    target = " ".join(words[1:]) or "-"
    client, target = (hosts[1], hosts[0] + target) if virtual else (hosts[0], target)
    if len(hosts) > 3:
        client = client.rstrip(",")
    return [client, "", "", f"[{' '.join(moment.split())}]", "", "".join(words[:1]), target, "", status, size]
