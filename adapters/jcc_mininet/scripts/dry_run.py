"""A process that runs a job with nothing started, and writes down the network that it would have had."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import msgspec

from jcc_mininet.job import Blueprint, Job, Reading
from jcc_mininet.network.declared import Remarks, members, read_net
from jcc_mininet.scripts.commands import Commands
from jcc_mininet.scripts.forks import fork_in_error, fork_in_network
from jcc_mininet.scripts.guard import confine
from jcc_mininet.scripts.handover import Handover, intercept
from jcc_mininet.scripts.imports import Imports, unloadable
from jcc_mininet.scripts.inert import disarm_mininet, disarm_python
from jcc_mininet.scripts.names import interface_fault, node_fault
from jcc_mininet.scripts.shadow import Shadow
from jcc_mininet.scripts.source import explain, is_python_2
from jcc_mininet.system.installation import find_mininet
from jcc_plugin.errors import JccError

_PATIENCE = 3.0  # seconds; nothing takes time here, so a script that goes on longer waits for what never comes


class DryRun(Handover):
    def __init__(self, folder: Path) -> None:
        super().__init__(self._report, _PATIENCE)
        self._job = msgspec.json.decode((folder / "job.json").read_bytes(), type=Job)
        self._answer = (folder / "reading.json").open("wb")
        self._commands = Commands()
        self._remarks = Remarks()
        find_mininet()
        for name in self._job.absent_modules:
            self._remarks.add("placeholders stood in for modules that are not installed, or do not load here", name)
        sys.meta_path.insert(0, Imports(self._job.absent_modules))
        confine(folder)
        Shadow(folder / "files").install()
        disarm_python(self._commands, self._stuck)
        disarm_mininet(self._commands)
        self._whole: list[Any] = []  # the networks that have all their links

    def _install(self) -> None:
        from mininet.net import Mininet
        from mininet.topo import Topo

        def adding(original: Any, topo: Any, name: Any, **options: Any) -> Any:
            if name in topo.g.node:
                self._remarks.add("the Topo adds each of these names more than once, which makes one node", str(name))
            return original(topo, name, **options)

        def configuring(original: Any, net: Any) -> None:
            self._whole.append(net)
            original(net)

        super()._install()
        intercept(Mininet, "configHosts", configuring)
        intercept(Topo, "addNode", adding)

    def read(self) -> NoReturn:
        try:
            self.run(self._job)
            self._finish(Reading(error=f"{self._job.label}: the topology has no nodes"))
        except JccError as error:
            self._finish(Reading(error=str(error), conclusive=not self._commands.forked))
        except (Exception, SystemExit) as error:
            self.failed_with(error)
            message = explain(error, self._job.label)
            if self.questions:
                message += " (it asked for input and got an empty line; make it take arguments, after --)"
            self._finish(Reading(error=message, conclusive=is_python_2(error), absent_module=unloadable(error)))

    def _stuck(self) -> NoReturn:
        self.offer()
        error = TimeoutError("it waits for something that does not happen while a topology is read")
        self.failed_with(error)
        self._finish(Reading(error=f"{self._job.label}: {error}", conclusive=False))

    def failed_with(self, error: BaseException | None) -> None:
        """Once the topology is known, the likely cause is output that the script expected of its commands."""
        if error and (refusal := fork_in_error(error, self._job.label)):
            self._finish(Reading(error=refusal))
        if error is None or self.done or not self.nets:
            return
        net = self.latest() or self.nets[-1]
        if net not in self._whole:
            net = _with_plain_nodes(net)
        if net is not None and net.links:
            self.stand_down()
            self._remarks.add(
                "the script stopped after it had described its network, which is given as it was then",
                explain(error, self._job.label),
            )
            self._report(net)

    def _report(self, net: Any) -> NoReturn:
        from mininet.node import OVSSwitch, RemoteController, UserSwitch
        from mininet.nodelib import NAT

        if refusal := fork_in_network(net, self._job.label):
            self._finish(Reading(error=refusal))
        topology, warnings = read_net(net, self._commands.is_down)
        nodes, _ = members(net)
        interfaces = [intf for node in nodes for intf in node.intfList() if intf.name != "lo"]
        for name in self._commands.shaping:
            self._remarks.add(
                "the script's own tc commands are not read here, though `jcc run` sees their effect", name
            )
        for question in self.questions:
            self._remarks.add("the script asked for input, and got an empty line", repr(question))
        faults = (
            *(node_fault(str(node.name)) for node in nodes),
            *(interface_fault(intf.name) for intf in interfaces if intf.link),
        )
        remote = any(isinstance(controller, RemoteController) for controller in net.controllers)
        self._finish(
            Reading(
                blueprint=Blueprint(topology.nodes, topology.links),
                warnings=(*warnings, *self._remarks.sentences()),
                needs_machine=any(intf.link is None for intf in interfaces)
                or any(isinstance(node, NAT) or (remote and isinstance(node, UserSwitch)) for node in nodes),
                needs_ovs=any(isinstance(node, OVSSwitch) for node in nodes),
                unfit=next(filter(None, faults), None),
            )
        )

    def _finish(self, reading: Reading) -> NoReturn:
        self._answer.write(msgspec.json.encode(reading))
        for stream in (self._answer, sys.stdout, sys.stderr):
            if not stream.closed:
                stream.flush()
        # No exception would do: the script could catch it, and its threads would go on.
        os._exit(0)


def _with_plain_nodes(net: Any) -> Any:
    """The network of its Topo, without the script's own classes of nodes, which may need what is not here."""
    from mininet.net import Mininet
    from mininet.topo import Topo

    if not isinstance(topo := getattr(net, "topo", None), Topo):
        return None
    for name in topo.nodes():
        topo.setNodeInfo(name, {"isSwitch": True} if topo.isSwitch(name) else {})
    with suppress(Exception):
        return Mininet(topo, controller=None, link=net.link, intf=net.intf)
    return None


if __name__ == "__main__":
    DryRun(Path(sys.argv[1]).resolve()).read()
