"""Say which simulators and optional packages were found, and how to get the rest.

The exit status is 4 if no simulator is ready, or if the one named by --sim is not.
"""

from __future__ import annotations

import argparse
import json
import platform
from dataclasses import asdict
from importlib.metadata import PackageNotFoundError, version

from jcc_plugin.adapter import Check, adapters
from jcc_plugin.cli.console import show
from jcc_plugin.cli.extract import add_simulator_options, simulator_options
from jcc_plugin.errors import SimulatorError
from jcc_plugin.tables import table
from jcc_plugin.version import __version__

_EXTRAS = {"matplotlib": "report", "topohub": "topohub", "distributed": "cluster"}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sim", choices=sorted(adapters()), help="check only this simulator")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_simulator_options(parser)


def _package(name: str, extra: str) -> Check:
    try:
        return Check(name, True, version(name), required=False)
    except PackageNotFoundError:
        return Check(name, False, f"install jcc-plugin[{extra}]", required=False)


def execute(arguments: argparse.Namespace) -> int:
    simulators = {
        name: adapter.doctor(simulator_options(arguments))
        for name, adapter in adapters().items()
        if arguments.sim in (None, name)
    }
    ready = [name for name, checks in simulators.items() if all(check.found for check in checks if check.required)]
    groups = {**simulators, "extras": [_package(*entry) for entry in _EXTRAS.items()]}
    if arguments.json:
        checks = {group: [asdict(check) for check in found] for group, found in groups.items()}
        show(json.dumps({"version": __version__, "ready": ready, "checks": checks}))
    else:
        rows = [
            [group, check.name, "found" if check.found else "MISSING" if check.required else "absent", check.detail]
            for group, found in groups.items()
            for check in found
        ]
        show(
            f"jcc {__version__} on Python {platform.python_version()}\n\n"
            f"{table(['for', 'what', 'state', 'detail'], rows, left=4)}\n\n"
            f"Ready to simulate: {', '.join(ready) or 'nothing'}. `jcc solve` needs no simulator."
        )
    return 0 if ready else SimulatorError.exit_status
