"""JSON for people to read, and for tools that go by lines."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any


def json_text(data: Mapping[str, Any]) -> str:
    """JSON with each entry of a list on a line of its own."""
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode

    def spread(value: Any) -> str:
        if isinstance(value, list) and value:
            return "[\n    " + ",\n    ".join(map(encode, value)) + "\n  ]"
        return encode(value)

    return "{\n" + ",\n".join(f"  {encode(key)}: {spread(value)}" for key, value in data.items()) + "\n}\n"
