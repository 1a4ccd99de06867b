"""Build JCC's ns-3 module now, instead of in the first run, and print where it is.

With FILE, also compile that ns-3 program against it, with debugging symbols, so that it can use JccHelper and you can
start it yourself for `jcc serve`.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from jcc_plugin._system.files import check_writable, write_atomically
from jcc_plugin.errors import InputError

SUMMARY = "build the ns-3 module, or your own ns-3 program with it"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="an ns-3 program in C++")
    parser.add_argument("-o", "--output", type=Path, metavar="PROGRAM", help="where to put FILE's executable")
    parser.add_argument("--ns3-path", metavar="DIR", help="an ns-3 install prefix or built tree to use")
    parser.add_argument(
        "--strict", action="store_true", help="compile all of JCC's C++, tests included, with warnings as errors"
    )


def execute(arguments: argparse.Namespace) -> int:
    from jcc_ns3.build import MODULE, NATIVE, STRICT, Builder, module_files, preload_library
    from jcc_ns3.installation import find_ns3
    from jcc_ns3.radios import unbuildable_sources

    file: Path | None = arguments.file
    if file and not file.is_file():
        raise InputError(f"{file}: there is no such file")
    if arguments.output:
        if not file or (arguments.output.exists() and arguments.output.samefile(file)):
            raise InputError("--output names the executable of a FILE, and must differ from it")
        check_writable(arguments.output)
    ns3 = find_ns3(arguments.ns3_path, near=file)
    if arguments.strict:
        strict, quick = Builder(ns3, STRICT), Builder(ns3, (*STRICT, "-O0"))
        sources = {*MODULE.rglob("*.cc"), *NATIVE.rglob("*.cc")} - unbuildable_sources(strict)
        # Each file must compile alone, and beside any other: the module is built in batches.
        objects = [strict.compile(*module_files("*.cc")), *map(quick.compile, sorted(sources))]
        strict.make(*objects, what="JCC's C++ with warnings as errors")
        print(f"{len(sources)} files compile without a warning for {ns3}")
        if not file:
            return 0
    builder = Builder(ns3)
    if not file:
        print(builder.make(builder.library, builder.scenario_program))
        if sys.platform == "linux":
            preload_library()
        return 0
    program = builder.make(builder.users_program(file, ("-g", "-O0")), what=file.name)
    if arguments.output:
        write_atomically(arguments.output, program.read_bytes())
        if arguments.output.is_file():
            arguments.output.chmod(program.stat().st_mode)
    print(arguments.output or program)
    return 0
