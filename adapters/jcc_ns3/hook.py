"""Our end of the preloaded library (native/preload), which calls when the user's program reaches Run."""

from __future__ import annotations

import os
import socket
import struct
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from jcc_ns3.installation import Ns3, ns3_of_core
from jcc_plugin._system.child import Child
from jcc_plugin.errors import InputError, SimulatorError
from jcc_plugin.text.progress import tick

_POLL_SECONDS = 0.1
_LONGEST_MESSAGE = 16_384
# What the program reports of its simulation, after a copy's status and before its output.
_NO_NODES, _TO_SHARE, _SHARED_WITH_STOP, _COPIED_WITH_STOP, _COPIED = b"N", b"P", b"T", b"S", b"E"
_WHY_NOT = (
    "JCC joins a program at Simulator::Run. If yours does call it, the hook was out of reach: that needs ns-3's shared "
    "libraries (no static build), and the variable LD_PRELOAD to be passed on"
)
_OLD_STYLE = (
    "`import ns.core` is the style before ns-3.37, which JCC needs. Write `from ns import ns`, and `ns.Simulator` for "
    "`ns.core.Simulator`"
)


@dataclass(frozen=True)
class CopyEnd:
    """How the forked copy in which JCC worked has ended."""

    status: int  # the exit status, or the negated signal
    output: str  # the end of what it printed


class Hook:
    """Listens in `folder`, which only the user can enter. A command is hooked by starting it with `variables`."""

    def __init__(self, preload: Path, folder: Path) -> None:
        self._address = folder / "hook"
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._socket.settimeout(_POLL_SECONDS)
        self._socket.bind(str(self._address))
        self._socket.listen(1)
        self._caller: socket.socket | None = None
        self._copy_end: CopyEnd | None = None
        self.pid = 0  # of the process that called Run
        self.ran_without_nodes = False
        self.has_stop_time = False
        # LD_PRELOAD is split at spaces and colons, which the cache's path may have.
        link = folder / preload.name
        link.symlink_to(preload)
        (folder / "shadow").mkdir()
        self.variables = {
            "JCC_HOOK": str(self._address),
            "JCC_SHADOW": str((folder / "shadow").resolve()),
            "LD_PRELOAD": appended("LD_PRELOAD", str(link), ":"),
            "ASAN_OPTIONS": appended("ASAN_OPTIONS", "verify_asan_link_order=0", ":"),
        }

    def close(self) -> None:
        self._socket.close()
        if self._caller:
            self._caller.close()

    @property
    def missed_a_simulation(self) -> bool:
        """Whether another process of the command called Run after the first."""
        return self._address.with_name("hook-missed").exists()

    def attach(self, child: Child, timeout: float, prepare: Callable[[Ns3, bool], Path | None]) -> None:
        """Wait until the program calls Run, and let it go on with the module that `prepare` gives.

        `prepare` is told the program's ns-3, and whether the program lacks a copy of the module.
        """
        caller = self._caller = self._accept(child, timeout)
        self._socket.close()
        caller.settimeout(timeout)
        self.pid = struct.unpack("3i", caller.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))[0]
        try:
            request = caller.recv(_LONGEST_MESSAGE)
            if not request:
                raise ConnectionResetError
            library = prepare(ns3_of_core(Path(os.fsdecode(request[1:]))), request.startswith(b"-"))
            # Output that goes to a file of the user's keeps its buffering, which decides its order beside stderr.
            caller.send((b"L" if child.reads_output_of(self.pid) else b"+") + os.fsencode(library or ""))
        except (ConnectionError, TimeoutError) as error:
            child.wait(1)
            raise SimulatorError(f"the program ended before it connected to JCC{child.obituary()}") from error

    def copy_end(self, timeout: float = 0) -> CopyEnd | None:
        """How the copy ended, or None if it still runs or there is none. The program then waits for `release`."""
        while self._caller and not self._copy_end:
            self._caller.settimeout(timeout)
            try:
                report = self._caller.recv(_LONGEST_MESSAGE)
            except OSError:
                break
            if not report:
                break
            status, found, output = struct.unpack_from("i", report)[0], report[4:5], report[5:]
            self.has_stop_time |= found in (_COPIED_WITH_STOP, _SHARED_WITH_STOP)
            self.ran_without_nodes |= found == _NO_NODES
            if status == 0 and found in (_NO_NODES, _TO_SHARE):
                self.release()
            elif found != _SHARED_WITH_STOP:
                # A copy that dies before it has looked sends only its last words.
                text = output if found in (_COPIED_WITH_STOP, _COPIED) else found + output
                self._copy_end = CopyEnd(os.waitstatus_to_exitcode(status), text.decode(errors="replace"))
        return self._copy_end

    def release(self) -> None:
        """Let the program go on into its own Run."""
        if self._caller:
            with suppress(OSError):
                self._caller.send(b"+")

    def _accept(self, child: Child, timeout: float) -> socket.socket:
        deadline = time.monotonic() + timeout
        while True:
            try:
                return self._socket.accept()[0]
            except TimeoutError:
                tick("waiting for the program to call Simulator::Run")
            if (status := child.status()) is not None:
                child.wait(0)
                if "No module named 'ns." in child.obituary():
                    raise InputError(f"the script cannot import ns-3{child.obituary()}\n{_OLD_STYLE}")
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
