"""Mini-NDN's topology files, wired and Wi-Fi. Names keep their letter case, but match in any."""

from __future__ import annotations

import re
from collections.abc import Iterator

from jcc_plugin.demand.names import nearest, quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.attributes import position_of
from jcc_plugin.formats.readers.mininet_links import add_link
from jcc_plugin.formats.source import Source

_SECTION = re.compile(r"\[\s*(\w+)\s*\]\s*(?:[#;].*)?")
_LAST_SECTION = re.compile(r"\[\s*(?:links|adhocnetwork)\s*\]", re.IGNORECASE)
_ON_RADIO = ("stations", "cars")
_HOSTS = ("nodes", *_ON_RADIO)
_SWITCHES = ("switches", "accesspoints")
_LINK = re.compile(r"([^\s:]+)\s*:\s*([^\s:=]+)(?::\S*)?(\s.*)?")
_OPTION = re.compile(r"(?<!\S)([\w-]+)\s*=\s*(\S*(?:\s+[A-Za-z]+(?=\s|$)(?!\s*=))?)")
_REMARK = re.compile(r"\s[#;]")
_LINK_OPTIONS = ("bw", "delay", "loss", "jitter", "max_queue_size")


def claims(source: Source) -> bool:
    headings = [_SECTION.fullmatch(line) for line in source.head if not line.startswith(";")]
    known = (*_HOSTS, *_SWITCHES, "links")
    return bool(headings and headings[0]) and any(heading and heading[1].lower() in known for heading in headings)


def read(source: Source, draft: Draft) -> None:
    names: dict[str, str] = {}
    members: dict[str, list[str]] = {}
    for section, line in _entries(source, draft):
        if section in _HOSTS or section in _SWITCHES:
            name = re.split(r"[\s:]", line, maxsplit=1)[0]
            x, _, rest = _options(line).get("position", "").partition(",")
            name = names.setdefault(name.lower(), name)
            draft.add_node(
                name, position=position_of(x, rest.split(",")[0]) if x else None, forward_only=section in _SWITCHES
            )
            members.setdefault(section, []).append(name)
    for section, line in _entries(source, draft):
        if section == "links":
            if (match := _LINK.fullmatch(line)) is None:
                raise InputError("a link is written as: a:b delay=10ms bw=10")
            options = _options(match[3] or "")
            _check_options(match[3] or "", options)
            a, b = (names.get(end.lower(), end) for end in match.group(1, 2))
            add_link(draft, a, b, options)
    _add_radio_channel(draft, members)
    if not _LAST_SECTION.search(source.text) or not (draft.links or draft.channels):
        raise InputError("there is nothing under [links]; was the file cut short?")


def _add_radio_channel(draft: Draft, members: dict[str, list[str]]) -> None:
    """Stations that the file does not link find each other, and the access points, by radio."""
    linked = {end for ends in draft.links for end in ends}
    if loose := [name for section in _ON_RADIO for name in members.get(section, ()) if name not in linked]:
        draft.channels.append(loose + members.get("accesspoints", []))


def _entries(source: Source, draft: Draft) -> Iterator[tuple[str, str]]:
    section = ""
    for line in draft.lines(source):
        if line[0] == "[":
            if (match := _SECTION.fullmatch(line)) is None:
                raise InputError(f"{quoted(line)} is not a section's heading")
            section = match[1].lower()
        elif line[0] != ";":
            yield section, _REMARK.split(line, maxsplit=1)[0]


def _options(text: str) -> dict[str, str]:
    return {key.lower(): value.strip("\"'") for key, value in _OPTION.findall(text)} if "=" in text else {}


def _check_options(text: str, options: dict[str, str]) -> None:
    if rest := _OPTION.sub("", text).replace("_", "").strip():
        raise InputError(f"{quoted(rest)} is not an option such as delay=10ms")
    for key, value in options.items():
        if not value:
            raise InputError(f"{key}: missing its value")
        if key not in _LINK_OPTIONS and "did you mean" in (hint := nearest(key, _LINK_OPTIONS)):
            raise InputError(f"unknown option {quoted(key)}{hint}")
