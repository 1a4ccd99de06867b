"""Columns that have the heading of a later key, and hold something else. A table from before that key still opens."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from jcc_plugin.demand import Workload
from jcc_plugin.demand.measured import DATA_KEYS, is_measured
from jcc_plugin.demand.names import quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.data_keys import DATA_FIELDS
from jcc_plugin.formats.tables import Column, Table
from jcc_plugin.text.progress import log

LATER_KEYS = frozenset(("encodes", "speed", "power", "persistent", *DATA_FIELDS))  # than release 0.1.0
_FILES = frozenset(("data", "profile"))


def without_unrelated(table: Table, workload: Workload) -> Table:
    """The table without such columns. A workload with real data is no older than the keys, and keeps them all."""
    # Where there is no id, the content is one.
    table = replace(table, unsought=LATER_KEYS | ({"id"} if "content" in table.keys else {"content"}))
    later = [column for column in table.columns if column.key in LATER_KEYS]
    if not later or _has_real_data(workload):
        return table
    doubts = {column: _doubt(table, column) for column in later}
    has_file = any(column.key in _FILES and not doubts[column] for column in later)
    for column in later:
        if column.key in DATA_KEYS and column.key not in _FILES:
            doubts[column] = None if has_file else "it needs a file of `data`, or a `profile`"
    for column, doubt in doubts.items():
        if doubt:
            log.warning("%s: the column %s is not read as a key: %s", table.source.name, quoted(column.heading), doubt)
    return replace(table, columns=tuple(column for column in table.columns if not doubts.get(column)))


def _has_real_data(workload: Workload) -> bool:
    return any(map(is_measured, (workload.defaults("items"), *workload.entries("items"), *workload.entries("demand"))))


def _doubt(table: Table, column: Column) -> str | None:
    if sum(other.key == column.key for other in table.columns) > 1:
        return "another heading says the same"
    try:
        values = list(table.values(column))
    except InputError as error:
        return str(error)
    folder = Path(table.source.name).parent
    # Unlike Path.is_file, this takes text that is too long for a name.
    if column.key in _FILES and not any(os.path.isfile(folder / name) for name in set(values)):  # noqa: PTH113
        return f"there is no file {quoted(values[0])} beside the table" if values else "it is empty"
    if column.key == "versions" and all(fractions == [1] for fractions in values):
        return "it has no fraction under 1"
    return None
