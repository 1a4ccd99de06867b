"""What the shell commands of a dry run would have answered, and would have done to the links."""

from __future__ import annotations

import re
from typing import Any

# What scripts ask before they build anything, and stop on if they hear nothing.
_ANSWERS = {
    r"(?:which|command -v) (\S+)": r"/usr/bin/\1",
    r"(\S+) --version": r"\1 2.17.0",
    r"sysctl (?:-w )?([\w.]+)=(\S+)": r"\1 = \2",
    r"(?:ifconfig|ip link show(?: dev)?) (\S+)(?: 2>\S+)?": r"\1: flags=<UP>",
}
# Each way to cut an interface off: the command that does it, and the one that undoes it.
_OUTAGES = (
    (
        r"\b(?:ifconfig|ip +l\w* +set(?: +dev)?) +(\S+) (?:.* )?down\b|\b(?:ifdown|ip +l\w* +del\w*(?: +dev)?) +(\S+)",
        r"\b(?:ifconfig|ip +l\w* +set(?: +dev)?) +(\S+) (?:.* )?up\b|\bifconfig +(\S+) +\d|\bifup +(\S+)",
    ),
    (r"\bip +l\w* +set +down(?: +dev)? +(\S+)", r"\bip +l\w* +set +up(?: +dev)? +(\S+)"),
    (r"\bmod-port +(\S+ +\S+) +down\b", r"\bmod-port +(\S+ +\S+) +up\b"),
    (r"\b(?:del-port|delif) +(?:\S+ +)?(\S+)", r"\b(?:add-port|addif) +\S+ +(\S+)"),
    (r"\b(?:del-br|delbr) +(\S+)", r"\b(?:add-br|addbr) +(\S+)"),
    (r"\btc .*\bdev +(\S+) .*\bloss +100\b", r"\btc +qdisc .*\bdev +(\S+)"),
)
_LINK_STATE = 2  # the first rows all set this one flag


class Commands:
    """Stands for every shell: it runs nothing, and remembers which interfaces were to be shaped or cut off."""

    def __init__(self) -> None:
        self.shaping: list[str] = []
        self.forked = False  # the script's child, which may have been the one to build, did not run
        self._machine: dict[str, Any] = {}  # the nodes in the machine's own namespace, by name
        self._outages: set[tuple[Any, int]] = set()

    def watch(self, node: Any) -> None:
        if not node.inNamespace:
            self._machine[str(node.name)] = node

    def is_down(self, intf: Any) -> bool:
        return any((part, way) in self._outages for part in (intf, intf.node) for way in range(len(_OUTAGES)))

    def answer(self, *words: Any, node: Any = None) -> str:
        flat = words[0] if len(words) == 1 and isinstance(words[0], list | tuple) else words
        text = " ".join(map(str, flat)).strip()
        if shaped := re.search(r"\btc +(?:qdisc|class) +(?:add|change|replace) +dev +(\S+)", text):
            self.shaping.append(shaped[1])
        for command in re.split(r"[;&|\n]| -- ", re.sub("['\"]", "", text)):
            self._follow(command, node)
        for question, reply in _ANSWERS.items():
            if asked := re.fullmatch(question, text):
                return asked.expand(reply) + "\n"
        return ""

    def _follow(self, command: str, node: Any) -> None:
        for row, (cut, mend) in enumerate(_OUTAGES):
            way = 0 if row < _LINK_STATE else row
            if found := re.search(cut, command):
                self._outages.add((self._subject(found, node), way))
            elif self._outages and (found := re.search(mend, command)):
                self._outages.discard((self._subject(found, node), way))

    def _subject(self, found: re.Match[str], node: Any) -> Any:
        """The interface or the switch that a command names, as seen from the namespace in which it runs."""
        switch, _, name = found[found.lastindex or 0].rpartition(" ")
        if name.isdigit() and (owner := self._machine.get(switch.strip())):
            return owner.intfs.get(int(name))
        if intf := getattr(node, "nameToIntf", {}).get(name):
            return intf
        if getattr(node, "inNamespace", False):
            return None
        owners = (other for other in self._machine.values() if name in other.nameToIntf)
        return self._machine.get(name) or next((owner.nameToIntf[name] for owner in owners), None)
