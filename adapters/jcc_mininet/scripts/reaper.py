"""Removes what a killed run left in the machine's own network namespace.

Only a script that needs that namespace, for Open vSwitch, NAT or a real interface, can leave anything. Its runner
writes each interface and bridge into a ledger as it is made, and holds a lock on that file for as long as it lives.
"""

from __future__ import annotations

import fcntl
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from jcc_mininet.scripts.handover import intercept
from jcc_mininet.system.kernel import attempt, module_command

_PATIENCE = 15.0  # seconds


@contextmanager
def reaping(folder: Path) -> Iterator[Path]:
    """Give the ledger's path. The reaper acts after the block, or after our own death."""
    path = folder / "ledger"
    with path.open("x+") as ledger:
        command = [*module_command(__name__), str(ledger.fileno())]
        process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            pass_fds=[ledger.fileno()],
            start_new_session=True,
        )
    try:
        yield path
    finally:
        with suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=2 * _PATIENCE)


def keep_ledger(path: str) -> None:
    """From now on, record the veths and bridges that Mininet makes in our namespace."""
    from mininet.link import Link
    from mininet.node import OVSSwitch, Switch

    ledger = Path(path).open("a", buffering=1)  # noqa: SIM115 (it must stay open, and locked, until we die)
    fcntl.flock(ledger, fcntl.LOCK_EX)

    def record(name: str) -> None:
        with suppress(OSError):
            ledger.write(f"{name} {socket.if_nametoindex(name)}\n")

    def linked(original: Any, link: Any, *arguments: Any, **keywords: Any) -> None:
        original(link, *arguments, **keywords)
        for intf in (link.intf1, link.intf2):
            if not intf.node.inNamespace:
                record(intf.name)

    def started(original: Any, switch: Any, *arguments: Any, **keywords: Any) -> None:
        original(switch, *arguments, **keywords)
        if isinstance(switch, OVSSwitch):
            ledger.write(f"{switch.name} ovs\n")
        if not switch.inNamespace:
            record(switch.name)

    intercept(Link, "__init__", linked)
    for kind in Switch.__subclasses__():
        intercept(kind, "start", started)


def _reap(descriptor: int) -> None:
    sys.stdin.read()
    deadline = time.monotonic() + _PATIENCE
    with open(descriptor) as ledger:
        while time.monotonic() < deadline:
            with suppress(BlockingIOError):
                fcntl.flock(ledger, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            time.sleep(0.05)
        for name, index in (line.split() for line in ledger):
            if index == "ovs":
                attempt("ovs-vsctl", "-t", 2, "--if-exists", "del-br", name)
            # The kernel does not reuse an index, so an interface that someone has since made under this name is safe.
            elif (int(index), name) in socket.if_nameindex():
                attempt("ip", "link", "delete", "dev", name)


if __name__ == "__main__":
    _reap(int(sys.argv[1]))
