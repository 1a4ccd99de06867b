"""A short cut through the long lists of a TOML scenario: flat tables of plain values are JSON in all but punctuation.

It takes a list only if its entries stand together and are all that simple. The parser gets all the rest.
Measured: tomli alone takes 3 times as long; at 100,000 nodes rtoml is about as fast, but takes 809 MB against 207.
"""

from __future__ import annotations

import json
import re
from typing import Any

from jcc_plugin.formats.limits import LONGEST_LISTS

_VALUE = r'"[\w .+/%-]*"|-?(?:0|[1-9][0-9]{0,17})(?:\.[0-9]+)?(?:e[+-]?[0-9]+)?|true|false'
_BODY = rf"((?:[a-z_]{{1,30}} = (?:{_VALUE})\n){{1,20}})\n*"


def split_off_lists(text: str) -> tuple[str, dict[str, list[Any]]]:
    """The text with one empty entry in place of each such list, but its lines kept, and the lists."""
    lists: dict[str, list[Any]] = {}
    if '"""' in text or "'''" in text:
        return text, lists
    for key in LONGEST_LISTS:
        heading = f"[[{key}]]\n"
        start = end = 0 if text.startswith(heading) else text.find(f"\n{heading}") + 1
        next_entry = re.compile(re.escape(heading) + _BODY).match
        bodies = []
        while match := next_entry(text, end):
            bodies.append(match[1][:-1])
            end = match.end()
        if not bodies:
            continue
        pairs = '},{"'.join(bodies).replace(" = ", '":')
        entries = json.loads('[{"' + pairs.replace("\n", ',"') + "}]")
        if sum(map(len, entries)) == pairs.count("\n") + len(bodies):  # no key is repeated
            lists[key] = entries
            text = text[:start] + heading + "\n" * (text.count("\n", start, end) - 1) + text[end:]
    return text, lists
