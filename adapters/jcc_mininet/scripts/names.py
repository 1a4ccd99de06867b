"""Names that Mininet would pass to a shell unquoted, or that Linux would refuse."""

from __future__ import annotations

import re

_PLAIN = re.compile(r"\w[\w.+-]*", re.ASCII)
_LONGEST_INTERFACE = 15


def node_fault(name: str) -> str | None:
    if _PLAIN.fullmatch(name):
        return None
    return f"Mininet would pass the name {name!r} to a shell as it is; use letters, digits, '_', '.' and '-' only"


def interface_fault(name: str) -> str | None:
    if len(name) <= _LONGEST_INTERFACE:
        return node_fault(name)
    return (
        f"the interface name {name!r} is too long, as Linux allows {_LONGEST_INTERFACE} characters: "
        "shorten the node's name, or give addLink an intfName1 and an intfName2"
    )
