"""Write a small, commented workload that runs as it is on your network, for you to edit.

FILE is a topology file, topohub:NAME, an ns-3 program or a Mininet script. A program or script is executed to learn its
topology, as by `jcc extract`.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from jcc_plugin.cli.console import show
from jcc_plugin.cli.extract import add_target_options, extracted, names_data_file
from jcc_plugin.cli.inputs import add_topology_options, reading_options
from jcc_plugin.errors import InputError
from jcc_plugin.formats.loading import starting_workload
from jcc_plugin.output import check_writable, write_atomically
from jcc_plugin.progress import log
from jcc_plugin.workload import sample_workload, workload_text


def configure(parser: argparse.ArgumentParser) -> None:
    add_target_options(parser)
    add_topology_options(parser)
    parser.add_argument("-o", "--output", metavar="TOML", help="write it here, and not to standard output")
    parser.add_argument("--force", action="store_true", help="replace that file if it exists")


def execute(arguments: argparse.Namespace) -> int:
    if arguments.output:
        check_writable(arguments.output)
        if Path(arguments.output).is_file() and not arguments.force:
            raise InputError(f"{arguments.output} exists, and may hold your edits: --force replaces it")
    if names_data_file(arguments):
        workload = starting_workload(arguments.file, **reading_options(arguments))
    else:
        workload = sample_workload(extracted(arguments))
    for key in workload.defaults("links"):
        if getattr(arguments, key) is None:
            log.warning("some links give no %s: check the stand-in under [defaults.links]", key)
    if arguments.output:
        write_atomically(arguments.output, workload_text(workload))
        log.info("wrote %s: edit it, and give it to jcc solve or jcc run with --workload", arguments.output)
    else:
        show(workload_text(workload).rstrip("\n"))
    return 0
