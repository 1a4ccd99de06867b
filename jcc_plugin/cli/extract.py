"""Print the nodes and links of a topology file, an ns-3 program (C++ or Python) or a Mininet script.

An ns-3 program's links show the load of its own traffic, over its first 10 simulated seconds or 20,000 frames.

A program or script is executed to learn its topology, so extract only code that you trust. A Mininet script needs no
root: no network is started and none of its node commands run. Arguments after -- go to the program; with no FILE, they
are the command of a program that is already built.
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from jcc_plugin._system.files import check_writable, write_atomically
from jcc_plugin.adapter import Target, adapters
from jcc_plugin.cli.console import show
from jcc_plugin.cli.inputs import add_topology_options, topology_from
from jcc_plugin.control.options import RunOptions
from jcc_plugin.control.targets import is_program, survey
from jcc_plugin.formats import topology_to_dict
from jcc_plugin.model import Link, Scenario
from jcc_plugin.text.quantities import counted, format_quantity
from jcc_plugin.text.tables import table


def configure(parser: argparse.ArgumentParser) -> None:
    add_target_options(parser)
    add_topology_options(parser)
    parser.add_argument("--json", action="store_true", help="print JSON, in bits per second and seconds")
    parser.add_argument("-o", "--output", metavar="FILE", help="also save the JSON, which other commands can read")


def add_target_options(parser: argparse.ArgumentParser) -> None:
    """FILE, what follows `--`, and the choice and options of a simulator."""
    parser.add_argument("file", nargs="?", metavar="FILE", help="a scenario, a topology file, or your own program")
    parser.set_defaults(passed_on=())
    parser.add_argument("--sim", choices=sorted(adapters()), help="the simulator (default: the program's own, or ns3)")
    parser.add_argument(
        "--timeout",
        type=float,
        default=RunOptions.timeout,
        metavar="SECONDS",
        help="give up on a simulator that makes no progress for this long (default: %(default)g)",
    )
    add_simulator_options(parser)


def add_simulator_options(parser: argparse.ArgumentParser) -> None:
    for name, adapter in adapters().items():
        group = parser.add_argument_group(f"options for {name}")
        for option in adapter.options:
            flag, dest, text = (
                f"--{option.name.replace('_', '-')}",
                f"sim:{option.name}",
                option.help.replace("%", "%%"),
            )
            if option.metavar is None and option.choices is None:
                group.add_argument(flag, dest=dest, action="store_const", const="true", help=text)
            else:
                group.add_argument(flag, dest=dest, metavar=option.metavar, choices=option.choices, help=text)


def simulator_options(arguments: argparse.Namespace) -> dict[str, str]:
    given = vars(arguments).items()
    return {name.removeprefix("sim:"): value for name, value in given if name.startswith("sim:") and value is not None}


def names_data_file(arguments: argparse.Namespace) -> bool:
    return arguments.file is not None and not is_program(Path(arguments.file))


def extracted(arguments: argparse.Namespace) -> Scenario:
    """The topology of whatever the command line names."""
    if names_data_file(arguments):
        return topology_from(arguments, arguments.file)
    target = Target(
        program=Path(arguments.file) if arguments.file else None,
        arguments=arguments.passed_on,
        timeout=RunOptions(timeout=arguments.timeout).timeout,
        survey_only=True,
        options=simulator_options(arguments),
    )
    return survey(target, arguments.sim)


def execute(arguments: argparse.Namespace) -> int:
    if arguments.output:
        check_writable(arguments.output)
    topology = extracted(arguments)
    document = json.dumps(topology_to_dict(topology), allow_nan=False)
    if arguments.output:
        write_atomically(arguments.output, document + "\n")
    show(document if arguments.json else _text(topology))
    return 0


def _text(topology: Scenario) -> str:
    linked = {end for link in topology.links for end in (link.a, link.b)}
    names = {k.id: k.id if k.label in (None, k.id) else f"{k.id} ({k.label})" for k in topology.nodes}
    headings = ["a", "b", "kind", "origin", "rate", "delay"]
    extras = {"loss of full packets": _loss} if any(link.loss for link in topology.links) else {}
    if any(any(link.load) for link in topology.links):
        extras["load of its own traffic"] = lambda link: _both_ways(*link.load, digits=3)
    headings += extras
    rows = [[names[k.a], names[k.b], *_figures(k), *(cell(k) for cell in extras.values())] for k in topology.links]
    rows += [[names[node.id], *[""] * (len(headings) - 1)] for node in topology.nodes if node.id not in linked]
    counts = f"{counted(len(topology.nodes), 'node')}, {counted(len(topology.links), 'link')}"
    return f"{table(headings, rows, left=4)}\n{counts}"


def _figures(link: Link) -> list[str]:
    rate = format_quantity(link.rate, "bit/s")
    if link.reverse_rate is not None:
        rate += f" (back: {format_quantity(link.reverse_rate, 'bit/s')})"
    return [link.kind or "-", link.origin or "-", rate, format_quantity(link.delay, "s")]


def _loss(link: Link) -> str:
    there, back = [wire.packet_loss(wire.payload) for wire in link.wires] if link.wires else (link.loss, link.loss)
    return _both_ways(*((link.loss, link.loss) if there == back else (there, back)), digits=4)


def _both_ways(there: float, back: float, *, digits: int) -> str:
    return f"{100 * there:.{digits}g}%" + f" (back: {100 * back:.{digits}g}%)" * (there != back)
