"""The values that a field takes in a sweep: lists, ranges, and factors on the scenario's own value."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any

from jcc_plugin.demand.names import quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.fields import Count, Field, Quantity, Shape

Value = float | str | None
MOST_POINTS = 100_000
_USUAL_STEPS = 5
_FACTOR = Quantity("number")
_IS_FACTOR = re.compile(r"[x\N{MULTIPLICATION SIGN}][\d.]")
_RANGE = re.compile(r"(.+?)\.\.(.+?)(?::(\d{1,9})?(log)?)?")


def read_values(given: str | Iterable[Any], field: Field) -> tuple[tuple[Value, ...], bool]:
    """The values in bare numbers, each once, and whether they are factors."""
    if isinstance(given, str):
        given = given.split(",")
    elif not isinstance(given, Iterable):
        raise InputError(f"give a list of values, not {quoted(given)}")
    words = [word.strip() if isinstance(word, str) else word for word in given]
    if not words or any(isinstance(word, str) and not word for word in words):
        raise InputError("a value is missing")
    numeric = isinstance(field.shape, Quantity | Count)
    factors = {numeric and isinstance(word, str) and bool(_IS_FACTOR.match(word)) for word in words}
    if len(factors) > 1:
        raise InputError("give either factors such as x2 or plain values, not both")
    scales = factors.pop()
    values: list[Value] = []
    for word in words:
        if field.keeps_null and (word is None or str(word).lower() in ("none", "unlimited")):
            values.append(None)
            continue
        text = re.sub(r"(^|\.\.)[x\N{MULTIPLICATION SIGN}]", r"\1", word) if scales else word
        shape = _FACTOR if scales else field.shape
        span = _RANGE.fullmatch(text) if numeric and isinstance(text, str) else None
        values += _spanned(span, shape) if span else [shape.read(text)]
    return tuple(dict.fromkeys(values)), scales


def _spanned(span: re.Match[str], shape: Shape) -> Iterator[float]:
    first, last, whole = shape.read(span[1]), shape.read(span[2]), isinstance(shape, Count)
    count = int(span[3]) if span[3] else abs(last - first) + 1 if whole and not span[4] else _USUAL_STEPS
    if first != last and not 2 <= count <= MOST_POINTS:
        raise InputError(f"the range {quoted(span[0])} must have from 2 to {MOST_POINTS:,} values: end it with :N")
    if span[4] and min(first, last) <= 0:
        raise InputError(f"the range {quoted(span[0])} is logarithmic, so both ends must be above 0")
    for step in range(count if first != last else 1):
        share = step / max(count - 1, 1)
        value = first * (last / first) ** share if span[4] else first + (last - first) * share
        yield round(value) if whole else float(f"{value:.12g}")
