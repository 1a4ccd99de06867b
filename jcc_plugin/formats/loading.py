"""From a user's files to a scenario."""

from __future__ import annotations

import os
import shlex
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from jcc_plugin.demand import Workload, apply_workload, sample_workload
from jcc_plugin.demand.apply import apply_to_network
from jcc_plugin.demand.names import Network
from jcc_plugin.errors import InputError
from jcc_plugin.formats.cautions import warn_of_idle_settings, warn_of_unlikely_links
from jcc_plugin.formats.definitions import SCENARIO, checked
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.filling import StandIn, fill_links, require_complete, stand_in
from jcc_plugin.formats.readers import drafted, read_any
from jcc_plugin.formats.readers.bare_numbers import stated_units
from jcc_plugin.formats.scenario import network_part
from jcc_plugin.formats.source import PathLike, loading, read_source
from jcc_plugin.formats.workload_files import read_workload, with_files
from jcc_plugin.model import Scenario
from jcc_plugin.text.progress import log

if TYPE_CHECKING:
    import networkx as nx

_TOPOHUB = "topohub:"


@dataclass(frozen=True)
class _Opened:
    name: str
    draft: Draft
    workload: Workload | None = None  # the rest of a file in our own format

    @property
    def has_items(self) -> bool:
        return self.workload is not None and self.workload.has_items


def load_scenario(
    path: PathLike | nx.Graph,
    *,
    workload: Workload | PathLike | None = None,
    format: str | None = None,
    rate: float | str | None = None,
    delay: float | str | None = None,
    units: str | None = None,
    coordinates: bool = True,
    encoding: str | None = None,
    sample: bool = False,
    range: float | str | None = None,
    radio: str | None = None,
) -> Scenario:
    """Read a scenario, or a topology with a workload, and check all of it. Whatever is filled in is logged.

    Parameters
    ----------
    path
        A scenario file, a topology file, `topohub:NAME`, or a NetworkX graph.
    workload
        Needed for a topology. On a scenario, it replaces what it states.
    format
        The name of the file's format, where its content misleads.
    rate, delay
        For the links that have none: numbers, or text such as "100Mbps".
    units
        Those of the rates and delays that a topology gives as bare numbers, such as "Mbps,ms".
    coordinates
        Whether a missing delay comes from the distance on Earth, where that is known.
    encoding
        The code page of files that are not Unicode.
    sample
        Whether a topology with no workload gets the sample one, in place of an error.
    range, radio
        For a table of positions: how far its radios reach, in metres or as text, and "lr-wpan" (the default) or "wifi".

    Raises
    ------
    InputError
        Naming the file, the place and the cause.
    """
    if workload is not None and not isinstance(workload, Workload):
        workload = load_workload(workload, encoding=encoding)
    with loading(path):
        opened = _open(path, format, units, encoding, range, radio)
        scenario = _topology(opened, join_channels=True)
        rates, delays = stand_in("rate", rate, workload), stand_in("delay", delay, workload)
        if not opened.has_items and not (workload and workload.has_items):
            if not sample or workload is not None:
                raise _no_items(opened, workload)
            log.warning("SAMPLE WORKLOAD: no --workload was given, so it is made up; `jcc init` saves it for editing")
            workload = _sample(opened, scenario, rates, delays, coordinates)
            rates, delays = rates or stand_in("rate", None, workload), delays or stand_in("delay", None, workload)
        if delays is None and opened.has_items:
            delays = StandIn(0.0, "the default for scenario files")
        by_distance = opened.draft.delay_by_distance if coordinates else None
        scenario = fill_links(scenario, opened.name, rates, delays, by_distance)
        require_complete(scenario, opened.name)
        if workload is not None:
            scenario = apply_workload(workload, scenario)
    warn_of_idle_settings(scenario, workload.name if workload else opened.name)
    if opened.workload and scenario.model == "network":
        warn_of_unlikely_links(scenario, opened.name)
    return scenario if opened.workload else _with_working_switches(scenario)


def _no_items(opened: _Opened, workload: Workload | None) -> InputError:
    start = f"jcc init {shlex.quote(opened.name)}"
    if workload is not None:
        return InputError(f"{workload.name}: items: missing; add items, demand or a trace. `{start}` prints an example")
    lack = "items: missing" if opened.workload else "this is a topology, with no items"
    return InputError(
        f"{opened.name}: {lack}. Write a workload with `{start} -o workload.toml`, then add --workload workload.toml"
    )


def load_topology(
    path: PathLike | nx.Graph,
    *,
    format: str | None = None,
    rate: float | str | None = None,
    delay: float | str | None = None,
    units: str | None = None,
    coordinates: bool = True,
    encoding: str | None = None,
    range: float | str | None = None,
    radio: str | None = None,
) -> Scenario:
    """Read a network as its file gives it. The parameters are those of `load_scenario`.

    A missing rate stays None unless `rate` is given. A missing delay stays None unless `delay` is given, and then
    comes from coordinates first.
    """
    with loading(path):
        opened = _open(path, format, units, encoding, range, radio)
        topology = _topology(opened, join_channels=rate is not None)
        by_distance = opened.draft.delay_by_distance if coordinates and delay is not None else None
        return fill_links(
            topology, opened.name, stand_in("rate", rate, None), stand_in("delay", delay, None), by_distance
        )


