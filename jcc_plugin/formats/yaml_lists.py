"""A short cut through the long lists of a YAML scenario.

It takes a list only if every entry is a flat table of plain names and numbers. The parser gets all the rest.
Measured at 10,000 nodes: libyaml's events alone take 2.9 times as long, PyYAML's C loader 8 times, and ryaml 1.5.
"""

from __future__ import annotations

import re

from jcc_plugin.formats.limits import LONGEST_LISTS
from jcc_plugin.formats.source import Source

_SECTION = re.compile(rf"^({'|'.join(LONGEST_LISTS)}):[ \t]*(?=\n( *)- )", re.MULTILINE)
_NEXT_KEY = re.compile(r"\n\w")
_SIMPLE = r"""[a-z_]{1,30}: (?:(?!null|Null|NULL)\w[\w.+/%-]*|'[\w .+/%-]*'|"[\w .+/%-]*")"""
_PAIR = re.compile(r"""([a-z_]+): ['"]?([\w .+/%-]*)""")

Entries = list[dict[str, str]]


def split_off_lists(source: Source) -> tuple[str, dict[str, Entries]]:
    """The text with those lists emptied but its lines kept, and the lists. Refuses one that is too long, unbuilt."""
    text, pieces, lists, done = source.text, [], {}, 0
    for section in _SECTION.finditer(text):
        key, indent, start = section[1], section[2], section.end()
        end = following.start() if (following := _NEXT_KEY.search(text, start)) else len(text)
        if text.count(f"\n{indent}- ", start, end) > LONGEST_LISTS[key]:
            raise source.error(f"{key}: more than the limit of {LONGEST_LISTS[key]:,} {key}")
        if key not in lists and (entries := _entries(text, indent, start, end)):
            lists[key] = entries
            pieces += [text[done:start], " []", "\n" * text.count("\n", start, end)]
            done = end
    return "".join((*pieces, text[done:])), lists


def _entries(text: str, indent: str, start: int, end: int) -> Entries | None:
    flow, block = rf"\{{{_SIMPLE}(?:, {_SIMPLE}){{0,20}}\}}", rf"{_SIMPLE}(?:\n{indent}  {_SIMPLE}){{0,20}}"
    next_entry = re.compile(rf"\n{indent}- (?:{flow}|{block})(?:\n(?=\n|\Z))*(?=\n{indent}- |\Z)").match
    entries = []
    while start < end:
        if (match := next_entry(text, start, end)) is None:
            return None
        pairs = _PAIR.findall(match[0])
        entries.append(dict(pairs))
        if len(entries[-1]) < len(pairs):
            return None
        start = match.end()
    return entries
