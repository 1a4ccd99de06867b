"""Linux bridges for the switches, and nothing for the controllers and CPU limits, that this machine cannot provide.

Mininet's classes are changed in place, so that a script's own subclasses follow. What works is left alone.
"""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from jcc_mininet.network.bridge import add_port, remove_port, start_bridge
from jcc_mininet.network.declared import Remarks
from jcc_mininet.network.view import quietly
from jcc_mininet.scripts.handover import intercept
from jcc_mininet.system.kernel import attempt, tool


def _nothing(*_: Any, **__: Any) -> None:
    pass


class StandIns:
    def __init__(self, remarks: Remarks, *, ovs: bool) -> None:
        self._remarks = remarks
        self._ovs = ovs
        self._absent_controllers: set[Any] = set()
        self._bridges: set[Any] = set()

    def install(self) -> None:
        from mininet import node, nodelib

        vars(node).update(pathCheck=_nothing)
        vars(nodelib).update(pathCheck=_nothing)
        intercept(node.Switch, "defaultDpid", _any_dpid)
        self._controllers(node)
        self._cpu_limits(node)
        if not self._ovs:
            node.OVSSwitch.setup, node.OVSSwitch.OVSVersion = _nothing, "2.17"
        if not shutil.which("ivs-ctl"):
            node.IVSSwitch.setup = _nothing
        self._switch(node.OVSSwitch, self._ovs_obstacle)
        self._switch(node.UserSwitch, _lacks("ofdatapath"))
        self._switch(node.IVSSwitch, _lacks("ivs-ctl"))
        self._switch(nodelib.LinuxBridge, _lacks("brctl"))

    def _ovs_obstacle(self, switch: Any, controllers: list[Any]) -> str | None:
        if not self._ovs:
            return "Open vSwitch is not running"
        if switch.datapath != "user" and not Path("/sys/module/openvswitch").exists():
            return "the kernel has no Open vSwitch module"
        if switch.failMode != "standalone" and controllers and set(controllers) <= self._absent_controllers:
            return "their controller is not available"
        return None

    def _switch(self, kind: Any, obstacle: Callable[[Any, list[Any]], str | None]) -> None:
        from mininet.node import Switch

        def start(original: Any, switch: Any, controllers: Any = ()) -> None:
            if switch in self._bridges:
                return
            if why := obstacle(switch, list(controllers or ())):
                self._remarks.add(f"{why}, so Linux bridges stand in for these switches", switch.name)
                self._bridges.add(switch)
                start_bridge(switch)
            else:
                original(switch, controllers)

        def stop(switch: Any, deleteIntfs: bool = True) -> None:
            self._bridges.discard(switch)
            quietly(tool, switch.pid, "ip", "link", "delete", "dev", switch.name)
            Switch.stop(switch, deleteIntfs)

        def either(bridged: Callable[..., Any]) -> Callable[..., Any]:
            return lambda original, switch, *arguments, **keywords: (bridged if switch in self._bridges else original)(
                switch, *arguments, **keywords
            )

        def batch(original: Any, switches: Any, *arguments: Any, **keywords: Any) -> Any:
            real = [switch for switch in switches if switch not in self._bridges]
            return original(real, *arguments, **keywords) if real else []

        intercept(kind, "start", start)
        methods: dict[str, Callable[..., Any]] = {
            "stop": stop,
            "connected": lambda _: True,
            "attach": lambda switch, intf: add_port(switch, switch.intf(intf)),
            "detach": lambda switch, intf: remove_port(switch, switch.intf(intf)),
            "dpctl": lambda *_: "",
            "vsctl": lambda *_, **__: "",
        }
        for name, method in methods.items():
            if hasattr(kind, name):
                intercept(kind, name, either(method))
        for name in ("batchStartup", "batchShutdown"):
            if hasattr(kind, name):
                intercept(kind, name, batch)
                setattr(kind, name, staticmethod(getattr(kind, name)))

    def _controllers(self, node: Any) -> None:
        def check(original: Any, controller: Any) -> None:
            # Where no switch could use it, not even its address is contacted.
            remote = isinstance(controller, node.RemoteController)
            if (self._ovs or shutil.which("ofdatapath")) and (remote or shutil.which(controller.command.split()[0])):
                original(controller)
                if not remote or controller.isListening(controller.ip, controller.port):
                    return
            controller.port = controller.port or 6653
            self._absent_controllers.add(controller)

        def unless_absent(original: Any, controller: Any, *arguments: Any, **keywords: Any) -> None:
            if controller not in self._absent_controllers:
                original(controller, *arguments, **keywords)

        intercept(node.Controller, "checkListening", check)
        intercept(node.RemoteController, "checkListening", check)
        intercept(node.Controller, "start", unless_absent)
        intercept(node.Controller, "stop", unless_absent)
        intercept(node, "findController", lambda original, *kinds: original(*kinds) or node.Controller)

    def _cpu_limits(self, node: Any) -> None:
        """Mininet 2.3 knows only the first version of cgroups."""
        if Path("/sys/fs/cgroup/cpuset").is_dir() and not attempt("cgget", "-r", "cpu.shares", "/").returncode:
            intercept(node.CPULimitedHost, "cgroupDel", _delete_cgroups)
            return

        def unlimited(host: Any, name: str, sched: str = "cfs", **params: Any) -> None:
            node.Host.__init__(host, name, **params)
            self._remarks.add("Mininet cannot use this machine's cgroups, so these hosts have no CPU limit", name)

        limited = node.CPULimitedHost
        limited.__init__, limited.popen, limited.cleanup = unlimited, node.Host.popen, node.Host.cleanup
        limited.setCPUFrac = limited.setCPUs = _nothing


def _delete_cgroups(original: Any, host: Any) -> Any:
    """Debian's cgdelete removes only the first of a host's three."""
    deleted = original(host)
    for controller in ("cpuacct", "cpuset"):
        with suppress(OSError):
            Path("/sys/fs/cgroup", controller, host.name).rmdir()
    return deleted


def _any_dpid(original: Any, switch: Any, dpid: str | None = None) -> Any:
    """Mininet derives a switch's id from a number in its name, and would refuse a name without one."""
    return original(
        switch, dpid or (None if re.search(r"\d", switch.name) else f"{zlib.crc32(switch.name.encode()):x}")
    )


def _lacks(program: str) -> Callable[[Any, list[Any]], str | None]:
    return lambda *_: None if shutil.which(program) else f"{program} is not installed"


def spare_other_networks(remarks: Remarks) -> None:
    """Scripts often begin with `mn -c`, which deletes files, bridges and interfaces whoever they belong to."""
    from mininet import clean

    def is_cleaning(command: Any) -> bool:
        text = " ".join(map(str, command)) if isinstance(command, list | tuple) else str(command)
        if found := re.search(r"\bmn +(-c|--clean)\b", text):
            remarks.add("this was skipped, as it could remove what is not this run's", "mn -c")
        return bool(found)

    def spawn(original: Any, process: Any, args: Any, *arguments: Any, **keywords: Any) -> None:
        original(process, "true" if is_cleaning(args) else args, *arguments, **keywords)

    intercept(os, "system", lambda original, command: 0 if is_cleaning(command) else original(command))
    intercept(subprocess.Popen, "__init__", spawn)
    clean.cleanup = clean.Cleanup.cleanup = lambda: is_cleaning("mn -c")
