"""Turns this process into one where a Mininet script runs to its end, and starts, writes and contacts nothing.

It keeps an honest script from having effects. It is no sandbox for a hostile one.
"""

from __future__ import annotations

import builtins
import hashlib
import io
import os
import re
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from jcc_mininet.scripts.handover import intercept

_CHANGES = "kill killpg remove unlink rmdir rename replace chmod chown utime symlink link mkfifo truncate setuid setgid"
_REFUSED = {
    *("socket.connect", "socket.bind", "socket.sendto", "socket.sendmsg", "socket.getaddrinfo", "socket.gethostbyname"),
    *("os.exec", "os.posix_spawn", "os.fork", "os.forkpty"),
}
# What scripts ask before they build anything, and stop on if they hear nothing.
_ANSWERS = {
    r"(?:which|command -v) (\S+)": r"/usr/bin/\1",
    r"(\S+) --version": r"\1 2.17.0",
    r"sysctl (?:-w )?([\w.]+)=(\S+)": r"\1 = \2",
    r"(?:ifconfig|ip link show(?: dev)?) (\S+)(?: 2>\S+)?": r"\1: flags=<UP>",
}
_MOST_SLEEPS = 20_000
_LARGEST_COPY = 2**26  # bytes


def _returning(value: Any) -> Callable[..., Any]:
    return lambda *arguments, **keywords: value


class Commands:
    """Stands for every shell: it runs nothing, and remembers which interfaces `tc` was to change."""

    def __init__(self) -> None:
        self.shaping: list[str] = []

    def answer(self, *words: Any) -> str:
        flat = words[0] if len(words) == 1 and isinstance(words[0], list | tuple) else words
        text = " ".join(map(str, flat)).strip()
        if shaped := re.search(r"\btc +(?:qdisc|class) +(?:add|change|replace) +dev +(\S+)", text):
            self.shaping.append(shaped[1])
        for question, reply in _ANSWERS.items():
            if asked := re.fullmatch(question, text):
                return asked.expand(reply) + "\n"
        return ""


def disarm_python(commands: Commands, scratch: Path, stuck: Callable[[], None]) -> None:
    """Call it before Mininet is imported, which copies names from `subprocess` and `time`.

    `stuck` is called when the script keeps sleeping, and so waits for something that cannot happen here.
    """
    _redirect_writes(scratch)
    _pretend_folders()
    _skip_sleeps(stuck)
    _disarm_processes(commands)
    for name in _CHANGES.split():
        setattr(os, name, _returning(None))
    vars(os).update(getuid=_returning(0), geteuid=_returning(0))
    vars(shutil).update(rmtree=_returning(None), which=lambda tool, *_, **__: f"/usr/bin/{tool}")

    def refuse(event: str, _arguments: object) -> None:
        if event in _REFUSED:
            raise OSError(f"{event} is not done while a topology is read")

    sys.addaudithook(refuse)


def _skip_sleeps(stuck: Callable[[], None]) -> None:
    """The clocks jump instead, so that loops with a deadline end."""
    skipped, naps = 0.0, 0

    def sleep(seconds: float) -> None:
        nonlocal skipped, naps
        skipped, naps = skipped + seconds, naps + 1
        if naps > _MOST_SLEEPS and threading.current_thread() is threading.main_thread():
            stuck()

    vars(time).update(sleep=sleep)
    for clock in ("time", "monotonic", "perf_counter"):
        intercept(time, clock, lambda original: original() + skipped)


def _redirect_writes(scratch: Path) -> None:
    """A file that is written gets a double in `scratch`, from which it is then also read."""
    plain_open = io.open

    def target(file: Any, writing: bool, keep: bool) -> Any:
        if isinstance(file, int) or (path := Path(os.fsdecode(file)).absolute()).parent == scratch:
            return file
        double = scratch / hashlib.sha256(os.fsencode(path)).hexdigest()
        if writing and keep and not double.exists():
            with suppress(OSError), plain_open(path, "rb") as source, plain_open(double, "wb") as copy:
                copy.write(source.read(_LARGEST_COPY))
        return double if writing or double.exists() else file

    def opened(original: Any, file: Any, mode: str = "r", *arguments: Any, **keywords: Any) -> Any:
        keep = "+" in mode and "w" not in mode
        return original(target(file, bool(set(mode) & set("wax+")), keep), mode, *arguments, **keywords)

    def opened_raw(original: Any, path: Any, flags: int, *arguments: Any, **keywords: Any) -> Any:
        writing = bool(flags & (os.O_WRONLY | os.O_RDWR | os.O_CREAT))
        return original(target(path, writing, not flags & os.O_TRUNC), flags, *arguments, **keywords)

    intercept(io, "open", opened)
    intercept(os, "open", opened_raw)
    builtins.open = io.open
    with suppress(ImportError):
        import sqlite3

        intercept(sqlite3, "connect", lambda original, *_, **__: original(":memory:", check_same_thread=False))


