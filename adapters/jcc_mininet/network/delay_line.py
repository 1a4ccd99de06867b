"""Delay and loss for a kernel without netem: a link becomes two taps, and one process carries frames between them.

Rates stay with tc, which shapes what leaves each tap.
"""

from __future__ import annotations

import fcntl
import json
import os
import random
import select
import struct
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial

from jcc_mininet.system.event_loop import EventLoop
from jcc_mininet.system.kernel import allow_many_files, become_worker, inside, module_command
from jcc_plugin.errors import SimulatorError

_TUNSETIFF, _TUNSETPERSIST, _TUNSETOFFLOAD = 0x400454CA, 0x400454CB, 0x400454D0
_TAP_WITH_OFFLOAD_HEADER = 0x0002 | 0x1000 | 0x4000  # IFF_TAP, IFF_NO_PI, IFF_VNET_HDR
_CHECKSUM_AND_TSO = 0x01 | 0x02  # so that several segments cross as one frame, as they do on a veth
_LARGEST_FRAME = 2**16 + 64
_READS_IN_A_ROW = 16
_START_SECONDS = 30.0


def open_tap(pid: int, name: str) -> int:
    """Make a tap in a node's namespace. It goes with that, which is far quicker than one tap after another."""
    try:
        with inside(pid):
            tap = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
            fcntl.ioctl(tap, _TUNSETIFF, struct.pack("16sH22x", name.encode(), _TAP_WITH_OFFLOAD_HEADER))
        fcntl.ioctl(tap, _TUNSETOFFLOAD, _CHECKSUM_AND_TSO)
        fcntl.ioctl(tap, _TUNSETPERSIST, 1)
    except OSError as error:
        raise SimulatorError(
            f"links cannot be delayed here: the kernel has no netem, and /dev/net/tun gave: {error.strerror}"
        ) from error
    return tap


class DelayLine:
    """Takes over `taps`, which has the tap that each direction leaves by."""

    def __init__(self, taps: dict[tuple[str, str], int], seed: int) -> None:
        self.taps = taps
        self._process = subprocess.Popen(
            [*module_command(__name__), str(seed)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=tuple(taps.values()),
            bufsize=0,
        )
        self.pid = self._process.pid
        for tap in taps.values():
            os.close(tap)
        # Frames that waited for it to start would be taken for a long delay.
        assert self._process.stdout
        started = select.poll()
        started.register(self._process.stdout, select.POLLIN)
        started.poll(1000 * _START_SECONDS)

    def set(self, ends: tuple[str, str], delay: float, loss: float) -> None:
        assert self._process.stdin
        self.check()
        self._process.stdin.write(json.dumps([self.taps[ends], self.taps[ends[::-1]], delay, loss]).encode() + b"\n")

    def check(self) -> None:
        if self._process.poll() is not None:
            raise SimulatorError("the process that delays the links died")


class _Carrier:
    def __init__(self, seed: int) -> None:
        self._loop = EventLoop()
        self._random = random.Random(seed)
        self._unread = b""

    def run(self) -> None:
        self._loop.watch(sys.stdin.fileno(), self._take_settings)
        print("ready", flush=True)
        self._loop.run()

    def _take_settings(self, _flags: int) -> None:
        if not (received := os.read(sys.stdin.fileno(), 2**16)):
            raise SystemExit
        *lines, self._unread = (self._unread + received).split(b"\n")
        for source, *setting in map(json.loads, lines):
            self._loop.watch(source, partial(self._carry, source, *setting))

    def _carry(self, source: int, target: int, delay: float, loss: float, _flags: int) -> None:
        due = time.monotonic() + delay
        try:
            for _ in range(_READS_IN_A_ROW):
                frame = os.read(source, _LARGEST_FRAME)
                if not loss or self._random.random() >= loss:
                    self._loop.at(due, partial(_deliver, target, frame))
                due = time.monotonic() + delay
        except BlockingIOError:
            pass
        except OSError:
            self._loop.forget(source)  # its node is gone


def _deliver(tap: int, frame: bytes) -> None:
    with suppress(OSError):  # the link is down
        os.write(tap, frame)


if __name__ == "__main__":
    allow_many_files()
    become_worker("jcc-delay", priority=2)
    _Carrier(int(sys.argv[1])).run()
