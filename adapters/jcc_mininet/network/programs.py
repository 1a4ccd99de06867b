"""The user's own programs that run on a network's nodes."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any


def running_programs(nodes: Iterable[Any]) -> list[str]:
    """The names of those that a node's shell has started, or that are in a node's own namespace."""
    shells, namespaces, names = set(), set(), set()
    for node in nodes:
        shells.add(node.pid)
        if node.inNamespace:
            with suppress(OSError):
                namespaces.add(Path(f"/proc/{node.pid}/ns/net").readlink())
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):  # it has ended
            name, _, rest = (process / "stat").read_text(errors="replace").partition("(")[2].rpartition(")")
            ours = int(rest.split()[1]) in shells or (process / "ns/net").readlink() in namespaces
            if ours and int(process.name) not in shells:
                names.add(name)
    return sorted(names)
