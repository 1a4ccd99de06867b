"""Link options in Mininet's units, which Mini-NDN and MiniEdit pass on to it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from jcc_plugin.formats.definitions import RATE, SHARE, TIME
from jcc_plugin.formats.draft import Draft

_MOST_THAT_MININET_SHAPES = 1000e6
_ZERO = re.compile(r"0+(?:\.0*)?")
_NO_UNIT = (
    "{} with no unit for the delay, which tc reads as us or ns, by version: left out; say which, as in --units us"
)


def add_link(draft: Draft, a: str, b: str, options: Mapping[str, Any]) -> None:
    given = {key: str(options[key]).strip() for key in ("bw", "delay", "loss") if options.get(key) not in (None, "")}
    rate = None
    if not _ZERO.fullmatch(given.get("bw", "0")):
        rate = RATE.read_text("bw", given["bw"], draft.unit("rate", "Mbit/s"))
        if rate > _MOST_THAT_MININET_SHAPES:
            draft.remarks["{} with bw over 1000, taken as written, though Mininet itself would not shape to it"] += 1
    delay = _delay(draft, given["delay"]) if "delay" in given else None
    draft.add_link(a, b, rate, delay, loss=SHARE.read_text("loss", given["loss"], "%") if "loss" in given else 0.0)


def _delay(draft: Draft, text: str) -> float | None:
    bare = re.fullmatch(r"[\d.]+", text) and not _ZERO.fullmatch(text)
    unit = draft.unit("delay") if bare else ""
    delay = TIME.read_text("delay", text, unit)
    if bare and not unit:
        draft.remarks[_NO_UNIT] += 1
        return None
    return delay
