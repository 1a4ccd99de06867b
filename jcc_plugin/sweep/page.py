"""The page of a sweep."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from jcc_plugin.errors import NoPlanError
from jcc_plugin.report.document import SHARE, TEXT, Cell, Document, Fact, Section, Table, Tone, shown
from jcc_plugin.sweep.axes import Axis
from jcc_plugin.sweep.plots import charts
from jcc_plugin.sweep.point import ERROR
from jcc_plugin.sweep.table import Sweep, rows_csv
from jcc_plugin.sweep.wording import readable_table, setting_text, tally, telling, value_text
from jcc_plugin.text.quantities import counted

_MOST_REASONS = 3
_VERDICTS: dict[int, tuple[Tone, str]] = {
    0: ("good", "Pass"),
    1: ("bad", "Fail"),
    NoPlanError.exit_status: ("bad", "No plan"),
}


def sweep_document(
    sweep: Sweep, axes: Sequence[Axis], name: str, record: Mapping[str, str], notes: Sequence[str]
) -> Document:
    """`record` holds the versions and the settings that all points share."""
    tone, badge = _VERDICTS.get(sweep.exit_status, ("unsure", "Errors"))
    if not sweep.simulated and not sweep.exit_status:
        tone, badge = "plain", "Solved"
    files = ("file",) if sweep.simulated else ("file", "scenario")
    rows: list[list[Cell]] = [
        [
            *(value_text(axis, point[axis.column]) for axis in telling(axes)),
            *(point[key] or None for key in ("status", "message", *files)),
        ]
        for point in sorted(sweep.points, key=lambda point: not point["message"])
    ]
    columns = dict.fromkeys(
        [*(axis.name for axis in telling(axes)), "Status", "Message", *map(str.capitalize, files)], TEXT
    )
    troubled = any(point["message"] for point in sweep.points)
    note = f"jcc report FILE{'' if sweep.simulated else ' --scenario SCENARIO'} makes the page of a single point."
    points = Table("points", "Every point", columns, rows, note, folded=not troubled, saved_as=rows_csv(sweep.points))
    shared = Table("record", "Versions and settings", {"Name": TEXT, "Value": TEXT}, list(record.items()))
    return Document(
        subject=f"A sweep of {name} over {', '.join(axis.name for axis in axes)}",
        tone=tone,
        badge=badge,
        headline=f"{tally(sweep)}." + " Nothing here is measured." * (not sweep.simulated),
        reasons=_reasons(sweep, axes),
        facts=_facts(sweep, [axis for axis in axes if not axis.repeats]),
        notes=notes,
        sections=(
            Section("Figures", list(charts(sweep, axes))),
            Section("Table", (readable_table(sweep, axes), points.without_empty_columns())),
            Section("Record", (shared,)),
        ),
    )


def _reasons(sweep: Sweep, axes: Sequence[Axis]) -> list[str]:
    """What went wrong at the first few points."""
    wrong = [point for point in sweep.points if point["status"] in (ERROR, "fail")]
    wrong = wrong or sweep.points * (sweep.exit_status == NoPlanError.exit_status)
    lines = [f"{setting_text(axes, point)}: {point['message']}" for point in wrong[:_MOST_REASONS]]
    return lines + [f"{len(wrong) - len(lines):,} more are in the table of every point."] * (len(wrong) > len(lines))


def _facts(sweep: Sweep, settings: Sequence[Axis]) -> list[Fact]:
    each = counted(len(sweep.points) // len(sweep.table), "seed")
    facts = [Fact("Settings", f"{len(sweep.table):,}", f"each with {each}")]
    shares = [(share, row) for row in sweep.table if isinstance(share := row["gain_share"], float)]
    for word, pick in (("Most", max), ("Least", min)) if len(shares) > 1 else ():
        share, row = pick(shares, key=lambda pair: pair[0])
        facts.append(Fact(f"{word} latency saved", shown(share, SHARE), setting_text(settings, row)))
    return facts
