"""MiniEdit's saved topologies (.mn). Controllers are not nodes, and a legacy router is a host."""

from __future__ import annotations

from typing import Any

from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import NAME
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.attributes import position_of
from jcc_plugin.formats.readers.mininet_links import add_link

# Each list of nodes, and how MiniEdit names one that has no hostname. The last two are Mininet-WiFi's.
_PREFIXES = {"hosts": "h", "switches": "s", "stations": "sta", "aps": "ap"}


def claims(data: dict[str, Any]) -> bool:
    return "hosts" in data and ("switches" in data or "application" in data)


def read(data: Any, draft: Draft) -> None:
    if not isinstance(data, dict):
        raise InputError("this is not a MiniEdit file")
    for section, prefix in _PREFIXES.items():
        for node in draft.each(section, data.get(section, [])):
            options = _options(node)
            name = _name(options, "hostname") if "hostname" in options else prefix + _name(node, "number")
            forwards = section in ("switches", "aps") and options.get("switchType") != "legacyRouter"
            draft.add_node(name, position=position_of(node.get("x"), node.get("y")), forward_only=forwards)
    for link in draft.each("links", data.get("links")):
        add_link(draft, _name(link, "src"), _name(link, "dest"), _options(link))


def _options(entry: dict[str, Any]) -> dict[str, Any]:
    options = entry.get("opts") or {}
    if not isinstance(options, dict):
        raise InputError("opts: must be a table of keys")
    return options


def _name(entry: dict[str, Any], key: str) -> str:
    if key not in entry:
        raise InputError(f"{key}: missing")
    name: str = NAME.read_in(key, entry[key])
    return name
