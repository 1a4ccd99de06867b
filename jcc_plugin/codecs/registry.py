"""Codecs by name: JCC's own, and those that other packages add."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from importlib import import_module

from jcc_plugin.codecs.images import Jpeg, Png, Webp
from jcc_plugin.codecs.interface import Codec
from jcc_plugin.codecs.numeric import Pcodec, Sz3, Zfp
from jcc_plugin.codecs.zstd import Zstd
from jcc_plugin.errors import InputError, import_extra

ENTRY_POINT = "jcc.codecs"
# Encoded bytes name these by their place, so a new one goes last.
BUILT_IN: dict[str, Callable[[], Codec]] = {
    "pcodec": Pcodec,
    "sz3": Sz3,
    "zfp": Zfp,
    "zstd": Zstd,
    "jpeg": Jpeg,
    "webp": Webp,
    "png": Png,
}


def codec_names() -> list[str]:
    from importlib.metadata import entry_points

    return [*BUILT_IN, *sorted(entry_points(group=ENTRY_POINT).names - BUILT_IN.keys())]


@cache
def codec_named(name: str) -> Codec:
    """The codec, with its library imported. Raises InputError if either is missing."""
    if name in BUILT_IN:
        codec = BUILT_IN[name]()
        import_extra(codec.module, "codecs")
        return codec
    from importlib.metadata import entry_points

    points = entry_points(group=ENTRY_POINT)
    if name not in points.names:
        raise InputError(f"there is no codec {name!r}; choose from {', '.join(codec_names())}")
    try:
        added: Codec = points[name].load()()
        import_module(added.module)
    except Exception as error:
        raise InputError(f"the codec {name!r} ({points[name].value}) cannot be loaded: {error}") from error
    return added
