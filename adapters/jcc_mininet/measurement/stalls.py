"""Noticing when the machine itself stands still, as a virtual one does when its host is busy.

A small process sleeps in short steps, ahead of the agents, and reports each sleep that ends far too late.
"""

from __future__ import annotations

import os
import struct
import subprocess
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jcc_mininet.system.kernel import become_worker, module_command

Span = tuple[float, float]  # in seconds of `time.monotonic`

_SPAN = struct.Struct("dd")
_STEP = 0.002  # seconds
_MOST_WATCHED_CPUS = 4


class Timing(NamedTuple):
    """The instants of one request, on the same clock."""

    due: float
    issued: float
    answered: float


class StallWatch:
    def __enter__(self) -> StallWatch:
        self._process = subprocess.Popen(
            module_command(__name__), stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )
        assert self._process.stdout
        self._reports = self._process.stdout.fileno()
        os.set_blocking(self._reports, False)
        return self

    def __exit__(self, *error: object) -> None:
        with self._process:
            self._process.kill()

    def take(self) -> list[Span]:
        """The stalls since the last call."""
        try:
            return list(_SPAN.iter_unpack(os.read(self._reports, 2**16)))
        except BlockingIOError:
            return []


def added_latency(stalls: Iterable[Span], requests: Iterable[Timing]) -> float:
    """The seconds that stalls added, summed over the requests.

    A stall lengthens the requests that are open. It also puts off those that fall due, which costs nothing unless they
    then leave in a bunch: a request may wait for an earlier one for as long as either was put off.
    """
    timings = np.reshape(sorted(requests, key=lambda request: request.issued), (-1, 3))
    clock = _stalled_before(stalls, timings)
    total = busy_until = busy_put_off = 0.0
    for (_, issued, answered), (put_off, while_open) in zip(timings.tolist(), np.diff(clock).tolist(), strict=True):
        bunched = max(0.0, min(busy_until - issued, max(put_off, busy_put_off)))
        total += min(while_open + bunched, answered - issued)
        if answered > busy_until:
            busy_until, busy_put_off = answered, put_off
    return total


def _stalled_before(stalls: Iterable[Span], instants: NDArray[np.float64]) -> NDArray[np.float64]:
    """The stalled seconds up to each instant. Stalls of several CPUs may cover each other."""
    edges, stalled = [0.0], [0.0]
    for start, end in sorted(stalls):
        if end > (start := max(start, edges[-1])):
            edges += [start, end]
            stalled += [stalled[-1], stalled[-1] + end - start]
    return np.interp(instants, edges, stalled)


def _watch(cpu: int) -> None:
    os.sched_setaffinity(0, {cpu})
    become_worker("jcc-watch", priority=3)
    while True:
        due = time.monotonic() + _STEP
        time.sleep(_STEP)
        if (now := time.monotonic()) > due + _STEP:
            with suppress(OSError):  # nobody has asked for long
                os.write(sys.stdout.fileno(), _SPAN.pack(due, now))


if __name__ == "__main__":
    os.set_blocking(sys.stdout.fileno(), False)
    for number in sorted(os.sched_getaffinity(0))[:_MOST_WATCHED_CPUS]:
        threading.Thread(target=_watch, args=(number,), daemon=True).start()
    sys.stdin.read()
