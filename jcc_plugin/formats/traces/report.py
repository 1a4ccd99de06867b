"""What a reader has to say: notes, and the lines that it could not read.

No message quotes a cell, since any cell of a damaged line may hold a client's address.
"""

from __future__ import annotations

from collections.abc import Sequence

from jcc_plugin.formats.source import FileError
from jcc_plugin.text.quantities import counted

_MOST_NAMED = 5
_HOPELESS = 10_000


class Report:
    def __init__(self, name: str, bad_share: float) -> None:
        self.name = name
        self.unit = "line"
        self.notes: list[str] = []
        self._bad_share = bad_share
        self._bad = 0
        self._first: list[tuple[int, str]] = []

    def error(self, cause: object, line: int | None = None) -> FileError:
        return FileError(f"{self.name}: {cause}" if line is None else f"{self.name}: {self.unit} {line}: {cause}")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def unreadable(self, lines: Sequence[int], cause: str) -> None:
        self._bad += len(lines)
        self._first = sorted([*self._first, *((line, cause) for line in lines[:_MOST_NAMED])])[:_MOST_NAMED]

    def stop_if_hopeless(self, good: int) -> None:
        if self._bad > max(_HOPELESS, good):
            self._check(good)

    def conclude(self, good: int) -> None:
        """Refuse the file if too much of it was unreadable, and otherwise note what was skipped."""
        if self._bad:
            self._check(good)
            (line, cause), others = self._first[0], ", ".join(str(line) for line, _ in self._first[1:])
            more = f"; also {others}{', ...' * (self._bad > _MOST_NAMED)}" if others else ""
            self.note(f"skipped {counted(self._bad, f'unreadable {self.unit}')} ({self.unit} {line}: {cause}{more})")

    def _check(self, good: int) -> None:
        if not good or self._bad > self._bad_share * (good + self._bad):
            line, cause = self._first[0]
            share = f"{self._bad:,} of {counted(good + self._bad, self.unit)} cannot be read"
            allowed = f"; trace.bad_lines lets {self._bad_share * 100:g}% be skipped" if good else ""
            raise self.error(f"{cause} ({share}{allowed})", line)
