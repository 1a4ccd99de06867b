"""What settles the doubts that a file leaves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any


@dataclass(frozen=True)
class TraceOptions:
    """How to read a trace. `TRACE` describes each field."""

    format: str | None = None
    columns: Mapping[str, int | str] = field(default_factory=dict)
    size_unit: str | None = None
    time_unit: str | None = None
    dates: str | None = None
    speed: float = 1.0
    methods: Sequence[str] = ()
    keep_failed: bool = False
    bad_lines: float = 0.01
    rows: int | None = None

    @classmethod
    def of(cls, checked: Mapping[str, Any]) -> TraceOptions:
        """The options in a table that `TRACE` has read."""
        return cls(**{key.name: checked[key.name] for key in fields(cls) if key.name in checked})
