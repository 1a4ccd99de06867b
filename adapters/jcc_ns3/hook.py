"""Our end of the preloaded library (native/jcc-preload.cc), which calls when the user's program reaches Run."""

from __future__ import annotations

import os
import socket
import time
from collections.abc import Callable
from pathlib import Path

from jcc_ns3.installation import Ns3, ns3_of_core
from jcc_plugin.errors import SimulatorError
from jcc_plugin.process import Child
from jcc_plugin.progress import tick

_POLL_SECONDS = 0.1
_LONGEST_REQUEST = 8192
_WHY_NOT = (
    "JCC joins a program at Simulator::Run. If yours does call it, the hook was out of reach: that needs ns-3's shared "
    "libraries (no static build), and the variable LD_PRELOAD to be passed on"
)


class Hook:
    """Listens in `folder`, which only the user can enter. A command is hooked by starting it with `variables`."""

    def __init__(self, preload: Path, folder: Path) -> None:
        self._address = folder / "hook"
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._socket.settimeout(_POLL_SECONDS)
        self._socket.bind(str(self._address))
        self._socket.listen(1)
        # LD_PRELOAD is split at spaces and colons, which the cache's path may have.
        link = folder / preload.name
        link.symlink_to(preload)
        self.variables = {
            "JCC_HOOK": str(self._address),
            "LD_PRELOAD": appended("LD_PRELOAD", str(link), ":"),
            "ASAN_OPTIONS": appended("ASAN_OPTIONS", "verify_asan_link_order=0", ":"),
        }

    def close(self) -> None:
        self._socket.close()

    def attach(self, child: Child, timeout: float, prepare: Callable[[Ns3, bool], Path | None]) -> None:
        """Wait until the program calls Run, and let it go on with the module that `prepare` gives.

        `prepare` is told the program's ns-3, and whether the program lacks a copy of the module.
        """
        with self._accept(child, timeout) as caller:
            self.close()
            caller.settimeout(timeout)
            try:
                request = caller.recv(_LONGEST_REQUEST)
                if not request:
                    raise ConnectionResetError
                library = prepare(ns3_of_core(Path(os.fsdecode(request[1:]))), request.startswith(b"-"))
                caller.send(b"+" + os.fsencode(library or ""))
            except (ConnectionError, TimeoutError) as error:
                child.wait(1)
                raise SimulatorError(f"the program ended before it connected to JCC{child.obituary()}") from error

    def _accept(self, child: Child, timeout: float) -> socket.socket:
        deadline = time.monotonic() + timeout
        while True:
            try:
                return self._socket.accept()[0]
            except TimeoutError:
                tick("waiting for the program to call Simulator::Run")
            if (status := child.status()) is not None:
                child.wait(0)
                cause = "failed before it called" if status else "ended without calling"
                advice = "" if status else f"\n{_WHY_NOT}"
                raise SimulatorError(f"the program {cause} Simulator::Run{child.obituary()}{advice}")
            if time.monotonic() > deadline:
                raise SimulatorError(
                    f"the program had not called Simulator::Run after {timeout:g} s{child.obituary()}\n"
                    f"Allow more time with --timeout. {_WHY_NOT}"
                )


def appended(variable: str, value: str, separator: str) -> str:
    """The user's own value of an environment variable, with ours after it."""
    return separator.join(filter(None, (os.environ.get(variable), value)))
