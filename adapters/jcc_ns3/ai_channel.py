"""The controller's end of the ns3-ai transport, through a binding that is built against the user's own ns3-ai."""

from __future__ import annotations

import ctypes
import secrets
import time
from enum import IntEnum
from pathlib import Path

from jcc_ns3.build import Builder
from jcc_ns3.installation import Ns3
from jcc_plugin._system.child import Process
from jcc_plugin._system.reaper import Reaper
from jcc_plugin.errors import SimulatorError
from jcc_plugin.protocol.codec import ProtocolError

_POLL_SECONDS = 0.1
_SEND_DEADLINE_SECONDS = 30.0
_SEGMENTS = Path("/dev/shm")


class _Outcome(IntEnum):
    """JccAiSegment::Outcome."""

    DONE = 0
    LATE = 1
    GONE = 2
    OVERSIZED = 3


def require_ai(ns3: Ns3) -> str:
    """Say where ns3-ai is, or how to get it."""
    if not ns3.has_ai:
        raise SimulatorError(
            f"{ns3} has no ns3-ai. For --transport ns3ai, give a built tree that has it as contrib/ai, with --ns3-path"
        )
    return f"in {ns3}"


class AiChannel:
    """A segment of this run's own, which only the user can open. Its name goes once the simulator has spoken."""

    def __init__(self, reaper: Reaper) -> None:
        self.reaper = reaper
        self.child: Process  # the process whose end also ends the waiting
        self._name = f"jcc-{secrets.token_hex(8)}"
        self.endpoint = f"ns3ai://{self._name}"
        self._segment: ctypes.c_void_p | None = None
        self._connected = False

    def open(self, builder: Builder) -> None:
        """Make the segment. That waits until the simulator's ns-3 is known, whose ns3-ai gives the layout."""
        require_ai(builder.ns3)
        self._binding = ctypes.CDLL(str(builder.make(builder.ai_binding, what="the ns3-ai binding")))
        self._binding.JccAiCreate.restype = ctypes.c_void_p
        self.reaper.watch_path(_SEGMENTS / self._name)
        problem = ctypes.create_string_buffer(256)
        if not (address := self._binding.JccAiCreate(self._name.encode(), problem, ctypes.c_size_t(len(problem)))):
            raise SimulatorError(f"cannot make a shared-memory segment: {problem.value.decode(errors='replace')}")
        self._segment = ctypes.c_void_p(address)

    def close(self) -> None:
        if self._segment:
            self._binding.JccAiClose(self._segment)
            self._segment = None

    def check(self) -> None:
        if self.child.status() is not None or (self._segment and self._binding.JccAiPeerGone(self._segment)):
            raise self._gone()

    def send(self, frame: bytes) -> None:
        self.check()
        size, seconds = ctypes.c_size_t(len(frame)), ctypes.c_double(_SEND_DEADLINE_SECONDS)
        if self._binding.JccAiSend(self._segment, frame, size, seconds) != _Outcome.DONE:
            raise self._failure("the simulator cannot be reached")

    def receive(self, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        data, size = ctypes.c_void_p(), ctypes.c_size_t()
        while True:
            # Look before reading, so that a peer's last words are still heard.
            ended = self.child.status() is not None
            outcome = self._binding.JccAiReceive(
                self._segment, ctypes.byref(data), ctypes.byref(size), ctypes.c_double(_POLL_SECONDS)
            )
            if outcome == _Outcome.DONE:
                self._connected = True
                return ctypes.string_at(data, size.value)
            if outcome == _Outcome.OVERSIZED:
                raise ProtocolError("oversized", "a message from the simulator is over the size limit")
            if ended or outcome == _Outcome.GONE:
                raise self._gone()
            if time.monotonic() > deadline:
                raise self._failure(f"the simulator was silent for {timeout:g} s")

    def _gone(self) -> SimulatorError:
        return self._failure(
            "the simulator ended early" if self._connected else "the program ended before it connected to JCC"
        )

    def _failure(self, cause: str) -> SimulatorError:
        self.child.wait(1)
        return SimulatorError(f"{cause}{self.child.obituary()}")
