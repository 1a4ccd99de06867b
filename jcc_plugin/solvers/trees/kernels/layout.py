"""The data that the kernels share, in bits, seconds and joules.

A state is one version of a content. States are numbered from 0, the content as made, to the smallest.
"""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from jcc_plugin.solvers.default.kernels.layout import Flags, Floats, FloatTable, Ints, struct

NEVER, MAY, MUST = 0, 1, 2  # whether a vertex holds a copy
BARRED = 30_000  # as the largest state that is open, so that none is

# What a vertex can do, and what its sink accepts. All of a node's vertices share one, but those of measured versions.
NODE = struct("rx tx compress compress_time min_ratio max_error min_psnr")
# Its states begin at `first_state`, and its table of steps, row by row, at `first_step`.
CONTENT = struct("size fills", ints="states first_state first_step")
# `least` is the fraction that must fit in a cache. It is less than `fraction` only in a relaxation.
# There, `variance` is the most that rounding to the state adds to the mean square of a fraction.
# `decoding` is a sink's work for each bit of the content.
STATE = struct("fraction least variance decoding error psnr")
# From one state to another: the work for each bit of the content, and the highest `min_ratio` that permits it.
STEP = struct("work ratio")

# A subtree's cost under one plan is `constant + passes * u`, where `u` is the cost of one request to its parent.
# The line is the lowest of its envelope from `u = begins` on.
LINE = struct("passes constant begins")
# A vertex in a state: the range of `u` for its children, the cost of a copy, and its envelope among the lines.
CELL = struct("low high copy", ints="first count")
# What one more request to a vertex costs, in the plan that is being read off.
UNIT = struct("seconds joules waits requests")
# One direction of a link: the seconds for which a transfer holds its queue.
LINK = struct("fixed per_bit", ints="queue")

Indices = Annotated[NDArray[np.int32], numba.int32[::1]]
Shorts = Annotated[NDArray[np.int16], numba.int16[::1]]
NodeRecords = Annotated[Any, numba.from_dtype(NODE)[::1]]
ContentRecords = Annotated[Any, numba.from_dtype(CONTENT)[::1]]
States = Annotated[Any, numba.from_dtype(STATE)[::1]]
Steps = Annotated[Any, numba.from_dtype(STEP)[::1]]
Lines = Annotated[Any, numba.from_dtype(LINE)[::1]]
Cells = Annotated[Any, numba.from_dtype(CELL)[::1]]
Units = Annotated[Any, numba.from_dtype(UNIT)[::1]]
LinkRecords = Annotated[Any, numba.from_dtype(LINK)[::1]]


class Links(NamedTuple):
    """`Queues`, as the kernels read it. Its arrays are empty if waits do not count."""

    of_vertex: Indices
    terms: LinkRecords
    available: Floats
    steepest: float


class Trees(NamedTuple):
    """A forest, with the choices that are open at each vertex."""

    nodes: NodeRecords
    contents: ContentRecords
    states: States
    steps: Steps
    holding: float
    start: Ints
    parent: Indices
    node: Indices
    worker: Indices  # its record in `nodes`
    requests: Floats
    demand: Floats
    fixed: Floats
    per_bit: Floats
    lowest: Floats  # no plan has a smaller fraction here
    largest: Shorts  # the first state that may leave the vertex
    smallest: Shorts  # and the last
    rule: Shorts  # NEVER, MAY or MUST
    slot: Indices  # where its multipliers begin in `Prices.per_copy`; -1 without any
    links: Links
    first_tree: Ints  # by content, and one more. It takes one of its trees, which are its routes
    tree_start: Ints


class Prices(NamedTuple):
    """What a content pays for."""

    second: float
    joule: float
    per_bit: Floats  # by node, for room in its cache
    per_copy: Floats  # by vertex and state, for a copy that is at least this large
    room: Floats  # by node: no copy may be larger
    waiting: FloatTable  # by queue, in seconds: for a transfer, for its seconds, and for their square


class Choices(NamedTuple):
    """A plan in states."""

    state: Shorts  # by vertex
    copy: Flags
    latency: Floats  # by content
    energy: Floats
    tree: Ints
    traffic: FloatTable  # by queue. The waits that follow from it are no part of `latency`


class Scratch(NamedTuple):
    """One thread's working memory."""

    cells: Cells
    lines: Lines
    units: Units
    counters: Floats  # see below


WORK = 0  # steps taken, each weighted by about the nanoseconds that it takes
OUT_OF_LINES = 1  # set when `Scratch.lines` was too short
