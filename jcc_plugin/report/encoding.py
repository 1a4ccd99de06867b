"""The section on measured versions: who encodes each item, and the error that reaches its sink."""

from __future__ import annotations

from collections.abc import Iterable

from jcc_plugin.model import Plan, Scenario
from jcc_plugin.model.codings import ENCODING_HEADER, encoding_rows
from jcc_plugin.report.document import NUMBER, TEXT, Cell, Section, Table
from jcc_plugin.verification.result import ItemOutcome


def encoding_section(scenario: Scenario, plan: Plan, outcomes: Iterable[ItemOutcome] = ()) -> Section:
    rows: list[list[Cell]] = [list(row) for row in encoding_rows(scenario, plan)] if plan.usable else []
    if not rows:
        return Section("Encoding", ())
    columns = dict(zip(ENCODING_HEADER, (TEXT, TEXT, NUMBER, NUMBER, NUMBER), strict=True))
    note = "Errors are absolute, in the data's own units. The plan's is the most that can reach the sink."
    if measured := {item.id: f"{item.measured_error:.4g}" for item in outcomes if item.measured_error is not None}:
        columns["Measured error"] = NUMBER
        rows = [[*row, measured.get(str(row[0]))] for row in rows]
    return Section("Encoding", [Table("encoding", "Measured versions, the most requested first", columns, rows, note)])
