"""A workload as checked, plain data."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from jcc_plugin.demand.names import quoted
from jcc_plugin.errors import InputError

MAX_ITEMS = 1_000_000
SETTINGS = ("model", "period", "energy_budget", "cache_power", "arrivals")

Entry = dict[str, Any]


@dataclass(frozen=True)
class Workload:
    """The items, and what nodes can do, for a network that is not known yet.

    `data` has the keys of a workload file, in bare numbers and with the tables that it refers to read in. It is
    ready for JSON and needs no file but items' real data; `jcc_plugin.formats.workload_from_dict` turns it
    back.
    """

    data: Mapping[str, Any]
    name: str = field(default="the workload", compare=False)
    # For entries that came from a table, by section: the file and each entry's line.
    lines: Mapping[str, tuple[str, list[int]]] = field(default_factory=dict, compare=False, repr=False)
    # Reads and calibrates the `data` and the `profile` of an item, and gives the fields that follow from them.
    measure: Callable[[Entry, int, frozenset[float]], Entry] | None = field(default=None, compare=False, repr=False)

    @property
    def has_items(self) -> bool:
        return "items" in self.data or "demand" in self.data or "trace" in self.data

    def entries(self, section: str) -> list[Entry]:
        return self.data.get(section) or []

    def defaults(self, section: str) -> Entry:
        found: Entry = self.data.get("defaults", {}).get(section, {})
        return found

    def error(self, section: str, index: int, key: str, cause: object) -> InputError:
        """An error that names the entry's line or position."""
        if section in self.lines and index < len(self.lines[section][1]):
            file, numbers = self.lines[section]
            return InputError(f"{file}: line {numbers[index]}: {key}: {cause}")
        name = self.entries(section)[index].get("id")
        return InputError(f"{self.name}: {section}[{index}].{key}{f' (in {quoted(name)})' if name else ''}: {cause}")
