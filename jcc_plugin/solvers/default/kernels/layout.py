"""The data that kernels share. Latency and energy are in units of their baselines, and sizes are in bits."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray


def struct(floats: str, ints: str = "") -> np.dtype[np.void]:
    return np.dtype([(name, np.float64) for name in floats.split()] + [(name, np.int64) for name in ints.split()])


# One node of one route. All but `min_ratio` are costs of one bit, in one pass.
HOP = struct("per_bit rx tx compress compress_time min_ratio")

# One way to serve an item: a route (`length` hops from `first`) and the `position` of its cache on that route.
# Hops before the cache count `requests` times; the others count `cold_waits` times in latency and `cold_passes` times
# in energy. `fixed` is the latency that no ratio changes, `hold` the energy of a cached bit, and `smallest` the
# least room that the item can take in the cache.
OPTION = struct(
    "size floor requests cold_waits cold_passes fixed hold smallest", ints="item cache route first length position"
)

Floats = Annotated[NDArray[np.float64], numba.float64[::1]]
FloatTable = Annotated[NDArray[np.float64], numba.float64[:, ::1]]
Ints = Annotated[NDArray[np.int64], numba.int64[::1]]
IntTable = Annotated[NDArray[np.int64], numba.int64[:, ::1]]
Flags = Annotated[NDArray[np.bool_], numba.boolean[::1]]
Hops = Annotated[Any, numba.from_dtype(HOP)[::1]]
Option = Annotated[Any, numba.from_dtype(OPTION)]
Options = Annotated[Any, numba.from_dtype(OPTION)[::1]]


class Net(NamedTuple):
    """A problem as kernels read it. The last cache stands for "nowhere", and its options take no room."""

    hops: Hops
    options: Options  # sorted by cache
    cache_start: Ints  # where each cache's options begin
    capacity: Floats
    ratios: Floats  # scratch, as long as the longest route
    fractions: Floats  # by hop: where a kernel that is given a `share` adds that share of its answer
    work: Floats  # one counter of the steps taken, each weighted by about the nanoseconds that it takes


class Weights(NamedTuple):
    """What a unit of latency and a unit of energy cost."""

    latency: float
    energy: float
