"""Batches to a trace, by the rules that hold for every format."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jcc_plugin.demand.trace import Floats, Hosts, Indices, Mask, Trace
from jcc_plugin.formats.limits import MAX_ROWS
from jcc_plugin.formats.traces.batch import Batch, Cells, Meaning
from jcc_plugin.formats.traces.names import note_near_twins, shown, undressed
from jcc_plugin.formats.traces.options import TraceOptions
from jcc_plugin.formats.traces.report import Report
from jcc_plugin.formats.traces.times import Clock
from jcc_plugin.formats.traces.values import Values
from jcc_plugin.text.quantities import counted

_FAILED = re.compile(r"[A-Z_]+/0|(?:[A-Z_]+/)?(?:000|[456]\d\d)(?:\.0| \D*)?")
_READS = re.compile(r"|gets?|get_lease|r|read|28|rest\.get\.object", re.IGNORECASE)  # 28 is SCSI's read
_NAMED = ("id", "client", "server")


class Collector:
    def __init__(self, meaning: Meaning, options: TraceOptions, report: Report, month_first: bool) -> None:
        self._meaning, self._options, self._report = meaning, options, report
        self._units = {**meaning.units, **({"size": options.size_unit} if options.size_unit else {})}
        self._clock = Clock(options.time_unit or meaning.units.get("time", ""), options.dates, month_first)
        self._names: dict[str, list[Cells]] = {key: [] for key in _NAMED}  # each batch's distinct ones
        self._pieces: defaultdict[str, list[NDArray[Any]]] = defaultdict(list)
        self._read = self._failed = self._unwanted = self._not_reads = 0
        self._bare_sizes = False
        self._first_in_doubt: int | None = None

    def add(self, batch: Batch) -> bool:
        """Take a batch's requests. Returns whether more are wanted."""
        wanted = (self._options.rows or MAX_ROWS + 1) - self._read
        if len(batch.lines) > wanted:
            rows = np.arange(wanted, dtype=np.int32)
            batch = Batch(batch.lines[rows], {key: cells.take(rows) for key, cells in batch.columns.items()})
        if len(batch.lines):
            self._add(batch)
        self._report.stop_if_hopeless(self._read)
        if self._read > MAX_ROWS:
            raise self._report.error(f"more than the limit of {MAX_ROWS:,} rows; trace.rows reads only the first ones")
        return len(batch.lines) < wanted

    def _add(self, batch: Batch) -> None:
        values, columns = Values(batch, self._report), batch.columns
        found: dict[str, NDArray[Any]] = {"line": batch.lines}
        if "time" in columns:
            found["time"] = values.times(self._clock)
            self._first_in_doubt = self._first_in_doubt or values.first_in_doubt
        for key in ("size", "requests", "min_fraction"):
            if key in columns:
                found[key] = values.quantities(key, self._units.get(key, ""), self._meaning)
        self._bare_sizes |= "size" in values.has_plain_numbers and not self._units.get("size")
        values.refuse(columns["id"].empty(), "id: missing")
        self._read += int(values.good.sum())
        kept = np.flatnonzero(self._counting(batch, values.good)).astype(np.int32)
        if not len(kept):
            return
        for key, array in found.items():
            self._pieces[key].append(array[kept])
        for key in columns.keys() & _NAMED:
            codes, names = (columns[key] if len(kept) == len(batch.lines) else columns[key].take(kept)).distinct()
            self._pieces[key].append(codes)
            self._names[key].append(names.detached())

    def _counting(self, batch: Batch, kept: Mask) -> Mask:
        """Leave out failed requests, and those with a method that is not wanted."""
        if "status" in batch.columns and not self._options.keep_failed:
            failed = kept & _where(batch.columns["status"], _FAILED.fullmatch)
            self._failed, kept = self._failed + int(failed.sum()), kept & ~failed
        if methods := {method.lower() for method in self._options.methods}:
            if "method" not in batch.columns:
                raise self._report.error("trace.methods is set, but the trace has no column of methods")
            unwanted = kept & ~_where(batch.columns["method"], lambda text: text.lower() in methods)
            self._unwanted, kept = self._unwanted + int(unwanted.sum()), kept & ~unwanted
        elif "method" in batch.columns:
            self._not_reads += int((kept & ~_where(batch.columns["method"], _READS.fullmatch)).sum())
        return kept

    def trace(self) -> Trace:
        report = self._report
        report.conclude(self._read)
        self._clock.check_dates(report, self._first_in_doubt)
        self._note_counts()
        lines = self._column("line")
        if lines is None:
            raise report.error("; ".join(["there are no requests", *report.notes[-1:] * bool(self._read)]))
        (content, names), (client, clients), (server, servers) = (self._named(key, len(lines)) for key in _NAMED)
        size = self._sizes(content, len(names))
        origin = self._agreed("source", np.where(server < 0, np.nan, server) if servers else None, content, lines)
        floor = self._agreed("min_fraction", self._column("min_fraction"), content, lines)
        times, length, order = self._times()
        weight = self._column("requests")
        labels = shown(names, clients, report)
        if self._meaning.spreadsheet:
            note_near_twins(labels, report)
        return Trace(
            name=report.name,
            content=content[order],
            client=client[order],
            times=times,
            weight=None if weight is None else np.nan_to_num(weight, nan=1.0)[order],
            line=lines[order],
            names=labels,
            size=size,
            server=np.nan_to_num(origin, nan=-1).astype(np.int32),
            floor=floor,
            clients=Hosts.named(clients, "client" in self._meaning.node_columns),
            servers=Hosts.named(servers, "server" in self._meaning.node_columns),
            length=length,
            notes=tuple(report.notes),
        ).sped_up(self._options.speed)

    def _column(self, key: str) -> NDArray[Any] | None:
        return np.concatenate(self._pieces.pop(key)) if key in self._pieces else None

    def _note_counts(self) -> None:
        note = self._report.note
        if self._bare_sizes:
            note('sizes with no unit were read as bits; for bytes, head the column bytes, or set trace.size_unit = "B"')
        if self._not_reads:
            note(f"kept {counted(self._not_reads, 'request')} other than GET or read; trace.methods chooses")
        if self._failed:
            note(f"left out {counted(self._failed, 'failed request')}; trace.keep_failed keeps them")
        if self._unwanted:
            note(f"left out {counted(self._unwanted, 'request')} with other methods")

    def _named(self, key: str, rows: int) -> tuple[Indices, list[str]]:
        """Each row's number, and the names. An empty cell is -1."""
        if not (batches := self._names.pop(key)):
            return np.full(rows, -1, np.int32), []
        numbers, distinct = batches[0].followed_by(batches[1:]).distinct()
        names = distinct.texts()
        if self._meaning.spreadsheet:
            names, merged = undressed(names)
            numbers = numbers if merged is None else merged[numbers]
        if "" in names:
            del names[blank := names.index("")]
            numbers = np.where(numbers == blank, np.int32(-1), numbers - (numbers > blank))
        pieces = self._pieces.pop(key)
        starts = np.cumsum([0, *(codes.max() + 1 for codes in pieces)])
        return np.concatenate([numbers[start:][codes] for start, codes in zip(starts, pieces, strict=False)]), names

    def _sizes(self, content: Indices, count: int) -> Floats:
        """A reply may be cut short, partial or empty, so the largest is nearest to the content's own size."""
        largest, smallest, sizes = np.full(count, np.nan), np.full(count, np.nan), self._column("size")
        if sizes is None:
            return largest
        zeros = sizes == 0
        sizes[zeros] = np.nan
        np.fmax.at(largest, content, sizes)
        np.fmin.at(smallest, content, sizes)
        if varying := int((smallest < largest).sum()):
            self._report.note(f"the size varies for {counted(varying, 'object')}: each takes its largest")
        if zeros.any():
            self._report.note(f"a size of 0 in {counted(int(zeros.sum()), 'request')}: each takes its object's size")
        if unknown := int(np.isnan(largest).sum()):
            self._report.note(f"no size for {counted(unknown, 'object')}: each takes the default, or else the median")
        return largest

    def _agreed(self, key: str, values: Floats | None, content: Indices, lines: Indices) -> Floats:
        """Each content's one value, or NaN."""
        agreed = np.full(content.max() + 1, np.nan)
        if values is not None:
            given = np.flatnonzero(~np.isnan(values))
            contents, first = np.unique(content[given], return_index=True)
            agreed[contents] = values[given[first]]
            if len(differing := given[values[given] != agreed[content[given]]]):
                above = lines[given[first[np.searchsorted(contents, content[differing[0]])]]]
                ignore = f"trace.columns.{key.replace('source', 'server')} = 0 ignores the column"
                cause = f"{key}: this item has another in {self._report.unit} {above}; {ignore}"
                raise self._report.error(cause, lines[differing[0]])
        return agreed

    def _times(self) -> tuple[Floats | None, float | None, slice | NDArray[np.intp]]:
        """The times in order, the trace's length, and how to put the rows in that order."""
        times, order = self._column("time"), slice(None)
        if times is None or not (timed := int((known := ~np.isnan(times)).sum())):
            return None, None, order
        if timed < len(times):
            self._report.note(f"no time for {counted(len(times) - timed, 'request')}: each takes the one before it")
            times = times[np.maximum.accumulate(np.where(known, np.arange(len(times)), known.argmax()))]
        times = self._clock.from_start(times, self._report)
        # n requests span n - 1 gaps, and the next one would come a gap later.
        length = float(times.max()) * timed / (timed - 1) if times.any() else None
        if late := int((times[1:] < times[:-1]).sum()):
            self._report.note(f"the time steps back at {counted(late, 'request')}: all were sorted by time")
            by_time = np.argsort(times, kind="stable")
            return times[by_time], length, by_time
        return times, length, order


def _where(cells: Cells, test: Callable[[str], object]) -> Mask:
    codes, distinct = cells.distinct()
    return np.array([bool(test(text)) for text in distinct.texts()])[codes]
