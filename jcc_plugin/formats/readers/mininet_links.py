"""Link options in Mininet's units, which Mini-NDN and MiniEdit pass on to it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import RATE, SHARE, TIME
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.units import parse_quantity

_MOST_THAT_MININET_SHAPES = 1000e6


def add_link(draft: Draft, a: str, b: str, options: Mapping[str, Any]) -> None:
    given = {key: str(options[key]).strip() for key in ("bw", "delay", "loss") if options.get(key) not in (None, "")}
    values: dict[str, Any] = {}
    for key, text in given.items():
        try:
            if key == "bw":
                values["rate"] = RATE.read(rate) if (rate := parse_quantity(text, "rate", unit="Mbit/s")) else None
            elif key == "loss":
                values["loss"] = SHARE.read(parse_quantity(text, "ratio", unit="%"))
            elif re.fullmatch(r"[\d.]+", text) and TIME.read(text):
                draft.remarks["{} with a delay that has no unit, left out: tc reads it as us or ns, by version"] += 1
            else:
                values["delay"] = TIME.read(text)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
    if (values.get("rate") or 0) > _MOST_THAT_MININET_SHAPES:
        draft.remarks["{} with bw over 1000, taken as written, though Mininet itself would not shape to it"] += 1
    draft.add_link(a, b, **values)
