"""The options of every command that reads a scenario or a topology."""

from __future__ import annotations

import argparse
import shlex
from pathlib import Path
from typing import Any

from jcc_plugin.demand import Workload
from jcc_plugin.errors import InputError
from jcc_plugin.formats import load_scenario, load_topology, load_workload
from jcc_plugin.formats.readers import FORMATS
from jcc_plugin.formats.source import PathLike
from jcc_plugin.model import Scenario
from jcc_plugin.model.radios import RADIOS


def add_input_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("workload")
    group.add_argument(
        "--workload",
        metavar="FILE",
        help="the items and what nodes can do: JSON, TOML, YAML, or a CSV file of items or of requests",
    )
    group.add_argument("--node-table", metavar="CSV", help="what nodes can do, to go with --workload")
    add_topology_options(parser)


def add_topology_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("topology files")
    group.add_argument(
        "--format",
        choices=FORMATS,
        metavar="NAME",
        help=f"the topology's format, where its content misleads: {', '.join(FORMATS)}",
    )
    group.add_argument("--rate", help="the rate of links that have none, such as 100Mbps")
    group.add_argument("--delay", help="the delay of links that have none and no coordinates, such as 2ms")
    group.add_argument("--units", help="the units of rates and delays that are bare numbers, such as Mbps,ms")
    group.add_argument("--no-coordinates", action="store_true", help="never work a delay out from coordinates")
    group.add_argument("--encoding", metavar="NAME", help="the code page of files that are not Unicode, such as cp1250")
    group.add_argument(
        "--range", metavar="DISTANCE", help="link a table of positions by radios that reach this far: 8m"
    )
    group.add_argument("--radio", choices=RADIOS, help="the radios that --range places (default: lr-wpan)")


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    options = {
        key: getattr(arguments, key) for key in ("format", "rate", "delay", "units", "encoding", "range", "radio")
    }
    return {**options, "coordinates": not arguments.no_coordinates}


def workload_from(arguments: argparse.Namespace) -> Workload | None:
    """The workload that the options name, if they name one."""
    if arguments.workload is None:
        if arguments.node_table is not None:
            raise InputError("--node-table goes with --workload")
        return None
    return load_workload(arguments.workload, nodes=arguments.node_table, encoding=arguments.encoding)


def scenario_from(arguments: argparse.Namespace, path: PathLike, *, sample: bool = False) -> Scenario:
    """A whole scenario. With `sample`, a topology that has no workload gets the sample one, and a warning."""
    workload = workload_from(arguments)
    try:
        return load_scenario(path, workload=workload, sample=sample, **reading_options(arguments))
    except InputError:
        from jcc_plugin.control.targets import is_program  # it loads the adapters

        if not Path(path).is_file() or not is_program(Path(path)):
            raise
        raise InputError(
            f"{path}: this command reads a network from a file, and does not run a program. Save the program's with "
            f"`jcc extract {shlex.quote(str(path))} -o network.json`, and give network.json in its place"
        ) from None


def topology_from(arguments: argparse.Namespace, path: PathLike) -> Scenario:
    """A topology, with only the gaps filled that the options ask for."""
    return load_topology(path, **reading_options(arguments))
