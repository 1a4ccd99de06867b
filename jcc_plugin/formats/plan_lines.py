"""Reading a large plan line by line, as JCC writes it. A plan for a long trace is beyond the limits of a document."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any
from unicodedata import normalize

from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import PLAN_FORMAT
from jcc_plugin.formats.limits import MAX_FILE_BYTES, MAX_NAME_LENGTH, MAX_ROWS
from jcc_plugin.formats.source import PathLike
from jcc_plugin.model import Copy, ItemPlan, Plan
from jcc_plugin.text.progress import tick

Check = Callable[[dict[str, Any]], Plan]

LARGE_BYTES = 2**20
_START = f'{{\n  "format": "{PLAN_FORMAT}",\n'
_LONGEST_LINE = 2**20
_MOST_HEAD_LINES = 1000
_REMEMBERED = 200_000
# Other names are left to the general reader's rules.
_PLAIN_NAME = rf'"((?!\s)[^"\\\x00-\x1f\x7f-\x9f]{{1,{MAX_NAME_LENGTH}}}(?<!\s))"'
_ENTRY = {
    "copies": re.compile(rf'    {{"content": {_PLAIN_NAME}(, "node": .*\S)\n'),
    "items": re.compile(rf'    {{"id": {_PLAIN_NAME}(, "path": .*\S)\n'),
}


def large_plan(path: PathLike, check: Check) -> Plan | None:
    """None if the file is small or is laid out otherwise. `check` makes a plan of a document.

    A fault in a file that the general reader can take is left to it, as it words faults better.
    """
    try:
        size = Path(path).stat().st_size
        if size < LARGE_BYTES:
            return None
        with Path(path).open(encoding="utf-8") as file:
            if file.read(len(_START)) != _START:
                return None
            reader = _Reader(iter(partial(file.readline, _LONGEST_LINE), ""), check)
            try:
                return reader.plan()
            except (ValueError, RecursionError, InputError) as error:
                if size <= MAX_FILE_BYTES:
                    return None
                cause = error if isinstance(error, InputError) else "it is cut short, or not laid out as JCC writes it"
                raise InputError(f"{path}: line {reader.line}: {cause}") from None
    except (OSError, UnicodeError):
        return None


class _Reader:
    """Entries differ mostly in their names, so what follows a name is checked once and then shared."""

    def __init__(self, lines: Iterator[str], check: Check) -> None:
        self._lines, self._check = lines, check
        self.line = _START.count("\n")

    def plan(self) -> Plan:
        head, found = [_START], {}
        for text in self._lines:
            self.line += 1
            if (key := text.removeprefix('  "').removesuffix('": [\n')) in _ENTRY:
                found[key], end = self._entries(key)
                text = f'  "{key}": [{end}'
            head.append(text)
            if len(head) > _MOST_HEAD_LINES:
                raise ValueError
        plan = self._check(json.loads("".join(head), object_pairs_hook=_without_repeats))
        if "items" not in found:
            raise ValueError
        return replace(plan, items=found["items"], copies=found.get("copies", plan.copies))

    def _entries(self, key: str) -> tuple[tuple[Any, ...], str]:
        """A list, and the line that closes it."""
        make, match = (Copy if key == "copies" else ItemPlan), _ENTRY[key].fullmatch
        start = '{"content": "_"' if key == "copies" else '{"id": "_"'
        rest = lru_cache(_REMEMBERED)(lambda text: self._fields(key, start + text)[1:])
        entries: list[Any] = []
        for text in self._lines:
            self.line += 1
            if plain := match(text):
                entries.append(make(normalize("NFC", plain[1]), *rest(plain[2])))
            elif text.startswith("  ]"):
                return tuple(entries), text
            else:
                entries.append(make(*self._fields(key, text)))
            if not len(entries) % 100_000:
                tick(f"Reading the plan: {len(entries):,} {key}")
                if len(entries) > MAX_ROWS:
                    raise InputError(f"more than the limit of {MAX_ROWS:,} {key}")
        raise ValueError

    def _fields(self, key: str, text: str) -> tuple[Any, ...]:
        entry = json.loads(text.rstrip().removesuffix(","), object_pairs_hook=_without_repeats)
        plan = self._check({"items": [], key: [entry]})
        if key == "copies":
            return plan.copies[0].content, plan.copies[0].node
        choice = plan.items[0]
        return choice.id, choice.path, choice.ratios, choice.cache


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(table := dict(pairs)) < len(pairs):
        raise InputError("a key is repeated")
    return table
