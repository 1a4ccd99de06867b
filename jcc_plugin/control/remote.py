"""The simulator as the controller sees it: one method for each question."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterable
from typing import TypeVar

from jcc_plugin.adapter import Channel
from jcc_plugin.control.real_data import unencoded_frames
from jcc_plugin.errors import InputError, SimulatorError
from jcc_plugin.model import Scenario
from jcc_plugin.protocol import messages as wire
from jcc_plugin.protocol.codec import ProtocolError
from jcc_plugin.protocol.conversation import Conversation, PeerError
from jcc_plugin.protocol.session import Role
from jcc_plugin.text.progress import log, tick

_Answer = TypeVar("_Answer", bound=wire.Message)
_THINKING_SECONDS = 3600.0  # what the simulator grants a solve, on top of its time limit


class Remote:
    """Waits for `hello` when made. An exception that leaves its `with` block reaches the simulator as an `error`."""

    def __init__(self, channel: Channel, timeout: float, time_limit: float | None = None) -> None:
        self.channel = channel
        self.notes: list[str] = []
        self._conversation = Conversation(channel, Role.CONTROLLER)
        self._timeline = ""
        self._told_by: dict[str, str] = {}  # for a note without its numbers, the timeline that first sent it
        self._timeout = timeout
        self._patience = _THINKING_SECONDS + min(time_limit or 0.0, 1e6)
        self.hello = _expect(wire.Hello, self._next("Starting"))

    def __enter__(self) -> Remote:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None:
            self._ask(wire.Goodbye(), wire.Goodbye, "Closing")
        elif isinstance(error, ProtocolError):
            self._conversation.refuse(error.code, error.message)
        else:
            self._conversation.refuse("failed", str(error) or "it was interrupted")

    def offers(self, feature: str) -> bool:
        """Anything beyond the bare protocol is sent only to a simulator whose `hello` lists it."""
        return feature in self.hello.features

    def require(self, feature: str, wanted: str) -> None:
        if not self.offers(feature):
            raise InputError(f"{self.hello.simulator} does not support {wanted} on this network")

    def note(self, text: str) -> None:
        """Tell the user once, and keep the text for the result."""
        if text not in self.notes:
            self.notes.append(text)
            log.info("note: %s", text)

    def survey(self, pairs: Iterable[tuple[str, str]] = ()) -> wire.Topology:
        question = wire.Survey(patience=self._patience, pairs=tuple(dict.fromkeys(pairs)))
        return self._ask(question, wire.Topology, "Surveying the network")

    def rehearse(self, seconds: float, most_frames: int) -> wire.Rehearsal:
        question = wire.Rehearse(seconds=seconds, most_frames=most_frames)
        return self._ask(question, wire.Rehearsal, "Watching the program's own traffic")

    def load(self, scenario: Scenario) -> None:
        nodes = tuple(
            wire.WorkNode(
                **{name: getattr(node, name) for name in ("id", "cache", "rx", "tx", "compress", "compress_time")},
                min_ratio=node.least_ratio,
                power=node.power if self.offers("codecs") else 0.0,
            )
            for node in scenario.nodes
        )
        frames = unencoded_frames(scenario) if scenario.measured and self.offers("data") else {}
        items = tuple(
            wire.WorkItem(
                id=k.id,
                source=k.source,
                sink=k.sink,
                size=k.size,
                content=k.content,
                persistent=k.persistent,
                data=frames.pop(k.content_name, None),
            )
            for k in scenario.items
        )
        workload = wire.Workload(nodes=nodes, items=items, period=scenario.period, cache_power=scenario.cache_power)
        try:
            self._ask(workload, wire.Ack, "Starting the agents")
        except PeerError as error:
            if error.code == "invalid":
                raise InputError(f"the workload does not fit the simulation: {error.message}") from error
            raise

    def apply(self, plan: wire.PlanMessage) -> float:
        """Push a plan, and return the simulated time at which it took effect."""
        return self._ask(plan, wire.Ack, "Applying the plan").time

    def enter(self, timeline: str, at: float = 0.0) -> float:
        """Talk to this copy of the simulation from now on, and return its simulated time, which is `at` or later."""
        self._timeline = timeline
        return self._ask(wire.Timeline(name=timeline, at=at), wire.Ack, "Copying the simulation").time

    def measure(self, period: wire.Period, label: str, repair: Callable[[wire.Topology], None]) -> wire.Measurements:
        """Run a period. When a link fails in it, `repair` gets the new topology and must apply a plan."""
        self._conversation.send(period)
        while isinstance(answer := self._next(label), wire.Topology):
            repair(answer)
        measured = _expect(wire.Measurements, answer)
        if len(measured.latency) != len(period.at):
            raise ProtocolError("invalid", f"{len(measured.latency)} latencies came for {len(period.at)} requests")
        if len(measured.delivered) != len(period.at):
            raise ProtocolError("invalid", f"{len(measured.delivered)} sizes came for {len(period.at)} requests")
        return measured

    def _ask(self, question: wire.Message, answer: type[_Answer], label: str) -> _Answer:
        self._conversation.send(question)
        return _expect(answer, self._next(label))

    def _next(self, label: str) -> wire.Message:
        last_step, moved_at = None, time.monotonic()
        while True:
            message = self._conversation.receive(self._timeout)
            for text in message.notes:
                # Each timeline would give the same advice, with figures of its own.
                if self._told_by.setdefault(re.sub(r"[\d.]+", "", text), self._timeline) == self._timeline:
                    self.note(text)
            if not isinstance(message, wire.Progress):
                return message
            if (message.done, message.what) != last_step:
                last_step, moved_at = (message.done, message.what), time.monotonic()
            elif time.monotonic() - moved_at > self._timeout:
                raise SimulatorError(f"the simulator made no progress for {self._timeout:g} s; --timeout allows more")
            tick(f"{label}: {message.what}" if message.what else label, message.done, message.total)


def _expect(kind: type[_Answer], message: wire.Message) -> _Answer:
    assert isinstance(message, kind), "the session lets no other type through"
    return message
