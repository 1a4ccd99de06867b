"""The names of contents, made fit to be shown."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from jcc_plugin.demand.names import quoted
from jcc_plugin.demand.trace import Indices, stable_hashes
from jcc_plugin.formats.limits import MAX_NAME_LENGTH
from jcc_plugin.formats.tables import _SPREADSHEET_TEXT
from jcc_plugin.formats.traces.batch import Numbering
from jcc_plugin.formats.traces.report import Report
from jcc_plugin.text.quantities import counted

_MAY_BE_DRESSED = re.compile(r"\n(?:[=']|\d+[.,]0+\n)")
_IPV4 = r"(?<![\d.])\d{1,3}(?:\.\d{1,3}){3}(?!\d)"
_HOST = r"(?<![\w.-])[\w-]+(?:\.[\w-]+)+"
_IPV6 = r"(?<![\w:])[0-9A-Fa-f]*(?::[0-9A-Fa-f.]*){2,7}"
_ESCAPE = re.compile(r"%[0-9A-Fa-f]{2}")
_MOST_COMPARED = 100_000
_AT_ONCE = 1000


def undressed(names: list[str]) -> tuple[list[str], Indices | None]:
    """The names without what spreadsheets add, as in 7.0, and each one's new number if any changed."""
    if not _MAY_BE_DRESSED.search("\n".join(["", *names, ""])):
        return names, None
    numbering = Numbering()
    plain = ["".join(found.groups("")).strip() if (found := _SPREADSHEET_TEXT.fullmatch(n)) else n for n in names]
    numbers = numbering.numbers([new or old for new, old in zip(plain, names, strict=True)])
    return list(numbering), numbers


def shown(names: list[str], clients: Sequence[str], report: Report) -> tuple[str, ...]:
    names = _without_addresses(names, clients, report)
    if max(map(len, names)) > MAX_NAME_LENGTH:
        keep = MAX_NAME_LENGTH - 17
        names = [n if len(n) <= MAX_NAME_LENGTH else f"{n[:keep]}~{int(stable_hashes([n])[0]):016x}" for n in names]
    return tuple(names)


def _without_addresses(names: list[str], clients: Sequence[str], report: Report) -> list[str]:
    """A URL may hold the address of a client, as in /whoami?ip=192.0.2.1."""
    addresses = {client: number for number, client in enumerate(clients) if "." in client or ":" in client}
    for client, number in list(addresses.items()):
        if ":" in client and (inner := re.search(_IPV4, client)):
            addresses.setdefault(inner[0], number)
    kinds = {_IPV6 if ":" in one else _IPV4 if one[-1].isdigit() else _HOST for one in addresses}
    patterns, changed = [re.compile(kind) for kind in sorted(kinds)], 0
    # Most names of most logs have no run of digits and dots, which this finds far sooner.
    quick = re.compile(r"\.\d{1,3}\.\d{1,3}\.\d").search if kinds == {_IPV4} else bool
    for start in range(0, len(names) if addresses else 0, _AT_ONCE):
        if not quick(text := "\n".join(names[start : start + _AT_ONCE])):
            continue
        if all(addresses.keys().isdisjoint(pattern.findall(_ESCAPE.sub("   ", text))) for pattern in patterns):
            continue
        for index, name in enumerate(names[start : start + _AT_ONCE], start):
            for pattern in patterns:
                for found in reversed(list(pattern.finditer(_ESCAPE.sub("   ", name)))):
                    if found[0] in addresses:
                        name = f"{name[: found.start()]}(client {addresses[found[0]] + 1}){name[found.end() :]}"
            changed, names[index] = changed + (name != names[index]), name
    if changed:
        report.note(f"a client's address was replaced by its number in {counted(changed, 'name')}")
    return names


def note_near_twins(names: Sequence[str], report: Report) -> None:
    spellings: dict[str, str] = {}
    for name in names[:_MOST_COMPARED]:
        if spellings.setdefault(unicodedata.normalize("NFKC", name).lower().rstrip("."), name) != name:
            report.note(f"{quoted(name)} counts as an item of its own, though another is spelt almost so")
            break
