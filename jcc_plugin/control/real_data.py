"""Items' real data in a simulator that really encodes it."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from jcc_plugin.codecs.data import Array
from jcc_plugin.codecs.frame import CodecError, decode, encode
from jcc_plugin.codecs.profile import Version
from jcc_plugin.errors import InputError
from jcc_plugin.formats.data.measuring import real_chunks
from jcc_plugin.model import Scenario
from jcc_plugin.text.quantities import format_quantity

_PAUSE, _SAMPLES = 0.02, 9


def unencoded_frames(scenario: Scenario) -> dict[str, bytes]:
    """By content."""
    return {content: encode(None, chunk) for content, chunk in real_chunks(scenario.items).items()}


def with_waking(scenario: Scenario, note: Callable[[str], None]) -> Scenario:
    """Calibration times a codec in a busy process, but an agent has slept since its last request, and is slower."""
    chunks, items = real_chunks(scenario.items), []
    by_kind: dict[object, tuple[float, float]] = {}
    by_content: dict[str, tuple[float, float]] = {}
    for item in scenario.items:
        usable = [version for version in item.measured if version.meets(item.max_error, item.min_psnr)]
        if item.data and usable and item.content_name not in by_content:
            if (kind := (usable[-1].codec, item.size)) not in by_kind:
                try:
                    by_kind[kind] = _extra_seconds(usable[-1], chunks[item.content_name])
                except CodecError as error:
                    raise InputError(f"item {item.id}: {error}; do its versions have their `settings`?") from None
            by_content[item.content_name] = by_kind[kind]
    for item in scenario.items:
        waking = by_content.get(item.content_name)
        items.append(replace(item, data=replace(item.data, waking=waking)) if item.data and waking else item)
    if by_kind:
        encoding, decoding = (format_quantity(max(extra), "s") for extra in zip(*by_kind.values(), strict=True))
        note(
            f"the prediction includes what codecs take here after a pause, beyond their measured times: "
            f"up to {encoding} to encode and {decoding} to decode"
        )
    return replace(scenario, items=tuple(items))


def _extra_seconds(version: Version, chunk: Array) -> tuple[float, float]:
    encoding, decoding = partial(encode, version, chunk), partial(decode, encode(version, chunk))
    return max(_after_a_pause(encoding) - version.encode_seconds, 0.0), max(
        _after_a_pause(decoding) - version.decode_seconds, 0.0
    )


def _after_a_pause(call: Callable[[], object]) -> float:
    times: list[float] = []
    while len(times) < _SAMPLES and sum(times) < _SAMPLES * _PAUSE:
        time.sleep(_PAUSE)
        began = time.thread_time()
        call()
        times.append(time.thread_time() - began)
    return statistics.median(times)
