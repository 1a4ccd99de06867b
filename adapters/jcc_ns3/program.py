"""A user's program under JCC: it lends us a forked copy of itself, and then runs to its own end."""

from __future__ import annotations

import signal
import time
from pathlib import Path

from jcc_ns3.hook import Hook
from jcc_plugin._system.child import Child, obituary
from jcc_plugin.errors import JccError, SimulatorError
from jcc_plugin.launch import await_end
from jcc_plugin.text.progress import log, tick

_REPORT_SECONDS = 2.0
_KILLED = (-signal.SIGKILL, -signal.SIGTERM, -signal.SIGINT, -signal.SIGHUP)


class Program:
    """To a channel it is the simulator, which has ended when either the program or its copy has."""

    def __init__(self, child: Child, hook: Hook) -> None:
        self._child, self._hook = child, hook

    def status(self) -> int | None:
        return self.wait(0)

    def wait(self, timeout: float) -> int | None:
        deadline = time.monotonic() + timeout
        if end := self._hook.copy_end(timeout):
            return end.status
        return self._child.wait(max(deadline - time.monotonic(), 0))

    def obituary(self) -> str:
        if end := self._hook.copy_end():
            return f" in JCC's copy of the program{obituary(end.status, end.output)}"
        empty = "\nSimulator::Run was called with no nodes, so there was no network to join"
        return self._child.obituary() + empty * self._hook.ran_without_nodes

    def finish(self, timeout: float) -> None:
        """Let the user's simulation run to its own end. The measurements stand even if that is cut short."""
        self._hook.copy_end(timeout)
        self._hook.release()
        deadline, worked = time.monotonic() + timeout, None
        try:
            while self._child.wait(0.2) is None and time.monotonic() < deadline:
                tick("JCC has finished; the program is running to its own end (Ctrl-C skips that)")
                # One with a stop time will end, so it has as long as it needs while it computes.
                if self._hook.has_stop_time and worked != (worked := _cpu_ticks(self._hook.pid)):
                    deadline = time.monotonic() + timeout
        except KeyboardInterrupt:
            log.warning("the program was interrupted after JCC had finished")
            return
        if self._child.status() is None:
            log.warning("the program was stopped %g s after JCC had finished; --timeout allows it more", timeout)
        else:
            await_end(self._child, 0)
        if self._hook.missed_a_simulation:
            log.info("note: only a command's first simulation is hooked; a later one ran alone")

    def finish_despite(self, error: JccError, timeout: float) -> None:
        """Our failure is not the program's, whose files would stay half written. A kill is meant for both."""
        end = self._hook.copy_end(_REPORT_SECONDS)
        # With no copy, the simulator that failed is the program itself.
        unharmed = end.status not in _KILLED if end else not isinstance(error, SimulatorError)
        if unharmed:
            log.info("JCC cannot go on, and the program now runs alone: %s", str(error).partition("\n")[0])
            self.finish(timeout)


def _cpu_ticks(pid: int) -> int | None:
    try:
        return sum(map(int, Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[11:13]))
    except OSError:
        return None
