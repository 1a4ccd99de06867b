"""The ns-3 adapter. The modules that build and launch are imported on use, so that `jcc run --help` is quick."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path

from jcc_ns3.options import CPP_SUFFIXES, OPTIONS
from jcc_plugin.adapter import Adapter, Channel, Check, Target
from jcc_plugin.errors import JccError

_IMPORTS_NS3 = re.compile(rb"^[ \t]*(?:from|import)[ \t]+(?:ns|ns3|jcc_ns3)\b", re.M)


class Ns3Adapter(Adapter):
    options = OPTIONS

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
        from jcc_ns3.installation import find_ns3, require_cppyy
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
            _check("Python scripts", lambda: require_cppyy(builder.ns3), required=False),
            _check("ns3-ai", lambda: require_ai(builder.ns3), required=options.get("transport") == "ns3ai"),
        ]


def _check(name: str, find: Callable[[], object], *, required: bool = True) -> Check:
    try:
        return Check(name, True, str(find()), required)
    except JccError as error:
        return Check(name, False, str(error), required)
