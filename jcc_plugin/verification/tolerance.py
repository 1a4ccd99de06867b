"""The relative error that passes. It follows from the survey and the rehearsal, so it is fixed before the period."""

from __future__ import annotations

from typing import NamedTuple

from jcc_plugin.model import Link
from jcc_plugin.model.latency import WIRELESS_KINDS


class Tolerance(NamedTuple):
    share: float
    reason: str  # completes "the tolerance ..."


POINT_TO_POINT = Tolerance(0.01, "on point-to-point links")
TAIL = 0.05  # the least for the 99th percentile, which hangs on a few requests

_SHARED_WIRE = Tolerance(0.05, "on CSMA")
_BESIDE_OTHERS = Tolerance(0.05, "beside the program's own traffic")
_RARE_LOSS = Tolerance(0.05, "with rare loss")
_PROBED = Tolerance(0.10, "on wireless and other probed links")
_EMULATED = Tolerance(0.10, "in real time")
_BESIDE_BULK = Tolerance(0.15, "beside bulk TCP")
_LOSS = Tolerance(0.15, "with loss")
_NOTICEABLE = 0.001  # of a link's packets or of its time


def link_tolerance(link: Link, *, real_time: bool) -> Tolerance:
    """For a link of this kind, with nothing else on it."""
    if real_time:
        return _EMULATED
    if link.kind in WIRELESS_KINDS or link.origin == "measured":
        return _PROBED
    return _SHARED_WIRE if link.kind == "csma" or link.medium else POINT_TO_POINT


def tolerance_in_use(link: Link, *, real_time: bool, other_load: float, bulk: bool) -> Tolerance:
    """The widest that applies to a link with its loss and its other traffic."""
    causes = (
        (link_tolerance(link, real_time=real_time), True),
        (_BESIDE_OTHERS, other_load >= _NOTICEABLE),
        (_RARE_LOSS, link.loss > 0),
        (_BESIDE_BULK, bulk),
        (_LOSS, link.loss >= _NOTICEABLE),
    )
    return max((tolerance for tolerance, applies in causes if applies), key=lambda tolerance: tolerance.share)
