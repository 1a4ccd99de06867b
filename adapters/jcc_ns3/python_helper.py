"""The C++ helper, for a Python ns-3 script."""

from __future__ import annotations

import signal
import sys
import threading
from functools import cache
from pathlib import Path
from typing import Any


def JccHelper() -> Any:
    """Make an `ns3::JccHelper`, whose `Install()` connects the simulation to `jcc serve`.

    The first call builds JCC's module for the ns-3 that `from ns import ns` loads, unless that ns-3 has it already.
    From then on Ctrl-C ends the script at once, as it does a C++ program, unless the script handles that signal.
    """
    from ns import ns

    if not hasattr(ns, "JccHelper"):
        _load_module(ns.cppyy)
    # Python would act on Ctrl-C only after Simulator.Run had returned.
    if (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    ):
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return ns.JccHelper()


@cache
def _load_module(cppyy: Any) -> None:
    from jcc_ns3.build import Builder
    from jcc_ns3.installation import find_ns3, ns3_of_core
    from jcc_plugin.cli.console import show_progress
    from jcc_plugin.errors import JccError

    maps = Path("/proc/self/maps")
    loaded = maps.read_text(errors="replace").splitlines() if maps.exists() else []
    cores = [line[line.index("/") :] for line in loaded if "/libns3" in line and "-core" in line.rpartition("/")[2]]
    try:
        builder = Builder(ns3_of_core(Path(cores[0])) if cores else find_ns3())
        with show_progress():
            library = builder.make(builder.library)
    except JccError as error:
        sys.exit(f"jcc: error: {error}")
    cppyy.add_include_path(str(builder.include_folder))
    cppyy.load_library(str(library))
    cppyy.include(str(builder.include_folder / "ns3/jcc-module.h"))