def _pretend_folders() -> None:
    """Folders are not made, but the script can enter and list them."""
    made: set[Path] = set()

    def make(path: Any, *_: Any, **__: Any) -> None:
        made.add(Path(os.fsdecode(path)).absolute())

    def visit(original: Any, path: Any = ".") -> Any:
        try:
            return original(path)
        except FileNotFoundError:
            if Path(os.fsdecode(path)).absolute() not in made:
                raise
            return []

    vars(os).update(mkdir=make, makedirs=make)
    # Python 3.10's pathlib holds the functions of `os` that it found when it was imported.
    for name in ("mkdir", "touch", "unlink", "rmdir", "rename", "replace", "chmod", "symlink_to"):
        setattr(Path, name, make if name == "mkdir" else _returning(None))
    intercept(os, "chdir", visit)
    intercept(os, "listdir", visit)


def _disarm_processes(commands: Commands) -> None:
    class Finished(subprocess.Popen[Any]):
        """A process that has already ended well."""

        def __init__(self, args: Any = "", *_: Any, **options: Any) -> None:
            output = commands.answer(args)
            text = any(options.get(key) for key in ("text", "universal_newlines", "encoding"))
            self.args, self.pid, self.returncode = args, 0, 0
            self._output = (output, "") if text else (output.encode(), b"")
            self.stdin, self.stdout, self.stderr = (
                io.StringIO(part) if isinstance(part, str) else io.BytesIO(part)
                for part in (self._output[1], *self._output)
            )

        def communicate(self, *_: Any, **__: Any) -> Any:
            return self._output

        def poll(self) -> int:
            return 0

        def wait(self, timeout: float | None = None) -> int:
            return 0

        def send_signal(self, sig: int) -> None:
            pass

    def system(command: str) -> int:
        commands.answer(command)
        return 0

    vars(subprocess).update(Popen=Finished)
    vars(os).update(system=system, popen=lambda command, *_: io.StringIO(commands.answer(command)))


def disarm_mininet(commands: Commands) -> None:
    """Keep Mininet's bookkeeping of nodes and links, and drop all that it does to the machine."""
    from mininet import util

    vars(util).update(
        errRun=lambda *words, **_: (commands.answer(*words), "", 0),
        numCores=_returning(os.cpu_count()),
        pmonitor=_returning(()),
        waitListening=_returning(True),
        **dict.fromkeys(("fixLimits", "sysctlTestAndSet", "mountCgroups"), _returning(None)),
    )
    from mininet import clean, link, net, node, nodelib, term

    def replace(owner: Any, names: str, result: Any = None) -> None:
        for name in names.split():
            setattr(owner, name, _returning(result))

    def command(self: Any, *words: Any, **_: Any) -> str:
        return commands.answer(*words)

    def configured(original: Any, intf: Any, *arguments: Any, **params: Any) -> Any:
        params.update(zip(("bw", "delay"), arguments, strict=False))
        if params.get("bw") is not None or any(params.get(key) for key in ("delay", "loss", "max_queue_size")):
            # Mininet replaces the whole qdisc, so the last call that shapes is the one that counts.
            intf.params = params
        return link.Intf.config(intf, **params)

    replace(node.Node, "startShell terminate checkSetup write sendInt waitReadable")
    replace(node.Node, "waitOutput monitor read readline", "")
    node.Node.cmd = node.Node.sendCmd = command
    node.Node.popen = lambda self, *words, **options: subprocess.Popen(commands.answer(*words), **options)
    intercept(node.Node, "__init__", _with_pid)
    intercept(link.TCIntf, "config", configured)
    replace(node.Switch, "defaultDpid", "1")
    intercept(net.Mininet, "addController", _any_controller)
    replace(node.CPULimitedHost, "cgroupSet cgroupGet setCPUFrac setCPUs checkRtGroupSched", 0)
    replace(node.Controller, "checkListening")
    replace(node.RemoteController, "isListening", True)
    node.OVSSwitch.OVSVersion = "2.17"
    for switch in (node.OVSSwitch, node.OVSBridge, node.UserSwitch, nodelib.LinuxBridge):
        replace(switch, "connected", True)
    replace(net.Mininet, "ping", 0.0)
    replace(net.Mininet, "pingFull runCpuLimitTest monitor", [])
    replace(net.Mininet, "iperf", ["0 Mbits/sec", "0 Mbits/sec"])
    replace(net.Mininet, "waitConnected", True)
    replace(net.Mininet, "startTerms stopXterms")
    replace(term, "makeTerm makeTerms runX11", [])
    clean.sh = _returning("")


def _with_pid(original: Any, node: Any, *arguments: Any, **keywords: Any) -> None:
    original(node, *arguments, **keywords)
    node.pid = 0


def _any_controller(original: Any, net: Any, name: Any = "c0", *arguments: Any, **keywords: Any) -> Any:
    """A controller is no part of the topology, so one that is not installed must not end the script."""
    from mininet.node import Controller

    try:
        return original(net, name, *arguments, **keywords)
    except (Exception, SystemExit):
        return original(net, name, Controller)
