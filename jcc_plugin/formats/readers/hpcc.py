"""HPCC, and the RDMA simulators built on it: three counts, the switches, then `from to rate delay loss`."""

from __future__ import annotations

import re
from itertools import islice

from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import RATE, SHARE, TIME
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.source import Source

_COUNTS = re.compile(r"(\d{1,15})\s+()(\d{1,15})\s+(\d{1,15})", re.ASCII)
# SimAI's: nodes, GPUs in a server, NVSwitches, other switches, links, and the kind of GPU.
_WITH_GPUS = re.compile(r"(\d{1,15})\s+\d+\s+(\d{1,15})\s+(\d{1,15})\s+(\d{1,15})\s+[A-Za-z]\S*", re.ASCII)
_SWITCHES = re.compile(r"[\d\s]+")
_LINK = re.compile(r"(\d+)\s+(\d+)\s+(\d\S*[A-Za-z])\s+(\d\S*)(?:\s+(\S+))?")
_REMARK = re.compile(r"\s*(?://|#).*")


def _counts(line: str) -> tuple[int, int, int] | None:
    line = _REMARK.sub("", line)
    match = _COUNTS.fullmatch(line) or _WITH_GPUS.fullmatch(line)
    return match and (int(match[1]), int(match[2] or 0) + int(match[3]), int(match[4]))


def claims(source: Source) -> bool:
    if not source.head or _counts(source.head[0]) is None:
        return False
    below = (_REMARK.sub("", line) for line in source.head[1:])
    return bool(_LINK.fullmatch(next((line for line in below if not _SWITCHES.fullmatch(line)), "")))


def read(source: Source, draft: Draft) -> None:
    lines = (_REMARK.sub("", line) for line in draft.lines(source))
    if (counts := _counts(next(lines, ""))) is None:
        raise InputError("the first line must hold the numbers of nodes, switches and links")
    nodes, switch_count, links = counts
    draft.expect(nodes=nodes, links=links)
    switches: list[str] = []
    while len(switches) < switch_count and _SWITCHES.fullmatch(line := next(lines, "")):
        switches += line.split()
    if len(switches) != switch_count:
        raise InputError(f"the first line counts {switch_count:,} switches, and {len(switches):,} are listed")
    forwarding = set(switches)
    for name in map(str, range(nodes)):
        draft.add_node(name, forward_only=name in forwarding)
    for line in islice(lines, links):
        if (link := _LINK.fullmatch(line)) is None:
            raise InputError("a link is written as: from to rate delay loss")
        rate, delay = RATE.read_text("rate", link[3], ""), TIME.read_text("delay", link[4], "")
        draft.add_link(link[1], link[2], rate, delay, loss=SHARE.read_text("loss", link[5] or "0", ""))
    draft.check_link_count(links)
    surplus = sum(1 for line in lines if _LINK.fullmatch(line))
    draft.remarks["left out {} beyond those that the first line counts, as HPCC does"] = surplus
