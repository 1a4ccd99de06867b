"""Write a small, commented workload that runs as it is on your network, for you to edit.

FILE is a topology file, topohub:NAME, an ns-3 program or a Mininet script. A program or script is executed to learn its
topology, as by `jcc extract`.
"""

from __future__ import annotations

import argparse
import shlex
from pathlib import Path

from jcc_plugin._system.files import check_writable, write_atomically
from jcc_plugin.cli.console import show
from jcc_plugin.cli.extract import add_target_options, extracted, names_data_file, simulator_options
from jcc_plugin.cli.inputs import add_topology_options, reading_options
from jcc_plugin.demand import sample_workload, workload_text
from jcc_plugin.errors import InputError
from jcc_plugin.formats.loading import starting_workload
from jcc_plugin.formats.scenario import document_text
from jcc_plugin.text.progress import log
from jcc_plugin.text.quantities import format_quantity


def configure(parser: argparse.ArgumentParser) -> None:
    add_target_options(parser)
    add_topology_options(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="write it here; a .json or .yaml file has no comments")
    parser.add_argument("--force", action="store_true", help="replace that file if it exists")


def execute(arguments: argparse.Namespace) -> int:
    if arguments.output:
        check_writable(arguments.output)
        if Path(arguments.output).is_file() and not arguments.force:
            raise InputError(f"{arguments.output} exists, and may hold your edits: --force replaces it")
    if names_data_file(arguments):
        topology, workload = starting_workload(arguments.file, **reading_options(arguments))
    else:
        topology = extracted(arguments)
        workload = sample_workload(topology)
    for key, value in workload.defaults("links").items():
        if getattr(arguments, key) is None:
            shown = format_quantity(value, "s" if key == "delay" else "bit/s")
            log.warning("some links give no %s: check the stand-in of %s under defaults.links", key, shown)
    text = workload_text(workload, topology)
    if not arguments.output:
        show(text.rstrip("\n"))
        return 0
    if Path(arguments.output).suffix.lower() in (".json", ".yaml", ".yml"):
        text = document_text(workload.data, arguments.output)
    write_atomically(arguments.output, text)
    log.info("Wrote %s. Edit it, then: %s", arguments.output, _next_command(arguments))
    return 0


def _next_command(arguments: argparse.Namespace) -> str:
    words = ["jcc", "run", *filter(None, [arguments.file]), "--workload", arguments.output]
    options = {key: getattr(arguments, key) for key in ("sim", "format", "units", "encoding", "range", "radio")}
    for key, value in (options | simulator_options(arguments)).items():
        if value is not None:
            words += [f"--{key.replace('_', '-')}", *([] if value == "true" else [value])]
    words += ["--no-coordinates"] * arguments.no_coordinates
    return shlex.join([*words, "--", *arguments.passed_on] if arguments.passed_on else words)
