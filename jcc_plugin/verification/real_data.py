"""Whether real data came out as its measured versions promised: within its error, and near its size."""

from __future__ import annotations

import math
from collections.abc import Iterator

from jcc_plugin.model import Version
from jcc_plugin.model.encoding import ERROR_SLACK
from jcc_plugin.protocol.messages import Encoded
from jcc_plugin.text.quantities import format_quantity
from jcc_plugin.verification.observation import Observation
from jcc_plugin.verification.result import Finding

SIZE_TOLERANCE = 0.10
_FEW_BITS = 64  # by which any size may be off
_MOST_NAMED = 5


def real_contents(seen: Observation) -> set[str]:
    """Those that the simulator really encodes, so that their sizes are not the plan's to the bit."""
    items = seen.prediction.scenario.items if seen.measured.received else ()
    return {item.content_name for item in items if item.data is not None}


def received(seen: Observation) -> dict[str, tuple[float, float]]:
    """By item: the largest error and the least PSNR that reached its sink."""
    worst: dict[str, tuple[float, float]] = {}
    for each in seen.measured.received:
        error, psnr = worst.get(each.item, (0.0, math.inf))
        worst[each.item] = max(error, each.error), min(psnr, math.inf if each.psnr is None else each.psnr)
    return worst


def broken_promises(seen: Observation) -> list[Finding]:
    """Proof of a fault, whatever the latency."""
    if not seen.measured.received:
        return []
    outcomes = list(_encoded(seen))
    errors = [
        Finding(
            cause="error",
            message=f"node {node} encoded {made.content} with an error of {made.error:.4g}, but its codec "
            f"{version.codec} guarantees {version.error:g}",
            where=(node,),
        )
        for node, made, version, _ in outcomes
        if version.error_kind == "guaranteed" and made.error > version.error * (1 + ERROR_SLACK)
    ]
    sizes = [
        _size_finding(node, made, "the most that was measured is", size * version.largest_fraction)
        for node, made, version, size in outcomes
        if made.bits > size * version.largest_fraction * (1 + SIZE_TOLERANCE) + _FEW_BITS
    ]
    return [*errors[:_MOST_NAMED], *list(_over_the_limit(seen))[:_MOST_NAMED], *sizes[:_MOST_NAMED]]


def unusual_sizes(seen: Observation) -> list[Finding]:
    """Explanations, for when latencies, copies or energy disagree."""
    return [
        _size_finding(node, made, "the plan counts on", size * version.fraction)
        for node, made, version, size in _encoded(seen)
        if not math.isclose(made.bits, size * version.fraction, rel_tol=SIZE_TOLERANCE / 10)
    ][:_MOST_NAMED]


def _size_finding(node: str, made: Encoded, words: str, bits: float) -> Finding:
    real, due = (format_quantity(each / 8, "B") for each in (made.bits, bits))
    return Finding(cause="size", message=f"node {node} encoded {made.content} in {real}; {words} {due}", where=(node,))


def _encoded(seen: Observation) -> Iterator[tuple[str, Encoded, Version, float]]:
    """Each node that encoded a content, what it made, what it was to make, and the content's size."""
    layout = seen.prediction.layout
    planned = {
        (item.content_name, node): (version, item.size)
        for item, choice in zip(layout.scenario.items if layout.codings else (), layout.choices, strict=False)
        if item.id in layout.codings
        for node, version in zip(choice.path, layout.codings[item.id].made, strict=True)
        if version
    }
    for report in seen.measured.nodes:
        for made in report.encoded:
            if due := planned.get((made.content, report.id)):
                yield report.id, made, *due


def _over_the_limit(seen: Observation) -> Iterator[Finding]:
    layout, worst = seen.prediction.layout, received(seen)
    for item, choice in zip(layout.scenario.items, layout.choices, strict=True):
        (error, psnr), (most, least) = worst.get(item.id, (0.0, math.inf)), item.limits
        if error > most * (1 + ERROR_SLACK):
            what = f"an error of {error:.4g}, over its max_error of {most:g}"
        elif psnr < least - ERROR_SLACK:
            what = f"a PSNR of {psnr:.4g} dB, under its min_psnr of {least:g}"
        else:
            continue
        steps = zip(choice.path[::-1], layout.codings[item.id].made[::-1], strict=True)
        encoders = {node: version.codec for node, version in steps if version}
        by = " and ".join(f"node {node} ({codec})" for node, codec in encoders.items()) or "no node"
        message = f"item {item.id} reached node {item.sink} with {what}; {by} encoded it"
        yield Finding(cause="error", message=message, where=tuple(encoders) or (item.sink,))
