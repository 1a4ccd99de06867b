"""Quantities as people read them."""

from __future__ import annotations

import math

_PREFIXES = ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k"), (1.0, ""), (1e-3, "m"), (1e-6, "u"), (1e-9, "n"))


def format_quantity(value: float | None, unit: str) -> str:
    """Four digits and an SI prefix, as in `10.24 ms`. Seconds and joules take no prefix above 1."""
    if value is None:
        return "-"
    if value == 0 or (unit in ("s", "J") and abs(value) >= 1):
        return f"{value:,.0f} {unit}" if abs(value) >= 1000 else f"{value:.4g} {unit}"
    if unit in ("bit", "B", "bit/s") and abs(value) < 1:
        return f"{value:.4g} {unit}"
    scale, prefix = next((step for step in _PREFIXES if abs(value) >= step[0] * 0.99995), _PREFIXES[-1])
    return f"{value / scale:.4g} {prefix}{unit}"


def counted(count: int, noun: str) -> str:
    """As in `1 link` and `2,000 links`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def format_gap(gap: float) -> str:
    """A proven gap in percent, rounded up so that it claims no more than was proven."""
    return f"{math.ceil(gap * 1e5 - 1e-3) / 1e3:g}%"
