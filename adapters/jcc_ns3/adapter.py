"""The ns-3 adapter. The modules that build and launch are imported on use, so that `jcc run --help` is quick."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path

from jcc_plugin.adapter import Adapter, Channel, Check, Option, Target
from jcc_plugin.errors import JccError

CPP_SUFFIXES = (".cc", ".cpp", ".cxx", ".c++")
TRANSPORTS = ("zmq", "ns3ai")
STOPS = ("last", "program", "jcc")
_IMPORTS_NS3 = re.compile(rb"^[ \t]*(?:from|import)[ \t]+(?:ns|ns3|jcc_ns3)\b", re.M)


class Ns3Adapter(Adapter):
    options = (
        Option(
            "ns3_path",
            "an install prefix or a built tree of ns-3 (default: JCC_NS3_PATH, the tree that holds the program, "
            "the PyPI wheel, the system's)",
            metavar="DIR",
        ),
        Option("transport", "ZeroMQ (the default), or the shared memory of your ns-3's ns3-ai", choices=TRANSPORTS),
        Option(
            "ns3_start",
            "the simulated time at which JCC joins your program, such as when its routes have settled",
            metavar="TIME",
        ),
        Option(
            "ns3_in_place",
            "run JCC's traffic in your program's own simulation, so that its figures show the effect (default: in "
            "forked copies, which leave your program untouched)",
        ),
        Option(
            "ns3_stop",
            "implies --ns3-in-place, and says when the simulation ends: when both it and JCC have finished (last, the "
            "default), at its own stop time (program), or as soon as JCC has finished (jcc)",
            choices=STOPS,
        ),
    )

    def claims(self, program: Path) -> bool:
        if program.suffix.lower() in CPP_SUFFIXES:
            return True
        try:
            return program.suffix.lower() == ".py" and bool(_IMPORTS_NS3.search(program.read_bytes()))
        except OSError:
            return False

    def launch(self, target: Target) -> AbstractContextManager[Channel]:
        from jcc_ns3.launch import launch_program, launch_scenario

        return launch_program(target) if target.scenario is None else launch_scenario(target.scenario, target)

    def doctor(self, options: Mapping[str, str]) -> list[Check]:
        from jcc_ns3.ai_channel import require_ai
        from jcc_ns3.build import Builder
        from jcc_ns3.cache import cache_folder
        from jcc_ns3.installation import find_ns3
        from jcc_ns3.toolchain import find_compiler, find_json_folder, find_libzmq

        path = options.get("ns3_path")
        checks = [
            _check("ns-3", lambda: find_ns3(path)),
            _check("C++ compiler", lambda: " ".join(find_compiler())),
            _check("JSON header", find_json_folder),
            _check("libzmq", find_libzmq),
        ]
        if not all(check.found for check in checks):
            return checks
        builder = Builder(find_ns3(path))
        built = builder.library.target.exists()
        where = f"in {cache_folder()}" if built else "the first run builds it, or `jcc build` does now"
        return [
            *checks,
            Check("JCC's module", built, where, required=False),
            _check("ns3-ai", lambda: require_ai(builder.ns3), required=options.get("transport") == "ns3ai"),
        ]


def _check(name: str, find: Callable[[], object], *, required: bool = True) -> Check:
    try:
        return Check(name, True, str(find()), required)
    except JccError as error:
        return Check(name, False, str(error), required)
