"""Copy JCC's module into an ns-3 source tree, as contrib/jcc, so that your programs there can use JccHelper.

Then configure and build the tree as usual. Run this again after upgrading JCC.
"""

from __future__ import annotations

import argparse
import json
from contextlib import suppress
from pathlib import Path

from jcc_ns3.cache import file_digest
from jcc_plugin._system.files import write_atomically
from jcc_plugin.errors import InputError, SimulatorError

SUMMARY = "copy the ns-3 module into your ns-3 tree"
_RECORD = ".copied.json"  # the digest of each file as we wrote it, which tells the user's edits from old versions


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tree", type=Path, metavar="NS3_DIR", help="the folder that holds the ns3 script")
    parser.add_argument("--force", action="store_true", help="also replace files of contrib/jcc that you have edited")


def execute(arguments: argparse.Namespace) -> int:
    tree: Path = arguments.tree
    if not (tree / "src/core/CMakeLists.txt").is_file():
        raise InputError(
            f"{tree}: not the top of a source tree of ns-3.37 or later: src/core/CMakeLists.txt is missing"
        )
    destination = tree / "contrib/jcc"
    try:
        _copy(_files(), destination, force=arguments.force)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot write: {error.strerror}") from error
    print(f"Copied the module to {destination}. Next, in {tree}:\n  ./ns3 configure --enable-examples --enable-tests")
    print("  ./ns3 build\n  ./test.py -s jcc")
    return 0


def _files() -> dict[str, bytes]:
    """The module, and a file that tells CMake where our Python packages keep what it needs."""
    from jcc_ns3.build import MODULE
    from jcc_ns3.toolchain import find_json_folder, find_libzmq

    paths = sorted(path for path in MODULE.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    files = {path.relative_to(MODULE).as_posix(): path.read_bytes() for path in paths}
    hints = "# Written by `jcc contrib`, for a machine whose system lacks these.\n"
    with suppress(SimulatorError):
        hints += f"set(jcc_json_hint [==[{find_json_folder().parent}]==])\n"
    with suppress(SimulatorError):
        hints += f"set(jcc_zmq_hint [==[{find_libzmq()}]==])\n"
    return {**files, "jcc-hints.cmake": hints.encode()}


def _copy(files: dict[str, bytes], destination: Path, *, force: bool) -> None:
    record = _read_record(destination)
    present = {
        name: file_digest((destination / name).read_bytes())
        for name in {*files, *record}
        if (destination / name).is_file()
    }
    wanted = {name: file_digest(content) for name, content in files.items()}
    edited = sorted(name for name, digest in present.items() if digest not in (record.get(name), wanted.get(name)))
    if edited and not force:
        raise InputError(
            f"{destination}: these differ from what JCC wrote, and --force replaces them: {', '.join(edited)}"
        )
    for name, content in files.items():
        # An unchanged file keeps its date, so the tree does not compile it again.
        if present.get(name) != wanted[name]:
            (destination / name).parent.mkdir(parents=True, exist_ok=True)
            write_atomically(destination / name, content)
    for name in present.keys() - files.keys():
        (destination / name).unlink()
    write_atomically(destination / _RECORD, json.dumps(wanted, indent=1))


def _read_record(destination: Path) -> dict[str, str]:
    try:
        record = dict(json.loads((destination / _RECORD).read_bytes()))
        inside = destination.resolve()
        return {name: digest for name, digest in record.items() if (inside / name).resolve().is_relative_to(inside)}
    except (OSError, ValueError, TypeError):
        return {}
