"""Lets a Mininet script run to its end where the guard allows no program: commands seem to succeed, in no time."""

from __future__ import annotations

import io
import multiprocessing.context
import multiprocessing.dummy
import os
import shutil
import subprocess
import threading
import time
from collections.abc import Callable
from concurrent import futures
from contextlib import suppress
from typing import Any

from jcc_mininet.scripts.commands import Commands
from jcc_mininet.scripts.handover import intercept

_MOST_SLEEPS = 20_000
_NO_PROCESS = 2**22 + 1  # above any id that Linux gives


def _returning(value: Any) -> Callable[..., Any]:
    return lambda *arguments, **keywords: value


def disarm_python(commands: Commands, stuck: Callable[[], None]) -> None:
    """Call it before Mininet is imported, which copies names from `subprocess` and `time`.

    `stuck` is called when the script keeps sleeping, and so waits for something that cannot happen here.
    """
    _skip_sleeps(stuck)
    _disarm_processes(commands)
    _keep_workers_in_this_process()
    vars(os).update(dict.fromkeys(("kill", "killpg", "setuid", "setgid"), _returning(None)))
    vars(os).update(getuid=_returning(0), geteuid=_returning(0))
    vars(shutil).update(which=lambda tool, *_, **__: f"/usr/bin/{tool}")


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


def _keep_workers_in_this_process() -> None:
    """A `multiprocessing.Process` does its work only if the script waits for it, as the others tend to be monitors."""
    pending: set[Any] = set()

    def join(process: Any, timeout: float | None = None) -> None:
        if process in pending and timeout is None:
            pending.remove(process)
            with suppress(Exception, SystemExit):
                process.run()

    methods = {"start": lambda process: pending.add(process), "join": join, "exitcode": 0, "pid": _NO_PROCESS}
    for name, method in {**methods, **dict.fromkeys(("terminate", "kill"), lambda it: pending.discard(it))}.items():
        setattr(multiprocessing.process.BaseProcess, name, method)
    shared = "Pool Manager Lock RLock Event Condition Semaphore BoundedSemaphore Barrier Queue JoinableQueue"
    kinds = {name: getattr(multiprocessing.dummy, name) for name in shared.split()}
    for name, kind in kinds.items():
        setattr(multiprocessing, name, kind)
        setattr(multiprocessing.context.BaseContext, name, staticmethod(kind))
    vars(futures).update(ProcessPoolExecutor=lambda *_, **__: futures.ThreadPoolExecutor())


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

    def fork() -> int:
        commands.forked = True
        return _NO_PROCESS

    vars(subprocess).update(Popen=Finished)
    vars(os).update(fork=fork, waitpid=_returning((_NO_PROCESS, 0)), wait=_returning((_NO_PROCESS, 0)))
    vars(os).update(dict.fromkeys(("posix_spawn", "posix_spawnp"), _returning(_NO_PROCESS)))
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
        return commands.answer(*words, node=self)

    def created(original: Any, self: Any, *arguments: Any, **keywords: Any) -> None:
        original(self, *arguments, **keywords)
        self.pid = 0
        commands.watch(self)

    def configured(original: Any, intf: Any, *arguments: Any, **params: Any) -> Any:
        params.update(zip(("bw", "delay"), arguments, strict=False))
        if params.get("bw") is not None or any(params.get(key) for key in ("delay", "loss", "max_queue_size")):
            # Mininet replaces the whole qdisc, so the last call that shapes is the one that counts.
            intf.params = params
        return link.Intf.config(intf, **params)

    replace(node.Node, "startShell terminate checkSetup write sendInt waitReadable")
    replace(node.Node, "waitOutput monitor read readline", "")
    node.Node.cmd = node.Node.sendCmd = command
    node.Node.popen = lambda self, *words, **options: subprocess.Popen(command(self, *words), **options)
    intercept(node.Node, "__init__", created)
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


def _any_controller(original: Any, net: Any, name: Any = "c0", *arguments: Any, **keywords: Any) -> Any:
    """A controller is no part of the topology, so one that is not installed must not end the script."""
    from mininet.node import Controller

    try:
        return original(net, name, *arguments, **keywords)
    except (Exception, SystemExit):
        return original(net, name, Controller)
