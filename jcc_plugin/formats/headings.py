"""Column headings and attribute names as people write them, such as `Bandwidth (Mbps)` or `delay_ms`."""

from __future__ import annotations

import re
import unicodedata

from jcc_plugin.formats.fields import Record

_BRACKETED = re.compile(r"([^(\[]*)[(\[]([^)\]]*)[)\]]\s*")
_SUFFIXED = re.compile(r"(.*?[A-Za-z])(?:[\s_-]+in)?[\s_/,-]+([A-Za-z%\u00b5\u03bc]+(?:/\w+)?)\s*")
_RATE_UNIT = re.compile(r"([kmgt]?)bps", re.IGNORECASE)


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.lower())


def known_words(record: Record) -> dict[str, str]:
    """The key that each squeezed word stands for."""
    return {squeezed(word): key for word, key in (*record.other_words.items(), *((key, key) for key in record.fields))}


def split_heading(heading: str, words: dict[str, str]) -> tuple[str | None, str]:
    """The key that a heading stands for, if any, and what follows it, which may be a unit."""
    if len(heading) > 100:
        return None, ""
    heading = unicodedata.normalize("NFKC", heading)
    if key := words.get(squeezed(heading)):
        return key, "%" if "%" in heading else ""
    match = _BRACKETED.fullmatch(heading) or _SUFFIXED.fullmatch(heading)
    if not match or squeezed(match[1]) not in words:
        return None, ""
    unit = match[2].strip().removeprefix("in ")
    # Headings are often all in one case, and nobody heads a column of bytes with "mbps".
    if (rate := _RATE_UNIT.fullmatch(unit)) and (unit.islower() or unit.isupper()):
        unit = f"{rate[1]}bit/s"
    return words[squeezed(match[1])], unit
