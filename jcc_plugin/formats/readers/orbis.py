"""Orbis: two node numbers on each line, and nothing else."""

from __future__ import annotations

import re

from jcc_plugin.errors import InputError
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.source import Source


def claims(source: Source) -> bool:
    # The last line may have been cut, which is for `read` to report.
    lines = source.head[:-1] or source.head
    return bool(lines) and all(re.fullmatch(r"\d+\s+\d+", line) for line in lines)


def read(source: Source, draft: Draft) -> None:
    draft.expect(links=source.least_lines())
    for line in draft.lines(source):
        if len(ends := line.split(maxsplit=2)) != 2:
            raise InputError("a link is written as two nodes")
        draft.imply_nodes(*ends)
        draft.add_link(ends[0], ends[1])
