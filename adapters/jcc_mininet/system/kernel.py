"""The few Linux calls that Python 3.10 lacks, and running a tool in a node's namespace."""

from __future__ import annotations

import ctypes
import os
import resource
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from jcc_mininet.system.installation import tool_path
from jcc_plugin.errors import SimulatorError

_CLONE_NEWNET = 0x40000000
_PR_SET_PDEATHSIG, _PR_SET_NAME, _PR_SET_TIMERSLACK = 1, 15, 29
_SO_SNDBUFFORCE, _SO_RCVBUFFORCE = 32, 33
_BUFFER_BYTES = 8 * 2**20
_TOOL_SECONDS = 20.0
_OPEN_FILES = 65536


def module_command(module: str) -> list[str]:
    """Run one of our modules, out of reach of files in the current folder that are named like Python's own."""
    code = f"import sys; sys.path.pop(0); import runpy; runpy.run_module({module!r}, run_name='__main__')"
    return [sys.executable, "-c", code]


def _libc(function: str, *arguments: object) -> None:
    if getattr(ctypes.CDLL(None, use_errno=True), function)(*arguments):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def enter(pid: int) -> None:
    """Move this thread into the network namespace of a process."""
    try:
        with Path(f"/proc/{pid}/ns/net").open() as namespace:
            _libc("setns", namespace.fileno(), _CLONE_NEWNET)
    except OSError as error:
        raise SimulatorError(f"a node of the network is gone or out of reach: {error.strerror}") from error


@contextmanager
def inside(pid: int) -> Iterator[None]:
    """Sockets and processes made in this block belong to the network namespace of `pid`."""
    with Path("/proc/thread-self/ns/net").open() as home:
        try:
            enter(pid)
            yield
        finally:
            _libc("setns", home.fileno(), _CLONE_NEWNET)


def attempt(*words: object, script: str | None = None) -> subprocess.CompletedProcess[str]:
    """Run a tool with no shell. One that is missing or hangs gives a status other than 0."""
    argv = [str(word) for word in words]
    environment = {**os.environ, "PATH": tool_path()}
    try:
        return subprocess.run(
            argv, input=script or "", capture_output=True, text=True, env=environment, timeout=_TOOL_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(argv, 127, "", str(error))


def tool(pid: int, *words: object, script: str | None = None) -> str:
    """Run a tool in a node's namespace. Unlike `node.cmd`, it works while the node's shell is busy."""
    with inside(pid):
        finished = attempt(*words, script=script)
    if finished.returncode:
        raise SimulatorError(f"`{' '.join(finished.args)}` failed: {finished.stderr.strip()}")
    return finished.stdout


def set_sysctl(pid: int, name: str, value: str) -> str:
    """Set one of a namespace's own settings, such as `ipv4/ip_forward`, and give the old value."""
    setting = Path("/proc/sys/net", name)
    with inside(pid):
        old = setting.read_text().strip()
        setting.write_text(value)
    return old


@cache
def has_netem() -> bool:
    """Ask the kernel, in a namespace that ends with the question."""
    return attempt("unshare", "--net", "tc", "qdisc", "add", "dev", "lo", "root", "netem").returncode == 0


def has_ovs() -> bool:
    """Whether Open vSwitch's daemons answer."""
    return not attempt("ovs-vsctl", "-t", 1, "show").returncode and not attempt("ovs-appctl", "version").returncode


def enlarge_buffers(sock: socket.socket) -> None:
    for option in (_SO_SNDBUFFORCE, _SO_RCVBUFFORCE):
        with suppress(PermissionError):
            sock.setsockopt(socket.SOL_SOCKET, option, _BUFFER_BYTES)


def allow_many_files() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, _OPEN_FILES)), hard))


def become_worker(name: str, priority: int) -> None:
    """Die with our parent, and wake on time: ahead of the machine's other work, where the kernel allows that."""
    _libc("prctl", _PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    _libc("prctl", _PR_SET_NAME, name.encode())
    _libc("prctl", _PR_SET_TIMERSLACK, ctypes.c_ulong(1))
    with suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_RR | os.SCHED_RESET_ON_FORK, os.sched_param(priority))


@contextmanager
def cpus_awake() -> Iterator[None]:
    """Have idle CPUs poll, where that is allowed: a halted one, above all a virtual one, can take milliseconds to wake.

    The kernel drops the request when its file closes, however we end.
    """
    with ExitStack() as request:
        with suppress(OSError):
            request.enter_context(Path("/dev/cpu_dma_latency").open("r+b", buffering=0)).write(ctypes.c_int32(0))
        yield


def cpu_seconds(pid: int) -> float:
    """How long a process's main thread has run or waited for a CPU."""
    try:
        running, waiting, _ = Path(f"/proc/{pid}/schedstat").read_text().split()
    except OSError:
        return 0.0
    return (int(running) + int(waiting)) / 1e9
