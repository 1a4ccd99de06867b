"""Say which simulators and optional packages were found, and how to get the rest.

The exit status is 4 if no simulator is ready, or if the one named by --sim is not.
"""

from __future__ import annotations

import argparse
import json
import platform
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from importlib import import_module
from importlib.metadata import PackageNotFoundError, entry_points, version

from jcc_plugin._system.user_cache import cache_folder, can_keep
from jcc_plugin.adapter import Check, adapter_named
from jcc_plugin.cli.console import show
from jcc_plugin.errors import SimulatorError
from jcc_plugin.text.tables import table
from jcc_plugin.version import __version__

_NEEDED = ("highspy", "msgspec", "networkx", "numba", "numpy", "scipy", "yaml", "zmq")
_EXTRAS = {
    "matplotlib": "report",
    "pcodec": "codecs",
    "polars": "traces",
    "topohub": "topohub",
    "distributed": "cluster",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sim", choices=_simulators(), help="check only this simulator")
    parser.add_argument("--json", action="store_true", help="print JSON")
    with suppress(Exception):  # the table says what is broken
        from jcc_plugin.cli.extract import add_simulator_options

        add_simulator_options(parser)


def _simulators() -> list[str]:
    return sorted(entry_points(group="jcc.adapters").names)


def _examined(name: str, examine: Callable[[], list[Check]]) -> list[Check]:
    """Whatever goes wrong becomes a row of the table."""
    try:
        return examine()
    except Exception as error:
        return [Check(name, False, " ".join(f"{type(error).__name__}: {error}".split()))]


def _simulator(name: str, arguments: argparse.Namespace) -> list[Check]:
    from jcc_plugin.cli.extract import simulator_options

    return adapter_named(name).doctor(simulator_options(arguments))


def _library(name: str) -> list[Check]:
    """It gets a row only if it is broken."""
    import_module(name)
    return []


def _cache() -> list[Check]:
    folder = cache_folder("build")
    usable = can_keep(folder)
    detail = str(folder.parent) if usable else f"cannot write in {folder.parent}; name another folder in JCC_CACHE"
    return [Check("cache", usable, detail, required=False)]


def _package(name: str, extra: str) -> list[Check]:
    try:
        return [Check(name, True, version(name), required=False)]
    except PackageNotFoundError:
        return [Check(name, False, f"install jcc-plugin[{extra}]", required=False)]


def execute(arguments: argparse.Namespace) -> int:
    simulators = {
        name: _examined("its adapter", partial(_simulator, name, arguments))
        for name in _simulators()
        if arguments.sim in (None, name)
    }
    broken = [check for name in _NEEDED for check in _examined(name, partial(_library, name))]
    ready = [name for name, found in simulators.items() if all(c.found for c in (*found, *broken) if c.required)]
    extras = [check for entry in _EXTRAS.items() for check in _examined(entry[0], partial(_package, *entry))]
    groups = {**simulators, "extras": extras, "jcc": [*broken, *_examined("cache", _cache)]}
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
