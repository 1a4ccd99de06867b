"""Print the JSON Schema of scenario, workload or plan files, for editors and other tools.

It is made from the definitions that JCC checks files with. Units, names and paths are checked only by JCC itself.
"""

from __future__ import annotations

import argparse
import json

from jcc_plugin._system.files import write_atomically
from jcc_plugin.formats.definitions import FILES, json_schema


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", nargs="?", choices=tuple(FILES), default="scenario", help="default: scenario")
    parser.add_argument("-o", "--output", metavar="FILE", help="write it here, and not to standard output")


def execute(arguments: argparse.Namespace) -> int:
    text = json.dumps(json_schema(arguments.kind), indent=2)
    if arguments.output:
        write_atomically(arguments.output, text + "\n")
    else:
        print(text)
    return 0