def starting_workload(
    path: PathLike,
    *,
    format: str | None,
    rate: str | None,
    delay: str | None,
    units: str | None,
    coordinates: bool,
    encoding: str | None,
    range: str | None,
    radio: str | None,
) -> tuple[Scenario, Workload]:
    """A topology, and its sample workload, with link defaults for just the gaps that nothing else fills."""
    with loading(path):
        opened = _open(path, format, units, encoding, range, radio)
        topology = _topology(opened, join_channels=True)
        rates, delays = stand_in("rate", rate, None), stand_in("delay", delay, None)
        return topology, _sample(opened, topology, rates, delays, coordinates)


def _sample(
    opened: _Opened, topology: Scenario, rate: StandIn | None, delay: StandIn | None, coordinates: bool
) -> Workload:
    if coordinates:
        by_distance = opened.draft.delay_by_distance
        links = (replace(link, delay=by_distance(link)) if link.delay is None else link for link in topology.links)
        topology = replace(topology, links=tuple(links))
    try:
        return sample_workload(topology, rate=rate.value if rate else None, delay=delay.value if delay else None)
    except InputError as error:
        raise InputError(f"{opened.name}: {error}") from None


def load_workload(path: PathLike, *, nodes: PathLike | None = None, encoding: str | None = None) -> Workload:
    """Read a workload from JSON, TOML or YAML, from a CSV file of items, or from a trace.

    A whole scenario will do too: its links are left out. `nodes` is a CSV file of what nodes can do.
    """
    from jcc_plugin.formats.workload_tables import with_table

    with loading(path):
        workload = read_workload(path, encoding)
        return (
            workload if nodes is None else with_table(workload, "nodes", read_source(nodes, encoding, holding="nodes"))
        )


def _open(
    path: PathLike | nx.Graph,
    format: str | None,
    units: str | None,
    encoding: str | None,
    range: float | str | None,
    radio: str | None,
) -> _Opened:
    if range is None and radio is None:
        opened = _read(path, format, units, encoding)
    elif format in (None, "positions") and isinstance(path, str | os.PathLike):
        opened = _read(path, "positions", units, encoding)
    else:
        raise InputError("--range and --radio are for a file that is a table of positions")
    if opened.draft.heights:
        from jcc_plugin.formats.in_range import link_in_range

        link_in_range(opened.draft, opened.name, range, radio)
    return opened


def _read(path: PathLike | nx.Graph, format: str | None, units: str | None, encoding: str | None) -> _Opened:
    stated = stated_units(units)
    if not isinstance(path, str | os.PathLike):
        from jcc_plugin.formats.readers.node_link import read_graph

        return _Opened("the graph", drafted("the graph", read_graph, path, stated))
    name = os.fspath(path)
    if name.startswith(_TOPOHUB):
        from jcc_plugin.formats.readers.topohub import read_named

        return _Opened(name, drafted(name, read_named, name.removeprefix(_TOPOHUB), stated))
    source = read_source(path, encoding, holding="positions" if format == "positions" else "links")
    content = read_any(source, format, stated)
    if isinstance(content, Draft):
        return _Opened(name, content)
    document = checked(SCENARIO, content, name)
    if stated:
        raise InputError(f"{name}: --units is for topology files; a scenario's bare numbers are bit/s and seconds")
    workload = with_files(document, name, encoding)
    if "links" not in document and len(workload.entries("nodes")) != 1:
        raise InputError(f"{name}: links: missing; if this is a workload, give it with --workload, beside a topology")
    return _Opened(name, network_part({**document, **workload.data}, name), workload)


def _topology(opened: _Opened, *, join_channels: bool) -> Scenario:
    if join_channels:
        try:
            opened.draft.join_channels()
        except InputError as error:
            raise InputError(f"{opened.name}: {error}") from None
    network = Network(opened.draft.topology())
    for note in opened.draft.notes(network):
        log.warning("%s: %s", opened.name, note)
    return network.topology if opened.workload is None else apply_to_network(opened.workload, network)


def _with_working_switches(scenario: Scenario) -> Scenario:
    """A network from a file is ours to build, so a switch that the workload puts to work becomes a host."""
    ends = set(getattr(scenario.items, "nodes", None) or (end for k in scenario.items for end in (k.source, k.sink)))
    nodes = (
        replace(node, forward_only=False) if node.forward_only and (node.capable or node.id in ends) else node
        for node in scenario.nodes
    )
    return replace(scenario, nodes=tuple(nodes))
