"""Stand-ins that give a script's controller the time to start, however and whenever the script starts it."""

from __future__ import annotations

import shutil
import socket
import time
from contextlib import suppress
from typing import Any

from jcc_mininet.network.bridge import remove_bridge
from jcc_mininet.network.declared import Remarks
from jcc_mininet.scripts.handover import intercept
from jcc_mininet.scripts.stand_ins import StandIns

_PATIENCE = 3.0  # seconds, when the switches start and again when the network is ready


class PatientStandIns(StandIns):
    """A controller that was not there when it was added is asked again before a bridge replaces a switch."""

    def __init__(self, remarks: Remarks, *, ovs: bool) -> None:
        super().__init__(remarks, ovs=ovs)
        self._deadlines: dict[Any, float] = {}  # by controller
        self._waiting: dict[Any, list[Any]] = {}  # switches that lack only their controllers

    def install(self) -> None:
        from mininet.node import Controller

        def start(original: Any, controller: Any, *arguments: Any, **keywords: Any) -> None:
            # A subclass may choose its command only as it starts.
            if self._ovs and shutil.which(controller.command.split()[0]):
                self._absent_controllers.discard(controller)
            original(controller, *arguments, **keywords)

        super().install()
        intercept(Controller, "start", start)

    def restore_switches(self) -> None:
        """Start the user's own switches in place of the bridges, where their controller has come since."""
        self._deadlines.clear()
        waiting, self._waiting = self._waiting, {}
        late = [s for s in waiting if s in self._bridges and not self._ovs_obstacle(s, waiting[s])]
        for switch in late:
            self._bridges.discard(switch)
            remove_bridge(switch)
        for switch in late:
            switch.batch = False
            switch.start(waiting[switch])
            self._remarks.add("their controller came later, so these switches took the bridges' place", switch.name)

    def _ovs_obstacle(self, switch: Any, controllers: list[Any]) -> str | None:
        if super()._ovs_obstacle(switch, controllers) and not super()._ovs_obstacle(switch, []):
            self._await_any(controllers)
            if set(controllers) <= self._absent_controllers:
                self._waiting[switch] = controllers
        return super()._ovs_obstacle(switch, controllers)

    def _await_any(self, controllers: list[Any]) -> None:
        from mininet.node import Controller

        # Mininet's own start() runs a command, and that is known to be missing.
        hopeful = [controller for controller in controllers if type(controller).start is not Controller.start]
        for controller in hopeful:
            self._deadlines.setdefault(controller, time.monotonic() + _PATIENCE)
        while hopeful := [c for c in hopeful if time.monotonic() < self._deadlines[c]]:
            if listening := set(filter(_listens, hopeful)):
                self._absent_controllers -= listening
                return
            time.sleep(0.1)


def _listens(controller: Any) -> bool:
    with suppress(OSError), socket.create_connection((controller.IP(), int(controller.port)), timeout=1):
        return True
    return False
