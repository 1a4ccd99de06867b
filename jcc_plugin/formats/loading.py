"""From a user's files to a scenario."""

from __future__ import annotations

from typing import Any

from jcc_plugin.formats.definitions import SCENARIO, checked
from jcc_plugin.formats.documents import parse_document
from jcc_plugin.formats.filling import fill_links, require_complete, stand_in
from jcc_plugin.formats.scenario import network_part, workload_part
from jcc_plugin.formats.source import PathLike, loading, read_source
from jcc_plugin.model import Scenario
from jcc_plugin.workload import Workload, apply_workload


def load_workload(path: PathLike, *, nodes: PathLike | None = None, encoding: str | None = None) -> Workload:
    with loading(path):
        source = read_source(path, encoding)
        return workload_part(checked(SCENARIO, parse_document(source, typed=False), source.name), source.name)


def load_topology(
    path: PathLike, *, format: str | None = None, rate: Any = None, delay: Any = None, **_: Any
) -> Scenario:
    with loading(path):
        source = read_source(path)
        document = checked(SCENARIO, parse_document(source, typed=False), source.name)
        scenario = apply_workload(workload_part(document, source.name), network_part(document, source.name).topology())
        return fill_links(scenario, source.name, stand_in("rate", rate, None), stand_in("delay", delay, None))


def load_scenario(path: PathLike, *, workload: Any = None, **options: Any) -> Scenario:
    scenario = load_topology(path, **options)
    if workload is not None:
        scenario = apply_workload(workload if isinstance(workload, Workload) else load_workload(workload), scenario)
    require_complete(scenario, str(path))
    return scenario
