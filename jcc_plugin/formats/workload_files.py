"""Telling what a workload's file is, and reading the files that it refers to. Traces load NumPy, so they come late."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from jcc_plugin.demand import Workload
from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import SCENARIO, SCENARIO_FORMAT, checked
from jcc_plugin.formats.documents import parse_document, syntax_of
from jcc_plugin.formats.scenario import workload_part
from jcc_plugin.formats.source import FileError, PathLike, Source, read_source
from jcc_plugin.text.progress import log

_DOCUMENTS = (".toml", ".yaml", ".yml")


def read_workload(path: PathLike, encoding: str | None) -> Workload:
    if Path(path).suffix.lower() not in (*_DOCUMENTS, ".json") and _is_streamed(path):
        return _only_trace(path, encoding)
    source = read_source(path, encoding, holding="items")
    if _may_be_table(source):
        from jcc_plugin.formats.workload_tables import table_kind, with_table

        if (kind := table_kind(source)) == "trace":
            return _only_trace(source, encoding)
        if kind is not None:
            return with_table(Workload({"format": SCENARIO_FORMAT}, source.name), kind, source)
    if syntax_of(source) is None:
        try:
            return _only_trace(source, encoding)
        except InputError as error:
            raise source.error(
                "this is not a workload: that is JSON, TOML, YAML, or a table with headings such as "
                f"id, source, sink, size, requests. As a trace: {str(error).removeprefix(f'{source.name}: ')}"
            ) from None
    document = checked(SCENARIO, parse_document(source, typed=False), source.name)
    if document.get("links"):
        log.warning("%s: its links are ignored, since it is used as a workload", source.name)
    return with_files(document, source.name, encoding)


def _may_be_table(source: Source) -> bool:
    structured = syntax_of(source) == "json" or source.suffix in _DOCUMENTS
    return not structured and (syntax_of(source) is None or source.suffix in (".csv", ".tsv"))


def _is_streamed(path: PathLike) -> bool:
    """Whether this is a trace that cannot be read whole as text first."""
    from jcc_plugin.formats.traces import start_of_trace
    from jcc_plugin.formats.workload_tables import table_kind

    start = start_of_trace(path)
    return start if isinstance(start, bool) else _may_be_table(start) and table_kind(start) in ("trace", None)


def _only_trace(file: PathLike | Source, encoding: str | None) -> Workload:
    from jcc_plugin.formats.traces import read_trace
    from jcc_plugin.formats.workload_tables import with_trace

    trace = read_trace(file, encoding=encoding)
    return with_trace(Workload({"format": SCENARIO_FORMAT}, trace.name), trace, {})


def with_files(document: dict[str, Any], name: str, encoding: str | None) -> Workload:
    """The workload in a checked document, with the tables and the trace that it refers to read in."""
    files = {key: document[key] for key in ("nodes", "items") if isinstance(document.get(key), str)}
    if "trace" in document and "packed" not in document["trace"]:
        files["trace"] = document["trace"]["file"]
    workload = workload_part({key: value for key, value in document.items() if key not in files}, name)
    if "items" in files and "trace" in files:
        raise InputError(f"{name}: trace: give a table of items or a trace, not both")
    for key, file in files.items():
        from jcc_plugin.formats.traces import TraceOptions, read_trace
        from jcc_plugin.formats.workload_tables import with_table, with_trace

        path = Path(name).parent / file
        try:
            if key == "trace":
                trace = read_trace(path, TraceOptions.of(document[key]), encoding)
                workload = with_trace(workload, trace, document[key])
            else:
                workload = with_table(workload, key, read_source(path, encoding, holding=key))
        except FileError:
            raise
        except InputError as error:
            raise InputError(f"{name}: {key}: {error}") from None
    return workload
