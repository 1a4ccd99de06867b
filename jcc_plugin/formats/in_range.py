"""Links between the nodes of a table of positions that are within a radio's range of each other."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from jcc_plugin.demand.names import nearest, quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.fields import Quantity
from jcc_plugin.formats.limits import MAX_LINKS
from jcc_plugin.model.radios import IN_RANGE, RADIOS
from jcc_plugin.text.progress import log

_RANGE = Quantity("length", positive=True)
_DEFAULT_RADIO = "lr-wpan"
_ROUNDING = 1 + 1e-9  # a node at exactly the range is within it
_MOST_TO_SPAN = 10_000  # nodes: the time grows with their square


def link_in_range(draft: Draft, name: str, range: float | str | None, radio: str | None) -> None:
    if range is None:
        raise InputError(f"{name}: this is a table of positions, with no links. {range_advice(draft)}")
    metres, kind = _RANGE.read_in("--range", range), radio or _DEFAULT_RADIO
    if kind not in RADIOS:
        raise InputError(f"--radio: unknown radio {quoted(kind)}{nearest(kind, RADIOS)}")
    from scipy.spatial import KDTree

    points, names = _points(draft), list(draft.nodes)
    tree = KDTree(points)
    if (tree.count_neighbors(tree, metres * _ROUNDING) - len(names)) / 2 > MAX_LINKS:
        raise InputError(f"{name}: --range {metres:g}m gives more than the limit of {MAX_LINKS:,} links")
    figures = RADIOS[kind]
    for a, b in sorted(tree.query_pairs(metres * _ROUNDING)):
        draft.add_link(names[a], names[b], figures.rate, figures.delay, kind=kind, medium=kind, origin=IN_RANGE)
    needed = _connecting_range(points)
    advice = f"; --range {_rounded_up(needed):g}m would connect them all" if needed else ""
    if not draft.links:
        raise InputError(f"{name}: no two nodes are within {metres:g} m of each other{advice}")
    if needed > metres * _ROUNDING:
        log.warning("%s: at %g m, some nodes cannot reach the others%s", name, metres, advice)
    if radio is None:
        log.info("%s: the radios are %s; --radio wifi names the other kind", name, kind)


def range_advice(draft: Draft) -> str:
    needed = _connecting_range(_points(draft))
    example = f"--range {_rounded_up(needed):g}m, the least that connects them all" if needed else "--range 30m"
    return f"Say how far its radios reach, as in {example}; --radio is {' or '.join(RADIOS)}"


def _points(draft: Draft) -> NDArray[np.float64]:
    return np.column_stack((np.array([node.position for node in draft.nodes.values()]), np.array(draft.heights)))


def _rounded_up(metres: float) -> float:
    """To three digits."""
    step = 10.0 ** (math.floor(math.log10(metres)) - 2)
    return math.ceil(metres / step / _ROUNDING) * step


def _connecting_range(points: NDArray[np.float64]) -> float:
    """The longest edge of the minimum spanning tree, by Prim's method. Zero where there are too many points."""
    if len(points) > _MOST_TO_SPAN:
        return 0.0
    latest, outside = points[-1], points[:-1].copy()
    gaps, longest = np.full(len(outside), np.inf), 0.0
    while len(outside):
        offsets = outside - latest
        np.minimum(gaps, np.einsum("ij,ij->i", offsets, offsets), out=gaps)
        closest = gaps.argmin()
        latest, longest = outside[closest].copy(), max(longest, gaps[closest])
        outside[closest], gaps[closest] = outside[-1], gaps[-1]
        outside, gaps = outside[:-1], gaps[:-1]
    return math.sqrt(longest)
