"""ndnSIM's annotated topologies: `router`, then `link` with `src dst bandwidth metric [delay [queue [loss]]]`."""

from __future__ import annotations

import re

from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import RATE, SHARE, TIME
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.attributes import position_of
from jcc_plugin.formats.source import Source

_SPACED_UNIT = re.compile(r"(?<=\d)[ \t](?=(?:[kmg]i?)?(?:bps|b/s|bit/s)\b|[mun]?s(?:\s|$))", re.IGNORECASE)


def claims(source: Source) -> bool:
    return any(line.lower() == "router" for line in source.head)


def read(source: Source, draft: Draft) -> None:
    section, delay = "", None
    for line in draft.lines(source):
        words = line.partition(" #")[0].partition("\t#")[0].split(maxsplit=2)
        if (section, line.lower()) in (("", "router"), ("router", "link")):
            section = line.lower()
        elif section == "router":
            numbers = words[2].split() if len(words) > 2 else []
            draft.add_node(words[0], position=position_of(numbers[1], numbers[0]) if len(numbers) > 1 else None)
        elif section == "link":
            delay = _add_link(draft, words, delay)
    if section != "link":
        raise InputError(f"there is no line that says {'link' if section else 'router'}; was the file cut short?")


def _add_link(draft: Draft, words: list[str], delay: float | None) -> float | None:
    """Returns the delay that the next link inherits if it gives none, as in ndnSIM."""
    if len(words) < 2:
        raise InputError("a link is written as: src dst bandwidth metric delay")
    a, b = words[:2]
    if (b, a) in draft.links:
        draft.remarks["dropped {} written again in reverse, as ndnSIM does"] += 1
        return delay
    columns = _SPACED_UNIT.sub("", words[2]).split() if len(words) > 2 else []
    if len(columns) > 1 and re.fullmatch(r"[\d.]+[mun]?s", columns[1]):
        raise InputError(f"{columns[1]!r} stands where the metric belongs: the delay comes after that")
    if len(columns) > 2:
        delay = TIME.read_text("delay", columns[2], _unit(draft, "delay", columns[2], "s"))
    elif delay is not None:
        draft.remarks["{} with no delay took that of the link above, as in ndnSIM"] += 1
    rate = RATE.read_text("bandwidth", columns[0], _unit(draft, "rate", columns[0], "bit/s")) if columns else None
    draft.add_link(a, b, rate, delay, loss=_loss(draft, columns[4]) if len(columns) > 4 else 0.0)
    return delay


def _unit(draft: Draft, key: str, text: str, usual: str) -> str:
    if not text[-1].isdigit() or text == "0":
        return ""
    if key not in draft.units:
        draft.remarks[f"{{}} with no unit for the {key}: read as {usual}, as in ndnSIM; --units names another"] += 1
    return draft.unit(key, usual)


def _loss(draft: Draft, model: str) -> float:
    rate = re.search(r"ErrorRate=([^,]+)", model)
    if rate and model.startswith("ns3::RateErrorModel") and "ERROR_UNIT_PACKET" in model:
        draft.remarks["{} with packet loss, which the simulator applies and the model ignores"] += 1
        return float(SHARE.read_in("ErrorRate", rate[1]))
    draft.remarks["ignored the error model of {}: only a rate per packet is read"] += 1
    return 0.0
